"""The conjugate's value where no formula gives it, by the proximal point method."""

import math

from fdipa_gpu.driver.result import Reason
from fdipa_gpu.proximal.context import Failure
from fdipa_gpu.proximal.functions.base import Builtin, Function, Steps
from fdipa_gpu.proximal.functions.quadratic import Parabolic
from fdipa_gpu.proximal.linalg.matrices import Matrix
from fdipa_gpu.proximal.methods.point import proximal_point
from fdipa_kernels.arrays import Floats


class _Tilted(Builtin):
    """f(x) − y·x."""

    def __init__(self, f: Function, y: Floats) -> None:
        self._f, self._y, self.size = f, y, len(y)

    def _step(self, v: Floats, step: Steps) -> tuple[Floats, float]:
        x, value = self._f._step(v + step * self._y, step)
        return x, value - float(self._y @ x)


class _TiltedParabolic(Parabolic):
    """The same for a quadratic, whose gradient tells rounding from a true descent."""

    def __init__(self, f: Parabolic, y: Floats) -> None:
        self._f, self._y, self.size, self._factor = f, y, f.size, f._factor

    @property
    def _hessian(self) -> Matrix:
        return self._f._hessian

    def _evaluate(self, x: Floats) -> tuple[float, Floats]:
        value, gradient = self._f._evaluate(x)
        return value - float(self._y @ x), gradient - self._y


def supremum(f: Function, y: Floats) -> float:
    """Of y·x − f(x) over x."""
    tilted = _TiltedParabolic(f, y) if isinstance(f, Parabolic) else _Tilted(f, y)
    result = proximal_point(tilted)
    if result.status == Reason.UNBOUNDED:
        return math.inf
    if not result.success:
        raise Failure(Reason(result.status), f"The conjugate has no value here. {result.message}")
    return -result.fun
