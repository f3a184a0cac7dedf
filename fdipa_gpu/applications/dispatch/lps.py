"""Solving and counting the search's LPs, within its time limit."""

from fdipa_gpu.basis import Basis
from fdipa_gpu.driver.loop import Driver
from fdipa_gpu.driver.result import End, Reason
from fdipa_gpu.duality.inner_lps import STOPS, attempt_model
from fdipa_gpu.lp.model import Model
from fdipa_gpu.solution import Solution

_MESSAGES = {
    Reason.TIME_LIMIT: "Out of time. Raise time_limit or tol.",
    Reason.INTERRUPTED: "Stopped on request.",
}


class LpSolver:
    """A time limit or Ctrl-C within an LP ends the whole solve."""

    def __init__(self, driver: Driver) -> None:
        self._driver, self.count = driver, 0

    def solve(self, model: Model, basis: Basis | None = None) -> Solution:
        solution = attempt_model(model, self._driver, basis=basis)
        self.count += 1
        if solution.status in STOPS:
            raise End(STOPS[solution.status], _MESSAGES[STOPS[solution.status]])
        return solution
