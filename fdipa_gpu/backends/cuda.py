"""The CUDA back end. The iteration runs on it as plain Python; the vectors stay on the device."""

import numpy as np

from fdipa_kernels.arrays import Floats, StandardForm
from fdipa_kernels.cpu.ipm import start
from fdipa_kernels.cpu.ipm.direction import StepLengths
from fdipa_kernels.cpu.ipm.iterate import Iterate, Measures
from fdipa_kernels.cuda.ipm.passes import Passes
from fdipa_kernels.cuda.linalg.normal_equations import CudaSystem
from fdipa_kernels.cuda.runtime.device import Device
from fdipa_kernels.jit import Unit, entry


class CudaBackend(Passes):
    """The passes, with a linear solver. See `Backend`. Rows stand in the order of `system.tree`."""

    def __init__(self, device: Device, form: StandardForm, linear_solver: str) -> None:
        self.system = CudaSystem(device, form.matrix, len(form.b), linear_solver)
        order = self.system.tree.order
        self._form = form._replace(
            matrix=self.system.columns, b=form.b[order], row_scale=form.row_scale[order]
        )
        super().__init__(device, self._form)

    def start(self) -> None:
        """The least-squares estimates are made on the device, and shifted inside on the host."""
        x, y, z = self._estimates()
        point = Iterate(x, y, *np.zeros((6, len(x))))
        _shift_inside(self._form, point, z)
        for into, vector in zip(self.point, point, strict=True):
            self._device.write(into, vector)
        self._device.copy(self.point.y, self.step)

    def _estimates(self) -> tuple[Floats, Floats, Floats]:
        """x and y as in `CpuBackend.start`, and z = c - Aᵀy."""
        form, device, system, theta = self._form, self._device, self.system, self.theta
        nearest = np.clip(0.0, form.lower, form.upper)
        shortfall, costs, shift, y = (device.zeros(len(form.b)) for _ in range(4))
        vector = device.upload(form.c)
        system.matrix.multiply(vector, costs)
        device.write(vector, nearest)
        system.matrix.multiply(vector, shortfall)
        device.write(shortfall, form.b - device.download(shortfall))
        device.write(theta, np.ones(len(form.c)))
        system.factor(theta)
        system.least_squares(shortfall, costs, shift, y)
        system.matrix.multiply_transposed(shift, vector)
        x = nearest + device.download(vector)
        system.matrix.multiply_transposed(y, vector)
        return x, device.download(y), form.c - device.download(vector)

    def measure(self) -> Measures:
        point, residuals = self.point, self.residuals
        self.system.matrix.multiply_with_sizes(point.x, residuals.primal, residuals.magnitude)
        self.system.matrix.multiply_transposed(point.y, residuals.dual)
        return super().measure()

    def factor(self, accuracy: float, regularisation: float) -> bool:
        self.set_theta(regularisation)
        incomplete = self.system.factor(self.theta)
        self.system.set_tolerances(self.residuals.primal, self.residuals.magnitude, accuracy)
        return incomplete

    def direction(self, buffer: int) -> StepLengths:
        d = self.buffers[buffer]
        self.particular(buffer)
        error = self.system.solve(self.theta, self.residuals.primal, d.dx, d.dy)
        return self.recover_dz(buffer, error)


@entry(Unit.CUDA_HOST)
def _shift_inside(form: StandardForm, point: Iterate, z: Floats) -> None:
    start.shift_inside(form, point, z)
