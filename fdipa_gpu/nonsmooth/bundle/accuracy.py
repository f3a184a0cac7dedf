"""The gap that the bundle method's certificate must reach."""

import numpy as np

from fdipa_gpu.driver.measures import CANCELLED, radius
from fdipa_gpu.nonsmooth.bundle.model import Aggregate
from fdipa_kernels.arrays import Floats

FAR = 0.5  # of the radius: where the variation of f is read
SPACING = 0.125  # of the radius, between the points that are kept for that
ORDINARY = 0.05  # a function that varies by this much is in units where 1 is a fair size
LEAST_SHARE = 0.01  # of the variation, that stands in for 1
FIRST_SHARE = 1e-3  # of the first step's change in f, which may have climbed a steep wall


class Accuracy:
    """tol·(1 + |f|), with less than 1 for a function in small units, where that would be lax.

    Its units show in how far f has fallen on the last stretch of the way.
    """

    def __init__(self, tol: float) -> None:
        self._tol = tol
        self._least = 0.0
        self._trail: list[tuple[Floats, float]] = []

    def gauge(self, change: float) -> None:
        """The first step's change in f gives the units if the start is as good as optimal."""
        self._least = FIRST_SHARE * abs(change)

    def visit(self, x: Floats, value: float) -> None:
        if not self._trail or np.linalg.norm(x - self._trail[-1][0]) >= SPACING * radius(x):
            self._trail.append((x, value))

    def allowed(self, aggregate: Aggregate) -> float:
        x, value = aggregate.centre, aggregate.value
        variation = self._variation(x, value)
        unit = min(1, variation * max(variation / ORDINARY**2, LEAST_SHARE))
        resolution = CANCELLED * (abs(value) + float(aggregate.terms @ abs(x)))
        return max(self._tol * (unit + abs(value)), resolution)

    def _variation(self, x: Floats, value: float) -> float:
        reach, most = radius(x), self._least
        for point, earlier in reversed(self._trail):
            distance = float(np.linalg.norm(point - x))
            if distance >= FAR * reach and earlier > value:
                return (earlier - value) * min(1, reach / distance) ** 2
            most = max(most, earlier - value)
        return most
