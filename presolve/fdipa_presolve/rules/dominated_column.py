"""Column singletons with an infinite bound imply bounds on the duals of their rows.

A column whose reduced cost has one sign over all those duals goes to that bound, and a row whose
dual cannot be zero becomes an equation. There is nothing to undo: the singletons stay in the LP,
so its dual points and Farkas rays respect the same bounds. The rule takes four passes, one for
each public function, in their order.
"""

import math

from fdipa_kernels.jit import inline_kernel
from fdipa_presolve.tolerances import IMPROVEMENT_TOL, ROUNDING_TOL, scale_interval
from fdipa_presolve.workspace import NONE, Line, Workspace, entries_of, set_column_bounds, touch


@inline_kernel
def reset_dual(work: Workspace, row: Line) -> None:
    ranges = work.ranges[row.id]
    ranges.dual_lower = 0.0 if row.upper == math.inf else -math.inf
    ranges.dual_upper = 0.0 if row.lower == -math.inf else math.inf
    ranges.dual_lower_source = ranges.dual_upper_source = NONE


@inline_kernel
def bound_dual(work: Workspace, column: Line) -> None:
    if column.size != 1:
        return
    entry = work.entries[column.start]
    ranges = work.ranges[entry.other]
    limit = column.cost / entry.value
    low, high = scale_interval(column.lower, column.upper, entry.value)
    if high == math.inf and limit < ranges.dual_upper:
        ranges.dual_upper, ranges.dual_upper_source = limit, column.id
    if low == -math.inf and limit > ranges.dual_lower:
        ranges.dual_lower, ranges.dual_lower_source = limit, column.id


@inline_kernel
def _dominated_bound(work: Workspace, column: Line) -> float:
    """The bound that the sign of the reduced cost always selects; not finite if there is none."""
    least = most = column.cost
    for entry in entries_of(work.entries, column):
        ranges = work.ranges[entry.other]
        if ranges.dual_lower_source == column.id or ranges.dual_upper_source == column.id:
            return math.inf
        low, high = scale_interval(ranges.dual_lower, ranges.dual_upper, entry.value)
        least -= high
        most -= low
        if low > high or (least == -math.inf and most == math.inf):
            return math.inf
    noise = ROUNDING_TOL * abs(column.cost)
    return column.lower if least >= -noise else column.upper if most <= noise else math.inf


@inline_kernel
def fix_if_dominated(work: Workspace, column: Line) -> None:
    bound = _dominated_bound(work, column)
    if not math.isinf(bound):
        set_column_bounds(work.state, column, bound, bound)


@inline_kernel
def tighten_row(work: Workspace, row: Line) -> None:
    if row.lower == row.upper:
        return
    ranges = work.ranges[row.id]
    if ranges.dual_lower > 0:
        bound, source = row.lower, work.lines[ranges.dual_lower_source]
    elif ranges.dual_upper < 0:
        bound, source = row.upper, work.lines[ranges.dual_upper_source]
    else:
        return
    if not math.isinf(bound) and abs(source.cost) > IMPROVEMENT_TOL * source.cost_terms:
        row.lower = row.upper = bound
        touch(work.state, row)
