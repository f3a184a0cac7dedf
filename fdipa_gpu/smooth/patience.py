"""When an iteration has stopped getting anywhere."""

import math

PATIENCE = 8  # iterations in which neither f nor the optimality error sets a record
RECORD = 0.9  # of the least error so far


class Patience:
    def __init__(self) -> None:
        self._idle, self._least = 0, math.inf

    def runs_out(self, error: float) -> bool:
        """Count an iteration with this error."""
        self._idle = 0 if error < RECORD * self._least else self._idle + 1
        self._least = min(self._least, error)
        return self._idle > PATIENCE

    def renew(self) -> None:
        """After a gain in f, which the error need not show."""
        self._idle = 0
