"""A column singleton that costs nothing is a slack: it is removed, and widens its row's bounds."""

from fdipa_kernels.jit import kernel
from fdipa_presolve.tape import Kind, Step, record, weighted
from fdipa_presolve.tolerances import clip, difference, divide_interval, scale_interval
from fdipa_presolve.workspace import Line, Workspace, remove_line


@kernel
def remove_slack(work: Workspace, column: Line) -> None:
    entry = work.entries[column.start]
    row = work.lines[entry.other]
    record(work, Kind.SLACK_COLUMN, column, row, entry.value)
    low, high = scale_interval(column.lower, column.upper, entry.value)
    row.lower = difference(row.lower, high)
    row.upper = difference(row.upper, low)
    nearest = max(abs(clip(0.0, low, high)), abs(entry.value) * column.bound_terms)
    row.bound_terms = max(row.bound_terms, nearest)
    remove_line(work, column)
    row.moved = True


@kernel
def split_value(column: Line, total: float, factor: float, step: Step, weight: float) -> float:
    """The x nearest zero within its own bounds, with total + factor·x within the step's bounds."""
    low, high = weighted(step.lower, weight) - total, weighted(step.upper, weight) - total
    lower, upper = divide_interval(low, high, factor)
    nearest = clip(0.0, lower, upper)
    return clip(nearest, weighted(column.lower, weight), weighted(column.upper, weight))
