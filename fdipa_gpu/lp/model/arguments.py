"""The arguments of a model's edits, checked and put in the form that the kernels take.

The general checks of `validation` take longer than a small re-solve. So a compiled test passes the
usual arguments, and leaves the others to those checks, which repair them or say what is wrong.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from fdipa_gpu.validation import (
    INFINITE_BOUND,
    as_bound,
    as_costs,
    as_indices,
    as_matrix,
    as_numbers,
    as_vector,
    refuse,
)
from fdipa_kernels.arrays import Csc, Flags, Floats, Ints, Longs
from fdipa_kernels.cpu.sparse.csc import transposed
from fdipa_kernels.cpu.sparse.editable import are_distinct, are_within, is_canonical


def chosen(kind: str, indices: ArrayLike | slice | None, size: int) -> Longs:
    """See `as_indices`."""
    if isinstance(indices, int | np.integer) and 0 <= indices < size and type(indices) is not bool:
        return np.array([indices], np.int64)
    if type(indices) is np.ndarray and indices.ndim == 1 and indices.dtype.kind == "i":
        found = indices.astype(np.int64)
        if are_distinct(found, np.zeros(size, bool)):
            return found
    return as_indices(kind, indices, size)


def new_costs(values: ArrayLike, size: int, expected: str) -> Floats:
    cost = as_vector("c", values, size, expected)
    return cost if are_within(cost, np.inf, 0.0) else as_costs("c", cost)


def new_bounds(name: str, values: Any, size: int, expected: str) -> Floats:
    """`name` is "lower" or "upper"."""
    absent = -np.inf if name == "lower" else np.inf
    bound = as_vector(name, absent if values is None else values, size, expected)
    if are_within(bound, INFINITE_BOUND, absent):
        return bound
    return as_bound(name, bound, size, absent, expected)


def new_rows(A: Any, columns: int) -> Csc:
    """A's transpose."""
    A = _two_dimensional(A, (1, -1), (0, columns))
    if A.shape[1] != columns:
        raise ValueError(f"A has {A.shape[1]} columns, but the model has {columns}")
    return _if_canonical(A, "csr", columns) or transposed(*as_matrix(A, columns))


def new_columns(A: Any, rows: int, count: int) -> Csc:
    if A is None:
        return Csc(np.zeros(count + 1, np.int32), np.empty(0, np.int32), np.empty(0))
    A = _two_dimensional(A, (-1, 1), (0, count) if count else (rows, 0))
    if A.shape[0] != rows:
        raise ValueError(f"A has {A.shape[0]} rows, but the model has {rows}")
    return (A.shape[1] == count and _if_canonical(A, "csc", rows)) or as_matrix(A, count).entries


def _two_dimensional(A: Any, shape: tuple[int, int], if_empty: tuple[int, int]) -> Any:
    """`shape` is what a vector becomes."""
    A = A if sp.issparse(A) else as_numbers("A", A)
    if A.ndim not in (1, 2):
        raise ValueError(f"A must be a matrix or a vector, but has shape {A.shape}")
    if A.ndim == 2:
        return A
    return A.reshape(shape) if A.shape[0] else np.empty(if_empty)


def _if_canonical(A: Any, layout: str, size: int) -> Csc | None:
    """A's own arrays, or nearly, if they need no repair. SciPy's checks are slow."""
    count = A.shape[layout == "csc"]
    if isinstance(A, np.ndarray):
        major, minor = (A := A if layout == "csr" else A.T).nonzero()
        arrays = major.searchsorted(np.arange(count + 1)), minor, A[major, minor]
    elif A.format == layout and A.dtype.kind in "fiub" and len(A.indptr) == count + 1:
        arrays = A.indptr, A.indices, A.data
        if (
            A.indices.dtype != np.int32
            and not 0 <= A.indices.min(initial=0) <= A.indices.max(initial=0) < size
        ):
            return None  # before narrowing hides it
    else:
        return None
    block = Csc(
        arrays[0].astype(np.int32), arrays[1].astype(np.int32), arrays[2].astype(np.float64)
    )
    return block if is_canonical(block, size) else None


def new_entries(
    rows: ArrayLike, columns: ArrayLike, values: ArrayLike, shape: tuple[int, int]
) -> tuple[Ints, Ints, Floats]:
    """One row, column or value stands for as many as the others have."""
    if any(given is None or isinstance(given, slice) for given in (rows, columns)):
        raise ValueError("rows and columns must list the row and the column of each entry")
    i, j = (
        chosen(kind, given, size) if np.isscalar(given) else as_indices(kind, given, size, False)
        for kind, given, size in (("rows", rows, shape[0]), ("columns", columns, shape[1]))
    )
    if len(i) != len(j):
        if 1 not in (len(i), len(j)):
            raise ValueError(f"rows has {len(i)} indices, but columns has {len(j)}")
        i, j = (i.repeat(len(j)), j) if len(i) == 1 else (i, j.repeat(len(i)))
    entries = as_vector("values", values, len(i), f"{len(i)} entries are to be set")
    if not are_within(entries, np.inf, 0.0):
        refuse("values", entries, ~np.isfinite(entries), "coefficients must be finite")
    if len(i) > 1:
        keys = np.sort(i * shape[1] + j)
        for twice in keys[1:][keys[1:] == keys[:-1]]:
            raise ValueError(f"A[{twice // shape[1]}, {twice % shape[1]}] is given twice")
    return i.astype(np.int32), j.astype(np.int32), entries


def all_but(kind: str, indices: ArrayLike | slice, size: int) -> Flags:
    if indices is None:
        raise ValueError(f"{kind} must say which to delete; slice(None) is all")
    kept = np.ones(size, bool)
    kept[chosen(kind, indices, size)] = False
    return kept
