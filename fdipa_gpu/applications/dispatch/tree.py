"""Branch and bound on the follower's complementarity pairs (Bard and Moore, 1990)."""

import heapq
import math

from fdipa_gpu.applications.dispatch.relaxation import Node, Region, Relaxation

CUT_EVERY = 20  # steps between new cuts of the recourse
_STALE = 0.1  # of a node's gap: if newer cuts raise its point by more, it is solved again


class Tree:
    """A best-first search of a region, for points that beat the incumbent."""

    def __init__(self, relaxation: Relaxation, region: Region, known: float) -> None:
        self._relaxation, self._incumbent = relaxation, relaxation.incumbent
        self._open, self._steps = [relaxation.node(region, known)], 0
        self._closed = math.inf  # the least bound of the nodes that are done with

    @property
    def bound(self) -> float:
        return min(self._closed, self._open[0].bound if self._open else math.inf)

    def has_work(self) -> bool:
        return bool(self._open) and self._open[0].bound < self._incumbent.cutoff()

    def step(self) -> None:
        self._steps += 1
        node = self._open[0]
        successors = self._successors(node)
        if successors is None:
            self._closed = min(self._closed, node.bound)
        for successor in successors or ():
            if successor.bound < self._incumbent.cutoff():
                heapq.heappush(self._open, successor)
            else:
                self._closed = min(self._closed, successor.bound)
        # Removed last, so that the bound holds wherever Ctrl-C falls. A successor may tie.
        rest = [other for other in self._open if other is not node]
        heapq.heapify(rest)
        self._open = rest

    def _successors(self, node: Node) -> list[Node] | None:
        relaxation, incumbent = self._relaxation, self._incumbent
        if node.x is not None:
            incumbent.consider(node.x)
            recourse, net = incumbent.recourse, node.x[incumbent.layout.net]
            if self._steps % CUT_EVERY == 0:
                recourse.evaluate(net)
            if node.bound >= incumbent.cutoff():
                return None
            rise = recourse.estimate(net) - recourse.estimate(net, node.cuts)
            if not node.exact and rise > _STALE * (incumbent.value - node.bound):
                return [relaxation.node(node.region, node.bound, node.basis)]
        children = relaxation.split(node)
        if children is not None or node.exact:
            return children
        # The response is optimal for the follower here, so only the cuts can be wrong.
        last = relaxation.node(node.region, node.bound, exact=True)
        if last.x is not None and last.bound < incumbent.cutoff():
            incumbent.offer(last.x)
        return [last]
