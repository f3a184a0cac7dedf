"""The KKT residuals of a claimed solution, for each row and each column.

A solution file prints few digits, so the error that its rounding explains is subtracted. The
formulas are those of `residuals`, which gives only the maxima and makes no such allowance.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fdipa_gpu.claim import Rounding
from fdipa_gpu.lp.verify.residuals import (
    BOUND_ROUNDING,
    COST_ROUNDING,
    ROUNDING,
    compensated_products,
)
from fdipa_gpu.problem import Problem
from fdipa_kernels.arrays import Floats


class Violation(NamedTuple):
    """`value` lies beyond `limit`, or for a gap, away from the `limit` that has a nonzero dual."""

    kind: str  # "row", "bound", "reduced cost", "row gap" or "column gap"
    name: str
    value: float
    limit: float
    error: float  # relative, and to be compared with the tolerance


class Errors(NamedTuple):
    """The errors of one kind, for every row or for every column."""

    kind: str
    values: Floats
    limits: Floats
    errors: Floats

    def largest(self) -> float:
        return float(self.errors.max(initial=0))

    def above(self, tol: float, names: Sequence[str]) -> list[Violation]:
        indices = np.flatnonzero(self.errors > tol)
        figures = np.column_stack([self.values, self.limits, self.errors])[indices] + 0.0
        return [
            Violation(self.kind, names[k], *three)
            for k, three in zip(indices.tolist(), figures.tolist(), strict=True)
        ]


class Primal(NamedTuple):
    rows: Errors
    bounds: Errors
    row_noise: Floats  # how far rounding may have moved each activity
    x_noise: Floats

    def residual(self) -> float:
        return max(self.rows.largest(), self.bounds.largest())


class Dual(NamedTuple):
    reduced_costs: Errors
    row_gaps: Errors
    column_gaps: Errors
    gap: float

    def error(self) -> float:
        return max(self.reduced_costs.largest(), self.gap)


@np.errstate(all="ignore")
def primal_errors(problem: Problem, x: Floats, rounding: Rounding) -> Primal:
    A, x_noise = problem.A, rounding.error(x)
    sizes = abs(A)
    activities = compensated_products(problem._program, x, np.zeros(A.shape[0]))[0]
    row_noise = sizes @ x_noise
    row_bounds = _nearest(activities, problem.row_lower, problem.row_upper)
    bounds = _nearest(x, problem.col_lower, problem.col_upper)
    missed = _beyond_noise(activities - row_bounds, row_noise + ROUNDING * (sizes @ abs(x)))
    row_errors = _relative(missed, 1 + abs(row_bounds))
    bound_errors = _relative(_beyond_noise(x - bounds, x_noise), 1 + abs(bounds))
    rows = Errors("row", activities, row_bounds, row_errors)
    return Primal(rows, Errors("bound", x, bounds, bound_errors), row_noise, x_noise)


@np.errstate(all="ignore")
def dual_errors(problem: Problem, primal: Primal, y: Floats, rounding: Rounding) -> Dual:
    """The dual residuals and the complementarity gap, for `y` signed as in a minimisation.

    The gap is summed as Σ dual·slack, with an allowance for rounding in each factor. An allowance
    on the dual objective would grow with the bounds, until any point passed.
    """
    lp, x, activities = problem._program, primal.bounds.values, primal.rows.values
    y = np.where(np.isinf(np.where(y > 0, lp.row_lower, lp.row_upper)), 0.0, y)
    _, reduced, magnitudes = compensated_products(lp, x, y)
    z = _beyond_noise(reduced, abs(problem.A).T @ rounding.error(y))
    z[abs(z) <= ROUNDING * magnitudes] = 0.0
    row_bounds = np.where(y > 0, lp.row_lower, np.where(y < 0, lp.row_upper, 0.0))
    bounds = np.where(z > 0, lp.col_lower, lp.col_upper)
    no_bound = np.isinf(bounds)
    bounds[no_bound] = 0.0
    row_gaps = y * _beyond_noise(activities - row_bounds, primal.row_noise)
    column_gaps = z * _beyond_noise(x - bounds, primal.x_noise)
    size = 1 + abs(problem.c @ x + problem.offset)
    cost_errors = _relative(z * no_bound, 1 + abs(lp.cost))
    noise = COST_ROUNDING * (abs(lp.cost) @ abs(x)) + BOUND_ROUNDING * (abs(y) @ abs(row_bounds))
    return Dual(
        Errors("reduced cost", -reduced if problem.maximize else reduced, 0 * x, cost_errors),
        Errors("row gap", activities, row_bounds, _relative(row_gaps, size)),
        Errors("column gap", x, bounds, _relative(column_gaps * ~no_bound, size)),
        float(_relative(_beyond_noise(row_gaps.sum() + column_gaps.sum(), noise), size)),
    )


def _nearest(values: Floats, lower: Floats, upper: Floats) -> Floats:
    """The projection on the bounds. If they cross, a value at the upper one violates the lower."""
    return np.where(values < lower, lower, np.minimum(np.maximum(values, lower), upper))


def _beyond_noise(values: Floats, noise: Floats) -> Floats:
    return np.sign(values) * np.maximum(abs(values) - noise, 0.0)


def _relative(errors: Floats, sizes: Floats) -> Floats:
    """|errors| / sizes, or infinity after an overflow, since nothing is then verified."""
    return np.where(np.isfinite(errors + sizes), abs(errors) / sizes, np.inf)
