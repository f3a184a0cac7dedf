"""A column whose bounds follow from its rows is substituted, if that adds few entries.

The pivot row is an equation, or the only row of a column singleton. The singleton's cost then
fixes the row's dual, whose sign tells which bound of the row holds with equality.
"""

import math

from fdipa_kernels.jit import inline_kernel, kernel
from fdipa_presolve.activity import implied_bounds, update_activity
from fdipa_presolve.rules.substitution import PIVOT_THRESHOLD, prepare_substitution
from fdipa_presolve.workspace import Line, Workspace, entries_of

MAX_FILL = 4  # entries gained by one substitution, if none coincide
MAX_COLUMN_SIZE = MAX_FILL + 4  # a longer column could only pivot on a doubleton
SINGLETON_PIVOT_THRESHOLD = 1e-4  # laxer, because no other row changes
MAX_RECOMPUTED_ROW = 32  # a longer row that has changed waits for the next sweep


@inline_kernel
def _active_bound(row: Line, column: Line, value: float) -> float:
    """The value that the row may be taken to have; not finite if there is none."""
    if row.lower == row.upper:
        return row.lower
    if column.size > 1:
        return math.inf
    if column.cost == 0:
        return row.lower if abs(row.lower) < abs(row.upper) else row.upper
    return row.lower if (column.cost > 0) == (value > 0) else row.upper


@inline_kernel
def _may_pivot(row: Line, column: Line, value: float) -> bool:
    fill = (row.size - 2) * (column.size - 2) - 2
    return fill <= MAX_FILL and not math.isinf(_active_bound(row, column, value))


@kernel
def choose_pivot(work: Workspace, column: Line) -> tuple[int, float]:
    """The id of the row to eliminate the column with, and the pivot, or zero if there is none."""
    lines, best, pivot = work.lines, column, 0.0
    eligible = False
    for entry in entries_of(work.entries, column):
        eligible |= _may_pivot(lines[entry.other], column, entry.value)
    if not eligible:
        return best.id, 0.0

    threshold = SINGLETON_PIVOT_THRESHOLD if column.size == 1 else PIVOT_THRESHOLD
    no_lower, no_upper = column.lower == -math.inf, column.upper == math.inf
    for entry in entries_of(work.entries, column):
        row, ranges = lines[entry.other], work.ranges[entry.other]
        # Ranges from before this column's bounds moved would give wrong residual activities.
        if row.stale or column.moved:
            if row.size > MAX_RECOMPUTED_ROW:
                continue
            update_activity(work, row)
        lower, upper = implied_bounds(row, ranges, column, entry.value)
        no_lower |= lower
        no_upper |= upper
        stable = abs(entry.value) >= threshold * ranges.largest
        if stable and (pivot == 0 or row.size < best.size) and _may_pivot(row, column, entry.value):
            best, pivot = row, entry.value
    if not (pivot != 0 and no_lower and no_upper and prepare_substitution(work, best, column)):
        return best.id, 0.0
    best.lower = best.upper = _active_bound(best, column, pivot)
    return best.id, pivot
