"""The LP relaxation at a node of the branch-and-bound tree, and the choice of a branch.

The pair is chosen by pseudo-costs, which start from trial solves of both children (the reliability
branching of Achterberg, Koch and Martin, 2005).
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from fdipa_gpu.applications.dispatch.builder import Builder
from fdipa_gpu.applications.dispatch.conditions import add_conditions
from fdipa_gpu.applications.dispatch.incumbent import Incumbent
from fdipa_gpu.applications.dispatch.lps import LpSolver
from fdipa_gpu.applications.dispatch.master import Box, Master
from fdipa_gpu.applications.dispatch.water_values import add_water_values
from fdipa_gpu.basis import Basis
from fdipa_gpu.duality.inner_lps import proved_value
from fdipa_gpu.solution import Status
from fdipa_kernels.arrays import Flags, Floats

NEW_TRIALS = 1  # new pairs tried at a node, beside the best of the known ones
_MIN_VIOLATION = 1e-10  # a smaller product of slack and multiplier counts as zero
_MIN_SLACK = 1e-6  # a larger slack is taken to stay positive nearby
_MIN_GAIN = 1e-3  # of the better child's gain, the least that the worse is credited with


class Region(NamedTuple):
    """The pairs without slack, those without a multiplier, and the cases that are ruled out."""

    tight: Flags
    unpriced: Flags
    excluded: Flags


class Node(NamedTuple):
    bound: float
    serial: int
    region: Region
    x: Floats | None  # None if the LP gave no point
    cuts: int  # how many there were
    exact: bool  # the LP held all scenarios
    basis: Basis | None  # for the LPs of its successors to start from


class Relaxation:
    """The leader's LP under the follower's conditions, and what branching has learnt of it."""

    def __init__(self, incumbent: Incumbent, lps: LpSolver) -> None:
        layout, self.incumbent = incumbent.layout, incumbent
        lp = Builder(layout.problem)
        parts = lp, incumbent.grid, layout.response
        self._pairs = add_water_values(*parts) or add_conditions(*parts)
        self._master = Master(lp.problem(), layout.net, incumbent.recourse, lps)
        size = len(self._pairs.bound)
        self._gains, self._trials = np.zeros((2, size)), np.zeros(size)
        self._serials = itertools.count(0, -1)  # so that the newest wins a tie

    def everywhere(self) -> Region:
        none = np.zeros(len(self._trials), bool)
        return Region(none, none, np.zeros(self._pairs.cases.shape[0], bool))

    def around(self, x: Floats) -> Region:
        """It holds every feasible point near x, since a slack there allows no multiplier."""
        return self.everywhere()._replace(unpriced=self._pairs.slack(x) > _MIN_SLACK)

    def node(
        self, region: Region, known: float, basis: Basis | None = None, exact: bool = False
    ) -> Node:
        """`known` is a bound already, which is all that remains if the LP fails."""
        master, cases, box = self._master, self._pairs.cases, self._box(region)
        solution = master.solve_exactly(box) if exact else master.solve(box, basis=basis)
        value, reduced = proved_value(solution), solution.reduced_costs
        if solution.status == Status.OPTIMAL and reduced is not None and cases.nnz:
            least = np.minimum.reduceat(reduced[cases.indices], cases.indptr[:-1])
            ruled_out = value + least > self.incumbent.value  # reduced-cost fixing
            region = region._replace(excluded=region.excluded | ruled_out)
        x = None if solution.x is None else solution.x[: len(master.problem.c)].copy()
        cuts, basis = len(self.incumbent.recourse.cuts), None if exact else solution.basis
        return Node(max(known, value), next(self._serials), region, x, cuts, exact, basis)

    def split(self, node: Node) -> list[Node] | None:
        """The children on the most promising pair, or None if no pair is violated."""
        if node.x is None:
            violation = np.ones(len(self._trials))
        else:
            violation = self._pairs.slack(node.x) * (self._pairs.multiplier @ node.x)
        undecided = ~(node.region.tight | node.region.unpriced)
        violated = np.flatnonzero((violation > _MIN_VIOLATION) & undecided)
        if not len(violated):
            return None
        size, new = np.sqrt(violation[violated]), self._trials[violated] == 0
        chosen = list(violated[new][np.argsort(-size[new], kind="stable")][:NEW_TRIALS])
        if len(known := violated[~new]):
            guesses = self._gains[:, known] / self._trials[known] * size[~new]
            chosen.insert(0, known[np.argmax(_score(*guesses))])
        best, best_score = [], -1.0
        for pair in chosen:
            children, gains = self._children(node, pair)
            self._gains[:, pair] += gains / math.sqrt(violation[pair])
            self._trials[pair] += 1
            if min(child.bound for child in children) >= self.incumbent.cutoff():
                return children
            if (score := float(_score(*gains))) > best_score:
                best, best_score = children, score
        return best

    def _children(self, node: Node, pair: int) -> tuple[list[Node], Floats]:
        (tight, unpriced, excluded), this = node.region, np.arange(len(self._trials)) == pair
        regions = Region(tight | this, unpriced, excluded), Region(tight, unpriced | this, excluded)
        children = [self.node(region, node.bound, node.basis) for region in regions]
        cap = min(self.incumbent.value, node.bound + max(abs(node.bound), 1))
        gains = np.minimum([child.bound for child in children], cap) - node.bound
        return children, np.maximum(gains, 0)

    def _box(self, region: Region) -> Box:
        box, pairs = self._master.box.copy(), self._pairs
        fixed, bound = pairs.columns[region.tight].tocoo(), pairs.bound[region.tight]
        np.maximum.at(box.lower, fixed.col, bound[fixed.row])
        np.minimum.at(box.upper, fixed.col, bound[fixed.row])
        box.upper[region.unpriced @ pairs.multiplier + region.excluded @ pairs.cases > 0] = 0
        return box


def _score(first: Floats, second: Floats) -> Floats:
    more = np.maximum(first, second)
    return more * np.maximum(np.minimum(first, second), _MIN_GAIN * more)
