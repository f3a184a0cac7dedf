"""The follower's optimality conditions when one store is all that links its periods.

Let μ be the value of stored energy (the water value). Given μ, charging and discharging are two
more steps in a period's merit order. μ rises only while the store is full and falls only while it
is empty, and it can be taken from the finite set of values at which two steps change places. So a
best response is a path through (period, μ). The rows describe a unit flow along such paths, with
an energy balance for each μ, which bounds far better than one balance for all prices.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from fdipa_gpu.applications.dispatch.blocks import Block, Grid
from fdipa_gpu.applications.dispatch.builder import Builder, Term, members
from fdipa_gpu.applications.dispatch.pairs import LOAD_TOL, Group, Pairs
from fdipa_kernels.arrays import Floats, Longs

MAX_STATES = 1500  # of (period, μ); beyond it the LP costs more than it gains
MAX_TIES = 4  # steps of one cost; a level with k of them has about k·2ᵏ corners
_TIE = 1e-12


class _Steps(NamedTuple):
    """A row for each period, in which charging and discharging come last."""

    column: Longs
    sign: Floats
    cost: Floats  # of a unit supplied, at μ = 0
    drain: Floats  # the stored energy that it takes
    empty: Floats
    full: Floats


def add_water_values(lp: Builder, grid: Grid, response: Longs) -> Pairs | None:
    """None, and nothing added, if the follower is not of this kind or the LP would be too large."""
    block, linked = grid.follower, [device for device in grid.devices if len(device.b)]
    stores = [columns for (kind, _), columns in block.series.items() if kind == "stored"]
    if not (len(linked) == len(stores) == 1 and block.upper[stores[0][0]] > 0):
        return None
    steps, (least, most) = _steps(block), grid.plan.supply_range()
    low, high = grid.demand - most, grid.demand - least
    values = _values(steps, low, high)
    plain = np.where(steps.full > steps.empty, steps.cost, np.nan)[:, :-2]
    ties = (plain[:, :, None] == plain[:, None]).sum(axis=2).max()
    if grid.periods * len(values) > MAX_STATES or ties > MAX_TIES:
        return None
    found = [
        (t * len(values) + m, *corner)
        for t in range(grid.periods)
        for m, value in enumerate(values)
        for corner in _corners(_Steps(*(one[t] for one in steps)), value, low[t], high[t])
    ]
    state, supply, rank = map(np.array, zip(*found, strict=True))
    period, weight = state // len(values), lp.columns(len(state))
    pairs = _add_steps(lp, steps, response, period, weight, supply, rank)
    gain = -(supply * steps.drain[period]).sum(axis=1)
    in_state = members(state, grid.periods * len(values))
    stored, (minima, size) = response[stores[0]], _limits(linked[0])
    rises, falls = _add_paths(lp, values, in_state, weight, gain, linked[0])
    pairs += [((1, stored), np.full(len(stored), size), rises), ((1, stored), minima, falls)]
    # These pairs say that μ is at most some value or above it: not needed, but they split best.
    each, below = sp.eye_array(grid.periods), np.tri(len(values) - 1, len(values))
    lower, higher = (sp.kron(each, side) @ in_state for side in (below, 1 - below))
    pairs.append(((lower, weight), np.zeros(lower.shape[0]), [(higher, weight)]))
    cases, case = np.unique(np.column_stack([state, rank]), axis=0, return_inverse=True)
    return Pairs.of(lp, pairs, (members(case.ravel(), len(cases)), weight))


def _limits(store: Block) -> tuple[Floats, float]:
    """The least energy after each period, and the most."""
    *_, stored = store.series.values()
    return store.lower[stored], store.upper[stored[0]]


def _steps(block: Block) -> _Steps:
    column = np.column_stack([c for (kind, _), c in block.series.items() if kind != "stored"])
    sign = block.supply.sum(axis=0)[column]
    ends = np.sort([block.lower[column] * sign, block.upper[column] * sign], axis=0)
    drain = block.A.sum(axis=0)[column] * sign
    return _Steps(column, sign, block.cost[column] * sign, drain, *ends)


def _values(steps: _Steps, low: Floats, high: Floats) -> Floats:
    """Where the store's two steps pass each other, or a step that can be the marginal one."""
    cost, size = steps.cost[:, :-2], (steps.full - steps.empty)[:, :-2]
    cheaper, dearer = cost[:, None] < cost[:, :, None], cost[:, None] > cost[:, :, None]
    least = steps.empty.sum(axis=1)[:, None] + (cheaper * size[:, None]).sum(axis=2)
    most = steps.full.sum(axis=1)[:, None] - (dearer * size[:, None]).sum(axis=2)
    marginal = (least <= high[:, None] + LOAD_TOL) & (most >= low[:, None] - LOAD_TOL)
    prices = cost[(size > 0) & marginal]
    (charge, discharge), (efficiency, _) = steps.cost[0, -2:], steps.drain[0, -2:]
    crossing = (charge - discharge) / (1 - efficiency) if efficiency < 1 else 0
    return np.unique([0, crossing, *(prices - charge) / efficiency, *prices - discharge])


def _corners(
    steps: _Steps, value: float, low: float, high: float
) -> Iterator[tuple[Floats, Floats]]:
    """The corners of the best responses to loads from low to high, in one period and at one μ.

    Each comes with the sign of every step's cost less the marginal one.
    """
    cost, moves = steps.cost + value * steps.drain, steps.empty < steps.full
    excess = cost - cost[moves if moves.any() else slice(1), None]
    ranks = np.sign(excess) * (abs(excess) > _TIE * (1 + abs(value)))
    for rank in np.unique(ranks, axis=0):
        tied = np.flatnonzero((rank == 0) & moves)
        supply = np.where(rank < 0, steps.full, steps.empty)
        for ends in itertools.product(*zip(steps.empty[tied], steps.full[tied], strict=True)):
            supply[tied] = ends
            total = supply.sum()
            if low - LOAD_TOL <= total <= high + LOAD_TOL:
                yield supply.copy(), rank
            for k, load in itertools.product(tied, {low, high}):
                if LOAD_TOL < load - total < steps.full[k] - supply[k] - LOAD_TOL:
                    yield supply + (load - total) * (np.arange(len(supply)) == k), rank


def _add_steps(
    lp: Builder,
    steps: _Steps,
    response: Longs,
    period: Longs,
    weight: Longs,
    supply: Floats,
    rank: Floats,
) -> list[Group]:
    """Each step supplies what its period's corners do, mixed by their weights."""
    in_period = members(period, len(steps.column))
    pairs: list[Group] = []
    by_step = zip(steps.column.T, steps.sign.T, steps.empty.T, steps.full.T, strict=True)
    for k, (column, sign, empty, full) in enumerate(by_step):
        column, moves = response[column], empty < full
        extra = in_period @ sp.diags_array(supply[:, k] - empty[period])
        lp.equal([(sign, column), (-extra, weight)], empty)
        for bound, side in ((empty, 1), (full, -1)):
            active = (in_period @ sp.diags_array(1.0 * (rank[:, k] == side))).tocsr()
            pairs.append(((1, column[moves]), (bound * sign)[moves], [(active[moves], weight)]))
    return pairs


def _add_paths(
    lp: Builder, values: Floats, in_state: sp.csr_array, weight: Longs, gain: Floats, store: Block
) -> tuple[list[Term], list[Term]]:
    """A state's weight is split in the energy held and the room left. Energy may move to a higher
    μ, and room to a lower. After the last period μ is 0."""
    minima, size = _limits(store)
    count, periods, initial = len(values), len(minima), store.b[0]
    states = count * periods
    held, room, held_next, room_next = (lp.columns(states) for _ in range(4))
    up, down = (lp.columns((count - 1) * periods) for _ in range(2))
    shape = count, count - 1
    moved = sp.kron(sp.eye_array(periods), sp.eye_array(*shape, k=-1) - sp.eye_array(*shape))
    lp.equal([(1, held_next), (-1, held), (-moved, up)])
    lp.equal([(1, room_next), (-1, room), (moved, down)])
    before = sp.eye_array(states, k=-count)
    first = sp.diags_array(1.0 * (np.arange(states) < count))
    minimum = np.repeat(minima, count)
    gained = in_state @ sp.diags_array(gain)
    to_held = sp.diags_array(-minimum) @ in_state + initial * first @ in_state + gained
    to_room = (size - initial) * first @ in_state - gained
    lp.equal([(1, held), (-before, held_next), (-to_held, weight)])
    lp.equal([(1, room), (-before, room_next), (-to_room, weight)])
    lp.equal([(1, held), (1, room), (-sp.diags_array(size - minimum) @ in_state, weight)])
    lp.equal([(in_state[:count].sum(axis=0)[None], weight)], 1)
    lp.equal([(1, np.append(held_next[-count:][values != 0], room_next[-count:][values != 0]))])
    each = members(np.repeat(np.arange(periods), count - 1), periods)
    return [(each, up)], [(each, down)]
