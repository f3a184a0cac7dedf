"""Check the user's arguments, and copy arrays into the types that the compiled code takes."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from fdipa_kernels.arrays import Csc, Floats, Longs

INFINITE_BOUND = 1e20
_MAX_SIZE = 2**31 - 1  # kernels index with int32


class Matrix(NamedTuple):
    """A matrix that `as_matrix` has checked, and that it passes on without a copy."""

    entries: Csc
    rows: int


def require_type(name: str, value: object, *kinds: type) -> None:
    if not isinstance(value, kinds):
        wanted = " or a ".join(kind.__name__ for kind in kinds)
        raise ValueError(f"{name} must be a {wanted}, not {type(value).__name__}")


def as_numbers(name: str, values: Any) -> Floats:
    if type(values) is float or (type(values) is np.ndarray and values.dtype == np.float64):
        return np.array(values, order="C")
    try:
        if np.iscomplexobj(values):
            raise TypeError("it is complex")
        if hasattr(values, "mask") and np.ma.is_masked(values):
            raise TypeError("some entries are masked")
        return np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must hold real numbers: {error}") from None


def refuse(name: str, values: np.ndarray, bad: Any, reason: str) -> None:
    if bad.any():
        index = int(np.argmax(bad))
        raise ValueError(f"{name}[{index}] is {values[index]}: {reason}")


def as_costs(name: str, values: ArrayLike) -> Floats:
    cost = as_numbers(name, values)
    if cost.ndim != 1:
        raise ValueError(f"{name} must be a vector, but has shape {cost.shape}")
    refuse(name, cost, ~np.isfinite(cost), "costs must be finite")
    return cost


def as_indices(
    name: str, indices: ArrayLike | slice | None, size: int, distinct: bool = True
) -> Longs:
    """Indices from one, several, a slice or a mask; None means all."""
    try:
        if indices is None or isinstance(indices, slice):
            return np.arange(size)[indices or slice(None)]
        chosen = np.atleast_1d(indices)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be indices, not {indices!r}: {error}") from None
    if chosen.dtype == bool and chosen.shape == (size,):
        return np.flatnonzero(chosen)
    if chosen.ndim != 1 or (len(chosen) and chosen.dtype.kind not in "iu"):
        raise ValueError(f"{name} must be indices, or a mask of length {size}, not {indices!r}")
    refuse(name, chosen, (chosen < -size) | (chosen >= size), f"there are {size} {name}")
    chosen = chosen.astype(np.int64) % max(size, 1)
    if distinct and len(chosen) > 1:
        refuse(name, chosen, np.bincount(chosen)[chosen] > 1, "it is given twice")
    return chosen


def as_offset(value: Any) -> float:
    offset = as_numbers("offset", value)
    if offset.ndim or not np.isfinite(offset):
        raise ValueError(f"offset must be one finite number, not {value!r}")
    return float(offset)


def as_vector(name: str, values: ArrayLike, size: int, expected: str) -> Floats:
    """One number stands for `size` equal ones."""
    vector = as_numbers(name, values)
    if vector.ndim == 0:
        vector = vector.repeat(size)
    if vector.shape != (size,):
        raise ValueError(f"{name} has shape {vector.shape}, but {expected}")
    return vector


def as_bound(name: str, values: Any, size: int, absent: float, expected: str = "") -> Floats:
    expected = expected or f"A has {size} {'rows' if name.startswith('row') else 'columns'}"
    bound = as_vector(name, absent if values is None else values, size, expected)
    if abs(bound).max(initial=0) < INFINITE_BOUND:
        return bound
    refuse(name, bound, np.isnan(bound), f"use {absent} for no bound")
    outward = bound * np.sign(absent)
    refuse(name, bound, outward <= -INFINITE_BOUND, "no finite value can meet this bound")
    bound[outward >= INFINITE_BOUND] = absent
    return bound


def as_matrix(A: Any, columns: int) -> Matrix:
    if isinstance(A, Matrix):
        shape = A.rows, len(A.entries.start) - 1
    elif sp.issparse(A):
        shape = A.shape
    else:
        A = as_numbers("A", [] if A is None else A)
        A = A.reshape(0, columns) if A.shape == (0,) else A
        shape = A.shape
    if len(shape) != 2:
        raise ValueError(f"A must be a matrix, but has shape {shape}")
    if shape[1] != columns:
        raise ValueError(f"A has {shape[1]} columns, but c has {columns} entries")
    if isinstance(A, Matrix):
        return A
    start, index, value = _sparse_entries(A) if sp.issparse(A) else _dense_entries(A)
    check_size(shape[0], columns, len(value))
    if (bad := ~np.isfinite(value)).any():
        entry = int(np.argmax(bad))
        where = f"A[{index[entry]}, {np.searchsorted(start, entry, side='right') - 1}]"
        raise ValueError(f"{where} is {value[entry]}: coefficients must be finite")
    return Matrix(Csc(start.astype(np.int32), index.astype(np.int32), value), shape[0])


def check_size(rows: int, columns: int, nonzeros: int) -> None:
    if rows + columns + nonzeros > _MAX_SIZE:
        raise ValueError(f"A is too large: rows, columns and nonzeros exceed {_MAX_SIZE} in all")


def _dense_entries(A: Floats) -> tuple[Any, Any, Floats]:
    columns, rows = A.T.nonzero()
    return columns.searchsorted(np.arange(A.shape[1] + 1)), rows, A[rows, columns]


def _sparse_entries(A: Any) -> tuple[Any, Any, Floats]:
    if np.iscomplexobj(A):
        raise ValueError("A must hold real numbers: it is complex")
    try:
        A = A.copy()  # so that the repairs below stay ours
        if hasattr(A, "check_format"):
            A.check_format(full_check=True)  # `astype` and the kernels trust every index
        A = sp.csc_array(A.astype(np.float64, copy=False))
    except ValueError as error:
        raise ValueError(f"A is not a valid sparse matrix: {error}") from None
    A.sum_duplicates()
    A.eliminate_zeros()
    return A.indptr, A.indices, A.data


def as_names(name: str, names: Iterable[str] | None, size: int) -> tuple[str, ...] | None:
    if names is None:
        return None
    if isinstance(names, str | set | frozenset) or not isinstance(names, Iterable):
        raise ValueError(f"{name} must be a sequence of strings, not {names!r}")
    names = tuple(names)
    if len(names) != size:
        raise ValueError(f"{name} has {len(names)} entries, but {size} are needed")
    if set(map(type, names)) <= {str} and len(set(names)) == size:
        return names
    first: dict[str, int] = {}
    for index, text in enumerate(names):
        if not isinstance(text, str):
            raise ValueError(f"{name}[{index}] is {text!r}: names must be strings")
        if first.setdefault(text, index) != index:
            raise ValueError(f"{name}[{index}] is {text!r}, and so is {name}[{first[text]}]")
    return tuple(map(str, names))
