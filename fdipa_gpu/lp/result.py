"""A verdict, put in the user's terms."""

import math

import numpy as np

from fdipa_gpu.lp.control import Control
from fdipa_gpu.lp.ipm.driver import Usage
from fdipa_gpu.lp.verdict import Verdict
from fdipa_gpu.problem import Problem
from fdipa_gpu.solution import Solution, Status

MESSAGES = {
    Status.OPTIMAL: "Optimal within the tolerance.",
    Status.INFEASIBLE: "No point meets all rows and bounds; the ray proves it.",
    Status.UNBOUNDED: "The objective improves without end from x along the ray.",
    Status.TIME_LIMIT: "Out of time; x is the best point so far. Raise time_limit or tol.",
    Status.ITERATION_LIMIT: "Out of iterations; x is the best point so far. Raise max_iter or tol.",
    Status.INTERRUPTED: "Stopped on request; x is the best point so far.",
    Status.NUMERICAL_ERROR: (
        "The iteration stalled before an answer could be verified; x is the best point found. "
        "Raise tol, try another scaling, or narrow the range of the data, "
        "first by making huge bounds infinite."
    ),
}


def sense_of(problem: Problem) -> float:
    return -1.0 if problem.maximize else 1.0


def crossed_bounds(problem: Problem) -> str | None:
    for kind, lower, upper, names in (
        ("Row", problem.row_lower, problem.row_upper, problem.row_names),
        ("Column", problem.col_lower, problem.col_upper, problem.col_names),
    ):
        if np.count_nonzero(crossed := lower > upper):
            k = int(np.argmax(crossed))
            name = repr(names[k]) if names else k
            return f"{kind} {name} has lower bound {lower[k]} above its upper bound {upper[k]}."
    return None


def solution_of(
    problem: Problem, verdict: Verdict, message: str, usage: Usage, control: Control
) -> Solution:
    sense, point = sense_of(problem), verdict.point
    priced = None if verdict.status == Status.UNBOUNDED else point
    value = priced.value if priced else -math.inf if point else math.nan
    control.book("verify")
    return Solution(
        status=verdict.status,
        message=message,
        objective=sense * value + 0.0,  # adding zero turns -0.0 into 0.0
        x=point.x if point else None,
        row_duals=sense * priced.y + 0.0 if priced else None,
        reduced_costs=sense * priced.z + 0.0 if priced else None,
        ray=verdict.ray,
        iterations=control.iterations,
        primal_residual=point.primal if point else math.nan,
        dual_residual=priced.dual if priced else math.nan,
        gap=priced.gap if priced else math.nan,
        timings=control.timings(),
        device=usage.device,
        linear_solver=usage.linear_solver,
        cg_steps=usage.cg_steps,
        fill=usage.fill,
    )
