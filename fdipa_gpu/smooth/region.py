"""SciPy's bounds and constraints as one vector of rows, each g(x) ≤ 0 or h(x) = 0."""

from typing import Any

import numpy as np
from scipy.optimize import NonlinearConstraint
from scipy.sparse.linalg import LinearOperator

from fdipa_gpu.driver.constraints import Constraints, nonlinear_bounds
from fdipa_gpu.driver.loop import Driver
from fdipa_gpu.driver.measures import SUM_ROUNDING, violations
from fdipa_gpu.driver.returns import as_array
from fdipa_gpu.smooth.differences import CENTRAL, differences, sizes
from fdipa_gpu.validation import as_numbers
from fdipa_kernels.arrays import Floats

FIXED_WIDTH = 1e-11  # bounds that are relatively closer fix their variable
ROUNDING_MARGIN = 16  # a violation below this multiple of its rounding error counts as none


class Region:
    """A two-sided constraint gives two rows, and equal bounds give one equality.

    Multipliers `y` are those of f + y·values, so y ≥ 0 on inequalities. The nonlinear constraints
    are called once at `x`, to learn their lengths. Jacobians are dense.
    """

    def __init__(self, constraints: Constraints, x: Floats, driver: Driver) -> None:
        polyhedron = constraints.polyhedron
        self.free: np.ndarray = polyhedron.upper - polyhedron.lower > FIXED_WIDTH * abs(x)
        inside = np.clip(x, polyhedron.lower, polyhedron.upper)
        self.lower, self.upper = np.where(self.free, [polyhedron.lower, polyhedron.upper], inside)
        self.scheme = CENTRAL  # of finite differences
        self._linear = np.vstack([np.eye(len(x)), polyhedron.A.toarray()])
        self._nonlinear = {
            k: NonlinearRows(k, one, x, driver) for k, one in constraints.nonlinear.items()
        }
        # Entries are the variables, the linear constraints, then the nonlinear ones.
        self._entries = {
            k: slice(len(x) + rows.start, len(x) + rows.stop)
            for k, rows in constraints.rows.items()
        }
        self._count = len(self._linear)
        for k, part in self._nonlinear.items():
            self._entries[k] = slice(self._count, self._count + len(part.lower))
            self._count += len(part.lower)
        parts = self._nonlinear.values()
        lower = np.concatenate([self.lower, polyhedron.row_lower, *(c.lower for c in parts)])
        upper = np.concatenate([self.upper, polyhedron.row_upper, *(c.upper for c in parts)])
        below = np.flatnonzero(np.isfinite(lower) & (lower < upper))
        above = np.flatnonzero(np.isfinite(upper))
        self._entry = np.concatenate([below, above])
        self._sign = np.repeat([-1.0, 1.0], [len(below), len(above)])
        self._rhs = np.concatenate([lower[below], upper[above]])
        self.equality: np.ndarray = (lower == upper)[self._entry]
        self.bound: np.ndarray = self._entry < len(x)
        self.is_nonlinear: np.ndarray = self._entry >= len(self._linear)
        lacking = np.zeros(self._count, bool)
        for k, part in self._nonlinear.items():
            lacking[self._entries[k]] = not callable(part.given.hess)
        self.lacks_hessian: np.ndarray = lacking[self._entry]
        self.differenced = any(not callable(c.given.jac) for c in parts)

    def values(self, x: Floats, finite: bool = True) -> Floats:
        """Unless `finite`, NaN and inf are passed on instead of ending the solve."""
        entries = [self._linear @ x, *(c.values(x, finite) for c in self._nonlinear.values())]
        return self._sign * (np.concatenate(entries)[self._entry] - self._rhs)

    def jacobian(self, x: Floats) -> Floats:
        entries = [self._linear, *(c.jacobian(x, self) for c in self._nonlinear.values())]
        return self._sign[:, None] * np.vstack(entries)[self._entry]

    def hessian(self, x: Floats, y: Floats) -> Floats:
        """Of y·values, without the rows in `lacks_hessian`."""
        total, weights = np.zeros((len(x), len(x))), self._by_entry(y)
        for k, part in self._nonlinear.items():
            if callable(part.given.hess):
                total += part.hessian(x, weights[self._entries[k]])
        return total

    def within_bounds(self, x: Floats) -> bool:
        return bool(((self.lower <= x) & (x <= self.upper)).all())

    def violations(self, values: Floats) -> Floats:
        return violations(values, self.equality)

    def rounding(self, x: Floats, jacobian: Floats) -> Floats:
        return SUM_ROUNDING * (abs(jacobian) @ abs(x) + abs(self._rhs))

    def tolerances(self, x: Floats, jacobian: Floats, tol: float) -> Floats:
        """Relative to 1 + |bound|, or to the row's own terms if those are smaller."""
        terms = np.minimum(abs(jacobian) @ sizes(x), 1) + abs(self._rhs)
        return tol * terms + ROUNDING_MARGIN * self.rounding(x, jacobian)

    def sensitivities(self, y: Floats) -> tuple[list[Floats], Floats]:
        """The objective's rates of change with each constraint's bounds, and the variables'."""
        rates = 0.0 - self._by_entry(y)  # unlike a negation, this gives no −0
        return [rates[self._entries[k]] for k in sorted(self._entries)], rates[: len(self.free)]

    def name(self, row: int) -> str:
        entry = self._entry[row]
        for k, entries in self._entries.items():
            if entries.start <= entry < entries.stop:
                several = entries.stop - entries.start > 1
                return f"constraints[{k}]" + (f", row {entry - entries.start}," if several else "")
        return f"the bound of x[{entry}]"

    def _by_entry(self, y: Floats) -> Floats:
        return np.bincount(self._entry, self._sign * y, self._count).astype(float)


def as_hessian(what: str, value: Any, x: Floats) -> Floats:
    if isinstance(value, LinearOperator):
        value = value @ np.eye(value.shape[1])
    matrix = as_array(what, value, (len(x), len(x)), x)
    return (matrix + matrix.T) / 2


class NonlinearRows:
    """One `NonlinearConstraint`, which remembers its last point."""

    def __init__(self, index: int, given: NonlinearConstraint, x: Floats, driver: Driver) -> None:
        self.given, self._call = given, driver.call
        self.name = name = f"constraints[{index}]"
        self._x, self._last = x.copy(), driver.call(given.fun, x)
        if self._last is None:
            raise ValueError(f"{name}.fun returned None")
        self._last = as_numbers(f"{name}'s value", self._last)
        self.lower, self.upper = nonlinear_bounds(name, given, self._last.size)

    def values(self, x: Floats, finite: bool) -> Floats:
        if not np.array_equal(x, self._x):
            self._x, self._last = x.copy(), self._call(self.given.fun, x)
        self._last = as_array(f"{self.name}'s value", self._last, self.lower.shape, x, finite)
        return self._last

    def given_jacobian(self, x: Floats, noun: str = "Jacobian") -> Floats:
        shape = len(self.lower), len(x)
        return as_array(f"{self.name}'s {noun}", self._call(self.given.jac, x), shape, x)

    def jacobian(self, x: Floats, region: Region) -> Floats:
        if callable(self.given.jac):
            return self.given_jacobian(x)

        def probe(point: Floats) -> Floats | None:
            values = self.values(point, finite=False) if region.within_bounds(point) else None
            return values if values is not None and np.isfinite(values).all() else None

        return differences(self.name, probe, x, self.values(x, True), region.free, region.scheme)

    def hessian(self, x: Floats, weights: Floats) -> Floats:
        return as_hessian(f"{self.name}'s Hessian", self._call(self.given.hess, x, weights), x)
