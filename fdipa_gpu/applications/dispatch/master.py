"""The Benders master: the leader's LP over both actors' decisions, with cuts for the recourse."""

from typing import NamedTuple

import numpy as np

from fdipa_gpu.applications.dispatch.blocks import Grid
from fdipa_gpu.applications.dispatch.builder import Builder
from fdipa_gpu.applications.dispatch.lps import LpSolver
from fdipa_gpu.applications.dispatch.recourse import Recourse
from fdipa_gpu.basis import Basis
from fdipa_gpu.lp.model import Model
from fdipa_gpu.problem import Problem
from fdipa_gpu.solution import Solution, Status
from fdipa_kernels.arrays import Floats, Longs


class Layout(NamedTuple):
    """The LP without the follower's optimality or the recourse. Every master begins with it."""

    problem: Problem
    plan: Longs
    response: Longs
    net: Longs

    @classmethod
    def of(cls, grid: Grid) -> "Layout":
        lp, first, second = Builder(), grid.plan, grid.follower
        buy, sell = second.series["buy", ""], second.series["sell", ""]
        payments = np.zeros(len(second.cost))
        payments[buy], payments[sell] = -second.cost[buy], -second.cost[sell]
        plan = lp.columns(len(first.cost), first.lower, first.upper, first.cost)
        response = lp.columns(len(payments), second.lower, second.upper, payments)
        net = lp.columns(grid.periods, -second.upper[sell], second.upper[buy])
        lp.equal([(first.supply, plan), (second.supply, response)], grid.demand)
        lp.equal([(first.A, plan)], first.b)
        lp.equal([(second.A, response)], second.b)
        lp.equal([(1, net), (-1, response[buy]), (1, response[sell])])
        return cls(lp.problem(), plan, response, net)


class Box(NamedTuple):
    """Bounds on a master's columns."""

    lower: Floats
    upper: Floats

    def copy(self) -> "Box":
        return Box(self.lower.copy(), self.upper.copy())


class Master:
    """`problem` with the recourse Q added to its cost. Solutions end in some extra columns."""

    def __init__(self, problem: Problem, net: Longs, recourse: Recourse, lps: LpSolver) -> None:
        self.problem, self.box = problem, Box(problem.col_lower, problem.col_upper)
        self._net, self._recourse, self._lps = net, recourse, lps
        self._own, self._cuts = slice(len(problem.c)), 0
        self._model: Model | None = None

    def solve(self, box: Box, cost: Floats | None = None, basis: Basis | None = None) -> Solution:
        """A lower bound, from the cuts so far. `basis` is that of an earlier solution."""
        model = self._updated()
        model.set_col_bounds(*box, columns=self._own)
        model.set_costs(self.problem.c if cost is None else cost, columns=self._own)
        if basis is not None:
            new_cuts = np.full(model.shape[0] - len(basis.rows), Basis.BASIC)
            basis = Basis(basis.columns, np.append(basis.rows, new_cuts))
        return self._lps.solve(model, basis)

    def solve_exactly(self, box: Box) -> Solution:
        """With all scenarios. Its cut makes `solve` give the same value on this box."""
        lp = Builder(self.problem.replace(col_lower=box.lower, col_upper=box.upper))
        rows = self._recourse.add_scenarios(lp, self._net)
        solution = self._lps.solve(Model(lp.problem(), device="cpu"))
        if solution.status == Status.OPTIMAL and solution.row_duals is not None:
            self._recourse.add_cut(solution.row_duals[rows])
        return solution

    def _updated(self) -> Model:
        # The extra column is Q minus the first cut, so that the rows' terms stay small.
        cuts = self._recourse.cuts
        if self._model is None:
            lp = Builder(self.problem)
            extra = lp.columns(2, [-np.inf, 0], cost=1)
            lp.equal([(cuts[0].slope[None], self._net), (-1, extra[:1])])
            problem = lp.problem().replace(offset=cuts[0].intercept)
            self._model, self._cuts = Model(problem, device="cpu"), 1
        for cut in cuts[self._cuts :]:
            row = np.zeros(self._model.shape[1])
            row[self._net], row[-1] = cuts[0].slope - cut.slope, 1
            self._model.add_rows(row, cut.intercept - cuts[0].intercept, None)
        self._cuts = len(cuts)
        return self._model
