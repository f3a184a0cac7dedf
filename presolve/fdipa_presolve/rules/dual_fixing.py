"""A column that no row stops from moving the way its cost prefers goes to that bound.

This covers empty columns. If the bound is infinite, the column is an improving ray or, when it
costs nothing, it *absorbs* its rows: it can satisfy them all, whatever the other columns do.
"""

import math

from fdipa_kernels.jit import inline_kernel, kernel
from fdipa_presolve import workspace
from fdipa_presolve.rules.redundant_row import drop_row
from fdipa_presolve.tape import Kind, Point, Step, record, weighted
from fdipa_presolve.tolerances import IMPROVEMENT_TOL, clip
from fdipa_presolve.workspace import Entries, Line, Lines, Workspace, entries_of, remove_line


@inline_kernel
def _open_direction(work: Workspace, column: Line) -> float:
    """-1 or 1 if the column can move that way at no cost and with no row against it, else 0."""
    down, up = column.cost >= 0, column.cost <= 0
    for entry in entries_of(work.entries, column):
        row = work.lines[entry.other]
        falls, rises = row.lower == -math.inf, row.upper == math.inf
        down &= falls if entry.value > 0 else rises
        up &= rises if entry.value > 0 else falls
        if not (down or up):
            return 0.0
    return -1.0 if down else 1.0


@kernel
def fix_unlocked_column(work: Workspace, column: Line) -> None:
    direction = _open_direction(work, column)
    if direction == 0:
        return
    bound = column.upper if direction > 0 else column.lower
    if column.size == 0 and column.cost == 0:
        bound = clip(0.0, column.lower, column.upper)
    if not math.isinf(bound):
        workspace.set_column_bounds(work.state, column, bound, bound)
    elif abs(column.cost) > IMPROVEMENT_TOL * column.cost_terms:
        workspace.stop_with_ray(work.state, workspace.IMPROVING_RAY, column, direction, column, 0.0)
    else:
        record(work, Kind.ABSORBING_COLUMN, column, column, direction)
        remove_line(work, column)
        for entry in entries_of(work.entries, column):
            drop_row(work, work.lines[entry.other])


@inline_kernel
def absorbing_value(
    lines: Lines, entries: Entries, column: Line, step: Step, point: Point
) -> float:
    """The value nearest zero at which an absorbing column satisfies its rows."""
    direction = step.factor
    value = point.weight * clip(0.0, column.lower, column.upper)
    for entry in entries_of(entries, column):
        row = lines[entry.other]
        bound = row.lower if direction * entry.value > 0 else row.upper
        needed = (weighted(bound, point.weight) - point.primal[row.id]) / entry.value
        if direction * needed > direction * value:
            value = needed
    return value
