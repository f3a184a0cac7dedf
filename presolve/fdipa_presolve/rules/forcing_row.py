"""A row that can only just be met fixes all its columns; one that cannot be met is infeasible."""

import math

from fdipa_kernels.jit import inline_kernel, kernel
from fdipa_presolve import workspace
from fdipa_presolve.activity import tolerated_violation
from fdipa_presolve.tape import Kind, Point, Step, add_line, record
from fdipa_presolve.tolerances import MAX_BOUND_SHIFT, ROUNDING_TOL
from fdipa_presolve.workspace import Entries, Line, Workspace, entries_of, set_column_bounds


@kernel
def force_columns(work: Workspace, row: Line) -> bool:
    """Fix the columns of a row if it is forcing, and tell whether it was. It must not be stale."""
    ranges = work.ranges[row.id]
    above = ranges.most - row.lower if ranges.most_infinite == 0 else math.inf
    below = row.upper - ranges.least if ranges.least_infinite == 0 else math.inf
    if above < below:
        sign, slack, terms = 1.0, above, ranges.most_terms
    else:
        sign, slack, terms = -1.0, below, ranges.least_terms
    if slack > min(ROUNDING_TOL * (terms + row.bound_terms), MAX_BOUND_SHIFT * ranges.smallest):
        return False
    if slack < 0 and -slack > tolerated_violation(work, row, terms):
        workspace.stop_with_ray(work.state, workspace.INFEASIBLE, row, sign, row, 0.0)
        return False
    record(work, Kind.FORCING_ROW, row, row, sign)
    for entry in entries_of(work.entries, row):
        column = work.lines[entry.other]
        bound = column.upper if sign * entry.value > 0 else column.lower
        set_column_bounds(work.state, column, bound, bound)
    return True


@inline_kernel
def undo_forcing_row(entries: Entries, row: Line, step: Step, point: Point) -> None:
    """Take the smallest row dual that gives each reduced cost the sign of the forced bound."""
    sign, size = step.factor, 0.0
    for entry in entries_of(entries, row):
        size = max(size, sign * point.dual[entry.other] / entry.value)
    point.dual[row.id] = sign * size
    add_line(entries, row, -sign * size, point.dual, point.noise)
