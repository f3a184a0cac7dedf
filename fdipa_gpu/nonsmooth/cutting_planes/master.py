"""The master problem of the methods that certify a bound, with its artificial box and its size."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import Bounds

from fdipa_gpu.driver.arguments import whole
from fdipa_gpu.driver.loop import ENDLESS, Method
from fdipa_gpu.nonsmooth.certificate import Evidence
from fdipa_gpu.nonsmooth.cutting_planes.master_lp import MasterLp
from fdipa_gpu.nonsmooth.lower_bound import Aggregate
from fdipa_gpu.nonsmooth.qp.projection import Projector
from fdipa_kernels.arrays import Floats

# The box.
FIRST_RADIUS = 0.1  # of the start's largest entry, and at least 1
PRESSED = 2.0  # it moves when its walls hold up the bound by this many gaps
STRIDE = 3.0  # its radius is then at least this many times the move
CLOSED = 0.3  # of the allowed gap: the box has no more to give, and grows
GROWTH = 10.0
IDLE = 2.0  # the walls do not matter if the global gap is within this factor of the box's
ROOMY = 1e4  # then a box that is this many times as wide as the steps shrinks

# The LP.
ATTEMPTS = 8  # for one bound
OVERSHOOT = 2.0  # its point may miss the bound by this many times the slack that was asked for,
TIGHTEST, LOOSEST = 0.01, 0.9  # within these shares of the gap

# The pool.
CUTS_PER_VARIABLE, SPARE_CUTS, LEAST_CUTS = 6, 50, 5
KEPT = 0.7  # the share of the cuts that stay when the pool is full
MEMORY = 0.9  # what is left of a cut's merit after an iteration

BLUR = 4e-15  # of the terms of f near the best point
NARROWER = 0.99  # a gap that has not fallen to this share has stalled,
PATIENCE, PATIENCE_PER_VARIABLE = 50, 5  # after so many calls


def pool_size(max_cuts: Any, variables: int) -> int:
    if max_cuts is None:
        return CUTS_PER_VARIABLE * variables + SPARE_CUTS
    return whole("max_cuts", max_cuts, LEAST_CUTS)


class BoxedMaster:
    """After `solve`, f ≥ `floor` on the feasible points between `lower` and `upper`.

    `x` is the LP's point, and `view` is from the best point. `slack` is as in `MasterLp.solve`.
    """

    def __init__(self, evidence: Evidence, max_cuts: int, slack: float) -> None:
        self.evidence, self._max_cuts, self._slack = evidence, max_cuts, slack
        self._lp, self._merits = MasterLp(evidence), np.zeros(0)
        self._mixes: list[Floats] = []
        self._steepness = float(abs(evidence.slope).max())
        self.x = evidence.x
        self.place(max(1.0, FIRST_RADIUS * abs(evidence.x).max()))

    @property
    def gap(self) -> float:
        return self.evidence.fun - self.floor

    def place(self, radius: float) -> None:
        """Centre the box on the best point."""
        region, self._centre = self.evidence.task.polyhedron, self.evidence.x
        self.radius, self.floor = radius, self.evidence.lower_bound
        self.lower = np.maximum(region.lower, self._centre - radius)
        self.upper = np.minimum(region.upper, self._centre + radius)

    def run(self, choose: Callable[["BoxedMaster"], Floats]) -> Method:
        """The loop of a method that chooses its next point from the solved master."""
        evidence, task, project = self.evidence, self.evidence.task, Projector()
        narrowest, waited = math.inf, 0
        while True:
            self.solve()
            while not evidence.settled() and (radius := self._new_radius()):
                self.place(radius)
                self.solve()
                narrowest = math.inf
            task.driver.fields.update(box=Bounds(self.lower, self.upper), box_bound=self.floor)
            yield evidence.step(box_bound=self.floor, radius=self.radius, cuts=len(evidence.cuts))
            if evidence.settled():
                return evidence.verdict()
            if self.gap <= self._blur() and self.gap > CLOSED * evidence.allowed():
                return evidence.stalled("The gap is as small as rounding allows. Raise tol")
            waited += 1
            if self.gap < NARROWER * narrowest:
                narrowest, waited = self.gap, 0
            if waited > PATIENCE + PATIENCE_PER_VARIABLE * len(self.x):
                return evidence.stalled("The gap has stopped narrowing. Raise tol or max_cuts")
            x = project(task.polyhedron, choose(self))
            self.trim()
            evidence.approach(x, evidence.x, evidence.fun, self.gap)

    def solve(self) -> None:
        """Raise the floor and the global bound as far as the cuts allow."""
        evidence, slack = self.evidence, self._slack
        self.view = view = evidence.view()
        self._box = self.lower - evidence.x, self.upper - evidence.x
        # The cut at the best point gives a first bound, and with it the LP's units.
        highest = np.arange(len(view.depths)) == np.argmin(view.depths)
        self._found = view.aggregate(1.0 * highest, np.zeros(len(view.steps.row_lower)))
        self._raise_floor(self._found)
        self.x = evidence.x
        for _ in range(ATTEMPTS):
            if evidence.settled() or not 0 < self.gap < math.inf or self._improve(slack):
                break
            if self.gap <= self._blur():
                break
            slack /= 2
        if self._pressure() < self.gap or self.gap <= evidence.allowed():
            self._raise_floor(view.balanced(self._found, *self._box))
        self._merits, self._mixes = MEMORY * self._merits, []
        self.credit(self._found.weights)

    def _improve(self, slack: float) -> bool:
        """Solve the LP once. True if its point is as near to the bound as the method needs."""
        view = self.view
        answer = self._lp.solve(self.lower, self.upper, self.gap, self._steepness, slack)
        if answer is None:
            return False
        found = view.aggregate(answer.weights, answer.multipliers)
        if not (found.fall(*self._box) < math.inf and np.isfinite(answer.x).all()):
            return False
        self._found, self.x = found, answer.x
        self._steepness = float(found.weights @ abs(view.slopes).max(axis=1))
        self._raise_floor(found)
        miss = self.gap + (view.slopes @ (self.x - self.evidence.x) - view.depths).max()
        return miss <= np.clip(OVERSHOOT * self._slack, TIGHTEST, LOOSEST) * self.gap

    def credit(self, weights: Floats) -> None:
        """These weights served this iteration: `trim` keeps their combination, and favours them."""
        if weights.sum() > 0:
            self._mixes.append(weights)
            shares = weights * abs(self.view.slopes).max(axis=1)  # a steep cut needs little weight
            shares = np.maximum(weights / weights.sum(), shares / (shares.sum() or 1))
            self._merits = np.pad(self._merits, (0, len(shares) - len(self._merits))) + shares

    def trim(self, room: int = 1, *first: Floats) -> None:
        """Make room for this many cuts. The combinations `first`, and those credited, stay."""
        evidence, mixes = self.evidence, [*first, *self._mixes]
        if len(evidence.cuts) + room > self._max_cuts:
            count = min(int(KEPT * self._max_cuts), self._max_cuts - room - len(mixes))
            kept = np.sort(np.argsort(-self._merits, kind="stable")[:count])
            evidence.cuts.aggregate(kept, mixes, evidence.x, evidence.fun)
            self._merits = np.append(np.zeros(len(mixes)), self._merits[kept])

    def _raise_floor(self, found: Aggregate) -> None:
        evidence = self.evidence
        evidence.record(self.view, found)
        floor = max(self.floor, evidence.fun - found.fall(*self._box), evidence.lower_bound)
        self.floor = min(floor, evidence.fun)

    def _blur(self) -> float:
        """A gap that rounding errors could make."""
        evidence = self.evidence
        return BLUR * (abs(evidence.fun) + self._steepness * float(abs(evidence.x).max()))

    def _pressure(self) -> float:
        """How far the aggregate falls from the centre to the artificial walls."""
        region, residual = self.evidence.task.polyhedron, self._found.residual
        artificial = np.where(residual > 0, self.lower > region.lower, self.upper < region.upper)
        return self.radius * float(abs(residual[artificial]).sum())

    def _new_radius(self) -> float | None:
        """Of the next box, if this one has served. Only growth needs no better point."""
        evidence, pressure = self.evidence, self._pressure()
        moved = float(abs(evidence.x - self._centre).max())
        if evidence.fun - evidence.lower_bound <= IDLE * self.gap:
            steps = float(abs(self.x - evidence.x).max())
            roomy = self.radius > max(ROOMY * steps, GROWTH)
            return self.radius / GROWTH if moved and roomy else None
        if self.gap <= CLOSED * evidence.allowed():
            widest = ENDLESS * (1 + abs(evidence.x).max())
            return GROWTH * self.radius if self.radius < widest else None
        return max(self.radius, STRIDE * moved) if moved and pressure > PRESSED * self.gap else None
