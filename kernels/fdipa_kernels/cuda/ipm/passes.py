"""The point on a device, and the passes over it that involve no linear solve.

They are the twins of `cpu.ipm.iterate` and `cpu.ipm.direction`, whose tuples hold device arrays
here. A pass that returns scalars waits for the device once; the others do not wait.
"""

from typing import Any

import numpy as np

from fdipa_kernels.arrays import StandardForm
from fdipa_kernels.cpu.ipm.direction import BUFFERS, ComplementarityRhs, Direction, StepLengths
from fdipa_kernels.cpu.ipm.iterate import Iterate, Measures, Residuals
from fdipa_kernels.cuda.ipm.reductions import VectorLauncher
from fdipa_kernels.cuda.runtime.device import Device, DeviceArray
from fdipa_kernels.tuning import TINY


class Passes:
    """Scalars come back as NumPy's, so that dividing by zero is no error, as in compiled code."""

    def __init__(self, device: Device, form: StandardForm) -> None:
        self._device, self._infinite_bound = device, form.infinite_bound
        self._m, self._n = m, n = len(form.b), len(form.c)
        self._launcher = VectorLauncher(device, max(m, n))
        self._b, self._c, self._lower, self._upper, self._row_scale = map(
            device.upload, (form.b, form.c, form.lower, form.upper, form.row_scale)
        )
        self.point: Any = Iterate(*self._zeros(n, m, n, n, n, n, n, n))
        self.residuals: Any = Residuals(*self._zeros(m, n, n, m))
        self.rhs = ComplementarityRhs(*self._zeros(n, n))
        self.theta, self.step, self.best_x, self.best_y = map(device.zeros, (n, m, n, m))
        self.buffers: Any = [Direction(*self._zeros(n, m, n, n)) for _ in range(BUFFERS)]
        self._pairs = self.point.p, self.point.q, self.point.zl, self.point.zu

    def _zeros(self, *sizes: int) -> list[Any]:
        return [self._device.zeros(size) for size in sizes]

    def measure(self) -> Measures:
        """The residuals must hold the products first: see `point_measure` in iterate.cu."""
        form = self._infinite_bound, self._b, self._c, self._lower, self._upper, self._row_scale
        vectors = *self.point, self.step, *self.residuals
        totals = self._launcher.reduce(
            "point_measure", self._m, self._n, *form, *vectors, sums=8, maxima=3
        )
        objective, bound, real, products, *rays, residual, big_m_use, x_norm = (
            self._device.download(totals)
        )
        y_value, y_loss, step_value, step_loss = rays
        farkas_margin = max(y_value / (y_loss + TINY), step_value / (step_loss + TINY))
        mu = products / (2 * self._n)
        return Measures(objective, bound, real, mu, residual, big_m_use, x_norm, farkas_margin)

    def store_best(self) -> None:
        vectors = self.point.x, self.point.y, self.best_x, self.best_y
        self._launcher.apply("point_store_best", self._m, self._n, *vectors)

    def enlarge_bounds(self, share: float, factor: float, big_m_ratio: float) -> None:
        point, n, infinite_bound = self.point, self._n, self._infinite_bound
        farthest = self._launcher.reduce(
            "point_farthest", n, infinite_bound, self._lower, point.x, sums=0, maxima=1
        )
        scalars = n, infinite_bound, share, factor, big_m_ratio, farthest
        changed = point.p, point.q, point.working_lower, point.working_upper
        bounds = self._lower, self._upper
        self._launcher.apply("point_enlarge_bounds", *scalars, *bounds, point.x, *changed)

    def set_theta(self, regularisation: float) -> None:
        """Set theta, and the affine-scaling right-hand side."""
        vectors = *self._pairs, self.theta, *self.rhs
        self._launcher.apply("point_set_theta", self._n, regularisation, *vectors)

    def particular(self, buffer: int) -> None:
        vectors = self.point.p, self.point.q, self.residuals.dual, self.theta, *self.rhs
        self._launcher.apply("direction_particular", self._n, *vectors, self.buffers[buffer].dx)

    def recover_dz(self, buffer: int, error: float) -> StepLengths:
        """Set dzl and dzu from dx, and make the ratio test."""
        vectors = *self._pairs, self.residuals.primal, *self.rhs, *self.buffers[buffer]
        totals = self._launcher.reduce(
            "direction_recover_dz", self._m, self._n, *vectors, sums=1, maxima=2
        )
        return self._step_lengths(totals, error)

    def interpolate(self, base: int, buffer: int, share: float) -> StepLengths:
        vectors = *self._pairs, self.residuals.primal, *self.buffers[base], *self.buffers[buffer]
        totals = self._launcher.reduce(
            "direction_interpolate", self._m, self._n, share, *vectors, sums=1, maxima=2
        )
        return self._step_lengths(totals, 0.0)

    def _step_lengths(self, totals: DeviceArray, error: float) -> StepLengths:
        ascent, *ratios = self._device.download(totals)
        primal, dual = 1 / np.maximum(ratios, TINY)
        return StepLengths(primal, dual, ascent, error)

    def _by_column(self, buffer: int) -> tuple[DeviceArray, ...]:
        d = self.buffers[buffer]
        return d.dx, d.dzl, d.dzu

    def mean_product(self, buffer: int, tx: float, tz: float) -> float:
        vectors = *self._pairs, *self._by_column(buffer)
        totals = self._launcher.reduce(
            "direction_products", self._n, tx, tz, *vectors, sums=1, maxima=0
        )
        return self._device.download(totals)[0] / (2 * self._n)

    def deflect(self, buffer: int, rho: float, weight: float) -> None:
        vectors = *self._by_column(buffer), *self.rhs
        self._launcher.apply("direction_deflect", self._n, rho, weight, *vectors)

    def correct_centrality(
        self, buffer: int, tx: float, tz: float, low: float, high: float
    ) -> None:
        vectors = *self._pairs, *self._by_column(buffer), *self.rhs
        self._launcher.apply("direction_correct_centrality", self._n, tx, tz, low, high, *vectors)

    def take_step(self, buffer: int, tx: float, tz: float) -> None:
        vectors = *self.buffers[buffer], *self.point, self.step
        self._launcher.apply("direction_step", self._m, self._n, tx, tz, *vectors)
