"""Solves with the basis (FTRAN) and with its transpose (BTRAN).

While the vector is sparse, a bit marks each position at which it may be nonzero, and a solve visits
only those. So a hypersparse solve costs its own arithmetic and a word for each 64 rows. Once the
vector fills in, the solve goes on over all positions. `sparse` says whether the marks are kept.
"""

from fdipa_kernels.arrays import Ints
from fdipa_kernels.cpu.lowlevel.bits import highest_bit, lowest_bit
from fdipa_kernels.cpu.lu.factor import NONE, Factor
from fdipa_kernels.cpu.sparse.lists import Lists, SparseVector, dot, length, subtract
from fdipa_kernels.jit import inline_kernel, kernel

ROUNDING = 1e-14  # of the right-hand side's largest entry, or of 1 if that is less
SPARSE_SHARE = 0.3  # of the rows: marks are given up after this many operations in one pass
LIST_WORK = 4


@kernel
def ftran(factor: Factor, rhs: SparseVector, result: SparseVector, entering: bool) -> None:
    """B⁻¹·rhs, by variable. For an `entering` column, keep what `replace_column` needs."""
    x, etas = factor.x, factor.etas
    sparse = _scatter(factor, rhs, factor.position_of_row, False)
    sparse = _forward(factor, factor.lower, factor.first_lower, sparse)
    for k in range(factor.base, factor.size):
        value = x[factor.retired[k]] - dot(etas, k, x)
        x[factor.retired[k]] = 0.0
        x[k] = value
        factor.marks[k >> 6] |= int(value != 0) << (k & 63)
    factor.work += etas.used + LIST_WORK * (factor.size - factor.base)
    if entering:
        _gather(factor, factor.spike, sparse, False)
    sparse = _backward(factor, factor.upper, 0, factor.size, sparse)
    _gather(factor, result, sparse, True)
    index, value, count = result.index, result.value, 0
    for e in range(result.count):
        k = index[e]
        index[count], value[count] = factor.variable[k], value[e] * factor.inverse[k]
        count += factor.inverse[k] != 0
    result.count = count


@kernel
def btran(factor: Factor, rhs: SparseVector, result: SparseVector, leaving: bool) -> None:
    """B⁻ᵀ·rhs, by row. For a `leaving` variable's unit vector, keep what an update needs."""
    x, sparse = factor.x, _solve_upper_transposed(factor, rhs)
    if leaving:
        _gather(factor, factor.eta, sparse, False)
    for k in range(factor.size - 1, factor.base - 1, -1):
        value, x[k] = x[k], 0.0
        if abs(value) > factor.drop:
            x[factor.retired[k]] = value
            _mark(factor, factor.retired[k])
            if sparse:
                _subtract_and_mark(factor, factor.etas, k, value)
            else:
                subtract(factor.etas, k, value, x)
            factor.work += length(factor.etas, k)
    sparse = _backward(factor, factor.lower_rows, factor.first_lower, factor.base, sparse)
    _gather(factor, result, sparse, True)
    for e in range(result.count):
        result.index[e] = factor.row[result.index[e]]


@kernel
def find_eta(factor: Factor, rhs: SparseVector) -> None:
    """The first part of `btran`, for an update that needs no more."""
    _gather(factor, factor.eta, _solve_upper_transposed(factor, rhs), True)


@kernel
def _solve_upper_transposed(factor: Factor, rhs: SparseVector) -> bool:
    x, base = factor.x, factor.base
    sparse = _forward(factor, factor.upper_rows, 0, _scatter(factor, rhs, factor.position, True))
    if factor.size == base:
        return sparse
    for k in range(base, factor.size):
        if factor.retired[k] < base:
            x[factor.retired[k]] = 0.0
    if not sparse:
        for k in range(base, factor.size):
            x[k] -= dot(factor.upper, k, x)
        factor.work += factor.update_entries
        return False
    for word in range((base + 63) >> 6):
        pending = factor.marks[word]
        while pending:
            k = 64 * word + lowest_bit(pending)
            pending &= pending - 1
            if k < base:
                _subtract_added_row(factor, k)
    for k in range(base, factor.size):
        x[k] *= factor.inverse[k] != 0
        if x[k] != 0:
            _mark(factor, k)
            _subtract_added_row(factor, k)
    return True


@inline_kernel
def _subtract_added_row(factor: Factor, k: int) -> None:
    x, e, count = factor.x, factor.first_entry[k], 0
    value = x[k]
    while e != NONE and value != 0:
        x[factor.column_of_entry[e]] -= value * factor.upper.value[e]
        e, count = factor.next_entry[e], count + 1
    factor.work += 2 * count


@kernel
def _scatter(factor: Factor, rhs: SparseVector, position: Ints, divide: bool) -> bool:
    sparse, largest = rhs.count < SPARSE_SHARE * factor.m, 0.0
    for e in range(rhs.count):
        k = position[rhs.index[e]]
        value = rhs.value[e] * factor.inverse[k] if divide else rhs.value[e]
        factor.x[k] += value
        largest = max(largest, abs(value))
        if sparse:
            _mark(factor, k)
    factor.drop = ROUNDING * min(largest, 1.0)
    factor.work += 2 * rhs.count
    return sparse


@kernel
def _forward(factor: Factor, lists: Lists, first: int, sparse: bool) -> bool:
    """Forward substitution, from position `first` up to the base."""
    x, marks, drop, work = factor.x, factor.marks, factor.drop, 0
    while sparse and first < factor.base:
        pending = marks[first >> 6] >> (first & 63)
        if not pending:
            first = (first | 63) + 1
            continue
        k = first + lowest_bit(pending)
        if k < factor.base and abs(x[k]) > drop:
            _subtract_and_mark(factor, lists, k, x[k])
            work += LIST_WORK + length(lists, k)
            sparse = work < SPARSE_SHARE * LIST_WORK * factor.m
        first = k + 1
    for k in range(first, factor.base):
        if abs(x[k]) > drop:
            subtract(lists, k, x[k], x)
            work += LIST_WORK + length(lists, k)
    factor.work += work + max(factor.base - first, 0)
    return sparse


@kernel
def _backward(factor: Factor, lists: Lists, first: int, end: int, sparse: bool) -> bool:
    """Back substitution, from the position before `end` down to `first`."""
    x, marks, drop, work, last = factor.x, factor.marks, factor.drop, 0, end - 1
    while sparse and last >= first:
        pending = marks[last >> 6] << (63 - (last & 63))
        if not pending:
            last = (last & ~63) - 1
            continue
        k = last - 63 + highest_bit(pending)
        if abs(x[k]) > drop:
            _subtract_and_mark(factor, lists, k, x[k])
            work += LIST_WORK + length(lists, k)
            sparse = work < SPARSE_SHARE * LIST_WORK * factor.m
        last = k - 1
    for k in range(last, first - 1, -1):
        if abs(x[k]) > drop:
            subtract(lists, k, x[k], x)
            work += LIST_WORK + length(lists, k)
    factor.work += work + max(last - first, 0)
    return sparse


@kernel
def _gather(factor: Factor, into: SparseVector, sparse: bool, clear: bool) -> None:
    """The nonzeros of x, by rising position."""
    x, marks, drop = factor.x, factor.marks, factor.drop
    index, value, count, words = into.index, into.value, 0, (factor.size + 63) >> 6
    for word in range(words if sparse else 0):
        pending = marks[word]
        while pending:
            k = 64 * word + lowest_bit(pending)
            pending &= pending - 1
            index[count], value[count] = k, x[k]
            count += abs(x[k]) > drop
            x[k] = 0.0 if clear else x[k]
    if not sparse:
        for k in range(factor.size):
            index[count], value[count] = k, x[k]
            count += abs(x[k]) > drop
        for k in range(factor.size if clear else 0):
            x[k] = 0.0
    for word in range(words if clear else 0):
        marks[word] = 0
    into.count = count
    factor.work += 2 * count + (words if sparse else factor.size)


@inline_kernel
def _mark(factor: Factor, k: int) -> None:
    factor.marks[k >> 6] |= 1 << (k & 63)


@inline_kernel
def _subtract_and_mark(factor: Factor, lists: Lists, k: int, times: float) -> None:
    x, index, value = factor.x, lists.index, lists.value
    for e in range(lists.start[k], lists.end[k]):
        x[index[e]] -= times * value[e]
        _mark(factor, index[e])
