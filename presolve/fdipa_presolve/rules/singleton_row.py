"""A row with one entry becomes bounds on its column.

Postsolve gives the multiplier of such a bound back to the row.
"""

from fdipa_kernels.jit import inline_kernel, kernel
from fdipa_presolve.tape import Kind, Point, Step, add_line, is_transferred, record_transfer
from fdipa_presolve.tolerances import clip, difference, divide_interval
from fdipa_presolve.workspace import Entries, Line, Workspace, set_column_bounds


@kernel
def bound_column(
    work: Workspace, row: Line, column: Line, value: float, lower: float, upper: float
) -> None:
    """Impose lower ≤ value·x ≤ upper, which follows from a row that is about to be removed."""
    lower, upper = divide_interval(lower, upper, value)
    if lower > column.lower or upper < column.upper:
        record_transfer(work, Kind.BOUNDS_FROM_ROW, row, column, value, lower, upper)
        column.bound_terms = max(column.bound_terms, row.bound_terms / abs(value))
        lower = clip(lower, column.lower, column.upper)
        set_column_bounds(work.state, column, lower, clip(upper, lower, column.upper))


@inline_kernel
def bound_singleton(work: Workspace, row: Line) -> None:
    """Make a feasible singleton row redundant."""
    entry = work.entries[row.start]
    bound_column(work, row, work.lines[entry.other], entry.value, row.lower, row.upper)


@inline_kernel
def undo_bounds_from_row(entries: Entries, row: Line, step: Step, point: Point) -> None:
    reduced_cost = point.dual[step.other]
    if is_transferred(step, reduced_cost):
        change = reduced_cost / step.factor
        point.dual[row.id] = difference(point.dual[row.id], -change, point.noise)
        add_line(entries, row, -change, point.dual, point.noise)
