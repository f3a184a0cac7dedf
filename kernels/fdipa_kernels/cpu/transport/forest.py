"""A forest over the sources, the destinations and a root, in that order, with its prices.

Routes run from a source to a destination. An arc from a source to the root carries its surplus,
and one from the root to a destination its unmet demand. The root is never a child, so the arc
between a node and its parent points upward exactly if the node is a source.
"""

from typing import NamedTuple

import numpy as np

from fdipa_kernels.arrays import Floats, Longs
from fdipa_kernels.jit import inline_kernel, kernel

NONE = -1
PAIR_ROUNDING = 2.0**-102  # bounds the relative error of one sum of pairs


class Forest(NamedTuple):
    parent: Longs
    arc: Longs  # where the flow between a node and its parent is stored
    child: Longs  # the first one
    after: Longs  # the next sibling
    before: Longs
    mark: Longs  # scratch for `apex`; the last entry counts its calls


class Prices(NamedTuple):
    """Those at the two ends of each arc of the forest add up to its cost.

    Each is a pair `high + low` with twice a float's digits, so that a huge cost hides no small one.
    """

    high: Floats
    low: Floats
    error: Floats  # a bound on the pair's rounding
    short: Longs  # 1 below an arc of unmet demand, whose cost outweighs all others


def new_forest(nodes: int) -> Forest:
    parent, arc, child, after, before = np.full((5, nodes), NONE, np.int64)
    return Forest(parent, arc, child, after, before, np.zeros(nodes + 1, np.int64))


def new_prices(nodes: int) -> Prices:
    return Prices(np.zeros(nodes), np.zeros(nodes), np.zeros(nodes), np.zeros(nodes, np.int64))


@kernel
def cut(forest: Forest, node: int) -> None:
    parent, before, after = forest.parent[node], forest.before[node], forest.after[node]
    if parent == NONE:
        return
    if before == NONE:
        forest.child[parent] = after
    else:
        forest.after[before] = after
    if after != NONE:
        forest.before[after] = before
    forest.parent[node] = NONE


@kernel
def attach(forest: Forest, node: int, parent: int, arc: int) -> None:
    """Make `node` the top of its tree, and put that below `parent`, which is in another."""
    while node != NONE:
        above, its_arc = forest.parent[node], forest.arc[node]
        cut(forest, node)
        first = forest.child[parent]
        forest.parent[node], forest.arc[node] = parent, arc
        forest.before[node], forest.after[node], forest.child[parent] = NONE, first, node
        if first != NONE:
            forest.before[first] = node
        node, parent, arc = above, node, its_arc


@inline_kernel
def top_of(forest: Forest, node: int) -> int:
    while forest.parent[node] != NONE:
        node = forest.parent[node]
    return node


@kernel
def apex(forest: Forest, a: int, b: int) -> int:
    """The lowest common ancestor, if there is one. The two climb in turns."""
    mark = forest.mark
    mark[-1] += 1
    while a != NONE or b != NONE:
        if a != NONE:
            if mark[a] == mark[-1]:
                return a
            mark[a] = mark[-1]
            a = forest.parent[a]
        a, b = b, a
    return NONE


@inline_kernel
def next_node(forest: Forest, node: int, top: int) -> int:
    """The next node in a preorder walk of the tree below `top`."""
    if forest.child[node] != NONE:
        return forest.child[node]
    while node != top and forest.after[node] == NONE:
        node = forest.parent[node]
    return NONE if node == top else forest.after[node]


@inline_kernel
def two_sum(a: float, b: float) -> tuple[float, float]:
    """The rounded sum and its error (Knuth)."""
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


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
