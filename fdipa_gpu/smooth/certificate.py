"""The Karush-Kuhn-Tucker conditions behind `success`. B plays no part in them."""

from collections import deque
from typing import NamedTuple

import numpy as np

from fdipa_gpu.driver.measures import ROUNDING
from fdipa_gpu.smooth.differences import sizes
from fdipa_gpu.smooth.region import UNRESOLVED, Region
from fdipa_kernels.arrays import Floats

REMEMBERED = 200  # gradients
CLOSE = 1e-4  # relative distance
CLOSEST = 1e-6  # a change of gradient over a relatively shorter distance may be noise


class Point(NamedTuple):
    x: Floats
    fun: float
    gradient: Floats
    values: Floats
    jacobian: Floats

    def rise_to(self, other: "Point") -> float:
        """The change in f by the trapezoid rule, for when noise hides it in f's own values."""
        return float((self.gradient + other.gradient) @ (other.x - self.x) / 2)


class Verdict(NamedTuple):
    """`error` is the larger of stationarity and complementarity, relative as `tol` is."""

    error: float
    multipliers: Floats


class Certificate:
    """Errors are in units of f, and relative to 1 + |f|.

    That would pass anything for an f that is small or has a large constant in it. So where f
    varies by less over a unit step, as its gradients so far show, that variation is the measure.
    """

    def __init__(self, region: Region, tol: float) -> None:
        self._region, self._tol = region, tol
        self._seen: deque[Floats] = deque(maxlen=REMEMBERED)
        self.variation = 0.0
        self.curvature = 0.0  # the variation that points close by show

    def remember(self, point: Point) -> None:
        self._seen.append(np.array([point.x, point.gradient]))

    def see(self, point: Point) -> None:
        """Measure f around `point`, which is to be judged next."""
        self.remember(point)
        size = sizes(point.x)
        moves, changes = abs(np.array(self._seen) - self._seen[-1]).transpose(1, 0, 2)
        distance = np.maximum((moves / size).max(axis=1), CLOSEST)
        # Far points are discounted as for a quartic, so that a far start loosens nothing.
        rates = (changes * size).max(axis=1) / np.maximum(distance, distance**3)
        self.variation = float(max(rates.max(), abs(point.gradient * size).max()))
        self.curvature = float(rates[distance <= CLOSE].max())

    def judge(self, point: Point, y: Floats, noise: float = 0.0) -> Verdict:
        """`noise` is what cannot be known of the gradient, times the variables' sizes."""
        region = self._region
        y = np.where(region.equality, y, np.maximum(y, 0))
        # An interior method leaves a trace of a multiplier on every row.
        reach = abs(point.jacobian) @ sizes(point.x)
        active = region.equality | (-point.values <= np.sqrt(self._tol) * reach)
        for multipliers in (0 * y, y * active, y):
            if (error := self._error(point, multipliers, noise)) <= self._tol:
                break
        return Verdict(error, multipliers)

    def _error(self, point: Point, y: Floats, noise: float) -> float:
        x, fun, gradient, values, jacobian = point
        size, unit = sizes(x), max(min(self.variation, 1 + abs(fun)), np.finfo(float).tiny)
        terms = abs(gradient) * size + unit
        # Multipliers that cancel lose digits, but must not excuse the whole gradient.
        lost = UNRESOLVED * ROUNDING * (abs(y) @ abs(jacobian)) * size
        excused = noise + np.minimum(lost, np.sqrt(self._tol) * terms)
        stationarity = ((abs(gradient + y @ jacobian) * size - excused) / terms)[self._region.free]
        gaps = np.maximum(abs(values) - UNRESOLVED * self._region.rounding(x, jacobian), 0)
        return float(np.max([*stationarity, abs(y) @ gaps / unit]))
