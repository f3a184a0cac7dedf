"""Sparse vectors, and matrices whose rows or columns can grow in place."""

import numpy as np

from fdipa_kernels.arrays import Csc, Floats, Ints
from fdipa_kernels.cpu.lowlevel.blas import at, index_at
from fdipa_kernels.jit import inline_kernel, inline_vector_kernel, kernel
from fdipa_kernels.jit.structs import Struct, struct

DENSE_LENGTH = 8  # from this length on, consecutive indices are worth vector instructions
MAX_CAPACITY = 2**31 - 1


@struct
class SparseVector(Struct):
    """It holds `value[e]` at `index[e]`, for e up to `count`, in any order."""

    index: Ints
    value: Floats
    count: int


@struct
class Lists(Struct):
    """The rows or the columns of a matrix.

    List k holds `value[e]` at `index[e]`, for e from `start[k]` up to `end[k]`, and may grow up to
    `limit[k]`. The arrays of entries are free from `used` up to `capacity`.
    """

    start: Ints
    end: Ints
    limit: Ints
    index: Ints
    value: Floats
    used: int
    capacity: int


def new_vector(size: int) -> SparseVector:
    return SparseVector(np.empty(size, np.int32), np.empty(size))


def new_lists(count: int, capacity: int) -> Lists:
    capacity = min(capacity, MAX_CAPACITY)
    start, end, limit = np.zeros((3, count), np.int32)
    return Lists(start, end, limit, np.empty(capacity, np.int32), np.empty(capacity), 0, capacity)


def lists_of(matrix: Csc) -> Lists:
    """The columns of a matrix, without a copy, and so only for reading."""
    start, index, value = matrix
    return Lists(start[:-1], start[1:], start[1:], index, value, len(value), len(value))


@inline_kernel
def push(vector: SparseVector, index: int, value: float) -> None:
    vector.index[vector.count], vector.value[vector.count] = index, value
    vector.count += 1


@inline_kernel
def length(lists: Lists, k: int) -> int:
    return lists.end[k] - lists.start[k]


@inline_kernel
def open_list(lists: Lists, k: int, room: int) -> None:
    """Start list k afresh, in the free space. The caller has made sure that there is enough."""
    lists.start[k] = lists.end[k] = lists.used
    lists.used += room
    lists.limit[k] = lists.used


@inline_kernel
def append(lists: Lists, k: int, index: int, value: float) -> None:
    e = lists.end[k]
    lists.index[e], lists.value[e], lists.end[k] = index, value, e + 1


@kernel
def reserve(lists: Lists, k: int, extra: int) -> bool:
    """Make room for more entries in list k, by moving it if need be. False if there is none."""
    first, last = lists.start[k], lists.end[k]
    if last + extra <= lists.limit[k]:
        return True
    room = extra + (last - first) * 3 // 2 + 2
    if lists.used + room > lists.capacity:
        return False
    open_list(lists, k, room)
    for e in range(first, last):
        append(lists, k, lists.index[e], lists.value[e])
    return True


@inline_vector_kernel
def subtract(lists: Lists, k: int, times: float, vector: Floats) -> None:
    """Subtract a multiple of list k, whose indices rise, from a dense vector."""
    first, count = lists.start[k], length(lists, k)
    index, value = at(lists.index, first), at(lists.value, first)
    if count >= DENSE_LENGTH and index[count - 1] - index[0] == count - 1:
        part = at(vector, index[0])
        for e in range(count):
            part[e] -= times * value[e]
    else:
        for e in range(count):
            vector[index_at(index, e)] -= times * value[e]


@inline_vector_kernel
def dot(lists: Lists, k: int, vector: Floats) -> float:
    """The product of list k, whose indices rise, with a dense vector."""
    first, count = lists.start[k], length(lists, k)
    index, value = at(lists.index, first), at(lists.value, first)
    even = odd = 0.0
    if count >= DENSE_LENGTH and index[count - 1] - index[0] == count - 1:
        part = at(vector, index[0])
        for e in range(count):
            even += part[e] * value[e]
        return even
    for e in range(0, count - 1, 2):  # separate sums need not wait for each other
        even += value[e] * vector[index_at(index, e)]
        odd += value[e + 1] * vector[index_at(index, e + 1)]
    return even + odd + (value[count - 1] * vector[index[count - 1]] if count & 1 else 0.0)


@kernel
def transpose(lists: Lists, count: int, into: Lists) -> None:
    """Of a square matrix. The indices of the result rise. `into` has room for all entries."""
    index, value, cursor = lists.index, lists.value, into.end
    for k in range(count):
        cursor[k] = 0
    for k in range(count):
        for e in range(lists.start[k], lists.end[k]):
            cursor[index[e]] += 1
    into.used = 0
    for k in range(count):
        open_list(into, k, cursor[k])
    for k in range(count):
        for e in range(lists.start[k], lists.end[k]):
            append(into, index[e], k, value[e])
