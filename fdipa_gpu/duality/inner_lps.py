"""Solving LPs as the subproblems of a dual method, within the outer solve's time limit."""

import math

from fdipa_gpu.basis import Basis
from fdipa_gpu.driver.loop import Driver
from fdipa_gpu.driver.result import End, Reason
from fdipa_gpu.lp.model import Model
from fdipa_gpu.solution import Solution, Status

LP_TOL = 1e-9
MIN_SECONDS = 1e-6  # an LP's time limit must be above 0
CONCLUSIVE = (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED)
STOPS = {Status.TIME_LIMIT: Reason.TIME_LIMIT, Status.INTERRUPTED: Reason.INTERRUPTED}


def seconds_for(driver: Driver) -> float | None:
    left = driver.seconds_left()
    return None if left is None else max(left, MIN_SECONDS)


def require_conclusive(solution: Solution) -> Solution:
    """An LP that ends in any other way gives no bound, so it ends the solve."""
    if solution.status not in CONCLUSIVE:
        message = f"A subproblem ended with status {solution.status}: {solution.message}"
        raise End(STOPS.get(solution.status, Reason.STALLED), message)
    return solution


def proved_value(solution: Solution) -> float:
    """A lower bound on a minimisation's value: its objective minus its duality gap."""
    if solution.status == Status.OPTIMAL:
        return solution.objective - abs(solution.gap) * (1 + abs(solution.objective))
    return math.inf if solution.status == Status.INFEASIBLE else -math.inf


def attempt_model(
    model: Model, driver: Driver, tol: float = LP_TOL, basis: Basis | None = None
) -> Solution:
    """If rounding error keeps the LP from `tol`, solve it from cold to the default tolerance."""
    solution = model.solve(basis=basis, tol=tol, time_limit=seconds_for(driver))
    if solution.status not in CONCLUSIVE and solution.status not in STOPS:
        solution = model.solve(warm=False, time_limit=seconds_for(driver))
    return solution


def solve_model(model: Model, driver: Driver, tol: float = LP_TOL) -> Solution:
    return require_conclusive(attempt_model(model, driver, tol))
