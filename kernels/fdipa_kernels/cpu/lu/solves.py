"""Solves with the basis (FTRAN) and with its transpose (BTRAN).

While the vector is sparse, a bit marks each position at which it may be nonzero, and a solve visits
only those. So a hypersparse solve costs its own arithmetic and a word for each 64 rows. Once the
vector fills in, the solve goes on over all positions. `sparse` says whether the marks are kept.
"""

from fdipa_kernels.arrays import Ints, Longs
from fdipa_kernels.cpu.lowlevel.bits import highest_bit, lowest_bit
from fdipa_kernels.cpu.lu.factor import NONE, Factor
from fdipa_kernels.cpu.sparse.lists import Lists, SparseVector, dot, length, subtract
from fdipa_kernels.jit import inline_kernel, kernel

# Marks are kept for a right-hand side of up to this share of the rows, and then for this much
# work for each row in one pass.
SPARSE_SHARE, SPARSE_WORK = 0.15, 2.0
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
    k = factor.size
    while True:
        k = _previous_mark(factor, k - 1, factor.base) if sparse else k - 1
        if k < factor.base:
            break
        value, x[k] = x[k], 0.0
        if abs(value) > factor.drop:
            x[factor.retired[k]] = value
            _mark(factor, factor.retired[k])
            factor.work += _subtract(factor, factor.etas, k, value, sparse)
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
    if not sparse:
        for k in range(base, factor.size):
            x[factor.retired[k]] = 0.0 if factor.retired[k] < base else x[factor.retired[k]]
        for k in range(base, factor.size):
            x[k] -= dot(factor.upper, k, x)
        factor.work += factor.update_entries
        return False
    k, work = _next_mark(factor, 0, factor.size), 0
    while k < factor.size:  # the columns that updates have added
        value = x[k] = x[k] if factor.inverse[k] != 0 else 0.0
        e = factor.first_entry[k]
        while e != NONE and value != 0:
            x[factor.column_of_entry[e]] -= value * factor.upper.value[e]
            _mark(factor, factor.column_of_entry[e])
            e, work = factor.next_entry[e], work + 3
        k, work = _next_mark(factor, k + 1, factor.size), work + LIST_WORK
    factor.work += work
    return True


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
    factor.drop = factor.rounding * min(largest, 1.0)
    factor.work += 2 * rhs.count
    return sparse


@kernel
def _forward(factor: Factor, lists: Lists, first: int, sparse: bool) -> bool:
    """Forward substitution, from position `first` up to the base."""
    x, drop, end, work = factor.x, factor.drop, factor.base, 0
    while sparse and first < end:
        k = _next_mark(factor, first, end)
        if k < end and abs(x[k]) > drop:
            work += _subtract(factor, lists, k, x[k], True)
            sparse = work < SPARSE_WORK * factor.m
        first = k + 1
    for k in range(first, end):
        if abs(x[k]) > drop:
            work += _subtract(factor, lists, k, x[k], False)
    factor.work += work + max(end - first, 0)
    return sparse


@kernel
def _backward(factor: Factor, lists: Lists, first: int, end: int, sparse: bool) -> bool:
    """Back substitution, from the position before `end` down to `first`."""
    x, drop, work, last = factor.x, factor.drop, 0, end - 1
    while sparse and last >= first:
        k = _previous_mark(factor, last, first)
        if k >= first and abs(x[k]) > drop:
            work += _subtract(factor, lists, k, x[k], True)
            sparse = work < SPARSE_WORK * factor.m
        last = k - 1
    for k in range(last, first - 1, -1):
        if abs(x[k]) > drop:
            work += _subtract(factor, lists, k, x[k], False)
    factor.work += work + max(last - first, 0)
    return sparse


@kernel
def _gather(factor: Factor, into: SparseVector, sparse: bool, clear: bool) -> None:
    """The nonzeros of x, by rising position."""
    x, marks, drop, size = factor.x, factor.marks, factor.drop, factor.size
    index, value, count = into.index, into.value, 0
    k = _next_mark(factor, 0, size) if sparse else size
    while k < size:
        word = k >> 6
        pending = marks[word]
        marks[word] = 0 if clear else pending
        while pending:
            k = 64 * word + lowest_bit(pending)
            pending &= pending - 1
            index[count], value[count] = k, x[k]
            count += abs(x[k]) > drop
            x[k] = 0.0 if clear else x[k]
        k = _next_mark(factor, 64 * word + 64, size)
    if not sparse:
        for k in range(size):
            index[count], value[count] = k, x[k]
            count += abs(x[k]) > drop
        for k in range(size if clear else 0):
            x[k] = 0.0
        for word in range((size + 63) >> 6 if clear else 0):
            marks[word] = 0
    into.count = count
    factor.work += 3 * count + (size >> 7 if sparse else size)


@inline_kernel
def _subtract(factor: Factor, lists: Lists, k: int, times: float, sparse: bool) -> int:
    """A multiple of list k from x. Returns the work."""
    x, index, value = factor.x, lists.index, lists.value
    if not sparse:
        subtract(lists, k, times, x)
        return LIST_WORK + length(lists, k)
    for e in range(lists.start[k], lists.end[k]):
        x[index[e]] -= times * value[e]
        _mark(factor, index[e])
    return 2 * (LIST_WORK + length(lists, k))


@inline_kernel
def _mark(factor: Factor, k: int) -> None:
    factor.marks[k >> 6] |= 1 << (k & 63)


@inline_kernel
def _next_mark(factor: Factor, k: int, end: int) -> int:
    """The first marked position from k on. If there is none before `end`, it is `end` or later."""
    marks, word = factor.marks, k >> 6
    pending = marks[word] & (-1 << (k & 63))
    while not pending:
        word += 1
        while 64 * word < end and not _any_of_four(marks, word):
            word += 4
        if 64 * word >= end:
            return end
        pending = marks[word]
    return 64 * word + lowest_bit(pending)


@inline_kernel
def _previous_mark(factor: Factor, k: int, first: int) -> int:
    """The last marked position up to k. If there is none from `first` on, it is before that."""
    if k < first:
        return k
    marks, word = factor.marks, k >> 6
    pending = marks[word] & ~(-2 << (k & 63))
    while not pending:
        word -= 1
        while word >= (first >> 6) + 3 and not _any_of_four(marks, word - 3):
            word -= 4
        if word < first >> 6:
            return first - 1
        pending = marks[word]
    return 64 * word + highest_bit(pending)


@inline_kernel
def _any_of_four(marks: Longs, word: int) -> bool:
    return marks[word] | marks[word + 1] | marks[word + 2] | marks[word + 3] != 0
