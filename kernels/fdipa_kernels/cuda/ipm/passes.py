"""The point on a device, and the passes over it that involve no linear solve.

They are the twins of `cpu.iterate` and `cpu.direction`, and so are the tuples of vectors.
A pass that returns scalars waits for the device once; the others do not wait.
"""

from typing import NamedTuple

import numpy as np

from fdipa_kernels.arrays import StandardForm
from fdipa_kernels.cpu.ipm.direction import Reach
from fdipa_kernels.cpu.ipm.iterate import TINY, Measures
from fdipa_kernels.cuda.ipm.reductions import Sweep
from fdipa_kernels.cuda.runtime.device import Device, DeviceArray


class Iterate(NamedTuple):
    x: DeviceArray
    y: DeviceArray
    p: DeviceArray
    q: DeviceArray
    zl: DeviceArray
    zu: DeviceArray
    floor: DeviceArray
    ceiling: DeviceArray


class Residuals(NamedTuple):
    primal: DeviceArray
    dual: DeviceArray
    lifted: DeviceArray
    terms: DeviceArray


class Targets(NamedTuple):
    tl: DeviceArray
    tu: DeviceArray


class Direction(NamedTuple):
    dx: DeviceArray
    dy: DeviceArray
    dzl: DeviceArray
    dzu: DeviceArray


class Passes:
    """Scalars come back as NumPy's, so that dividing by zero is no error, as in compiled code."""

    def __init__(self, device: Device, form: StandardForm) -> None:
        self._device, self._horizon = device, form.horizon
        self._m, self._n = m, n = len(form.b), len(form.c)
        self._sweep = Sweep(device, max(m, n))
        self._b, self._c, self._lower, self._upper, self._row_scale = map(
            device.upload, (form.b, form.c, form.lower, form.upper, form.row_scale)
        )
        self.point = Iterate(*self._zeros(n, m, n, n, n, n, n, n))
        self.residuals = Residuals(*self._zeros(m, n, n, m))
        self.targets = Targets(*self._zeros(n, n))
        self.theta, self.step, self.best_x, self.best_y = map(device.zeros, (n, m, n, m))
        self._pairs = self.point.p, self.point.q, self.point.zl, self.point.zu

    def _zeros(self, *sizes: int) -> list[DeviceArray]:
        return [self._device.zeros(size) for size in sizes]

    def new_direction(self) -> Direction:
        return Direction(*self._zeros(self._n, self._m, self._n, self._n))

    def measure(self) -> Measures:
        """The residuals must hold the products first: see `point_measure` in iterate.cu."""
        form = self._horizon, self._b, self._c, self._lower, self._upper, self._row_scale
        vectors = *self.point, self.step, *self.residuals
        totals = self._sweep.reduce(
            "point_measure", self._m, self._n, *form, *vectors, sums=8, maxima=3
        )
        objective, bound, real, products, *prices, residual, crowding, extent = (
            self._device.download(totals)
        )
        whole_gain, whole_loss, last_gain, last_loss = prices
        farkas = max(whole_gain / (whole_loss + TINY), last_gain / (last_loss + TINY))
        mu = products / (2 * self._n)
        return Measures(objective, bound, real, mu, residual, crowding, extent, farkas)

    def keep(self) -> None:
        vectors = self.point.x, self.point.y, self.best_x, self.best_y
        self._sweep.apply("point_keep", self._m, self._n, *vectors)

    def widen(self, share: float, factor: float, spread: float) -> None:
        point, n, horizon = self.point, self._n, self._horizon
        farthest = self._sweep.reduce(
            "point_farthest", n, horizon, self._lower, point.x, sums=0, maxima=1
        )
        vectors = self._lower, self._upper, point.x, point.p, point.q, point.floor, point.ceiling
        self._sweep.apply("point_widen", n, horizon, share, factor, spread, farthest, *vectors)

    def weigh(self, damping: float) -> None:
        """Set theta, and aim every product at zero."""
        self._sweep.apply("point_weigh", self._n, damping, *self._pairs, self.theta, *self.targets)

    def particular(self, d: Direction) -> None:
        vectors = self.point.p, self.point.q, self.residuals.dual, self.theta, *self.targets, d.dx
        self._sweep.apply("direction_particular", self._n, *vectors)

    def complete(self, d: Direction, miss: float) -> Reach:
        """Set dzl and dzu from dx, and make the ratio test."""
        vectors = *self._pairs, self.residuals.primal, *self.targets, *d
        totals = self._sweep.reduce(
            "direction_complete", self._m, self._n, *vectors, sums=1, maxima=2
        )
        return self._reach(totals, miss)

    def blend(self, base: Direction, d: Direction, share: float) -> Reach:
        vectors = *self._pairs, self.residuals.primal, *base, *d
        totals = self._sweep.reduce(
            "direction_blend", self._m, self._n, share, *vectors, sums=1, maxima=2
        )
        return self._reach(totals, 0.0)

    def _reach(self, totals: DeviceArray, miss: float) -> Reach:
        gain, *ratios = self._device.download(totals)
        primal, dual = 1 / np.maximum(ratios, TINY)
        return Reach(primal, dual, gain, miss)

    def mean_product(self, d: Direction, tx: float, tz: float) -> float:
        vectors = *self._pairs, d.dx, d.dzl, d.dzu
        totals = self._sweep.reduce(
            "direction_products", self._n, tx, tz, *vectors, sums=1, maxima=0
        )
        return self._device.download(totals)[0] / (2 * self._n)

    def deflect(self, d: Direction, rho: float, arc: float) -> None:
        self._sweep.apply("direction_deflect", self._n, rho, arc, d.dx, d.dzl, d.dzu, *self.targets)

    def recentre(self, d: Direction, tx: float, tz: float, low: float, high: float) -> None:
        vectors = *self._pairs, d.dx, d.dzl, d.dzu, *self.targets
        self._sweep.apply("direction_recentre", self._n, tx, tz, low, high, *vectors)

    def move(self, d: Direction, tx: float, tz: float) -> None:
        self._sweep.apply("direction_move", self._m, self._n, tx, tz, *d, *self.point, self.step)
