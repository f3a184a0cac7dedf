"""The follower's optimality conditions: linear rows, and pairs of which one member must be zero.

Let λ be the follower's price of power in a period. A column that is tied to no other period is a
*step* of its merit order: full when λ is above its cost, and empty below. Each distinct cost is a
*level*. The rows describe the convex hull of the cases "λ is at this level" (Balas), with a weight
for each; a λ between two levels combines both. Beyond the outer levels λ is unbounded.

Storage, and generators with ramps or energy limits, are *linked* devices. Each gets dual variables,
and a row saying that it earns as much at these prices as it could. Its revenue λ·output is linear
in the hull's variables, which strengthens the inequality of Kleinert, Labbé, Plein and Schmidt.
No bound on a dual variable is assumed.
"""

import numpy as np
import scipy.sparse as sp

from fdipa_gpu.applications.dispatch.blocks import Block, Grid
from fdipa_gpu.applications.dispatch.builder import Builder, Term, members
from fdipa_gpu.applications.dispatch.pairs import LOAD_TOL, Group, Pairs
from fdipa_kernels.arrays import Floats, Longs


def add_conditions(lp: Builder, grid: Grid, response: Longs) -> Pairs:
    """`response` are the follower's columns."""
    ends = np.cumsum([len(device.cost) for device in grid.devices])
    placed = list(zip(grid.devices, np.split(response, ends[:-1]), strict=True))
    least, most = grid.plan.supply_range()
    order = _MeritOrder(lp, [one for one in placed if not len(one[0].b)], grid.periods)
    linked = [one for one in placed if len(one[0].b)]
    order.meet(grid.demand - most, grid.demand - least, linked)
    return Pairs.of(lp, order.pairs)


class _MeritOrder:
    def __init__(self, lp: Builder, steps: list[tuple[Block, Longs]], periods: int) -> None:
        self._lp = lp
        column = np.concatenate([columns for _, columns in steps])
        sign = np.concatenate([block.supply.diagonal() for block, _ in steps])
        cost = np.concatenate([block.cost for block, _ in steps]) * sign
        empty, full = np.hstack([block.supply_range() for block, _ in steps])
        period, size = np.arange(len(column)) % periods, full - empty
        self._min_supply, self._max_supply = np.bincount(period, empty), np.bincount(period, full)
        # The first block stays whole, so that each period has a level.
        kept = (size > 0) | (np.arange(len(column)) < periods)
        column, sign, cost, empty, full, period, size = (
            one[kept] for one in (column, sign, cost, empty, full, period, size)
        )
        levels, level = np.unique(np.column_stack([period, cost]), axis=0, return_inverse=True)
        self._period, self._price = levels[:, 0].astype(int), levels[:, 1]
        self._in_period = members(self._period, periods)
        at_level, of_period = members(level.ravel(), len(levels)), members(period, periods).T
        rise = (of_period @ self._in_period).tocoo().astype(float)
        rise.data = self._price[rise.col] - cost[rise.row]
        above, below = rise.maximum(0), (-rise).maximum(0)
        self._start = self._min_supply[self._period] + above.sign().T @ size

        self._weight, fill = lp.columns(len(levels)), lp.columns(len(column))
        self._over, self._under = lp.columns(periods), lp.columns(periods)
        lp.equal([(self._in_period, self._weight)], 1)
        sizes = sp.diags_array(size)
        lp.rows([(1, fill), (-sizes @ at_level.T, self._weight)], upper=0)
        lp.equal([(sign, column), (-1, fill), (-sizes @ above.sign(), self._weight)], empty)
        self._supply: list[Term] = [(at_level, fill)]
        self.pairs: list[Group] = [
            ((1, column), empty * sign, [(below, self._weight), (of_period, self._under)]),
            ((1, column), full * sign, [(above, self._weight), (of_period, self._over)]),
        ]

    def meet(self, low: Floats, high: Floats, linked: list[tuple[Block, Longs]]) -> None:
        """Make each case meet some load between `low` and `high`, with the linked devices."""
        lp, reaches = self._lp, [device.supply_range() for device, _ in linked]
        least, most = sum(reaches, np.zeros((2, len(low))))
        # What the linked devices could add beyond their least when all steps are full, and so on.
        room_over, room_under = high - self._max_supply - least, self._min_supply + most - low
        lp.equal([(1, self._over[room_over < -LOAD_TOL])])
        lp.equal([(1, self._under[room_under < -LOAD_TOL])])
        for (device, columns), (its_least, its_most) in zip(linked, reaches, strict=True):
            output = lp.columns(len(self._weight), -np.inf)
            lp.equal([(self._in_period, output), (-device.supply, columns)])
            self._within([(1, output)], 0, its_least, its_most)
            self._supply.append((1, output))
            revenue = [
                (self._price, output),
                (np.minimum(its_most, its_least + room_over), self._over),
                (-np.maximum(its_least, its_most - room_under), self._under),
            ]
            self._add_duals(device, columns, revenue)
        self._within(self._supply, self._start, low, high)

    def _within(self, terms: list[Term], start: Floats | int, low: Floats, high: Floats) -> None:
        """At each level, start + the terms lie from low to high, in proportion to its weight."""
        self._lp.rows([*terms, (start - low[self._period], self._weight)], lower=0)
        self._lp.rows([*terms, (start - high[self._period], self._weight)], upper=0)

    def _add_duals(self, device: Block, columns: Longs, revenue: list[Term]) -> None:
        lp, moves = self._lp, device.lower < device.upper
        y = lp.columns(len(device.b), -np.inf)
        at_lower = lp.columns(len(columns), np.where(moves, 0, -np.inf))
        at_upper = lp.columns(len(columns), 0, np.where(moves, np.inf, 0))
        feeds = device.supply.T
        prices = feeds @ self._in_period @ sp.diags_array(self._price)
        earns: list[Term] = [(prices, self._weight), (feeds, self._over), (-feeds, self._under)]
        lp.equal([*earns, (device.A.T, y), (1, at_lower), (-1, at_upper)], device.cost)
        dual = [(device.b, y), (device.lower, at_lower), (-device.upper, at_upper)]
        surplus = [*revenue, *dual, (-device.cost, columns)]
        lp.rows([(factors[None], group) for factors, group in surplus], lower=0)
        self.pairs += [
            ((1, columns[moves]), device.lower[moves], [(1, at_lower[moves])]),
            ((1, columns[moves]), device.upper[moves], [(1, at_upper[moves])]),
        ]
