"""A row is dropped if it holds within the bounds that other rows put on its columns.

Those rows are still in the LP at that moment, so no point is gained, and the row's dual is zero.
The rule takes three passes, one for each public function, in their order.
"""

import math

from fdipa_kernels.jit import inline_kernel, kernel
from fdipa_presolve.activity import update_activity
from fdipa_presolve.rules.redundant_row import drop_row
from fdipa_presolve.tolerances import ROUNDING_TOL, scale_interval
from fdipa_presolve.workspace import Line, Workspace, entries_of

# Of a row's terms. An answer may violate the row by a little, and the dropped row must still hold.
ROW_MARGIN = 1e-6


@kernel
def _limit_by_side(work: Workspace, row: Line, sign: float, slack: float, terms: float) -> None:
    """`slack` is how far sign·activity may rise above its least."""
    slack = max(slack, 0.0) + ROW_MARGIN * (1 + terms + abs(slack))
    for entry in entries_of(work.entries, row):
        column, limits = work.lines[entry.other], work.limits[entry.other - len(work.ranges)]
        change = sign * slack / entry.value
        if change > 0 and column.lower + change < limits.upper:
            limits.upper, limits.upper_source = column.lower + change, row.id
        elif change < 0 and column.upper + change > limits.lower:
            limits.lower, limits.lower_source = column.upper + change, row.id


@inline_kernel
def _is_implied(work: Workspace, row: Line) -> bool:
    least = most = 0.0
    for entry in entries_of(work.entries, row):
        column, limits = work.lines[entry.other], work.limits[entry.other - len(work.ranges)]
        lower = limits.lower if _is_valid_source(work, limits.lower_source, row) else column.lower
        upper = limits.upper if _is_valid_source(work, limits.upper_source, row) else column.upper
        low, high = scale_interval(lower, upper, entry.value)
        least, most = least + low - ROUNDING_TOL * abs(low), most + high + ROUNDING_TOL * abs(high)
    return row.lower <= least and most <= row.upper


@inline_kernel
def _is_valid_source(work: Workspace, source: int, row: Line) -> bool:
    return source != row.id and work.lines[source].alive


@inline_kernel
def reset_limits(work: Workspace, column: Line) -> None:
    limits = work.limits[column.id - len(work.ranges)]
    limits.lower, limits.upper = column.lower, column.upper
    limits.lower_source = limits.upper_source = column.id


@inline_kernel
def limit_columns(work: Workspace, row: Line) -> None:
    """It must follow a sweep, so that the row knows whether its activity is out of date."""
    if row.stale:
        update_activity(work, row)
    ranges = work.ranges[row.id]
    if row.upper < math.inf and not ranges.least_infinite:
        _limit_by_side(work, row, 1.0, row.upper - ranges.least, ranges.least_terms)
    if row.lower > -math.inf and not ranges.most_infinite:
        _limit_by_side(work, row, -1.0, ranges.most - row.lower, ranges.most_terms)


@inline_kernel
def drop_if_implied(work: Workspace, row: Line) -> None:
    if row.lower < row.upper and _is_implied(work, row):
        drop_row(work, row)
