"""ADMM's penalty parameter ρ: its first value, and when and how it adapts."""

import math

from fdipa_gpu.driver.measures import length
from fdipa_gpu.proximal import stopping
from fdipa_gpu.proximal.linalg.matrices import random_signs
from fdipa_gpu.proximal.splitting.splittings import Splitting
from fdipa_kernels.arrays import Floats

EPOCH = 10  # iterations between updates, at the least
EPOCH_FRACTION = 0.2  # of the iterations so far, after which an update is due whatever the progress
SUFFICIENT_FALL = 0.2  # the fall in the residual that ends an epoch sooner
DEAD_BAND = 2.0  # a smaller change is not worth a factorisation and Anderson's memory
MAX_CHANGE = 100.0
RANGE = 1e100


class Penalty:
    """ρ follows ‖Δy‖/‖Δz‖, the ratio of the dual and primal moves over an epoch, as the primal
    weight of Applegate and others does. That scales with f and with x as ρ must.
    """

    def __init__(self, splitting: Splitting, w: Floats, first: float | None) -> None:
        self.value = first or splitting.typical or _from_values(splitting, w)
        self._least = max(splitting.curvature / stopping.LONGEST_STEP, self.value / RANGE)
        self._most = self.value * RANGE
        self._anchor: tuple[Floats, Floats] | None = None
        self._count, self._began, self._move = 0, 0, math.inf

    def due(self, move: float) -> bool:
        self._count += 1
        age = self._count - self._began
        if self._anchor is not None and (
            age < EPOCH
            or (move > SUFFICIENT_FALL * self._move and age < EPOCH_FRACTION * self._count)
        ):
            return False
        self._began, self._move = self._count, move
        return True

    def adapt(self, z: Floats, y: Floats) -> bool:
        """Whether the value has changed."""
        anchor, self._anchor = self._anchor, (z, y)
        if anchor is None:
            return False
        primal, dual = length(z - anchor[0]), length(y - anchor[1]) / self.value
        change = math.sqrt(stopping.ratio(dual, primal)) if primal or dual else 1.0
        if 1 / DEAD_BAND < change < DEAD_BAND:
            return False
        return self.change(min(max(change, 1 / MAX_CHANGE), MAX_CHANGE))

    def change(self, factor: float) -> bool:
        before, self.value = self.value, min(max(self.value * factor, self._least), self._most)
        return self.value != before


def _from_values(splitting: Splitting, w: Floats) -> float:
    """The objective's rise over a distance, divided by its square."""
    radius = length(w) or 1.0
    offset = radius / math.sqrt(len(w)) * random_signs(1, len(w))[0]
    values = [splitting.step(w + sign * offset, 1.0).fun for sign in (-1, 0, 1)]
    return (max(values) - min(values)) / radius**2 or 1.0
