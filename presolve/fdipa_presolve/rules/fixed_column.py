"""A column whose bounds meet moves into the row bounds and the objective's constant.

Other rules remove a column by closing its bounds and leaving the rest to this one.
"""

from fdipa_kernels.jit import inline_kernel, kernel
from fdipa_presolve.tape import Kind, Point, add_line, record, residual
from fdipa_presolve.tolerances import MAX_BOUND_SHIFT, ROUNDING_TOL, difference
from fdipa_presolve.workspace import Entries, Line, Workspace, entries_of, remove_line


@inline_kernel
def is_fixed(column: Line) -> bool:
    terms = max(abs(column.lower), column.bound_terms)
    return column.upper - column.lower <= min(ROUNDING_TOL * terms, MAX_BOUND_SHIFT)


@inline_kernel
def shift_row(row: Line, constant: float, terms: float) -> None:
    """Move a constant, summed from terms of the given size, from a row's activity to its bounds."""
    row.lower = difference(row.lower, constant)
    row.upper = difference(row.upper, constant)
    row.bound_terms = max(row.bound_terms, terms)


@kernel
def remove_fixed_column(work: Workspace, column: Line) -> None:
    value = column.lower
    terms = max(abs(value), column.bound_terms)
    record(work, Kind.FIXED_COLUMN, column, column, 0.0)
    work.state.offset += column.cost * value
    for entry in entries_of(work.entries, column):
        shift_row(work.lines[entry.other], entry.value * value, abs(entry.value) * terms)
    remove_line(work, column)


@kernel
def restore_column(entries: Entries, column: Line, value: float, point: Point) -> None:
    """Put a removed column back with the given value."""
    point.primal[column.id] = value
    add_line(entries, column, value, point.primal, point.noise)
    cost = point.weight * column.cost
    point.dual[column.id] = residual(entries, column, cost, point.dual, point.noise)
