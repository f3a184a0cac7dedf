"""The follower's value function: its least cost for the load that the leader's plan leaves it."""

from typing import NamedTuple

import numpy as np

from fdipa_gpu.applications.dispatch.blocks import Grid
from fdipa_gpu.applications.dispatch.lps import LpSolver
from fdipa_gpu.lp.model import Model
from fdipa_gpu.solution import Status
from fdipa_kernels.arrays import Flags, Floats

_MIN_REDUCED_COST = 1e-8  # a smaller one counts as 0


class Piece(NamedTuple):
    """The best response to a plan, and the affine piece of the value function that holds there.

    Whatever the plan, a feasible response that keeps the marked columns on their bounds is a best
    one, since the same duals prove it.
    """

    value: float
    response: Floats
    prices: Floats
    slope: Floats  # in the plan
    at_lower: Flags
    at_upper: Flags


class ValueFunction:
    def __init__(self, grid: Grid, lps: LpSolver) -> None:
        self._grid, self._lps, self.calls = grid, lps, 0
        self._model = Model(grid.follower.cheapest_lp(grid.demand), device="cpu")

    def __call__(self, plan: Floats) -> Piece | None:
        """None if the LP has no optimum, as when rounding puts the load just out of reach."""
        grid, block = self._grid, self._grid.follower
        self.calls += 1
        load = grid.demand - grid.plan.supply @ plan
        self._model.set_row_bounds(load, load, rows=slice(grid.periods))
        solution = self._lps.solve(self._model)
        x, duals, reduced = solution.x, solution.row_duals, solution.reduced_costs
        if solution.status != Status.OPTIMAL or x is None or duals is None or reduced is None:
            return None
        prices = duals[: grid.periods]
        return Piece(
            solution.objective,
            x,
            prices,
            -prices @ grid.plan.supply,
            reduced > np.maximum(x - block.lower, _MIN_REDUCED_COST),
            -reduced > np.maximum(block.upper - x, _MIN_REDUCED_COST),
        )
