"""Products with a compressed sparse matrix, and its transpose."""

from typing import Any, NamedTuple

import numpy as np

from fdipa_kernels.arrays import Csc, Floats, Ints, Unsigned, UnsignedCsc
from fdipa_kernels.cpu.lowlevel.blas import Pointer, at, index_at
from fdipa_kernels.jit import Unit, fixed_entry, inline_kernel, inline_vector_kernel

# Columns are sorted in runs of this many, which stay in the cache, and up to this length.
SORTED_RUN, SORTED_LENGTH = 1024, 63
_AS_IS = np.empty(0, np.int32)


class Column(NamedTuple):
    rows: Pointer
    values: Pointer
    length: int


def unsigned(matrix: Csc) -> UnsignedCsc:
    """The same matrix for inner loops: numba tests each signed subscript for being negative."""
    return Csc(matrix.start.view(np.uint32), matrix.index.view(np.uint32), matrix.value)


def transposed(matrix: Csc, rows: int, order: Ints | None = None, rank: Ints | None = None) -> Csc:
    """The transpose, with sorted indices, after columns are taken in `order` and rows renamed."""
    size = matrix.start[-1]
    result = Csc(np.zeros(rows + 2, np.int32), np.empty(size, np.int32), np.empty(size))
    _transpose(matrix, _AS_IS if order is None else order, _AS_IS if rank is None else rank, result)
    return Csc(result.start[:-1], result.index, result.value)


@fixed_entry(Unit.SETUP)
def _transpose(matrix: Csc, order: Ints, rank: Ints, result: Csc) -> None:
    start = result.start  # shifted by one, so that each cursor ends on the next column's start
    for e in range(len(result.index)):
        start[_mapped(rank, matrix.index[e]) + 2] += 1
    for i in range(2, len(start)):
        start[i] += start[i - 1]
    for k in range(len(order) or len(matrix.start) - 1):
        j = _mapped(order, k)
        for e in range(matrix.start[j], matrix.start[j + 1]):
            i = _mapped(rank, matrix.index[e])
            slot = start[i + 1]
            start[i + 1] += 1
            result.index[slot], result.value[slot] = k, matrix.value[e]


@inline_kernel
def _mapped(table: Ints, k: int) -> int:
    return table[k] if len(table) else k


def by_length(start: Ints, first: int, end: int) -> Unsigned:
    """These columns, in an order in which the processor can predict where each one ends."""
    order = np.empty(end - first, np.uint32)
    _sort_runs(start.view(np.int32), first, order, np.empty(SORTED_LENGTH + 2, np.uint32))
    return order


@fixed_entry(Unit.SETUP)
def _sort_runs(start: Ints, first: int, order: Unsigned, cursor: Unsigned) -> None:
    for run in range(0, len(order), SORTED_RUN):
        end = min(run + SORTED_RUN, len(order))
        columns = range(np.uint64(first + run), np.uint64(first + end))
        for length in range(len(cursor)):
            cursor[length] = 0 if length else run
        for j in columns:
            cursor[_sorted_length(start, j) + 1] += 1
        for length in range(1, len(cursor)):
            cursor[length] += cursor[length - 1]
        for j in columns:
            order[cursor[_sorted_length(start, j)]] = j
            cursor[_sorted_length(start, j)] += 1


@inline_kernel
def _sorted_length(start: Ints, j: int) -> int:
    ends = at(start, j)
    return min(ends[1] - ends[0], SORTED_LENGTH)


@inline_kernel
def column_of(matrix: Csc, j: int) -> Column:
    ends = at(matrix.start, j)
    first: Any = np.int64(ends[0])
    return Column(at(matrix.index, first), at(matrix.value, first), np.int64(ends[1]) - first)


@inline_vector_kernel
def column_dot(matrix: Csc, j: int, vector: Floats) -> float:
    (rows, values, length), v = column_of(matrix, j), at(vector, 0)
    a = b = c = d = 0.0
    for e in range(0, length - 3, 4):  # separate sums need not wait for each other
        a, b = a + values[e] * v[index_at(rows, e)], b + values[e + 1] * v[rows[e + 1]]
        c, d = c + values[e + 2] * v[rows[e + 2]], d + values[e + 3] * v[rows[e + 3]]
    for e in range(length - length % 4, length):
        a += values[e] * v[index_at(rows, e)]
    return (a + b) + (c + d)


@inline_kernel
def column_dot_and_size(matrix: Csc, j: int, vector: Floats) -> tuple[float, float]:
    """`column_dot`, and the sum of the magnitudes of its terms."""
    total = size = 0.0
    for e in range(matrix.start[j], matrix.start[j + 1]):
        term = matrix.value[e] * vector[matrix.index[e]]
        total += term
        size += abs(term)
    return total, size


@inline_kernel
def subtract_and_dot(matrix: Csc, j: int, times: float, vector: Floats, into: Floats) -> float:
    """Subtract a multiple of column j from `into`, and return its product with `vector`."""
    total = 0.0
    for e in range(np.uint32(matrix.start[j]), np.uint32(matrix.start[j + 1])):
        i = np.uint32(matrix.index[e])
        into[i] -= times * matrix.value[e]
        total += matrix.value[e] * vector[i]
    return total
