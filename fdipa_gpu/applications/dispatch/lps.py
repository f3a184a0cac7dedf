"""Solving and counting the search's LPs, within its time limit."""

from collections.abc import Iterable

from fdipa_gpu.driver.loop import Driver
from fdipa_gpu.driver.result import End, Reason
from fdipa_gpu.duality.inner_lps import CONCLUSIVE, LP_TOL, STOPS, seconds_for
from fdipa_gpu.lp.batch import solve_batch
from fdipa_gpu.lp.model import Model
from fdipa_gpu.problem import Problem
from fdipa_gpu.solution import Solution

_LOOSER_TOL = 1e-8  # for when rounding keeps an LP from LP_TOL, and for LPs that give no bound
_MESSAGES = {
    Reason.TIME_LIMIT: "Out of time. Raise time_limit or tol.",
    Reason.INTERRUPTED: "Stopped on request.",
}


class LpSolver:
    """A time limit or Ctrl-C within an LP ends the whole solve."""

    def __init__(self, driver: Driver) -> None:
        self._driver, self.count = driver, 0

    def solve(self, model: Model) -> Solution:
        # Cold: branching fixes many columns, and presolve then gains more than a warm start.
        for tol in (LP_TOL, _LOOSER_TOL):
            limit = seconds_for(self._driver)
            solution = model.solve(
                method="fdipa", warm=False, tol=tol, time_limit=limit, device="cpu"
            )
            if self._checked(solution).status in CONCLUSIVE:
                break
        return solution

    def batch(self, problems: Iterable[Problem]) -> list[Solution]:
        limit = seconds_for(self._driver)
        solutions = solve_batch(problems, tol=_LOOSER_TOL, time_limit=limit, device="cpu")
        return list(map(self._checked, solutions))

    def _checked(self, solution: Solution) -> Solution:
        self.count += 1
        if solution.status in STOPS:
            raise End(STOPS[solution.status], _MESSAGES[STOPS[solution.status]])
        return solution
