"""The master problem of the methods that certify a bound, with its artificial box and its size."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import Bounds

from fdipa_gpu.driver.arguments import whole
from fdipa_gpu.driver.loop import UNBOUNDED_DISTANCE, Method
from fdipa_gpu.nonsmooth.certificate import BoundTracker
from fdipa_gpu.nonsmooth.cutting_planes.master_lp import MasterLp
from fdipa_gpu.nonsmooth.lower_bound import Aggregate
from fdipa_gpu.nonsmooth.qp.projection import Projector
from fdipa_kernels.arrays import Floats

# The artificial box.
FIRST_RADIUS = 0.1  # of the start's largest entry, and at least 1
MOVE_THRESHOLD = 2.0  # it moves when it raises the bound by this many gaps
RADIUS_PER_MOVE = 3.0  # its radius is then at least this many times the move
GROW_THRESHOLD = 0.3  # it grows when the gap within it is this share of the target
GROWTH = 10.0
INACTIVE_BOX = 2.0  # it is inactive if the global gap is within this factor of the box's
SHRINK_THRESHOLD = 1e4  # an inactive box shrinks if it is this many times as wide as the steps

# The LP.
MAX_LP_SOLVES = 8  # for one bound
OVERSHOOT = 2.0  # its point may exceed the bound by this many times the slack asked for,
MIN_EXCESS, MAX_EXCESS = 0.01, 0.9  # within these shares of the gap

# The cuts.
CUTS_PER_VARIABLE, SPARE_CUTS, LEAST_CUTS = 6, 50, 5
KEPT_SHARE = 0.7  # the share of the cuts that stay when there are too many
USAGE_DECAY = 0.9  # what is left of a cut's usage score after an iteration

GAP_ROUNDING = 4e-15  # relative to the terms of f near the best point
MIN_PROGRESS = 0.99  # a call has stalled unless the gap falls to this share of its least
MAX_STALLED_CALLS, STALLED_CALLS_PER_VARIABLE = 50, 5


def cut_limit(max_cuts: Any, variables: int) -> int:
    if max_cuts is None:
        return CUTS_PER_VARIABLE * variables + SPARE_CUTS
    return whole("max_cuts", max_cuts, LEAST_CUTS)


class BoxedMaster:
    """After `solve`, f ≥ `box_bound` on the feasible points between `lower` and `upper`.

    `x` is the LP's point, `model` is centred on the best one, and `slack` is `MasterLp.solve`'s.
    """

    def __init__(self, tracker: BoundTracker, max_cuts: int, slack: float) -> None:
        self.tracker, self._max_cuts, self._slack = tracker, max_cuts, slack
        self._lp, self._usage = MasterLp(tracker), np.zeros(0)
        self._combinations: list[Floats] = []
        self._steepness = float(abs(tracker.slope).max())
        self.x = tracker.x
        self.centre_box(max(1.0, FIRST_RADIUS * abs(tracker.x).max()))

    @property
    def gap(self) -> float:
        return self.tracker.fun - self.box_bound

    def centre_box(self, radius: float) -> None:
        """Centre the box on the best point."""
        region, self._centre = self.tracker.task.polyhedron, self.tracker.x
        self.radius, self.box_bound = radius, self.tracker.lower_bound
        self.lower = np.maximum(region.lower, self._centre - radius)
        self.upper = np.minimum(region.upper, self._centre + radius)

    def run(self, choose: Callable[["BoxedMaster"], Floats]) -> Method:
        """The loop of a method that chooses its next point from the solved master."""
        tracker, task, project = self.tracker, self.tracker.task, Projector()
        least_gap, stalled = math.inf, 0
        while True:
            self.solve()
            while not tracker.certified() and (radius := self._new_radius()):
                self.centre_box(radius)
                self.solve()
                least_gap = math.inf
            task.driver.fields.update(box=Bounds(self.lower, self.upper), box_bound=self.box_bound)
            yield tracker.step(box_bound=self.box_bound, radius=self.radius, cuts=len(tracker.cuts))
            if tracker.certified():
                return tracker.finish()
            if self.gap <= self._rounding() and self.gap > GROW_THRESHOLD * tracker.target_gap():
                return tracker.stalled("The gap is as small as rounding allows. Raise tol")
            stalled += 1
            if self.gap < MIN_PROGRESS * least_gap:
                least_gap, stalled = self.gap, 0
            if stalled > MAX_STALLED_CALLS + STALLED_CALLS_PER_VARIABLE * len(self.x):
                return tracker.stalled("The gap has stopped narrowing. Raise tol or max_cuts")
            x = project(task.polyhedron, choose(self))
            self.trim()
            tracker.step_to(x, tracker.x, tracker.fun, self.gap)

    def solve(self) -> None:
        """Raise the box's bound and the global one as far as the cuts allow."""
        tracker, slack = self.tracker, self._slack
        self.model = model = tracker.centred()
        self._box = self.lower - tracker.x, self.upper - tracker.x
        # The cut at the best point gives a first bound, and with it the LP's units.
        highest = np.arange(len(model.errors)) == np.argmin(model.errors)
        self._found = model.aggregate(1.0 * highest, np.zeros(len(model.steps.row_lower)))
        self._raise_bound(self._found)
        self.x = tracker.x
        for _ in range(MAX_LP_SOLVES):
            if tracker.certified() or not 0 < self.gap < math.inf or self._improve(slack):
                break
            if self.gap <= self._rounding():
                break
            slack /= 2
        if self._box_term() < self.gap or self.gap <= tracker.target_gap():
            self._raise_bound(model.corrected(self._found, *self._box))
        self._usage, self._combinations = USAGE_DECAY * self._usage, []
        self.record_use(self._found.weights)

    def _improve(self, slack: float) -> bool:
        """Solve the LP once. True if its point is as near to the bound as the method needs."""
        model = self.model
        answer = self._lp.solve(self.lower, self.upper, self.gap, self._steepness, slack)
        if answer is None:
            return False
        found = model.aggregate(answer.weights, answer.multipliers)
        if not (found.max_decrease(*self._box) < math.inf and np.isfinite(answer.x).all()):
            return False
        self._found, self.x = found, answer.x
        self._steepness = float(found.weights @ abs(model.slopes).max(axis=1))
        self._raise_bound(found)
        excess = self.gap + (model.slopes @ (self.x - self.tracker.x) - model.errors).max()
        return excess <= np.clip(OVERSHOOT * self._slack, MIN_EXCESS, MAX_EXCESS) * self.gap

    def record_use(self, weights: Floats) -> None:
        """Note weights used in this iteration: `trim` keeps their aggregate, and favours them."""
        if weights.sum() > 0:
            self._combinations.append(weights)
            shares = weights * abs(self.model.slopes).max(axis=1)  # a steep cut needs little weight
            shares = np.maximum(weights / weights.sum(), shares / (shares.sum() or 1))
            self._usage = np.pad(self._usage, (0, len(shares) - len(self._usage))) + shares

    def trim(self, room: int = 1, *first: Floats) -> None:
        """Make room for this many cuts. The combinations `first`, and those used, stay."""
        tracker, combinations = self.tracker, [*first, *self._combinations]
        if len(tracker.cuts) + room > self._max_cuts:
            count = min(int(KEPT_SHARE * self._max_cuts), self._max_cuts - room - len(combinations))
            kept = np.sort(np.argsort(-self._usage, kind="stable")[:count])
            tracker.cuts.aggregate(kept, combinations, tracker.x, tracker.fun)
            self._usage = np.append(np.zeros(len(combinations)), self._usage[kept])

    def _raise_bound(self, found: Aggregate) -> None:
        tracker = self.tracker
        tracker.record(self.model, found)
        bound = tracker.fun - found.max_decrease(*self._box)
        self.box_bound = min(max(self.box_bound, bound, tracker.lower_bound), tracker.fun)

    def _rounding(self) -> float:
        """A gap that rounding errors could make."""
        tracker = self.tracker
        return GAP_ROUNDING * (abs(tracker.fun) + self._steepness * float(abs(tracker.x).max()))

    def _box_term(self) -> float:
        """The aggregate's decrease from the centre of the box to its artificial bounds."""
        region, residual = self.tracker.task.polyhedron, self._found.residual
        artificial = np.where(residual > 0, self.lower > region.lower, self.upper < region.upper)
        return self.radius * float(abs(residual[artificial]).sum())

    def _new_radius(self) -> float | None:
        """The next box's radius, or None to keep this box. Until x moves, it can only grow."""
        tracker = self.tracker
        moved = float(abs(tracker.x - self._centre).max())
        if tracker.fun - tracker.lower_bound <= INACTIVE_BOX * self.gap:
            steps = float(abs(self.x - tracker.x).max())
            too_wide = self.radius > max(SHRINK_THRESHOLD * steps, GROWTH)
            return self.radius / GROWTH if moved and too_wide else None
        if self.gap <= GROW_THRESHOLD * tracker.target_gap():
            widest = UNBOUNDED_DISTANCE * (1 + abs(tracker.x).max())
            return GROWTH * self.radius if self.radius < widest else None
        binding = self._box_term() > MOVE_THRESHOLD * self.gap
        return max(self.radius, RADIUS_PER_MOVE * moved) if moved and binding else None
