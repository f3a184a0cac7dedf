"""The CUDA back end. The iteration runs on it as plain Python; the vectors stay on the device."""

import numpy as np

from fdipa_gpu.backends.interface import BUFFERS
from fdipa_kernels.arrays import (
    Floats,
    StandardForm,
)
from fdipa_kernels.cpu.ipm import start
from fdipa_kernels.cpu.ipm.direction import StepLengths
from fdipa_kernels.cpu.ipm.iterate import Iterate, Measures
from fdipa_kernels.cuda.ipm.passes import Passes
from fdipa_kernels.cuda.linalg.normal_equations import CudaSystem
from fdipa_kernels.cuda.runtime.device import Device
from fdipa_kernels.jit import Unit, entry


class CudaBackend:
    """See `Backend`. Rows stand in the order of `system.tree`."""

    def __init__(self, device: Device, form: StandardForm, linear_solver: str) -> None:
        self.device = device
        self.system = CudaSystem(device, form.matrix, len(form.b), linear_solver)
        order = self.system.tree.order
        self._form = form._replace(
            matrix=self.system.columns, b=form.b[order], row_scale=form.row_scale[order]
        )
        self.passes = Passes(device, self._form)
        self._buffers = [self.passes.new_direction() for _ in range(BUFFERS)]

    def start(self) -> None:
        """The least-squares estimates are made on the device, and shifted inside on the host."""
        x, y, z = self._estimates()
        point = Iterate(x, y, *np.zeros((6, len(x))))
        _shift_inside(self._form, point, z)
        for into, vector in zip(self.passes.point, point, strict=True):
            self.device.write(into, vector)
        self.device.copy(self.passes.point.y, self.passes.step)

    def _estimates(self) -> tuple[Floats, Floats, Floats]:
        """x and y as in `CpuBackend.start`, and z = c - Aᵀy."""
        form, device, system, theta = self._form, self.device, self.system, self.passes.theta
        nearest = np.clip(0.0, form.lower, form.upper)
        shortfall, costs, shift, y = (device.zeros(len(form.b)) for _ in range(4))
        vector = device.upload(form.c)
        system.multiply(vector, costs)
        device.write(vector, nearest)
        system.multiply(vector, shortfall)
        device.write(shortfall, form.b - device.download(shortfall))
        device.write(theta, np.ones(len(form.c)))
        system.factor(theta)
        system.least_squares(shortfall, costs, shift, y)
        system.multiply_transposed(shift, vector)
        x = nearest + device.download(vector)
        system.multiply_transposed(y, vector)
        return x, device.download(y), form.c - device.download(vector)

    def measure(self) -> Measures:
        point, residuals = self.passes.point, self.passes.residuals
        self.system.multiply_with_terms(point.x, residuals.primal, residuals.magnitude)
        self.system.multiply_transposed(point.y, residuals.dual)
        return self.passes.measure()

    def store_best(self) -> None:
        self.passes.store_best()

    def enlarge_bounds(self, share: float, factor: float, spread: float) -> None:
        self.passes.enlarge_bounds(share, factor, spread)

    def factor(self, accuracy: float, regularisation: float) -> bool:
        passes = self.passes
        passes.set_theta(regularisation)
        incomplete = self.system.factor(passes.theta)
        self.system.set_tolerances(passes.residuals.primal, passes.residuals.magnitude, accuracy)
        return incomplete

    def direction(self, buffer: int) -> StepLengths:
        passes, d = self.passes, self._buffers[buffer]
        passes.particular(d)
        error = self.system.solve(passes.theta, passes.residuals.primal, d.dx, d.dy)
        return passes.recover_dz(d, error)

    def mean_product(self, buffer: int, primal: float, dual: float) -> float:
        return self.passes.mean_product(self._buffers[buffer], primal, dual)

    def deflect(self, buffer: int, rho: float, weight: float) -> None:
        self.passes.deflect(self._buffers[buffer], rho, weight)

    def correct_centrality(
        self, buffer: int, primal: float, dual: float, low: float, high: float
    ) -> None:
        self.passes.correct_centrality(self._buffers[buffer], primal, dual, low, high)

    def interpolate(self, base: int, buffer: int, share: float) -> StepLengths:
        return self.passes.interpolate(self._buffers[base], self._buffers[buffer], share)

    def take_step(self, buffer: int, primal: float, dual: float) -> None:
        self.passes.take_step(self._buffers[buffer], primal, dual)


@entry(Unit.CUDA_HOST)
def _shift_inside(form: StandardForm, point: Iterate, z: Floats) -> None:
    start.shift_inside(form, point, z)
