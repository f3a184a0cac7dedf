"""The arguments of a model's edits, checked and put in the form that the kernels take."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from fdipa_gpu.validation import as_indices, as_matrix, as_numbers, as_vector, refuse
from fdipa_kernels.arrays import Csc, Flags, Floats, Ints
from fdipa_kernels.cpu.sparse.csc import transposed
from fdipa_kernels.cpu.sparse.editable import is_canonical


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
    i = as_indices("rows", rows, shape[0], distinct=False)
    j = as_indices("columns", columns, shape[1], distinct=False)
    if len(i) != len(j) and 1 not in (len(i), len(j)):
        raise ValueError(f"rows has {len(i)} indices, but columns has {len(j)}")
    i, j = np.broadcast_arrays(i, j)
    entries = as_vector("values", values, len(i), f"{len(i)} entries are to be set")
    refuse("values", entries, ~np.isfinite(entries), "coefficients must be finite")
    keys = np.sort(i * shape[1] + j)
    if len(twice := keys[1:][keys[1:] == keys[:-1]]):
        raise ValueError("A[{}, {}] is given twice".format(*divmod(twice[0], shape[1])))
    return i.astype(np.int32), j.astype(np.int32), entries


def all_but(kind: str, chosen: ArrayLike | slice, size: int) -> Flags:
    if chosen is None:
        raise ValueError(f"{kind} must say which to delete; slice(None) is all")
    kept = np.ones(size, bool)
    kept[as_indices(kind, chosen, size)] = False
    return kept
