"""The leader's second stage: Q(n), its expected cost when the follower takes the net power n."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from fdipa_gpu.applications.dispatch.blocks import Grid
from fdipa_gpu.applications.dispatch.builder import Builder
from fdipa_gpu.applications.dispatch.lps import LpSolver
from fdipa_gpu.lp.model import Model
from fdipa_gpu.solution import Status
from fdipa_kernels.arrays import Floats, Longs


class Cut(NamedTuple):
    """Q(n) ≥ intercept + slope·n."""

    slope: Floats
    intercept: float


class Outcome(NamedTuple):
    """The second stage at one n. The arrays have a row for each scenario."""

    value: float
    x: Floats
    duals: Floats


class Recourse:
    def __init__(self, grid: Grid, lps: LpSolver) -> None:
        self._grid, self._lps = grid, lps
        self._scenario = grid.recourse.cheapest_lp(np.zeros(grid.periods))
        self._model = Model(self._scenario, device="cpu")
        self.cuts: list[Cut] = []

    def evaluate(self, net: Floats) -> Outcome | None:
        """Solve each scenario by itself, and keep the cut."""
        grid, solutions = self._grid, []
        for load in grid.demands + net:
            self._model.set_row_bounds(load, load, rows=slice(grid.periods))
            solutions.append(self._lps.solve(self._model))
        if any(solution.status != Status.OPTIMAL for solution in solutions):
            return None
        x, duals = np.array([s.x for s in solutions]), np.array([s.row_duals for s in solutions])
        self.add_cut(grid.probabilities[:, None] * duals)
        return Outcome(float(grid.probabilities @ x @ self._scenario.c), x, duals)

    def estimate(self, net: Floats, cuts: int | None = None) -> float:
        """From all the cuts, or from the first few."""
        return max(float(cut.intercept + cut.slope @ net) for cut in self.cuts[:cuts])

    def add_cut(self, duals: Floats) -> None:
        """From the rows' duals, weighted by the probabilities. Any duals give a valid cut."""
        grid, block = self._grid, self._grid.recourse
        weights = grid.probabilities[:, None]
        shortage, surplus = (block.series[kind, ""] for kind in ("shortage", "surplus"))
        low, high = -weights * block.cost[surplus], weights * block.cost[shortage]
        prices, others = np.clip(duals[:, : grid.periods], low, high), duals[:, grid.periods :]
        reduced = weights * block.cost - prices @ block.supply - others @ block.A
        upper = np.where(np.isfinite(block.upper), block.upper, 0)
        least = np.minimum(reduced * block.lower, reduced * upper).sum()
        intercept = least + (prices * grid.demands).sum() + (others @ block.b).sum()
        self.cuts.append(Cut(prices.sum(axis=0), float(intercept)))

    def add_scenarios(self, lp: Builder, net: Longs) -> Longs:
        """Put all scenarios in one LP. Returns their rows, in the shape that `add_cut` takes."""
        grid, one = self._grid, self._scenario
        count = len(grid.demands)
        lower, upper = np.tile(one.col_lower, count), np.tile(one.col_upper, count)
        x = lp.columns(len(lower), lower, upper, np.kron(grid.probabilities, one.c))
        # Each scenario has its own copy of n, equal to the last one's: n in all would be dense.
        copies = np.append(net, lp.columns((count - 1) * len(net), -np.inf))
        lp.equal([(1, copies[len(net) :]), (-1, copies[: -len(net)])])
        each, takes = sp.eye_array(count), -sp.eye_array(one.A.shape[0], len(net))
        rhs = np.hstack([grid.demands, np.tile(grid.recourse.b, (count, 1))])
        rows = lp.equal([(sp.kron(each, one.A), x), (sp.kron(each, takes), copies)], rhs.ravel())
        return rows.reshape(count, -1)
