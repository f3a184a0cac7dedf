"""Each piece of equipment as a block of an LP, scaled so that the follower's data are near 1."""

import math
import statistics
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from fdipa_gpu.applications.dispatch.case import Case, Generator, Shaving, Storage
from fdipa_gpu.problem import Problem
from fdipa_kernels.arrays import Floats, Longs

_TRADE_CAP = 10  # times all that the follower could use or supply

Label = tuple[str, str]  # what a series is, and the name of its unit if it has one


class Block(NamedTuple):
    """Columns x with A·x = b and lower ≤ x ≤ upper, which feed `supply`·x into their grid."""

    cost: Floats
    lower: Floats
    upper: Floats
    supply: sp.csr_array  # a row for each period
    A: sp.csr_array
    b: Floats
    series: dict[Label, Longs]

    def supply_range(self) -> tuple[Floats, Floats]:
        """The least and most that the bounds allow it to supply in each period."""
        into, out = self.supply.maximum(0), self.supply.minimum(0)
        return into @ self.lower + out @ self.upper, into @ self.upper + out @ self.lower

    def cheapest_lp(self, demand: Floats) -> Problem:
        """The cheapest way to meet a demand. The first rows are the balances."""
        rhs = np.concatenate([demand, self.b])
        A = sp.vstack([self.supply, self.A])
        return Problem(self.cost, A, rhs, rhs, self.lower, self.upper)


def joined(blocks: Sequence[Block]) -> Block:
    starts = np.cumsum([0, *(len(block.cost) for block in blocks)])
    return Block(
        np.concatenate([block.cost for block in blocks]),
        np.concatenate([block.lower for block in blocks]),
        np.concatenate([block.upper for block in blocks]),
        sp.hstack([block.supply for block in blocks], format="csr"),
        sp.block_diag([block.A for block in blocks], format="csr"),
        np.concatenate([block.b for block in blocks]),
        {
            label: columns + start
            for block, start in zip(blocks, starts, strict=False)
            for label, columns in block.series.items()
        },
    )


class Grid:
    """A case as blocks. Multiply by `power`, `price` or `money` to get the user's units."""

    def __init__(self, case: Case) -> None:
        leader, follower = case.leader, case.follower
        self.periods, self._hours = case.periods, case.period_hours
        powers = [follower.demand, *(unit.capacity for unit in follower.generators)]
        self.power = _unit(*powers, *(unit.power for unit in follower.storage))
        self.price = _unit(follower.buy.price, follower.sell.price)
        self.money = self.power * self.price * self._hours
        self.demand, self.demands = follower.demand / self.power, leader.demands / self.power
        self.probabilities = leader.probabilities

        self.plan = joined(
            [
                self._shaving(leader.shaving),
                *(self._generator("local", unit) for unit in leader.local_generators),
            ]
        )
        own = [
            *(self._generator("generation", unit) for unit in follower.generators),
            *map(self._storage, follower.storage),
        ]
        # Unless it gains by buying and selling at once, the follower has no use for huge limits.
        least, most = joined([self.plan, *own]).supply_range()
        usable = _TRADE_CAP * self.power * (1 + self.demand + abs(least) + abs(most))
        usable[follower.sell.price > follower.buy.price] = math.inf
        buy, sell = follower.buy, follower.sell
        self.devices = [
            self._flow(("buy", ""), 1, buy.price, 0, np.minimum(buy.limit, usable)),
            self._flow(("sell", ""), -1, -sell.price, 0, np.minimum(sell.limit, usable)),
            *own,
        ]
        self.follower = joined(self.devices)
        self.recourse = joined(
            [
                *(self._generator("generation", unit) for unit in leader.generators),
                self._flow(("shortage", ""), 1, leader.shortage_cost, 0, math.inf),
                self._flow(("surplus", ""), -1, leader.surplus_cost, 0, math.inf),
            ]
        )

    def _flow(self, label: Label | None, sign: int, cost: Any, lower: Any, upper: Any) -> Block:
        """A column for each period; or without a label, slacks, as many as `upper` has entries."""
        size = self.periods if label else len(upper)
        supply = sign * sp.eye_array(size) if sign else (self.periods, size)
        return Block(
            np.full(size, cost) / self.price,
            np.full(size, lower) / self.power,
            np.full(size, upper) / self.power,
            sp.csr_array(supply),
            sp.csr_array((0, size)),
            np.zeros(0),
            {label: np.arange(size)} if label else {},
        )

    def _limited(self, block: Block, rows: Any, lower: float, upper: float) -> Block:
        """With lower ≤ rows·x ≤ upper, where x is the block's first series."""
        count = rows.shape[0]
        both = joined([block, self._flow(None, 0, 0, lower, np.full(count, upper))])
        between = sp.csr_array((count, len(block.cost) - self.periods))
        return _with_rows(both, sp.hstack([rows, between, -sp.eye_array(count)]), np.zeros(count))

    def _within_energy(self, block: Block, energy: float) -> Block:
        if energy / self._hours >= block.upper[: self.periods].sum() * self.power:
            return block
        total = sp.csr_array(np.ones((1, self.periods)))
        return self._limited(block, total, 0, energy / self._hours)

    def _generator(self, kind: str, unit: Generator) -> Block:
        block = self._flow((kind, unit.name), 1, unit.cost, unit.minimum, unit.capacity)
        if self.periods > 1 and unit.ramp < unit.capacity.max() - unit.minimum.min():
            shape = self.periods - 1, self.periods
            changes = sp.eye_array(*shape, k=1) - sp.eye_array(*shape)
            block = self._limited(block, changes, -unit.ramp, unit.ramp)
        return self._within_energy(block, unit.energy)

    def _shaving(self, shaving: Shaving) -> Block:
        down = self._flow(("shaved", ""), 1, shaving.cost, 0, shaving.down)
        both = joined([down, self._flow(("restored", ""), -1, 0, 0, shaving.up)])
        both = _with_rows(both, sp.csr_array(both.supply.sum(axis=0)[None]), np.zeros(1))
        return self._within_energy(both, shaving.energy)

    def _storage(self, unit: Storage) -> Block:
        least, start = np.zeros((2, self.periods))
        least[-1], start[0] = unit.final / self._hours, unit.initial / self._hours / self.power
        block = joined(
            [
                self._flow(("charge", unit.name), -1, 0, 0, unit.power),
                self._flow(("discharge", unit.name), 1, unit.cost, 0, unit.power),
                self._flow(("stored", unit.name), 0, 0, least, unit.energy / self._hours),
            ]
        )
        now, before = sp.eye_array(self.periods), sp.eye_array(self.periods, k=-1)
        return _with_rows(block, sp.hstack([-unit.efficiency * now, now, now - before]), start)


def _with_rows(block: Block, A: Any, b: Floats) -> Block:
    return block._replace(A=sp.vstack([block.A, A], format="csr"), b=np.concatenate([block.b, b]))


def _unit(*values: Any) -> float:
    """A power of two, so that scaling is exact. It is near the median, which ignores outliers."""
    sizes = [size for one in values if (size := np.abs(one).max())]
    return 2.0 ** round(math.log2(statistics.median_low(sizes))) if sizes else 1.0
