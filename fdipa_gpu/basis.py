"""`Basis`: which variables and rows are basic at a vertex, and on which bound the others lie."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fdipa_gpu.validation import as_numbers, refuse, require_type
from fdipa_gpu.wording import counted
from fdipa_kernels import arrays
from fdipa_kernels.arrays import Bytes


class Basis:
    """A status for each column and each row, numbered as in HiGHS.

    `LOWER` (0) and `UPPER` (2) are nonbasic at that bound, `BASIC` is 1, and `FREE` (3) is nonbasic
    at zero, for want of a bound within 1e8. A row's status is that of its activity, `A @ x`.

    Args:
        columns, rows: the statuses. They are copied into arrays of integers.

    >>> problem = fd.Problem([2, 3], [[1, 1]], 4, None, 0, 3)
    >>> basis = fd.solve(problem, vertex=True).basis
    >>> print(basis.columns, basis.rows)
    [2 1] [0]
    >>> fd.solve(problem, basis=fd.Basis([2, 1], [0])).pivots
    0
    """

    LOWER, BASIC, UPPER, FREE = arrays.LOWER, arrays.BASIC, arrays.UPPER, arrays.FREE

    columns: Bytes
    rows: Bytes

    def __init__(self, columns: ArrayLike, rows: ArrayLike) -> None:
        self.columns, self.rows = _statuses("columns", columns), _statuses("rows", rows)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Basis):
            return NotImplemented
        return np.array_equal(self.columns, other.columns) and np.array_equal(self.rows, other.rows)

    def __repr__(self) -> str:
        parts = (
            f"{np.count_nonzero(status == self.BASIC)} of {counted(len(status), noun)}"
            for status, noun in ((self.columns, "column"), (self.rows, "row"))
        )
        return f"<Basis: {' and '.join(parts)} are basic>"


def split_basis(status: Bytes, columns: int) -> Basis:
    """From valid statuses, the columns' first, without a copy."""
    basis = Basis.__new__(Basis)
    basis.columns, basis.rows = status[:columns], status[columns:]
    return basis


def joined_basis(basis: Any, shape: tuple[int, int]) -> Bytes:
    """The statuses in one array, the columns' first, checked for an LP of this shape."""
    require_type("basis", basis, Basis)
    checked = Basis(basis.columns, basis.rows)  # the user may have changed them since
    if (len(checked.rows), len(checked.columns)) != shape:
        found = f"{counted(len(checked.rows), 'row')} and {counted(len(checked.columns), 'column')}"
        raise ValueError(f"basis has {found}, but the problem has {shape[0]} and {shape[1]}")
    return np.concatenate([checked.columns, checked.rows])


def _statuses(name: str, values: Any) -> Bytes:
    numbers = as_numbers(name, values)
    if numbers.ndim != 1:
        raise ValueError(f"{name} must be a vector, but has shape {numbers.shape}")
    known = (numbers >= 0) & (numbers <= 3) & (numbers == numbers.round())
    refuse(name, numbers, ~known, "a status is 0 (at lower), 1 (basic), 2 (at upper) or 3 (free)")
    return numbers.astype(np.int8)
