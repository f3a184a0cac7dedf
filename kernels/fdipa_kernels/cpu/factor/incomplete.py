"""Threshold incomplete Cholesky of A·Θ·Aᵀ that cannot break down (Ajiz and Jennings, 1984).

Dropping an entry e between pivots a and b adds |e|·√(a/b) to a and |e|·√(b/a) to b. The change is
positive semidefinite, so the factor is exactly that of a matrix no less definite than A·Θ·Aᵀ.
"""

import math
from typing import NamedTuple

import numpy as np

from fdipa_kernels.arrays import (
    Floats,
    Floats2D,
    Ints,
    Ints2D,
    Longs,
    Longs2D,
    Unsigned,
    UnsignedCsc,
)
from fdipa_kernels.cpu.factor.ldl import PIVOT_THRESHOLD, SHIFT
from fdipa_kernels.cpu.lowlevel.blas import Pointer, at
from fdipa_kernels.cpu.lowlevel.checkpoints import counted
from fdipa_kernels.cpu.symbolic.amd import NONE
from fdipa_kernels.jit import Unit, entry, kernel, vector_kernel

DROP_INCREASE = 3.0  # what the drop tolerance is multiplied by when the factor does not fit


class Incomplete(NamedTuple):
    """Column j starts with its inverted pivot, which is 0 for a dependent row."""

    start: Longs
    index: Unsigned  # type: ignore[assignment]
    value: Floats
    min_pivot: Floats  # a pivot up to this is taken as infinite
    pivots: Floats  # scratch: the diagonal of what is left to factor
    column: Floats  # scratch: the column being formed, scattered
    links: Longs2D  # scratch: the columns that wait for each row, and the entry each has reached
    present: Ints2D  # scratch: the rows of the column being formed, and a mark for each row
    cursor: Unsigned  # scratch: the entry that each column of A has reached


def allocate(size: int, columns: int, room: int) -> Incomplete:
    min_pivot, pivots, column = np.zeros((3, size))
    return Incomplete(
        np.zeros(size + 1, np.int64),
        np.empty(max(room, size), np.uint32),
        np.empty(max(room, size)),
        min_pivot,
        pivots,
        column,
        np.empty((3, size), np.int64),
        np.empty((2, size + 1), np.int32),
        np.empty(columns, np.uint32),
    )


def choose_pattern(
    columns: UnsignedCsc, rows: UnsignedCsc, dense: Longs, theta: Floats, drop: float, room: int
) -> tuple[Longs, Ints]:
    """The entries that this Θ keeps, by columns, sorted; fewer if they would exceed `room`."""
    factor = allocate(len(rows.start) - 1, len(theta), room)
    _choose(factor, columns, rows, dense, theta, drop)
    return factor.start, factor.index[: factor.start[-1]].astype(np.int32)


@entry(Unit.CUDA_HOST)
def _choose(
    factor: Incomplete,
    columns: UnsignedCsc,
    rows: UnsignedCsc,
    dense: Longs,
    theta: Floats,
    drop: float,
) -> None:
    factorise(factor, columns, rows, dense, theta, drop)


@kernel
def factorise(
    factor: Incomplete,
    columns: UnsignedCsc,
    rows: UnsignedCsc,
    dense: Longs,
    theta: Floats,
    drop: float,
) -> tuple[float, int]:
    """Factor without the dense columns. Returns the drop tolerance that fitted, and the cost."""
    products = unchecked = 0
    while True:
        _begin(factor, columns, dense, theta)
        j = 0
        while j < len(factor.pivots):
            count, cost = _form_column(factor, columns, rows, theta, j)
            count, products = _drop_small(factor, j, count, drop), products + cost
            unchecked = counted(unchecked + cost)
            if factor.start[j] + count + len(factor.pivots) - j > len(factor.value):
                break
            _store_column(factor, j, count)
            j += 1
        if j == len(factor.pivots):
            return drop, products
        for i in range(len(factor.column)):
            factor.column[i] = 0.0
        drop *= DROP_INCREASE


@kernel
def _begin(factor: Incomplete, columns: UnsignedCsc, dense: Longs, theta: Floats) -> None:
    for i in range(len(factor.pivots)):
        factor.pivots[i] = 0.0
        factor.links[0, i] = factor.present[1, i] = NONE
        factor.min_pivot[i] = 0.0
    reset_cursor(columns, dense, factor.cursor)
    for j in range(len(theta)):
        for e in range(columns.start[j], columns.start[j + 1]):
            square = theta[j] * columns.value[e] ** 2
            factor.min_pivot[columns.index[e]] += square
            factor.pivots[columns.index[e]] += square if e >= factor.cursor[j] else 0.0
    for i in range(len(factor.pivots)):
        factor.pivots[i] += SHIFT * factor.min_pivot[i]
        factor.min_pivot[i] *= PIVOT_THRESHOLD


@kernel
def reset_cursor(columns: UnsignedCsc, dense: Longs, cursor: Unsigned) -> None:
    """Point at each column's first entry, but past the end of a dense one."""
    for j in range(len(cursor)):
        cursor[j] = columns.start[j]
    for j in dense:
        cursor[j] = columns.start[j + 1]


@kernel
def _form_column(
    factor: Incomplete, columns: UnsignedCsc, rows: UnsignedCsc, theta: Floats, j: int
) -> tuple[int, int]:
    """Column j below the diagonal, after the earlier columns. Returns its length and its cost."""
    waiting, behind, reached = factor.links[0], factor.links[1], factor.links[2]
    count = cost = 0
    for e in range(rows.start[j], rows.start[j + 1]):
        k = rows.index[e]
        factor.cursor[k] += 1
        first, end = np.int64(factor.cursor[k]), np.int64(columns.start[k + 1])
        index, value = at(columns.index, first), at(columns.value, first)
        count = _gather(factor, j, count, theta[k] * rows.value[e], index, value, int(end - first))
        cost += int(end - first) if first < end else 0
    source = waiting[j]
    while source != NONE:
        following, first, end = behind[source], reached[source] + 1, factor.start[source + 1]
        index, value = at(factor.index, first), at(factor.value, first)
        count = _gather(factor, j, count, -value[-1], index, value, end - first)
        cost += end - first
        if first < end:
            reached[source] = first
            behind[source], waiting[index[0]] = waiting[index[0]], source
        source = following
    return count, cost


@kernel
def _gather(
    factor: Incomplete, j: int, count: int, times: float, index: Pointer, value: Pointer, size: int
) -> int:
    column = at(factor.column, 0)
    present, marks = at(factor.present[0], 0), at(factor.present[1], 0)
    for k in range(size):
        i = present[count] = index[k]
        count += marks[i] != j
        marks[i] = j
        column[i] += times * value[k]
    return count


@kernel
def _drop_small(factor: Incomplete, j: int, count: int, drop: float) -> int:
    column, pivots, present = at(factor.column, 0), at(factor.pivots, 0), at(factor.present[0], 0)
    own, kept = max(pivots[j], factor.min_pivot[j]), 0
    for k in range(count):
        i = present[k]
        other = max(pivots[i], factor.min_pivot[i])
        if column[i] ** 2 > drop * drop * own * other:
            present[kept] = i
            kept += 1
        elif column[i]:
            share = abs(column[i]) / math.sqrt(own * other)
            pivots[j] += share * own
            pivots[i] += share * other
            column[i] = 0.0
    return kept


@kernel
def _store_column(factor: Incomplete, j: int, count: int) -> None:
    present, first = at(factor.present[0], 0), factor.start[j]
    _sort(present, count)
    inverse = 1 / math.sqrt(factor.pivots[j]) if factor.pivots[j] > factor.min_pivot[j] else 0.0
    factor.index[first], factor.value[first], end = j, inverse, first + 1
    for k in range(count):
        i = present[k]
        if inverse:
            factor.index[end], factor.value[end] = i, inverse * factor.column[i]
            factor.pivots[i] -= factor.value[end] ** 2
            end += 1
        factor.column[i] = 0.0
    factor.start[j + 1] = end
    if end > first + 1:
        factor.links[2, j] = first + 1
        factor.links[1, j], factor.links[0, present[0]] = factor.links[0, present[0]], j


@kernel
def _sort(items: Pointer, count: int) -> None:
    """Shell's sort: numba's own would allocate."""
    gap = 1
    while gap < count // 3:
        gap = 3 * gap + 1
    while gap:
        for k in range(gap, count):
            item, hole = items[k], k
            while hole >= gap and items[hole - gap] > item:
                items[hole] = items[hole - gap]
                hole -= gap
            items[hole] = item
        gap //= 3


@vector_kernel
def forward(factor: Incomplete, vectors: Floats2D, count: int) -> None:
    """Apply L⁻¹ to the first `count` rows of `vectors`, in one pass over L."""
    start, index, value = at(factor.start, 0), at(factor.index, 0), at(factor.value, 0)
    for j in range(vectors.shape[1]):
        for row in range(count):
            v = at(vectors, row * vectors.shape[1])
            solved = v[j] = v[j] * value[start[j]]
            for e in range(start[j] + 1, start[j + 1]):
                v[index[e]] -= solved * value[e]


@kernel
def backward(factor: Incomplete, vectors: Floats2D, count: int) -> None:
    """Likewise for L⁻ᵀ."""
    start, index, value = at(factor.start, 0), at(factor.index, 0), at(factor.value, 0)
    for j in range(vectors.shape[1] - 1, -1, -1):
        for row in range(count):
            v = at(vectors, row * vectors.shape[1])
            total = v[j]
            for e in range(start[j] + 1, start[j + 1]):
                total -= value[e] * v[index[e]]
            v[j] = total * value[start[j]]
