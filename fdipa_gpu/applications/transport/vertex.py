"""Crossover from an interior plan to an optimal vertex, in exact amounts."""

from typing import NamedTuple

import numpy as np

from fdipa_gpu.applications.transport.decimals import as_decimals
from fdipa_gpu.applications.transport.interior import Interior
from fdipa_gpu.lp.control import Control
from fdipa_gpu.lp.termination import check_limits
from fdipa_kernels.arrays import Flags, Floats, Longs
from fdipa_kernels.cpu.transport.crossover import Arcs, cancel_cycles, fill_from_leaves, join_trees
from fdipa_kernels.cpu.transport.forest import new_forest
from fdipa_kernels.cpu.transport.pivots import pivot
from fdipa_kernels.cpu.transport.pricing import new_prices
from fdipa_kernels.cpu.transport.wide import from_words, to_words

WORK_PER_CALL = 4_000_000  # arcs visited between looks at the clock and at Ctrl-C


class Vertex(NamedTuple):
    """An optimal tree. Its nodes are the sources, then the destinations; the root has no entry."""

    parent: Longs
    flow: list[int]  # between each node and its parent
    prices: Floats
    short: Flags  # the nodes from which more supply could reach unmet demand
    pivots: int

    def unmet(self) -> int:
        return sum(
            self.flow[k] for k in np.flatnonzero(self.short & (self.parent == len(self.flow)))
        )

    def arcs(self, sources: int) -> tuple[Longs, Longs]:
        """The tail and the head of each node's arc to its parent."""
        nodes = np.arange(len(self.flow))
        upward = nodes < sources
        return np.where(upward, nodes, self.parent), np.where(upward, self.parent, nodes)


def optimal_vertex(
    cost: Floats, amounts: list[int], interior: Interior, control: Control
) -> Vertex:
    """`amounts` are the supplies, then the demands, all positive."""
    m, nodes = len(cost), len(amounts)
    forest, prices = new_forest(nodes + 1), new_prices(nodes + 1)
    arcs = interior.arcs._replace(flow=interior.arcs.flow.copy())
    step = 1 + WORK_PER_CALL // (2 * min(cost.shape) + 2)  # no cycle is longer than that
    for first in range(0, len(arcs.tail), step):
        cancel_cycles(arcs, m, forest, first, first + step)
        check_limits(control)
    left = to_words(amounts, max(amounts, default=0))  # no arc carries more than its ends have
    flow = np.zeros_like(left)
    fill_from_leaves(forest, left, flow, np.empty(nodes, np.int64))
    join_trees(cost, interior.prices, forest, prices, np.empty(m), np.empty(m, np.int64))
    cursor, pivots, optimal = np.zeros(2, np.int64), 0, False
    while not optimal:
        check_limits(control)
        made, optimal = pivot(cost, forest, prices, flow, cursor, WORK_PER_CALL)
        pivots += made
    flows = from_words(flow[forest.arc[:-1]])
    return Vertex(forest.parent[:-1], flows, prices.high[:-1], prices.short[:-1] > 0, pivots)


def start_from(tails: Longs, heads: Longs, prices: Floats, kept: Flags) -> Interior:
    """A start on the `kept` nodes, from arcs that form no cycle and so need no cost or flow."""
    kept = np.append(kept, True)  # the root
    place, used = np.cumsum(kept) - 1, kept[tails] & kept[heads]
    arcs = Arcs(place[tails[used]], place[heads[used]], *np.zeros((2, np.count_nonzero(used))))
    return Interior(arcs, prices[kept[:-1]])


def decimal_prices(cost: Floats, vertex: Vertex) -> Floats:
    """The tree's prices with its costs read as decimals, so that 0.3 - 0.1 gives 0.2."""
    m, root = len(cost), len(vertex.parent)
    nodes = np.flatnonzero(vertex.parent != root)
    ends = np.sort([nodes, vertex.parent[nodes]], axis=0)
    counts, scale = as_decimals(cost[ends[0], ends[1] - m])
    children: list[list[tuple[int, int]]] = [[] for _ in range(root)]
    parents = vertex.parent[nodes].tolist()
    for node, parent, count in zip(nodes.tolist(), parents, counts, strict=True):
        children[parent].append((node, count))
    prices, todo = [0] * root, np.flatnonzero(vertex.parent == root).tolist()
    while todo:
        parent = todo.pop()
        for node, count in children[parent]:
            prices[node] = count - prices[parent]
            todo.append(node)
    return np.array([price / scale for price in prices])
