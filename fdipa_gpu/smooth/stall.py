"""Detects that an iteration has stalled."""

import math

MAX_STALLED_ITERATIONS = 8  # in a row, in which neither f nor the optimality error improves
MIN_PROGRESS = 0.9  # the error improves when it falls below this share of its least so far


class StallCounter:
    def __init__(self) -> None:
        self._count, self._least = 0, math.inf

    def stalled(self, error: float) -> bool:
        """Count an iteration with this error. True once too many have stalled."""
        self._count = 0 if error < MIN_PROGRESS * self._least else self._count + 1
        self._least = min(self._least, error)
        return self._count > MAX_STALLED_ITERATIONS

    def reset(self) -> None:
        """Restart the count after a decrease in f, which the error need not show."""
        self._count = 0
