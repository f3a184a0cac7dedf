"""A row bound that the column bounds already imply is dropped, and so is a row with none left.

This covers free rows and feasible empty rows. The dual of a dropped row is zero.
"""

import math

from fdipa_kernels.jit import inline_kernel, kernel
from fdipa_presolve.tape import Kind, Point, record, residual
from fdipa_presolve.tolerances import ROUNDING_TOL
from fdipa_presolve.workspace import Entries, Line, Workspace, remove_line


@kernel
def drop_row(work: Workspace, row: Line) -> None:
    record(work, Kind.DROPPED_ROW, row, row, 0.0)
    remove_line(work, row)


@kernel
def drop_redundant_bounds(work: Workspace, row: Line) -> bool:
    """Drop the implied bounds of a row, which must not be stale. Tell whether it is then free."""
    ranges = work.ranges[row.id]
    lower, upper = row.lower, row.upper
    if ranges.least_infinite == 0 and ranges.least >= lower - ROUNDING_TOL * ranges.least_terms:
        row.lower = -math.inf
    if ranges.most_infinite == 0 and ranges.most <= upper + ROUNDING_TOL * ranges.most_terms:
        row.upper = math.inf
    row.moved |= row.lower != lower or row.upper != upper
    return row.lower == -math.inf and row.upper == math.inf


@inline_kernel
def undo_dropped_row(entries: Entries, row: Line, point: Point) -> None:
    point.primal[row.id] = -residual(entries, row, 0.0, point.primal, point.noise)
