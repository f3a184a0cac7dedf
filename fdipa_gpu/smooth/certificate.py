"""The test of the KKT conditions behind `success`. It does not use the Hessian approximation."""

from collections import deque
from typing import NamedTuple

import numpy as np

from fdipa_gpu.driver.measures import SUM_ROUNDING
from fdipa_gpu.smooth.differences import sizes
from fdipa_gpu.smooth.region import ROUNDING_MARGIN, Region
from fdipa_kernels.arrays import Floats

MAX_GRADIENTS = 200  # that are stored to estimate the scale of f
CURVATURE_DISTANCE = 1e-4  # relative; points so close give the local curvature
MIN_DISTANCE = 1e-6  # a change of gradient over a relatively shorter distance may be noise


class Point(NamedTuple):
    x: Floats
    fun: float
    gradient: Floats
    values: Floats
    jacobian: Floats

    def rise_to(self, other: "Point") -> float:
        """The change in f by the trapezoid rule, for when noise hides it in f's own values."""
        return float((self.gradient + other.gradient) @ (other.x - self.x) / 2)


class KktResidual(NamedTuple):
    """`error` is the larger of stationarity and complementarity, relative as `tol` is."""

    error: float
    multipliers: Floats


class Certificate:
    """Errors are in units of f, and relative to 1 + |f|.

    That would accept any point for an f that is small or has a large constant in it. So where f
    varies by less over a unit step, as its gradients so far show, that variation is the measure.
    """

    def __init__(self, region: Region, tol: float) -> None:
        self._region, self._tol = region, tol
        self._seen: deque[Floats] = deque(maxlen=MAX_GRADIENTS)
        self.variation = 0.0
        self.curvature = 0.0  # the variation that points close by show

    def remember(self, point: Point) -> None:
        self._seen.append(np.array([point.x, point.gradient]))

    def measure(self, point: Point) -> None:
        """Measure f around `point`, whose KKT residuals come next."""
        self.remember(point)
        size = sizes(point.x)
        moves, changes = abs(np.array(self._seen) - self._seen[-1]).transpose(1, 0, 2)
        distance = np.maximum((moves / size).max(axis=1), MIN_DISTANCE)
        # Far points are discounted as for a quartic, so that a far start loosens nothing.
        rates = (changes * size).max(axis=1) / np.maximum(distance, distance**3)
        self.variation = float(max(rates.max(), abs(point.gradient * size).max()))
        self.curvature = float(rates[distance <= CURVATURE_DISTANCE].max())

    def kkt_residual(self, point: Point, y: Floats, noise: float = 0.0) -> KktResidual:
        """The KKT residual. `noise` is the gradient's own error, times the variables' sizes."""
        region = self._region
        y = np.where(region.equality, y, np.maximum(y, 0))
        # An interior method leaves a small multiplier on every row, so also try without those.
        terms = abs(point.jacobian) @ sizes(point.x)
        active = region.equality | (-point.values <= np.sqrt(self._tol) * terms)
        for multipliers in (0 * y, y * active, y):
            if (error := self._error(point, multipliers, noise)) <= self._tol:
                break
        return KktResidual(error, multipliers)

    def _error(self, point: Point, y: Floats, noise: float) -> float:
        x, fun, gradient, values, jacobian = point
        size, unit = sizes(x), max(min(self.variation, 1 + abs(fun)), np.finfo(float).tiny)
        terms = abs(gradient) * size + unit
        # Multipliers that cancel lose digits, but must not excuse the whole gradient.
        lost = ROUNDING_MARGIN * SUM_ROUNDING * (abs(y) @ abs(jacobian)) * size
        allowance = noise + np.minimum(lost, np.sqrt(self._tol) * terms)
        stationarity = (abs(gradient + y @ jacobian) * size - allowance) / terms
        gaps = np.maximum(abs(values) - ROUNDING_MARGIN * self._region.rounding(x, jacobian), 0)
        return float(np.max([*stationarity[self._region.free], abs(y) @ gaps / unit]))
