"""Network simplex pivots on a strongly feasible tree, which Cunningham's rule keeps from cycling.

Unmet demand is minimised before cost. Flows are exact, and an arc enters only if its reduced cost
is negative beyond the rounding of the prices.
"""

import numpy as np

from fdipa_kernels.arrays import Floats, Floats2D, Longs, Longs2D
from fdipa_kernels.cpu.transport.forest import NONE, Forest, apex, attach, cut
from fdipa_kernels.cpu.transport.pricing import PAIR_ROUNDING, Prices, set_prices, two_sum
from fdipa_kernels.cpu.transport.wide import add, is_less
from fdipa_kernels.jit import Unit, entry, inline_kernel, kernel

ROUGH_ROUNDING = 2.0**-50  # bounds the error of a reduced cost that leaves out the low parts


@entry(Unit.TRANSPORT)
def pivot(
    cost: Floats2D, forest: Forest, prices: Prices, flow: Longs2D, cursor: Longs, allowance: int
) -> tuple[int, bool]:
    """The pivots made until `allowance` arcs were visited, and whether the tree is optimal."""
    count = 0
    while allowance > 0:
        tail, head, seen = _entering(cost, prices, cursor)
        if tail == NONE:
            return count, True
        set_prices(cost, forest, prices, _exchange(cost.shape[0], forest, flow, tail, head))
        count, allowance = count + 1, allowance - seen - len(forest.parent)
    return count, False


@inline_kernel
def _reduced_cost(cost: float, prices: Prices, tail: int, head: int) -> float:
    """Rounded up, so that a negative one is truly negative."""
    u, v = prices.high[tail], prices.high[head]
    partial, first = two_sum(cost, -u)
    high, second = two_sum(partial, -v)
    error = prices.error[tail] + prices.error[head] + PAIR_ROUNDING * (abs(u) + abs(v))
    return high + (first + second - prices.low[tail] - prices.low[head]) + error


@kernel
def _entering(cost: Floats, prices: Prices, cursor: Longs) -> tuple[int, int, int]:
    """The best arc of the next block with an improving one, and the number of arcs seen.

    Column n stands for the root.
    """
    m, n = cost.shape
    block, unseen = int(np.sqrt(m * (n + 1))) + 1, m * (n + 1)
    high, short = prices.high, prices.short
    i, start = cursor[0], cursor[1]
    best, best_rank, tail, head, seen = 0.0, 0, NONE, NONE, 0
    while unseen > 0 and (tail == NONE or seen < block):
        stop = min(start + block, n + 1)
        u, own = high[i], short[i]
        for j in range(start, stop):
            c, v, rank = cost[i, j] if j < n else 0.0, high[m + j], own - short[m + j]
            if rank > best_rank:
                continue
            if rank == best_rank and c - u - v > best + ROUGH_ROUNDING * (abs(u) + abs(v)):
                continue
            if c < np.inf:
                reduced = _reduced_cost(c, prices, i, m + j)
                if rank < best_rank or reduced < best:
                    best, best_rank, tail, head = reduced, rank, i, m + j
        seen, unseen = seen + stop - start, unseen - (stop - start)
        i, start = (i, stop) if stop <= n else ((i + 1) % m, 0)
    cursor[0], cursor[1] = i, start
    return tail, head, seen


@kernel
def _exchange(sources: int, forest: Forest, flow: Longs, tail: int, head: int) -> int:
    """Bring the arc into the tree, and return the top of the part that has moved."""
    top, arc = apex(forest, tail, head), forest.arc
    # Of the arcs that run empty, the last leaves, going round the cycle from the top.
    leaving, below, node = NONE, tail, tail
    while node != top:
        if node < sources and (leaving == NONE or is_less(flow, arc[node], arc[leaving])):
            leaving = node
        node = forest.parent[node]
    node = head
    while node != top:
        if node >= sources and (leaving == NONE or not is_less(flow, arc[leaving], arc[node])):
            leaving, below = node, head
        node = forest.parent[node]
    step = arc[leaving]  # the entering arc takes over this flow, and its row of `flow`
    for node, climb in (tail, -1), (head, 1):
        while node != top:
            if node != leaving:
                add(flow, arc[node], climb if node < sources else -climb, flow, step)
            node = forest.parent[node]
    cut(forest, leaving)
    attach(forest, below, tail + head - below, step)
    return below
