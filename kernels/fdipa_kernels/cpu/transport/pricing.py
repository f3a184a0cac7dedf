"""The routes of least reduced cost from each source and to each destination, in one pass."""

from typing import NamedTuple

import numpy as np

from fdipa_kernels.arrays import Floats, Floats2D, Longs2D
from fdipa_kernels.jit import Unit, entry, inline_kernel

_SCRAMBLE = 0x5851F42D4C957F2D  # odd, with well-mixed bits


class Shortlists(NamedTuple):
    """A row for each node, in rising order. An unfilled entry has an infinite reduced cost."""

    reduced: Floats2D
    route: Longs2D  # positions in the flattened table of costs


def shortlists(cost: Floats2D, prices: Floats, length: int, jitter: float) -> Shortlists:
    """Up to `jitter` is added at random, or under ties all nodes would choose the same few."""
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
