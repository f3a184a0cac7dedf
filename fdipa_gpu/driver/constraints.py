"""SciPy's bounds and constraints, checked and sorted by kind."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from fdipa_gpu.driver.arguments import function
from fdipa_gpu.problem import Problem
from fdipa_gpu.validation import as_bound, as_numbers, refuse
from fdipa_kernels.arrays import Floats

_KINDS = "a LinearConstraint, a NonlinearConstraint or a dict"
_CROSSED = "that is above its upper bound"


class Polyhedron(NamedTuple):
    """row_lower ≤ A·x ≤ row_upper and lower ≤ x ≤ upper."""

    A: sp.csr_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats

    def violation(self, x: Floats) -> float:
        """The largest violation of a row or bound, relative to its own terms."""
        rows, terms = self.A @ x, abs(self.A) @ abs(x)
        of_rows = np.maximum(self.row_lower - rows, rows - self.row_upper) / (1 + terms)
        of_bounds = np.maximum(self.lower - x, x - self.upper) / (1 + abs(x))
        return float(max(of_rows.max(initial=0), of_bounds.max(initial=0)))


class Constraints(NamedTuple):
    polyhedron: Polyhedron
    nonlinear: dict[int, NonlinearConstraint]  # by index in the user's list
    rows: dict[int, slice]  # of the polyhedron, for each linear constraint by its index


def as_constraints(bounds: Any, constraints: Any, size: int) -> Constraints:
    """`bounds` is a `Bounds` or pairs; `constraints` is one or several, or SciPy's dicts."""
    if isinstance(constraints, LinearConstraint | NonlinearConstraint | dict):
        constraints = [constraints]
    if not (constraints is None or isinstance(constraints, list | tuple)):
        raise ValueError(f"constraints must be {_KINDS}, or a list, not {constraints!r}")
    parts, nonlinear, rows = [_linear("", None, size)], {}, {}
    for k, given in enumerate(constraints or ()):
        name = f"constraints[{k}]"
        if isinstance(given, LinearConstraint):
            first = sum(part.shape[0] for part in parts)
            parts.append(_linear(name, given, size))
            rows[k] = slice(first, first + parts[-1].shape[0])
        else:
            nonlinear[k] = _nonlinear(name, given)
    polyhedron = Polyhedron(
        sp.vstack([part.A for part in parts], format="csr"),
        np.concatenate([part.row_lower for part in parts]),
        np.concatenate([part.row_upper for part in parts]),
        *_bounds(bounds, size),
    )
    return Constraints(polyhedron, nonlinear, rows)


def as_bounds(
    names: tuple[str, str], lower: Any, upper: Any, size: int, expected: str = ""
) -> tuple[Floats, Floats]:
    """Checked lower and upper bounds. `expected` explains `size`, if another length is given."""
    low = as_bound(names[0], lower, size, -np.inf, expected)
    high = as_bound(names[1], upper, size, np.inf, expected)
    refuse(names[0], low, low > high, _CROSSED)
    return low, high


def nonlinear_bounds(name: str, given: NonlinearConstraint, size: int) -> tuple[Floats, Floats]:
    """Its bounds, which can be checked only once a call of its function has shown `size`."""
    lower, upper = (np.squeeze(end)[()] for end in (given.lb, given.ub))
    expected = f"its fun returns {size} values"
    return as_bounds((f"{name}.lb", f"{name}.ub"), lower, upper, size, expected)


def _bounds(bounds: Any, size: int) -> tuple[Floats, Floats]:
    ends: list[Any] = [None, None]
    if isinstance(bounds, Bounds):
        ends = [end[0] if np.shape(end) == (1,) else end for end in (bounds.lb, bounds.ub)]
    elif bounds is not None:
        try:
            pairs = [(-np.inf if a is None else a, np.inf if b is None else b) for a, b in bounds]
        except (TypeError, ValueError):
            raise ValueError(
                "bounds must be a Bounds, or a (low, high) for each variable"
            ) from None
        ends = list(as_numbers("bounds", pairs).reshape(-1, 2).T)
    return as_bounds(("bounds.lb", "bounds.ub"), ends[0], ends[1], size, f"x0 has {size} entries")


def _linear(name: str, given: LinearConstraint | None, size: int) -> Problem:
    A, lower, upper = (given.A, given.lb, given.ub) if given else (None, None, None)
    if given and given.A.shape[-1] != size:
        raise ValueError(f"{name} has {given.A.shape[-1]} columns, but x0 has {size} entries")
    try:
        part = Problem(np.zeros(size), A, lower, upper, None, None)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    refuse(f"{name}.lb", part.row_lower, part.row_lower > part.row_upper, _CROSSED)
    return part


def _nonlinear(name: str, given: Any) -> NonlinearConstraint:
    if isinstance(given, dict):
        if given.get("type") not in ("eq", "ineq") or not callable(given.get("fun")):
            raise ValueError(f"{name} needs a 'type' of 'eq' or 'ineq', and a callable 'fun'")
        fun, jac, args = given["fun"], given.get("jac"), given.get("args", ())
        return NonlinearConstraint(
            lambda x: fun(x, *args),
            0.0,
            0.0 if given["type"] == "eq" else np.inf,
            jac=(lambda x: jac(x, *args)) if callable(jac) else "2-point",
        )
    if not isinstance(given, NonlinearConstraint):
        raise ValueError(f"{name} must be {_KINDS}, not {given!r}")
    function(f"{name}.fun", given.fun)
    return given
