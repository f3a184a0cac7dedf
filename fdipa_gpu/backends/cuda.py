"""The CUDA back end. The iteration runs on it as plain Python; the vectors stay on the device."""

import numpy as np

from fdipa_gpu.backends.interface import SLOTS
from fdipa_kernels.arrays import (
    Floats,
    StandardForm,
)
from fdipa_kernels.cpu.ipm import start
from fdipa_kernels.cpu.ipm.direction import Reach
from fdipa_kernels.cpu.ipm.iterate import Iterate, Measures
from fdipa_kernels.cuda.ipm.passes import Passes
from fdipa_kernels.cuda.linalg.normal_equations import CudaSystem
from fdipa_kernels.cuda.runtime.device import Device
from fdipa_kernels.jit import Unit, entry


class CudaBackend:
    """See `Backend`. Rows stand in the order of `system.plan`."""

    def __init__(self, device: Device, form: StandardForm, linear_solver: str) -> None:
        self.device = device
        self.system = CudaSystem(device, form.matrix, len(form.b), linear_solver)
        order = self.system.tree.order
        self._form = form._replace(
            matrix=self.system.columns, b=form.b[order], row_scale=form.row_scale[order]
        )
        self.passes = Passes(device, self._form)
        self._slots = [self.passes.new_direction() for _ in range(SLOTS)]

    def start(self) -> None:
        """The least-squares estimates are made on the device, and pushed inside on the host."""
        x, y, z = self._estimates()
        point = Iterate(x, y, *np.zeros((6, len(x))))
        _push_inside(self._form, point, z)
        for into, vector in zip(self.passes.point, point, strict=True):
            self.device.write(into, vector)
        self.device.copy(self.passes.point.y, self.passes.step)

    def _estimates(self) -> tuple[Floats, Floats, Floats]:
        """The x nearest the anchor with A·x = b, the y with the shortest z = c - Aᵀy, and z."""
        form, device, system, theta = self._form, self.device, self.system, self.passes.theta
        anchor = np.clip(0.0, form.lower, form.upper)
        shortfall, costs, shift, y = (device.zeros(len(form.b)) for _ in range(4))
        vector = device.upload(form.c)
        system.multiply(vector, costs)
        device.write(vector, anchor)
        system.multiply(vector, shortfall)
        device.write(shortfall, form.b - device.download(shortfall))
        device.write(theta, np.ones(len(form.c)))
        system.factor(theta)
        system.least_squares(shortfall, costs, shift, y)
        system.multiply_transposed(shift, vector)
        x = anchor + device.download(vector)
        system.multiply_transposed(y, vector)
        return x, device.download(y), form.c - device.download(vector)

    def measure(self) -> Measures:
        point, residuals = self.passes.point, self.passes.residuals
        self.system.multiply_with_terms(point.x, residuals.primal, residuals.terms)
        self.system.multiply_transposed(point.y, residuals.dual)
        return self.passes.measure()

    def keep(self) -> None:
        self.passes.keep()

    def widen(self, share: float, factor: float, spread: float) -> None:
        self.passes.widen(share, factor, spread)

    def factor(self, accuracy: float, damping: float) -> bool:
        passes = self.passes
        passes.weigh(damping)
        self.system.factor(passes.theta)
        self.system.allow(passes.residuals.primal, passes.residuals.terms, accuracy)
        return self.system.incomplete

    def direction(self, slot: int) -> Reach:
        passes, d = self.passes, self._slots[slot]
        passes.particular(d)
        miss = self.system.project(passes.theta, passes.residuals.primal, d.dx, d.dy)
        return passes.complete(d, miss)

    def mean_product(self, slot: int, primal: float, dual: float) -> float:
        return self.passes.mean_product(self._slots[slot], primal, dual)

    def deflect(self, slot: int, rho: float, arc: float) -> None:
        self.passes.deflect(self._slots[slot], rho, arc)

    def recentre(self, slot: int, primal: float, dual: float, low: float, high: float) -> None:
        self.passes.recentre(self._slots[slot], primal, dual, low, high)

    def blend(self, base: int, slot: int, share: float) -> Reach:
        return self.passes.blend(self._slots[base], self._slots[slot], share)

    def move(self, slot: int, primal: float, dual: float) -> None:
        self.passes.move(self._slots[slot], primal, dual)


@entry(Unit.CUDA_HOST)
def _push_inside(form: StandardForm, point: Iterate, z: Floats) -> None:
    start.push_inside(form, point, z)
