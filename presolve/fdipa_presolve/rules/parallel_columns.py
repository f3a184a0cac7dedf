"""Of two columns x and x' with a' = f·a, only x + f·x' matters to the rows.

If also c' = f·c they merge, which rejoins split free variables. Otherwise the cheaper one
dominates: if it can move without bound, the other is fixed.
"""

import math

from fdipa_kernels.jit import inline_kernel, kernel
from fdipa_presolve import workspace
from fdipa_presolve.rules.slack_column import split_value
from fdipa_presolve.tape import Kind, Point, Step, record
from fdipa_presolve.tolerances import IMPROVEMENT_TOL, difference, scale_interval
from fdipa_presolve.workspace import Line, Workspace, remove_line, set_column_bounds


@kernel
def merge_columns(work: Workspace, kept: Line, column: Line, factor: float) -> None:
    """Remove or fix one of two columns if possible, where `column` is `factor` times `kept`."""
    state = work.state
    excess = difference(column.cost, factor * kept.cost)
    if excess == 0:
        record(work, Kind.PARALLEL_COLUMN, column, kept, factor)
        low, high = scale_interval(column.lower, column.upper, factor)
        lower = difference(kept.lower, -low)
        set_column_bounds(state, kept, lower, max(lower, difference(kept.upper, -high)))
        kept.bound_terms = max(kept.bound_terms, abs(factor) * column.bound_terms)
        remove_line(work, column)
        return

    # Moving `column` by `direction` and `kept` by `response` changes no row, and lowers the cost.
    direction = -1.0 if excess > 0 else 1.0
    response = -direction * factor
    column_end = column.upper if direction > 0 else column.lower
    kept_end = kept.upper if response > 0 else kept.lower
    if math.isinf(column_end) and math.isinf(kept_end):
        terms = max(abs(column.cost), column.cost_terms, abs(factor) * kept.cost_terms)
        if abs(excess) > IMPROVEMENT_TOL * terms:
            workspace.stop_with_ray(
                state, workspace.IMPROVING_RAY, column, direction, kept, response
            )
    elif math.isinf(kept_end):
        set_column_bounds(state, column, column_end, column_end)
    elif math.isinf(column_end):
        set_column_bounds(state, kept, kept_end, kept_end)


@inline_kernel
def undo_parallel_column(column: Line, step: Step, point: Point) -> None:
    total = point.primal[step.other]
    value = split_value(column, total, -step.factor, step, point.weight)
    rest = difference(total, step.factor * value, point.noise)
    point.primal[column.id] = value
    point.primal[step.other] = rest
    point.dual[column.id] = step.factor * point.dual[step.other]
