"""Sparse elimination with Markowitz's rule and threshold pivoting, after Suhl and Suhl (1990)."""

from fdipa_kernels.cpu.lu.factor import NONE, Active, Buckets, Factor
from fdipa_kernels.cpu.lu.pivots import add_column_pivot, extend_last, has_room
from fdipa_kernels.cpu.sparse.lists import Lists, append, length, open_list, reserve
from fdipa_kernels.jit import inline_kernel, kernel

SEARCHED = 4  # rows and columns, once there is a candidate
DENSE_SHARE = 0.3  # of the active submatrix, from which dense elimination is faster
PIVOT_WORK, ENTRY_WORK = 150, 4
NO_COST = 2**62


@inline_kernel
def is_dense(active: Active) -> bool:
    return active.entries >= DENSE_SHARE * active.rows_left * active.columns_left


@kernel
def eliminate_sparse(factor: Factor) -> bool:
    """Until what is left is dense. False if out of room."""
    active = factor.active
    _link_all(factor)
    while not is_dense(active):
        row, column = _search(factor)
        _unlink(active.column_buckets, column)
        if row == NONE:
            _remove_column(active, column)
            for e in range(active.columns.start[column], active.columns.end[column]):
                i = active.columns.index[e]
                _link(active.row_buckets, i, length(active.rows, i))
        elif not _eliminate(factor, row, column):
            return False
        active.columns.end[column] = active.columns.start[column]
    return True


@kernel
def _link_all(factor: Factor) -> None:
    """Build the pattern by rows, and the buckets."""
    active, A = factor.active, factor.active.columns
    for count in range(max(factor.m, active.width) + 1):
        active.row_buckets.first[count] = active.column_buckets.first[count] = NONE
    active.rows.used = 0
    for i in range(factor.m):
        if factor.position_of_row[i] == NONE:
            open_list(active.rows, i, 2 * active.row_count[i])
            _link(active.row_buckets, i, active.row_count[i])
    for c in range(active.width):
        if active.position[c] == NONE:
            active.largest[c] = -1.0
            _link(active.column_buckets, c, length(A, c))
            for e in range(A.start[c], A.end[c]):
                append(active.rows, A.index[e], c, 0.0)


@kernel
def _search(factor: Factor) -> tuple[int, int]:
    """The row and column of the next pivot, or NONE and a column that can have no pivot."""
    active, A, rows = factor.active, factor.active.columns, factor.active.rows
    best_row = best_column = NONE
    least, searched = NO_COST, 0
    for count in range(max(factor.m, active.width) + 1):
        c = active.column_buckets.first[count]
        while c != NONE:
            if _largest(active, c) < factor.min_pivot:
                return NONE, c
            needed, size = max(factor.threshold * active.largest[c], factor.min_pivot), 0.0
            for e in range(A.start[c], A.end[c]):
                cost, value = (count - 1) * (length(rows, A.index[e]) - 1), abs(A.value[e])
                if value >= needed and (cost < least or (cost == least and value > size > 0)):
                    best_row, best_column, least, size = A.index[e], c, cost, value
            searched += 1
            if searched >= SEARCHED or least <= (count - 1) ** 2:
                return best_row, best_column
            c = active.column_buckets.following[c]
        i = active.row_buckets.first[count] if count else NONE
        while i != NONE:
            for e in range(rows.start[i], rows.end[i]):
                c = rows.index[e]
                cost = (count - 1) * (length(A, c) - 1)
                if cost < least:
                    needed = max(factor.threshold * _largest(active, c), factor.min_pivot)
                    if abs(A.value[_find(A, c, i)]) >= needed:
                        best_row, best_column, least = i, c, cost
            searched, following = searched + 1, active.row_buckets.following[i]
            if least == NO_COST:  # it has no stable pivot, so it waits until it changes
                _unlink(active.row_buckets, i)
                _link(active.row_buckets, i, 0)
            elif searched >= SEARCHED or least <= count * (count - 1):
                return best_row, best_column
            i = following
    return best_row, best_column


@kernel
def _eliminate(factor: Factor, row: int, column: int) -> bool:
    active, A, rows, L = factor.active, factor.active.columns, factor.active.rows, factor.lower
    if not has_room(factor, length(A, column) + length(rows, row)):
        return False
    pivot = A.value[_find(A, column, row)]
    k = add_column_pivot(factor, row, column, pivot)
    _remove_column(active, column)
    for e in range(A.start[column], A.end[column]):
        if A.index[e] != row:
            active.multiplier[A.index[e]] = A.value[e] / pivot
            extend_last(L, k, A.index[e], A.value[e] / pivot)
    active.rows_left -= 1
    factor.work += PIVOT_WORK
    for e in range(rows.start[row], rows.end[row]):
        c = rows.index[e]
        _unlink(active.column_buckets, c)
        active.entries -= length(A, c)
        found = _find(A, c, row)
        value = A.value[found]
        _remove(A, c, found)
        extend_last(factor.upper_rows, k, c, value)
        if not _update_column(factor, k, c, value):
            return False
        active.entries += length(A, c)
        active.largest[c] = -1.0
        _link(active.column_buckets, c, length(A, c))
    for e in range(L.start[k], L.end[k]):
        active.multiplier[L.index[e]] = 0.0
        _link(active.row_buckets, L.index[e], length(rows, L.index[e]))
    return True


@inline_kernel
def _update_column(factor: Factor, k: int, c: int, times: float) -> bool:
    """Subtract a multiple of column k of L from column c."""
    A, rows, L = factor.active.columns, factor.active.rows, factor.lower
    multiplier, fill, cancelled = factor.active.multiplier, length(L, k), False
    index, value, rounding = A.index, A.value, factor.rounding
    factor.work += ENTRY_WORK * (length(A, c) + fill)
    if not fill:
        return True
    for e in range(A.start[c], A.end[c]):
        share = multiplier[index[e]]
        value[e] -= times * share
        multiplier[index[e]] = 0.0  # those that stay cause fill
        fill -= share != 0
        cancelled |= abs(value[e]) <= rounding
    if fill and not reserve(A, c, fill):
        return False
    for e in range(L.start[k], L.end[k]):
        i = L.index[e]
        if multiplier[i] != 0:
            if rows.end[i] == rows.limit[i] and not reserve(rows, i, 1):
                return False
            append(A, c, i, -times * L.value[e])
            append(rows, i, c, 0.0)
        multiplier[i] = L.value[e]
    for e in range(A.end[c] - 1, A.start[c] - 1 if cancelled else A.end[c], -1):
        if abs(value[e]) <= rounding and multiplier[index[e]] != 0:
            _remove(rows, index[e], _find(rows, index[e], c))
            _remove(A, c, e)
    return True


@kernel
def _remove_column(active: Active, c: int) -> None:
    """From the pattern by rows. Those rows leave their buckets."""
    A, rows = active.columns, active.rows
    for e in range(A.start[c], A.end[c]):
        i = A.index[e]
        _unlink(active.row_buckets, i)
        _remove(rows, i, _find(rows, i, c))
    active.entries -= length(A, c)
    active.columns_left -= 1


@kernel
def _largest(active: Active, c: int) -> float:
    if active.largest[c] < 0:
        largest = 0.0
        for e in range(active.columns.start[c], active.columns.end[c]):
            largest = max(largest, abs(active.columns.value[e]))
        active.largest[c] = largest
    return active.largest[c]


@inline_kernel
def _find(lists: Lists, k: int, index: int) -> int:
    e = lists.start[k] + 0
    while lists.index[e] != index:
        e += 1
    return e


@inline_kernel
def _remove(lists: Lists, k: int, e: int) -> None:
    last = lists.end[k] = lists.end[k] - 1
    lists.index[e], lists.value[e] = lists.index[last], lists.value[last]


@inline_kernel
def _link(buckets: Buckets, k: int, count: int) -> None:
    following = buckets.first[count]
    buckets.first[count], buckets.following[k], buckets.previous[k] = k, following, ~count
    if following != NONE:
        buckets.previous[following] = k


@inline_kernel
def _unlink(buckets: Buckets, k: int) -> None:
    previous, following = buckets.previous[k], buckets.following[k]
    if previous < 0:
        buckets.first[~previous] = following
    else:
        buckets.following[previous] = following
    if following != NONE:
        buckets.previous[following] = previous
