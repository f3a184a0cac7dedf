"""An equation eliminates one of its columns, whose bounds are no longer needed.

With pivot p in the row r·x = b and the column (c, a), every other row i loses (aᵢ/p)·r and the
costs lose (c/p)·r. The undo solves the row for the column, and gives the row the dual that makes
the column's reduced cost zero. No other reduced cost changes.
"""

from fdipa_kernels.jit import inline_kernel, kernel
from fdipa_presolve import workspace
from fdipa_presolve.rules.fixed_column import shift_row
from fdipa_presolve.tape import Kind, Point, Step, add_line, record, residual
from fdipa_presolve.tolerances import CANCELLATION_TOL, difference
from fdipa_presolve.workspace import Entries, Line, Workspace, entries_of, remove_line

# A pivot is at least this share of its row's largest entry, which limits the growth of errors.
PIVOT_THRESHOLD = 1e-2


@kernel
def _reserve(work: Workspace, line: Line, extra: int) -> bool:
    """Make room for `extra` more entries in each line that crosses this one, if storage lasts."""
    state, entries = work.state, work.entries
    for entry in entries_of(entries, line):
        other = work.lines[entry.other]
        needed = other.size + extra
        if needed > other.capacity:
            capacity = needed + needed // 2
            if state.entries_used + capacity > len(entries):
                return False
            for position in range(other.size):
                entries[state.entries_used + position] = entries[other.start + position]
            other.start, other.capacity = state.entries_used, capacity
            state.entries_used += capacity
    return True


@inline_kernel
def prepare_substitution(work: Workspace, row: Line, column: Line) -> bool:
    """Whether there is time and space for a substitution. It must be asked first."""
    if column.size > 1 and work.state.search_budget < 0:
        return False
    # Each other row gains the pivot row's other entries and loses one; likewise each column.
    return _reserve(work, column, row.size - 2) and _reserve(work, row, column.size - 2)


@kernel
def _subtract_entry(work: Workspace, row: Line, column: Line, amount: float) -> None:
    lines, entries, state = work.lines, work.entries, work.state
    short, long = (row, column) if row.size < column.size else (column, row)
    state.search_budget -= short.size + 1
    for entry in entries_of(entries, short):
        if entry.other == long.id:
            twin = entries[long.start + entry.twin]
            entry.value = twin.value = difference(entry.value, amount, CANCELLATION_TOL)
            if entry.value == 0:
                position = twin.twin
                workspace.delete_entry(lines, entries, long, entry.twin)
                workspace.delete_entry(lines, entries, short, position)
                state.nonzeros -= 1
            return
    if amount != 0:  # a product can underflow
        workspace.link(entries, row, column, -amount)
        state.nonzeros += 1


@kernel
def substitute(work: Workspace, row: Line, column: Line, pivot: float) -> None:
    lines, entries = work.lines, work.entries
    record(work, Kind.SUBSTITUTION, row, column, pivot)
    remove_line(work, row)
    remove_line(work, column)
    rhs, dual_value = row.lower, column.cost / pivot
    rhs_terms = max(abs(rhs), row.bound_terms)
    dual_terms = max(abs(dual_value), column.cost_terms / abs(pivot))
    work.state.offset += dual_value * rhs
    for below in entries_of(entries, column):
        factor = below.value / pivot
        shift_row(lines[below.other], factor * rhs, abs(factor) * rhs_terms)
    for beside in entries_of(entries, row):
        other = lines[beside.other]
        if other.alive:
            other.cost = difference(other.cost, dual_value * beside.value, CANCELLATION_TOL)
            other.cost_terms = max(other.cost_terms, dual_terms * abs(beside.value))
            factor = beside.value / pivot
            for below in entries_of(entries, column):
                _subtract_entry(work, lines[below.other], other, factor * below.value)


@inline_kernel
def undo_substitution(entries: Entries, row: Line, column: Line, step: Step, point: Point) -> None:
    primal, dual, weight, noise = point
    rhs = weight * row.lower
    primal[column.id] = residual(entries, row, rhs, primal, noise) / step.factor
    primal[row.id] = rhs
    add_line(entries, column, rhs / step.factor, primal, noise)
    dual[row.id] = residual(entries, column, weight * column.cost, dual, noise) / step.factor
