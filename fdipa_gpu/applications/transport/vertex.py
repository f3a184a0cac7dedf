"""Crossover from an interior plan to an optimal vertex, in exact amounts."""

from typing import NamedTuple

import numpy as np

from fdipa_gpu.applications.transport.decimals import as_decimals
from fdipa_gpu.applications.transport.interior import Interior
from fdipa_gpu.lp.control import Control
from fdipa_gpu.lp.termination import check_limits
from fdipa_kernels.arrays import Flags, Floats, Longs
from fdipa_kernels.cpu.transport.crossover import cancel_cycles, fill_from_leaves, join_trees
from fdipa_kernels.cpu.transport.forest import new_forest
from fdipa_kernels.cpu.transport.pivots import pivot
from fdipa_kernels.cpu.transport.pricing import new_prices
from fdipa_kernels.cpu.transport.wide import from_words, to_words

PIVOTS_PER_CALL = 200  # between looks at the clock and at Ctrl-C


class Vertex(NamedTuple):
    """An optimal tree. Its nodes are the sources, then the destinations; the root has no entry."""

    parent: Longs
    flow: list[int]  # between each node and its parent
    prices: Floats
    short: Flags  # the nodes from which more supply could reach unmet demand
    pivots: int


def optimal_vertex(
    cost: Floats, amounts: list[int], interior: Interior, control: Control
) -> Vertex:
    """`amounts` are the supplies, then the demands, all positive."""
    m, nodes = len(cost), len(amounts)
    forest, prices = new_forest(nodes + 1), new_prices(nodes + 1)
    cancel_cycles(interior.arcs._replace(flow=interior.arcs.flow.copy()), m, forest)
    left = to_words(amounts, max(amounts, default=0))  # no arc carries more than its ends have
    flow = np.zeros_like(left)
    fill_from_leaves(forest, left, flow, np.empty(nodes, np.int64))
    join_trees(cost, interior.prices, forest, prices, np.empty(m), np.empty(m, np.int64))
    cursor, pivots, made = np.zeros(2, np.int64), 0, PIVOTS_PER_CALL
    while made == PIVOTS_PER_CALL:
        check_limits(control)
        made = pivot(cost, forest, prices, flow, cursor, PIVOTS_PER_CALL)
        pivots += made
    flows = from_words(flow[forest.arc[:-1]])
    return Vertex(forest.parent[:-1], flows, prices.high[:-1], prices.short[:-1] > 0, pivots)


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
