"""The user's objective and its derivatives: counted and checked."""

from typing import Any

import numpy as np

from fdipa_gpu.driver.arguments import function
from fdipa_gpu.driver.loop import Driver
from fdipa_gpu.driver.returns import as_array, as_number, fault, is_tuple
from fdipa_gpu.smooth.region import as_hessian
from fdipa_kernels.arrays import Floats

DIFFERENCES = ("2-point", "3-point", "cs")  # SciPy's names for "estimate it"


class Objective:
    """`jac` is a function, True if `fun` returns (value, gradient), or None for differences."""

    def __init__(
        self, driver: Driver, fun: Any, jac: Any = None, hess: Any = None, args: Any = ()
    ) -> None:
        estimated = jac is None or jac is False or (isinstance(jac, str) and jac in DIFFERENCES)
        if not (estimated or jac is True or callable(jac)):
            raise ValueError(f"jac must be callable, True or None, not {jac!r}")
        self.differenced, self.has_hessian = estimated, hess is not None
        self._fun, self._jac = function("fun", fun), jac
        self._hess = None if hess is None else function("hess", hess)
        self._driver, self._args = driver, args if isinstance(args, tuple) else (args,)
        self._paired: tuple[Floats, Any] | None = None
        driver.fields.update(njev=0, nhev=0)

    def value(self, x: Floats, finite: bool = True) -> float:
        self._driver.count()
        value = self._call(self._fun, x)
        if self._jac is True:
            if not is_tuple(value, 2):
                raise fault("fun must return (value, gradient), since jac is True", x)
            value, self._paired = value[0], (x, value[1])
        return as_number("the objective", value, x, finite)

    def gradient(self, x: Floats) -> Floats:
        """Only if not `differenced`; otherwise `Program` estimates it."""
        self._driver.fields["njev"] += 1
        if self._jac is not True:
            return as_array("the gradient", self._call(self._jac, x), x.shape, x)
        if self._paired is None or not np.array_equal(self._paired[0], x):
            self.value(x)
        assert self._paired is not None
        return as_array("the gradient", self._paired[1], x.shape, x)

    def hessian(self, x: Floats) -> Floats:
        self._driver.fields["nhev"] += 1
        return as_hessian("the Hessian", self._call(self._hess, x), x)

    def _call(self, given: Any, x: Floats) -> Any:
        return self._driver.call(lambda point: given(point, *self._args), x)
