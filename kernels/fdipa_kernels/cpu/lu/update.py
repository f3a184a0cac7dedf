"""Updates of the factor: Forrest and Tomlin's (1972) for a new column, and one for a new row."""

from fdipa_kernels.cpu.lu.factor import MAX_UPDATES, NONE, Factor
from fdipa_kernels.cpu.lu.pivots import extend_last
from fdipa_kernels.cpu.lu.solves import LIST_WORK, find_eta
from fdipa_kernels.cpu.sparse.lists import DENSE_LENGTH, Lists, SparseVector, length, open_list
from fdipa_kernels.jit import kernel

MIN_UPDATES, ROWS_PER_UPDATE = 100, 20  # rounding errors limit the updates of one factor too
SOLVES_PER_UPDATE = 2.0  # that pass over a given entry of an eta or a spike


@kernel
def can_update(factor: Factor) -> bool:
    """Whether there is room, and updates have not yet cost more than a new factor would."""
    room = factor.upper.capacity - max(factor.upper.used, factor.etas.used)
    most = factor.base + min(MIN_UPDATES + factor.base // ROWS_PER_UPDATE, MAX_UPDATES)
    return factor.size < min(most, room) and factor.update_work <= factor.factor_work


@kernel
def replace_column(factor: Factor, leaving: int, entering: int, pivot: float) -> None:
    """After `ftran` of the entering column, which gave `pivot`, and `btran` for the leaving one."""
    old, k, U = factor.position[leaving], factor.size, factor.upper
    inverse = factor.inverse[old] / pivot
    _store(factor.etas, k, factor.eta, old, -1 / factor.inverse[old])
    _store(U, k, factor.spike, old, inverse)
    for e in range(U.start[k], U.end[k]):
        factor.next_entry[e], factor.column_of_entry[e] = factor.first_entry[U.index[e]], k
        factor.first_entry[U.index[e]] = e
    factor.inverse[old], factor.position[leaving] = 0.0, NONE
    U.end[old] = U.start[old]
    if old < factor.base:
        factor.upper_rows.end[old] = factor.upper_rows.start[old]
    _add_position(factor, old, entering, inverse)


@kernel
def add_row(factor: Factor, entries: SparseVector, slack: int) -> None:
    """Append a row with these entries in basic variables. Its slack becomes basic.

    One row eta eliminates the entries, and leaves the slack's -1 on the diagonal.
    """
    k = factor.size
    find_eta(factor, entries)
    _store(factor.etas, k, factor.eta, NONE, 1.0)
    open_list(factor.upper, k, 0)
    factor.row[k], factor.position_of_row[factor.m] = factor.m, k
    factor.m += 1
    _add_position(factor, k, slack, -1.0)


@kernel
def _add_position(factor: Factor, retired: int, variable: int, inverse: float) -> None:
    k = factor.size
    factor.retired[k], factor.variable[k], factor.inverse[k] = retired, variable, inverse
    factor.position[variable], factor.first_entry[k] = k, NONE
    factor.size += 1
    entries = length(factor.etas, k) + length(factor.upper, k)
    factor.work += 3 * entries
    factor.update_entries += entries + LIST_WORK
    factor.update_work += SOLVES_PER_UPDATE * factor.update_entries


@kernel
def _store(lists: Lists, k: int, vector: SparseVector, skipped: int, times: float) -> None:
    """A vector that is mostly nonzero gets its zeros too, so that its indices are consecutive."""
    index, count = vector.index, vector.count
    padded = count >= DENSE_LENGTH and index[count - 1] - index[0] < 2 * count
    open_list(lists, k, 0)
    for e in range(count):
        for gap in range(index[e - 1] + 1 if padded and e else index[e], index[e]):
            extend_last(lists, k, gap, 0.0)
        if padded or index[e] != skipped:
            extend_last(lists, k, index[e], times * vector.value[e] * (index[e] != skipped))
