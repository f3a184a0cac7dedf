"""Solutions and iterations as the `OptimizeResult`s that SciPy's `linprog` gives."""

from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from fdipa_gpu.interfaces.linprog_arguments import Inputs
from fdipa_gpu.interfaces.point import point_of
from fdipa_gpu.problem import Problem
from fdipa_gpu.solution import Iteration, Solution, Status
from fdipa_gpu.validation import INFINITE_BOUND
from fdipa_kernels.arrays import Floats

# Each message opens with SciPy's words, because callers search for them.
_BEST_POINT = "The best point so far is solution.x."
_STATUSES = {
    Status.OPTIMAL: (0, "Optimization terminated successfully."),
    Status.ITERATION_LIMIT: (1, f"Iteration limit reached. {_BEST_POINT}"),
    Status.TIME_LIMIT: (1, f"Time limit reached. {_BEST_POINT}"),
    Status.INFEASIBLE: (2, "The problem is infeasible."),
    Status.UNBOUNDED: (3, "The problem is unbounded."),
    Status.NUMERICAL_ERROR: (
        4,
        "Numerical difficulties encountered. Loosen the tolerances, or narrow the range of the "
        f"data. {_BEST_POINT}",
    ),
}
_CONSTRAINT_FIELDS = ("ineqlin", "eqlin", "lower", "upper")
_SEEKING_FEASIBILITY = ("feasibility", "interior")


def final(lp: Inputs, problem: Problem, solution: Solution, *, by_pivots: bool) -> OptimizeResult:
    counts = (solution.pivots, 0) if by_pivots else (solution.iterations, solution.pivots)
    result = _without_point(solution.status, solution, *counts)
    if solution.status != Status.OPTIMAL or (point := point_of(problem, solution)) is None:
        return result
    x, activities, y, z = point
    rows = np.split(activities, [len(lp.b_ub)])
    result.update(_point(lp, x, *rows), mip_node_count=0, mip_dual_bound=0.0, mip_gap=0.0)
    result.ineqlin.update(residual=result.slack, marginals=y[: len(lp.b_ub)])
    result.eqlin.update(residual=result.con, marginals=y[len(lp.b_ub) :])
    # A reduced cost's sign says whose multiplier it is. With no such bound, it is rounding error.
    on_lower = (z > 0) & (lp.lower > -INFINITE_BOUND)
    on_upper = (z < 0) & (lp.upper < INFINITE_BOUND)
    result.lower.update(residual=x - lp.lower, marginals=np.where(on_lower, z, 0.0))
    result.upper.update(residual=lp.upper - x, marginals=np.where(on_upper, z, 0.0))
    return result


def infeasible(reason: str) -> OptimizeResult:
    """The result for an LP that needed no solve."""
    result = _without_point(Status.INFEASIBLE, None, 0, 0)
    result.message += f" {reason}"
    return result


def progress(lp: Inputs, state: Iteration) -> OptimizeResult:
    """What the callback receives after an iteration."""
    phase = 1 if state.phase in _SEEKING_FEASIBILITY else 2
    x = state.x
    point = _point(lp, x, lp.A_ub @ x, lp.A_eq @ x)
    return _progress(point, phase, state.iteration, complete=False)


def last_progress(optimum: OptimizeResult) -> OptimizeResult:
    """What the callback receives at the optimum, even one that presolve found."""
    # Copies: the callback must not reach the result's arrays.
    point = {name: optimum[name].copy() for name in ("x", "slack", "con")}
    return _progress(point | {"fun": optimum.fun}, 2, optimum.nit, complete=True)


def _progress(point: dict[str, Any], phase: int, nit: int, *, complete: bool) -> OptimizeResult:
    message = _STATUSES[Status.OPTIMAL][1] if complete else ""
    return OptimizeResult(
        point, phase=phase, nit=nit, status=0, message=message, success=complete, complete=complete
    )


def _point(lp: Inputs, x: Floats, left_ub: Floats, left_eq: Floats) -> dict[str, Any]:
    return {"x": x, "fun": float(lp.c @ x), "slack": lp.b_ub - left_ub, "con": lp.b_eq - left_eq}


def _without_point(
    status: Status, solution: Solution | None, nit: int, crossover_nit: int
) -> OptimizeResult:
    code, message = _STATUSES[status]
    return OptimizeResult(
        dict.fromkeys(("x", "fun", "slack", "con")),
        **{name: OptimizeResult(residual=None, marginals=None) for name in _CONSTRAINT_FIELDS},
        status=code,
        success=status == Status.OPTIMAL,
        message=message,
        nit=nit,
        crossover_nit=crossover_nit,
        solution=solution,
    )
