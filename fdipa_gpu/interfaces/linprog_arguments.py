"""The arrays that `linprog` is given: checked under their own names, and made a `Problem`."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.optimize import Bounds

from fdipa_gpu.problem import Problem
from fdipa_gpu.validation import INFINITE_BOUND
from fdipa_kernels.arrays import Floats


class WrongType(ValueError, TypeError):
    """Bad input is a ValueError in this package, where SciPy's callers catch a TypeError."""


class Inputs(NamedTuple):
    """Checked arguments. Dense arrays may be the caller's own: never write to them."""

    c: Floats
    A_ub: Floats | sp.csr_array
    b_ub: Floats
    A_eq: Floats | sp.csr_array
    b_eq: Floats
    lower: Floats
    upper: Floats

    def problem(self) -> Problem:
        """The same LP, with the rows of A_ub before those of A_eq."""
        row_lower = np.concatenate([np.full(len(self.b_ub), -np.inf), self.b_eq])
        row_upper = np.concatenate([self.b_ub, self.b_eq])
        A = _stack(self.A_ub, self.A_eq)
        return Problem(self.c, A, row_lower, row_upper, self.lower, self.upper)

    def unreachable_bound(self) -> str | None:
        """What asks for an infinite value, if anything. `Problem` would refuse it."""
        for name, values, demand in (
            ("The lower bound of x", self.lower, self.lower),
            ("The upper bound of x", self.upper, -self.upper),
            ("b_ub", self.b_ub, -self.b_ub),
            ("b_eq", self.b_eq, abs(self.b_eq)),
        ):
            if (infinite := demand >= INFINITE_BOUND).any():
                k = np.argmax(infinite)
                return f"{name}[{k}] is {values[k]}; magnitudes from {INFINITE_BOUND} are infinite."
        return None


def parse(c: Any, A_ub: Any, b_ub: Any, A_eq: Any, b_eq: Any, bounds: Any) -> Inputs:
    if c is None:
        raise WrongType("c must be a vector of costs, not None")
    cost = _vector("c", c)
    if not len(cost):
        raise ValueError("c must have at least one entry")
    inequalities = _rows("A_ub", A_ub, "b_ub", b_ub, len(cost))
    equations = _rows("A_eq", A_eq, "b_eq", b_eq, len(cost))
    return Inputs(cost, *inequalities, *equations, *_bounds(bounds, len(cost)))


def check_start(x0: Any, lp: Inputs) -> None:
    if (size := len(_vector("x0", x0))) != len(lp.c):
        raise ValueError(f"x0 has {size} entries, but c has {len(lp.c)}")


def refuse_integers(integrality: Any) -> None:
    if integrality is not None and _numbers("integrality", integrality).any():
        raise ValueError(
            "integrality must be zero: this solver has no integer or semi-continuous variables. "
            "Leave it out to solve the relaxation, or use scipy.optimize.milp."
        )


def _numbers(name: str, values: Any) -> Floats:
    try:
        if sp.issparse(values):
            raise TypeError("it is sparse")
        array = np.asarray(values)
        if array.dtype.kind == "c":
            raise TypeError("it is complex")
        return array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise WrongType(f"{name} must be a regular array of real numbers: {error}") from None


def _not_finite(name: str, position: Any, value: float) -> ValueError:
    index = ", ".join(map(str, position))
    return ValueError(f"{name}[{index}] is {value}: {name} must not hold inf, NaN or None")


def _finite(name: str, values: Floats) -> Floats:
    if not np.isfinite(values).all():
        position = tuple(np.argwhere(~np.isfinite(values))[0])
        raise _not_finite(name, position, values[position])
    return values


def _vector(name: str, values: Any) -> Floats:
    """A number, a row and a column all count as vectors."""
    array = _numbers(name, values)
    if sum(length != 1 for length in array.shape) > 1:
        raise ValueError(f"{name} must be a vector, but has shape {array.shape}")
    return _finite(name, array.reshape(-1))


def _rows(A_name: str, A: Any, b_name: str, b: Any, columns: int) -> tuple[Any, Floats]:
    matrix = _matrix(A_name, A, columns)
    rhs = np.zeros(0) if b is None else _vector(b_name, b)
    if len(rhs) != matrix.shape[0]:
        given = "is None" if b is None else f"has {len(rhs)} entries"
        needed = "is None" if A is None else f"has {matrix.shape[0]} rows"
        raise ValueError(f"{b_name} {given}, but {A_name} {needed}")
    return matrix, rhs


def _matrix(name: str, A: Any, columns: int) -> Floats | sp.csr_array:
    if A is None:
        return np.zeros((0, columns))
    if not sp.issparse(A):
        A = _numbers(name, A)
        A = A.reshape(0, columns) if A.shape == (0,) else A
    if A.ndim != 2:
        raise ValueError(f"{name} must be a matrix, but has shape {A.shape}")
    if A.shape[1] != columns:
        raise ValueError(f"{name} has {A.shape[1]} columns, but c has {columns} entries")
    return _sparse(name, A) if sp.issparse(A) else _finite(name, A)


def _sparse(name: str, A: Any) -> sp.csr_array:
    if A.dtype.kind == "c":
        raise WrongType(f"{name} must hold real numbers: it is complex")
    try:
        A = A.copy()  # SciPy's checks and conversions may tidy a matrix in place
        if hasattr(A, "check_format"):
            A.check_format(full_check=True)  # the conversions trust every index
        A = sp.csr_array(A, dtype=np.float64)
    except ValueError as error:
        raise ValueError(f"{name} is not a valid sparse matrix: {error}") from None
    A.sum_duplicates()
    if not np.isfinite(A.data).all():
        entries = A.tocoo()
        k = np.argmin(np.isfinite(entries.data))
        raise _not_finite(name, (entries.row[k], entries.col[k]), entries.data[k])
    return A


def _stack(top: Any, bottom: Any) -> Any:
    if not (top.shape[0] and bottom.shape[0]):
        return top if top.shape[0] else bottom
    if sp.issparse(top) or sp.issparse(bottom):
        return sp.vstack([sp.csr_array(top), sp.csr_array(bottom)], format="csr")
    return np.concatenate([top, bottom])


def _bounds(bounds: Any, columns: int) -> tuple[Floats, Floats]:
    if isinstance(bounds, Bounds):
        bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
    pairs = np.atleast_2d(_numbers("bounds", [] if bounds is None else bounds))
    if pairs.shape == (1, 0):
        return np.zeros(columns), np.full(columns, np.inf)
    if pairs.shape in ((1, 2), (2, 1)):
        pairs = pairs.reshape(1, 2).repeat(columns, axis=0)
    if pairs.shape != (columns, 2):
        raise ValueError(
            f"bounds has shape {pairs.shape}: give one (lower, upper) pair, "
            f"or one for each of the {columns} entries of c"
        )
    lower, upper = np.where(np.isnan(pairs), (-np.inf, np.inf), pairs).T
    return lower, upper
