"""The node prices of a forest, and each node's routes of least reduced cost."""

from typing import NamedTuple

import numpy as np

from fdipa_kernels.arrays import Floats, Floats2D, Longs, Longs2D
from fdipa_kernels.cpu.lowlevel.compensated import two_sum
from fdipa_kernels.cpu.transport.forest import NONE, Forest, next_node
from fdipa_kernels.jit import Unit, entry, inline_kernel, kernel

PAIR_ROUNDING = 2.0**-102  # bounds the relative error of one sum of pairs
_SCRAMBLE = 0x5851F42D4C957F2D  # odd, with well-mixed bits


class Prices(NamedTuple):
    """Those at the two ends of each arc of the forest add up to its cost.

    Each is a pair `high + low` with twice a float's digits, so that a huge cost hides no small one.
    """

    high: Floats
    low: Floats
    error: Floats  # a bound on the pair's rounding
    short: Longs  # 1 below an arc of unmet demand, whose cost outweighs all others


def new_prices(nodes: int) -> Prices:
    return Prices(np.zeros(nodes), np.zeros(nodes), np.zeros(nodes), np.zeros(nodes, np.int64))


@kernel
def set_prices(cost: Floats, forest: Forest, prices: Prices, top: int) -> None:
    """Of `top` and all below it, from the parent's down, so that no error builds up over time."""
    m, n = cost.shape
    node = top
    while node != NONE:
        parent = forest.parent[node]
        if parent == m + n:
            prices.high[node] = prices.low[node] = prices.error[node] = 0.0
            prices.short[node] = node >= m
        else:
            above = prices.high[parent]
            high, low = two_sum(cost[min(node, parent), max(node, parent) - m], -above)
            prices.high[node], prices.low[node] = two_sum(high, low - prices.low[parent])
            prices.error[node] = prices.error[parent] + PAIR_ROUNDING * (abs(high) + abs(above))
            prices.short[node] = prices.short[parent]
        node = next_node(forest, node, top)


class Shortlists(NamedTuple):
    """A row for each node, in rising order. An unfilled entry has an infinite reduced cost."""

    reduced: Floats2D
    route: Longs2D  # positions in the flattened table of costs


def shortlists(cost: Floats2D, prices: Floats, length: int, jitter: float) -> Shortlists:
    """One pass. Up to `jitter` is added at random, or tied nodes would all choose the same few."""
    shape = len(prices), length
    lists = Shortlists(np.full(shape, np.inf), np.zeros(shape, np.int64))
    _fill(cost, prices, jitter, lists, np.full(len(prices), np.inf))
    return lists


@entry(Unit.TRANSPORT)
def _fill(cost: Floats2D, prices: Floats, jitter: float, lists: Shortlists, worst: Floats) -> None:
    m, n = cost.shape
    for i in range(m):
        for j in range(n):
            reduced = cost[i, j] - prices[i] - prices[m + j]
            if reduced < worst[i] or reduced < worst[m + j]:
                route = i * n + j
                bits = route * _SCRAMBLE
                reduced += jitter * (0.5 + (bits ^ bits >> 29) * _SCRAMBLE * 2.0**-64)
                for node in i, m + j:
                    if reduced < worst[node]:
                        worst[node] = _insert(lists, node, reduced, route)


@inline_kernel
def _insert(lists: Shortlists, node: int, reduced: float, route: int) -> float:
    k = lists.route.shape[1] - 1
    while k > 0 and lists.reduced[node, k - 1] > reduced:
        lists.reduced[node, k] = lists.reduced[node, k - 1]
        lists.route[node, k] = lists.route[node, k - 1]
        k -= 1
    lists.reduced[node, k], lists.route[node, k] = reduced, route
    return lists.reduced[node, -1]
