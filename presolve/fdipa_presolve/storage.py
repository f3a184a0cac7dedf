"""Copying an LP into a workspace, and what is left of it back out."""

import numpy as np

from fdipa_kernels.arrays import Csc, LinearProgram
from fdipa_kernels.jit import Unit, fixed_entry
from fdipa_presolve import workspace
from fdipa_presolve.tape import STEPS_PER_LINE
from fdipa_presolve.workspace import NONE, Entries, Lines, State, Workspace, entries_of, link

# Two entries hold a nonzero. The rest is room for fill, and costs no memory until it is used.
ENTRIES_PER_NONZERO = 10
SEARCHES_PER_NONZERO = 40  # keeps substitution linear when long rows and columns meet


def load(lp: LinearProgram) -> Workspace:
    rows = len(lp.row_lower)
    lines = rows + len(lp.cost)
    work = Workspace(
        np.zeros(lines, workspace.LINE),
        np.empty(ENTRIES_PER_NONZERO * len(lp.matrix.value), workspace.ENTRY),
        np.empty(rows, workspace.ROW_RANGES),
        np.empty(len(lp.cost), workspace.COLUMN_LIMITS),
        np.empty(STEPS_PER_LINE * lines, workspace.STEP),
        np.zeros(1, workspace.STATE)[0],
    )
    _fill(lp, work.lines, work.entries, work.state)
    return work


def extract(work: Workspace) -> LinearProgram:
    """The rows and columns that are alive, in their order, with sorted row indices."""
    rows, columns, nonzeros = (work.state[name] for name in ("rows", "columns", "nonzeros"))
    lp = LinearProgram(
        Csc(np.empty(columns + 1, np.int32), np.empty(nonzeros, np.int32), np.empty(nonzeros)),
        *map(np.empty, (columns, rows, rows, columns, columns)),
    )
    _copy_out(work.lines, work.entries, len(work.ranges), lp)
    return lp


@fixed_entry(Unit.PRESOLVE)
def _fill(lp: LinearProgram, lines: Lines, entries: Entries, state: State) -> None:
    start, index, value = lp.matrix
    rows, columns = len(lp.row_lower), len(lp.cost)
    for i in index:
        lines[i].capacity += 1
    used = 0
    for k in range(rows + columns):
        line, j = lines[k], k - rows
        if k < rows:
            line.lower, line.upper = lp.row_lower[k], lp.row_upper[k]
        else:
            line.lower, line.upper, line.cost = lp.col_lower[j], lp.col_upper[j], lp.cost[j]
            line.capacity = start[j + 1] - start[j]
        line.id, line.start = k, used
        line.alive = line.changed = line.stale = True
        used += line.capacity
        if k >= rows:
            for e in range(start[j], start[j + 1]):
                link(entries, lines[index[e]], line, value[e])
    state.rows, state.columns, state.nonzeros = rows, columns, len(value)
    state.entries_used, state.stack = used, NONE
    state.search_budget = SEARCHES_PER_NONZERO * len(value)


@fixed_entry(Unit.PRESOLVE)
def _copy_out(lines: Lines, entries: Entries, rows: int, lp: LinearProgram) -> None:
    start, index, value = lp.matrix
    i = j = start[0] = 0
    for column in lines[rows:]:
        if column.alive:
            lp.cost[j], lp.col_lower[j], lp.col_upper[j] = column.cost, column.lower, column.upper
            column.next = start[j]  # the stack is no longer needed
            start[j + 1] = start[j] + column.size
            j += 1
    for row in lines[:rows]:
        if row.alive:
            lp.row_lower[i], lp.row_upper[i] = row.lower, row.upper
            for nonzero in entries_of(entries, row):
                column = lines[nonzero.other]
                index[column.next], value[column.next] = i, nonzero.value
                column.next += 1
            i += 1
