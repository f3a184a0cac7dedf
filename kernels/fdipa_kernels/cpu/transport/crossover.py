"""From an interior plan to a spanning tree with exact flows.

The tree is strongly feasible (Cunningham): an arc without flow points towards the root.
"""

from typing import NamedTuple

import numpy as np

from fdipa_kernels.arrays import Floats, Floats2D, Longs, Longs2D
from fdipa_kernels.cpu.transport.forest import NONE, Forest, apex, attach, cut, next_node, top_of
from fdipa_kernels.cpu.transport.pricing import Prices, set_prices
from fdipa_kernels.cpu.transport.wide import add, assign, is_less, is_zero
from fdipa_kernels.jit import Unit, entry, kernel


class Arcs(NamedTuple):
    tail: Longs
    head: Longs
    cost: Floats
    flow: Floats


@entry(Unit.TRANSPORT)
def cancel_cycles(arcs: Arcs, sources: int, forest: Forest, first: int, end: int) -> None:
    """Add these arcs to the forest. If one closes a cycle, shift flow until an arc is empty."""
    root = len(forest.parent) - 1
    for arc in range(first, min(end, len(arcs.tail))):
        tail, head = arcs.tail[arc], arcs.head[arc]
        top = apex(forest, tail, head)
        if top != NONE:
            _cancel(arcs, sources, forest, arc, top)
        elif top_of(forest, tail) == root:
            attach(forest, head, tail, arc)
        else:
            attach(forest, tail, head, arc)


@kernel
def _cancel(arcs: Arcs, sources: int, forest: Forest, arc: int, top: int) -> None:
    # With more flow on the arc, flow comes down from the top to its tail, and climbs from its head.
    ends = (arcs.tail[arc], -1), (arcs.head[arc], 1)
    slope = arcs.cost[arc]
    for node, climb in ends:
        while node != top:
            slope += (climb if node < sources else -climb) * arcs.cost[forest.arc[node]]
            node = forest.parent[node]
    sign = 1 if slope < 0 else -1
    step, emptied, below = np.inf if sign > 0 else arcs.flow[arc], NONE, NONE
    for end, climb in ends:
        node = end
        while node != top:
            if (node < sources) != (sign == climb) and arcs.flow[forest.arc[node]] < step:
                step, emptied, below = arcs.flow[forest.arc[node]], node, end
            node = forest.parent[node]
    arcs.flow[arc] += sign * step
    for node, climb in ends:
        while node != top:
            arcs.flow[forest.arc[node]] += sign * (climb if node < sources else -climb) * step
            node = forest.parent[node]
    if emptied != NONE:
        cut(forest, emptied)
        attach(forest, below, arcs.tail[arc] + arcs.head[arc] - below, arc)


@entry(Unit.TRANSPORT)
def fill_from_leaves(forest: Forest, left: Longs2D, flow: Longs2D, order: Longs) -> None:
    """Ship along each arc what both ends have `left`, and attach what remains to the root.

    Whatever the forest, no flow is negative and no tree keeps more than one node with a remainder.
    A tree that balances stays loose, and its top holds an unused row of `flow`.
    """
    root, count = len(forest.parent) - 1, 0
    while forest.child[root] != NONE:
        cut(forest, forest.child[root])
    for top in range(root):
        node = top if forest.parent[top] == NONE else NONE
        while node != NONE:
            order[count] = node
            count += 1
            node = next_node(forest, node, top)
    for k in range(root - 1, -1, -1):
        node = order[k]
        parent, forest.arc[node] = forest.parent[node], node
        if parent == NONE:
            continue
        assign(flow, node, left, node if is_less(left, node, parent) else parent)
        add(left, node, -1, flow, node)
        add(left, parent, -1, flow, node)
        if is_zero(flow, node):
            cut(forest, node)
    for node in range(root):
        if not is_zero(left, node):
            arc = forest.arc[top_of(forest, node)]
            assign(flow, arc, left, node)
            attach(forest, node, root, arc)


@entry(Unit.TRANSPORT)
def join_trees(
    cost: Floats2D, guide: Floats, forest: Forest, prices: Prices, offer: Floats, partner: Longs
) -> None:
    """Attach each loose tree by an empty arc from one of its sources, and set all prices.

    This is Dijkstra's method, with lengths reduced by the sources' interior prices, `guide`.
    `offer` is the highest price that the joined nodes allow a source, and `partner` sets it.
    """
    m, n = cost.shape
    root = m + n
    for i in range(m):
        offer[i], partner[i] = 0.0, root
    top = forest.child[root]
    while top != NONE:
        _join(cost, forest, prices, offer, partner, top)
        top = forest.after[top]
    while True:
        top = NONE
        for i in range(m):
            if partner[i] != NONE and (
                top == NONE or offer[i] - guide[i] < offer[top] - guide[top]
            ):
                top = i
        if top == NONE:
            return
        attach(forest, top, partner[top], forest.arc[top_of(forest, top)])
        _join(cost, forest, prices, offer, partner, top)


@kernel
def _join(
    cost: Floats, forest: Forest, prices: Prices, offer: Floats, partner: Longs, top: int
) -> None:
    m = cost.shape[0]
    set_prices(cost, forest, prices, top)
    node = top
    while node != NONE:
        if node < m:
            partner[node] = NONE
        elif not prices.short[node]:
            for i in range(m):
                if partner[i] != NONE and cost[i, node - m] - prices.high[node] < offer[i]:
                    offer[i], partner[i] = cost[i, node - m] - prices.high[node], node
        node = next_node(forest, node, top)
