"""A row that is a multiple of another is removed, and the other takes its bounds.

Postsolve gives the multiplier of such a bound back to the row that it came from.
"""

from fdipa_kernels.jit import inline_kernel, kernel
from fdipa_presolve.tape import Kind, Point, Step, is_transferred, record_transfer
from fdipa_presolve.tolerances import (
    CANCELLATION_TOL,
    VIOLATION_TOL,
    clip,
    difference,
    divide_interval,
)
from fdipa_presolve.workspace import INFEASIBLE, Line, Workspace, remove_line, stop_with_ray, touch


@kernel
def merge_rows(work: Workspace, kept: Line, row: Line, factor: float) -> None:
    """Remove `row`, which is `factor` times `kept`."""
    lower, upper = divide_interval(row.lower, row.upper, factor)
    terms = max(kept.bound_terms, row.bound_terms / abs(factor))
    if lower > kept.upper or upper < kept.lower:
        above = lower > kept.upper
        sign, bound, limit = (1.0, lower, kept.upper) if above else (-1.0, upper, kept.lower)
        unit = min(1.0, work.ranges[kept.id].largest, 1 / abs(factor))
        if abs(bound - limit) > CANCELLATION_TOL * (terms + abs(bound)) + VIOLATION_TOL * unit:
            stop_with_ray(work.state, INFEASIBLE, row, sign / factor, kept, -sign)
            return
    record_transfer(work, Kind.PARALLEL_ROW, row, kept, factor, lower, upper)
    lower = clip(lower, kept.lower, kept.upper)
    upper = clip(upper, lower, kept.upper)
    kept.lower = lower
    # An equation hidden in two inequalities must not become a range as narrow as rounding error.
    kept.upper = lower if difference(upper, lower) == 0 else upper
    kept.bound_terms = terms
    remove_line(work, row)
    touch(work.state, kept)


@inline_kernel
def undo_parallel_row(step: Step, point: Point) -> None:
    point.primal[step.line] = step.factor * point.primal[step.other]
    dual = point.dual[step.other]
    if is_transferred(step, dual):
        point.dual[step.line] = dual / step.factor
        point.dual[step.other] = 0.0
