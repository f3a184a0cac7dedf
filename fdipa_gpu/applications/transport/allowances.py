"""Amounts that only just admit no plan: how far each may be missed, and which ones to miss.

The choice is itself a transportation problem. Each source has a copy that holds its allowance, and
each destination gives its allowance to a copy. A last source, which holds the shortfall, stands for
unmet demand and reaches the destinations' copies. A last destination takes as much as the sources'
copies hold, from them or from the last source. So all misses add up to at most the shortfall.
"""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from fdipa_gpu.applications.transport.data import Data
from fdipa_gpu.applications.transport.decimals import REL_ERROR
from fdipa_gpu.applications.transport.result import Bottleneck
from fdipa_gpu.applications.transport.verify import has_whole_amounts
from fdipa_gpu.applications.transport.vertex import optimal_vertex, start_from
from fdipa_gpu.lp.control import Control
from fdipa_kernels.arrays import Flags, Floats, Longs

TOLERANCE = Fraction(9, 10**7)  # of the unit plus an amount: inside the promise of `solve`


class Shortage(NamedTuple):
    """A plan with the least unmet demand, over all sources and then all destinations."""

    amounts: list[int]  # these two are counts of 1 / scale
    unmet: int
    scale: int
    short: Flags  # the bottlenecks' nodes
    tails: Longs  # of the arcs with flow, the fullest first
    heads: Longs
    prices: Floats


def unit_of(data: Data) -> float:
    """1, or the largest amount if that is less."""
    amounts = np.append(data.supply[np.isfinite(data.supply)], data.demand)
    return min(1.0, float(amounts.max(initial=0)))


def exceeds_allowances(data: Data, group: Bottleneck) -> bool:
    """A quick test that leaves close cases to `nearest_amounts`."""
    units = unit_of(data) * (len(group.sources) + len(group.destinations))
    return group.shortfall > 1.001 * float(TOLERANCE) * (units + group.supply + group.demand)


def is_too_far(given: Data, changed: Data) -> bool:
    """The check of `nearest_amounts`, in floats and on the user's data."""
    old, new = (np.append(data.supply, data.demand) for data in (given, changed))
    return bool((abs(new - old) > (float(TOLERANCE) + REL_ERROR) * (unit_of(given) + old)).any())


def nearest_amounts(
    data: Data, shortage: Shortage, control: Control
) -> tuple[list[int], int] | None:
    """Amounts that admit a plan, and their scale. Of those that differ least, the cheapest."""
    unit = Fraction(repr(unit_of(data)))
    factor = TOLERANCE.denominator * (unit * shortage.scale).denominator
    shortage = shortage._replace(
        amounts=[count * factor for count in shortage.amounts],
        unmet=shortage.unmet * factor,
        scale=shortage.scale * factor,
    )
    for allowed in _allowances(data, shortage, int(unit * shortage.scale)):
        if sum(allowed) >= shortage.unmet and (found := _choose(data, shortage, allowed, control)):
            return found, shortage.scale
    return None


def _allowances(data: Data, shortage: Shortage, unit: int) -> Iterator[list[int]]:
    """First such as keep whole amounts whole, and small ones accurate; then the full ones."""
    above, below = TOLERANCE.as_integer_ratio()
    for extra, step in (0, shortage.scale if has_whole_amounts(data) else 1), (unit, 1):
        yield [
            (extra + count) * above // below // step * step if short else 0
            for count, short in zip(shortage.amounts, shortage.short.tolist(), strict=True)
        ]


def _choose(
    data: Data, shortage: Shortage, allowed: list[int], control: Control
) -> list[int] | None:
    """Solve the problem of the module's docstring. Nodes without an amount are left out of it."""
    m, n = data.cost.shape
    supply, demand = shortage.amounts[:m], shortage.amounts[m:]
    more, less = allowed[:m], list(map(min, allowed[m:], demand))
    firm = [whole - part for whole, part in zip(demand, less, strict=True)]
    amounts = [*supply, *more, shortage.unmet, *firm, *less, sum(more)]
    kept, stand_in = np.array([count > 0 for count in amounts]), 2 * m
    rows, columns = map(np.flatnonzero, np.split(kept, [stand_in + 1]))
    cost = data.cost[np.ix_(rows % m, columns % n)]
    cost[-1] = np.where(columns >= n, 0, np.inf)
    if kept[-1]:
        cost[:, -1] = np.where(rows >= m, 0, np.inf)
    start = start_from(*_first_tree(shortage, m, n), kept)
    vertex = optimal_vertex(cost, list(filter(None, amounts)), start, control)
    control.pivots += vertex.pivots
    if vertex.short.any():
        return None
    nodes, found = np.append(np.flatnonzero(kept), len(kept)), shortage.amounts.copy()
    tails, heads = (nodes[ends].tolist() for ends in vertex.arcs(len(rows)))
    for tail, head, flow in zip(tails, heads, vertex.flow, strict=True):
        if m <= tail <= stand_in and (column := head - stand_in - 1) < 2 * n:
            if tail == stand_in:
                found[m + column % n] -= flow
            else:
                found[tail - m] += flow
    return found


def _first_tree(shortage: Shortage, m: int, n: int) -> tuple[Longs, Longs, Floats]:
    """The plan's arcs and prices. A destination's copy is served by that one's largest route."""
    first, last = 2 * m + 1, 2 * m + 2 * n + 1  # of the destinations
    place = np.concatenate([np.arange(m), first + np.arange(n), [last + 1]])
    tails, heads = place[shortage.tails], place[shortage.heads]
    routes = np.flatnonzero((tails < m) & (heads < last))
    largest = routes[np.unique(heads[routes], return_index=True)[1]]
    u, v = np.split(shortage.prices, [m])
    return (
        np.concatenate([tails, tails[largest], np.arange(m, first)]),
        np.concatenate([heads, heads[largest] + n, np.full(m + 1, last)]),
        np.concatenate([u, np.zeros(m + 1), v, v, [0.0]]),
    )
