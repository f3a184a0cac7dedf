"""The gap that the bundle method's certificate must reach."""

import numpy as np

from fdipa_gpu.driver.measures import CANCELLED, long_step
from fdipa_gpu.nonsmooth.bundle.model import Aggregate
from fdipa_kernels.arrays import Floats

MIN_DISTANCE = 0.5  # of the radius 1 + |x|, to the earlier centre that shows the variation of f
SPACING = 0.125  # of the radius, between the centres that are kept for that
ORDINARY_VARIATION = 0.05  # for a function that varies by this much, 1 is a fair unit
LEAST_SHARE = 0.01  # the unit is at least this share of the variation
FIRST_SHARE = 1e-3  # of the first step's change in f, which may be huge where f is steep


class Accuracy:
    """The target gap is tol·(unit + |f|). The unit is 1, or less for a function of small scale.

    The scale is estimated from the decrease of f over the latest centres.
    """

    def __init__(self, tol: float) -> None:
        self._tol = tol
        self._least = 0.0
        self._centres: list[tuple[Floats, float]] = []

    def record_first_change(self, change: float) -> None:
        """The first step's change in f gives the scale if the start is as good as optimal."""
        self._least = FIRST_SHARE * abs(change)

    def record_centre(self, x: Floats, value: float) -> None:
        if not self._centres or np.linalg.norm(x - self._centres[-1][0]) >= SPACING * long_step(x):
            self._centres.append((x, value))

    def target_gap(self, aggregate: Aggregate) -> float:
        x, value = aggregate.centre, aggregate.value
        variation = self._variation(x, value)
        unit = min(1, variation * max(variation / ORDINARY_VARIATION**2, LEAST_SHARE))
        resolution = CANCELLED * (abs(value) + float(aggregate.terms @ abs(x)))
        return max(self._tol * (unit + abs(value)), resolution)

    def _variation(self, x: Floats, value: float) -> float:
        radius, most = long_step(x), self._least
        for point, earlier in reversed(self._centres):
            distance = float(np.linalg.norm(point - x))
            if distance >= MIN_DISTANCE * radius and earlier > value:
                return (earlier - value) * min(1, radius / distance) ** 2
            most = max(most, earlier - value)
        return most
