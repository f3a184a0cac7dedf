"""Factorising a basis: slacks, singletons, then sparse and dense elimination of the rest."""

from fdipa_kernels.arrays import BASIC, Bytes, Floats, Ints
from fdipa_kernels.cpu.lu.dense import eliminate_dense
from fdipa_kernels.cpu.lu.factor import NONE, Factor
from fdipa_kernels.cpu.lu.markowitz import eliminate_sparse, is_dense
from fdipa_kernels.cpu.lu.pivots import add_column_pivot, add_pivot, extend_last, has_room
from fdipa_kernels.cpu.sparse.editable import EditableLp
from fdipa_kernels.cpu.sparse.lists import Lists, append, length, open_list, transpose
from fdipa_kernels.jit import kernel

ROW_WORK, ENTRY_WORK = 40, 8


@kernel
def factorise(
    factor: Factor, lp: EditableLp, row_scale: Floats, scale: Floats, status: Bytes
) -> bool:
    """Factorise the scaled columns of the basic variables. False if the factor is out of room.

    They may be any number. Those that depend on others are left out, and a row without a pivot gets
    its slack, so `factor.position` says which variables the basis has in the end.
    """
    active, before = factor.active, factor.work
    if not _load_rows(factor, lp, row_scale, scale, status):
        return False
    for i in range(lp.m):
        if status[lp.n + i] == BASIC:
            _copy_row(factor, i, add_pivot(factor, i, lp.n + i, -1.0), NONE)
    _column_singletons(factor, lp, row_scale, scale)
    factor.first_lower = factor.size
    _row_singletons(factor, lp, row_scale, scale)
    _load_nucleus(factor, lp, row_scale, scale)
    if not (is_dense(active) or eliminate_sparse(factor)):
        return False
    if active.entries and not eliminate_dense(factor):
        return False
    for i in range(lp.m):
        if factor.position_of_row[i] == NONE:
            add_pivot(factor, i, lp.n + i, -1.0)
    _finish(factor)
    factor.work += lp.n + ROW_WORK * lp.m + ENTRY_WORK * (factor.upper.used + factor.lower.used)
    factor.factor_work = factor.work - before
    return True


@kernel
def _load_rows(
    factor: Factor, lp: EditableLp, row_scale: Floats, scale: Floats, status: Bytes
) -> bool:
    """Put the basic columns of A, by rows, into `factor.upper`, which is free until the end."""
    active, A, rows, width, entries = factor.active, lp.columns, factor.upper, 0, 0
    factor.m, factor.size = lp.m, 0
    rows.used = factor.upper_rows.used = factor.lower.used = 0
    for i in range(lp.m):
        factor.position_of_row[i] = factor.position[lp.n + i] = NONE
        active.row_count[i], active.multiplier[i] = 0, 0.0
    for j in range(lp.n):
        factor.position[j], active.variable[width] = NONE, j
        width += status[j] == BASIC
    active.width = width
    for c in range(width):
        j = active.variable[c]
        active.position[c], active.column_count[c] = NONE, length(A, j)
        entries += length(A, j)
        for e in range(A.start[j], A.end[j]):
            active.row_count[A.index[e]] += 1
    if not has_room(factor, entries):
        return False
    for i in range(lp.m):
        open_list(rows, i, active.row_count[i])
    for c in range(width):
        j = active.variable[c]
        for e in range(A.start[j], A.end[j]):
            append(rows, A.index[e], c, A.value[e] * row_scale[A.index[e]] * scale[j])
    return True


@kernel
def _copy_row(factor: Factor, i: int, k: int, top: int) -> int:
    """Make row i row k of U. Unless `top` is NONE, new singletons go on the stack above it."""
    active, rows = factor.active, factor.upper
    for e in range(rows.start[i], rows.end[i]):
        c = rows.index[e]
        if active.position[c] == NONE:
            extend_last(factor.upper_rows, k, c, rows.value[e])
            active.column_count[c] -= 1
            if top != NONE and active.column_count[c] == 1:
                active.stack[top] = c
                top += 1
    return top


@kernel
def _column_singletons(factor: Factor, lp: EditableLp, row_scale: Floats, scale: Floats) -> None:
    active, A, done, top = factor.active, lp.columns, 0, 0
    for c in range(active.width):
        active.stack[top] = c
        top += active.column_count[c] == 1
    while done < top:
        c = active.stack[done]
        j, done = active.variable[c], done + 1
        for e in range(A.start[j], A.end[j]):
            i = A.index[e]
            if factor.position_of_row[i] == NONE:
                value = A.value[e] * row_scale[i] * scale[j]
                if abs(value) >= factor.min_pivot:
                    top = _copy_row(factor, i, add_column_pivot(factor, i, c, value), top)
                break


@kernel
def _row_singletons(factor: Factor, lp: EditableLp, row_scale: Floats, scale: Floats) -> None:
    """They change no other entry, so they need no threshold."""
    active, A, rows, done, top = factor.active, lp.columns, factor.upper, 0, 0
    for i in range(lp.m):
        active.stack[top] = i
        top += active.row_count[i] == 1 and factor.position_of_row[i] == NONE
    while done < top:
        row, done = active.stack[done], done + 1
        for found in range(rows.start[row], rows.end[row]):
            c, pivot = rows.index[found], rows.value[found]
            if active.position[c] != NONE or abs(pivot) < factor.min_pivot:
                continue
            j, k = active.variable[c], add_column_pivot(factor, row, c, pivot)
            for e in range(A.start[j], A.end[j]):
                i = A.index[e]
                if factor.position_of_row[i] == NONE:
                    extend_last(factor.lower, k, i, A.value[e] * row_scale[i] * scale[j] / pivot)
                    active.row_count[i] -= 1
                    active.stack[top] = i
                    top += active.row_count[i] == 1
            break


@kernel
def _load_nucleus(factor: Factor, lp: EditableLp, row_scale: Floats, scale: Floats) -> None:
    active, A = factor.active, lp.columns
    active.columns.used = active.entries = active.columns_left = 0
    active.rows_left = lp.m - factor.size
    for c in range(active.width):
        if active.position[c] == NONE:
            j = active.variable[c]
            open_list(active.columns, c, 2 * active.column_count[c])
            for e in range(A.start[j], A.end[j]):
                i = A.index[e]
                if factor.position_of_row[i] == NONE:
                    append(active.columns, c, i, A.value[e] * row_scale[i] * scale[j])
            active.entries += active.column_count[c]
            active.columns_left += 1


@kernel
def _finish(factor: Factor) -> None:
    """Number the entries by position, and hold L and U both ways with rising indices."""
    m, U = factor.m, factor.upper_rows
    _renumber(factor.lower, m, factor.position_of_row)
    _renumber(U, m, factor.active.position)
    for k in range(m):
        factor.first_entry[k] = NONE
        for e in range(U.start[k], U.end[k]):
            U.value[e] *= factor.inverse[U.index[e]]
    transpose(U, m, factor.upper)
    transpose(factor.upper, m, U)
    transpose(factor.lower, m, factor.lower_rows)
    transpose(factor.lower_rows, m, factor.lower)
    factor.base = m
    factor.etas.used = factor.update_entries = 0
    factor.update_work = 0.0


@kernel
def _renumber(lists: Lists, count: int, position: Ints) -> None:
    """Entries in columns that were left out go."""
    index, value = lists.index, lists.value
    for k in range(count):
        kept = lists.start[k] + 0
        for e in range(lists.start[k], lists.end[k]):
            index[kept], value[kept] = position[index[e]], value[e]
            kept += index[kept] != NONE
        lists.end[k] = kept
