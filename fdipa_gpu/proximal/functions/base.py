"""The base class of the functions, and the shifts, multiples and conjugates made from one."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fdipa_gpu.driver.arguments import positive
from fdipa_gpu.driver.loop import Driver, Method
from fdipa_gpu.driver.result import Reason
from fdipa_gpu.driver.returns import as_array, as_number, fault
from fdipa_gpu.proximal import point_iteration
from fdipa_gpu.proximal.arguments import as_data, common_size, size_of
from fdipa_gpu.proximal.context import Failure, as_value_errors, call, run
from fdipa_gpu.proximal.linalg.matrices import Steps
from fdipa_gpu.validation import refuse
from fdipa_kernels.arrays import Floats

SET_TOL = 1e-9  # a point this near a set, relative to its own norm, counts as inside
CONJUGATE_TOL = 1e-8  # of the solve that finds a conjugate's value


class Function:
    """A closed convex function. For one of your own, subclass it with `__call__` and `prox`.

    >>> f = 2 * fd.proximal.L1Norm().shifted([1, 1])
    >>> f([0, 4]), f.prox([0, 4], 1).tolist()
    (8.0, [1.0, 2.0])
    """

    size: int | None = None  # of its argument, if that is fixed
    indicator = False  # it is 0 on a set and infinite elsewhere
    separable = False  # it is a sum over the entries, and `prox` takes a step for each

    _finite = False  # known to be finite everywhere
    _norm = False  # its conjugate is the indicator of a ball
    _costly = False  # its value takes a solve of its own
    __array_ufunc__ = None  # so that a NumPy number times a function comes to __rmul__

    def __call__(self, x: Any) -> float:
        """The value, which is infinite outside the domain."""
        raise ValueError(f"{type(self).__name__} must define __call__(x), its value")

    def prox(self, v: Any, step: Any) -> Floats:
        """The x that minimises f(x) + ‖x − v‖² / (2 step)."""
        raise ValueError(f"{type(self).__name__} must define prox(v, step)")

    def conjugate(self) -> "Function":
        """y ↦ sup (y·x − f(x)), with its prox by Moreau's decomposition."""
        return _Conjugate(self)

    def shifted(self, center: ArrayLike) -> "Function":
        """x ↦ f(x − center)."""
        center = as_data("center", center, scalar=True)
        common_size(f=self.size, center=size_of(center))
        return self._moved(1.0, center)

    def __mul__(self, factor: float) -> "Function":
        return self._moved(positive("a function's factor", factor), np.zeros(()))

    __rmul__ = __mul__

    # The solvers call only the methods below. These versions check what a user's subclass returns.

    def _value(self, x: Floats) -> float:
        what = f"the value of {type(self).__name__}"
        value = as_number(what, call(self, x), x, finite=False)
        if not value > -math.inf:
            raise fault(f"{what} is {value}", x)
        return value

    def _prox(self, v: Floats, step: Steps) -> Floats:
        return as_array(f"{type(self).__name__}.prox", call(self.prox, v, step), v.shape, v)

    def _prox_value(self, v: Floats, step: Steps) -> tuple[Floats, float]:
        """The prox, and the value there."""
        x = self._prox(v, step)
        value = 0.0 if self.indicator else self._value(x)
        if value == math.inf and not self._finite:
            name = type(self).__name__
            raise fault(f"{name} is infinite at its own prox (a set needs `indicator = True`)", x)
        return x, value

    def _conjugate_at(self, y: Floats) -> tuple[float, float] | None:
        """The largest s ≤ 1 with s·y in the domain of f*, and f*(s·y); None without a formula."""
        return None

    def _moved(self, factor: float, center: Floats) -> "Function":
        return _Moved(self, factor, center)

    def _minus_linear(self, y: Floats) -> "Function":
        return _MinusLinear(self, y)

    def _minimise(self, driver: Driver, x: Floats, step: float | None, tol: float) -> Method:
        return point_iteration.iterate(driver, self._prox_value, x, step, tol)


class Builtin(Function):
    """The library's own functions. A direct call checks its arguments; the solvers skip that."""

    def __init_subclass__(cls) -> None:
        if {"prox", "__call__"} & vars(cls).keys():
            raise TypeError(f"{cls.__name__} must subclass Function to define its own methods")

    @as_value_errors()
    def __call__(self, x: ArrayLike) -> float:
        return float(self._value(self._point("x", x)))

    @as_value_errors()
    def prox(self, v: ArrayLike, step: ArrayLike = 1.0) -> Floats:
        v = self._point("v", v)
        if not (self.separable and np.ndim(step)):
            return self._prox(v, positive("step", step))
        steps = as_data("step", step)
        common_size(v=len(v), step=len(steps))
        refuse("step", steps, steps <= 0, "it must be above 0")
        return self._prox(v, steps)

    def _point(self, name: str, values: ArrayLike) -> Floats:
        x = as_data(name, values)
        common_size(**{type(self).__name__.lstrip("_"): self.size, name: len(x)})
        return x


class _Moved(Builtin):
    """factor · f(x − center)."""

    def __init__(self, f: Function, factor: float, center: Floats) -> None:
        self._f, self._factor, self._center = f, factor, center
        self.size = size_of(center) or f.size
        self.indicator, self.separable = f.indicator, f.separable
        self._finite, self._costly, self._norm = f._finite, f._costly, f._norm and not center.any()

    def _value(self, x: Floats) -> float:
        return self._factor * self._f._value(x - self._center)

    def _prox(self, v: Floats, step: Steps) -> Floats:
        return self._center + self._f._prox(v - self._center, self._factor * step)

    def _prox_value(self, v: Floats, step: Steps) -> tuple[Floats, float]:
        x, value = self._f._prox_value(v - self._center, self._factor * step)
        return self._center + x, self._factor * value

    def _conjugate_at(self, y: Floats) -> tuple[float, float] | None:
        dual = self._f._conjugate_at(y / self._factor)
        return dual and (dual[0], self._factor * dual[1] + dual[0] * (y * self._center).sum())


class _MinusLinear(Builtin):
    """f(x) − y·x, whose least value is −f*(y)."""

    def __init__(self, f: Function, y: Floats) -> None:
        self._f, self._y = f, y

    def _prox_value(self, v: Floats, step: Steps) -> tuple[Floats, float]:
        x, value = self._f._prox_value(v + step * self._y, step)
        return x, value - float(self._y @ x)


class _Conjugate(Builtin):
    """f*, by Moreau's decomposition: v = (prox of t·f* at v) + t·(prox of f/t at v/t)."""

    def __init__(self, f: Function) -> None:
        self._f, self.size, self.separable = f, f.size, f.separable
        self.indicator, self._costly = f._norm, not f._norm

    def conjugate(self) -> Function:
        return self._f

    def _value(self, y: Floats) -> float:
        if dual := self._f._conjugate_at(y):
            return dual[1] if dual[0] >= 1 - SET_TOL else math.inf
        # No formula gives the supremum, so the proximal point method finds it.
        driver = Driver(x := np.zeros(len(y)), max_iter=point_iteration.MAX_ITER)
        found = run(driver, self._f._minus_linear(y)._minimise(driver, x, None, CONJUGATE_TOL))
        if found.status == Reason.UNBOUNDED:
            return math.inf
        if not found.success:
            raise Failure(Reason(found.status), f"The conjugate has no value here. {found.message}")
        return -found.fun

    def _prox(self, v: Floats, step: Steps) -> Floats:
        return self._prox_value(v, step)[0]

    def _prox_value(self, v: Floats, step: Steps) -> tuple[Floats, float]:
        scaled = v / step
        x, value = self._f._prox_value(scaled, 1 / step)
        y = step * (scaled - x)
        # y is a subgradient of f at x, where Fenchel's inequality is an equation.
        return y, 0.0 if self.indicator else float(y @ x) - value


def as_function(name: str, given: Any) -> Function:
    if not isinstance(given, Function):
        raise ValueError(
            f"{name} must be an instance of fd.proximal.Function, such as L1Norm(), not {given!r}"
        )
    return given
