"""The projected subgradient method of Shor (1962) and Polyak (1969), with a certificate."""

import numpy as np
from scipy.linalg import norm

from fdipa_gpu.driver.loop import Method
from fdipa_gpu.nonsmooth.certificate import BoundTracker
from fdipa_gpu.nonsmooth.cutting_planes.master import BoxedMaster, cut_limit
from fdipa_gpu.nonsmooth.qp.projection import Projector
from fdipa_gpu.nonsmooth.subgradient.step_rules import step_rule
from fdipa_gpu.nonsmooth.task import Task
from fdipa_kernels.arrays import Floats

TOL = 1e-4
LP_VARIABLES = 100  # with more, the LP would cost far more than the steps, and is left out
CUTS_WITHOUT_LP = 8
CHECK_INTERVAL = 0.25  # of the calls so far, until the lower bound is next computed
SLACK = 0.1  # the share of the gap that the LP may leave open
BOX_FACTOR = 10.0  # the radius of the LP's box, over the spread of the recent points


def iterate(
    task: Task,
    *,
    step: str | None = None,
    step_size: float | None = None,
    optimum: float | None = None,
    relaxation: float | None = None,
) -> Method:
    """`step` names the rule: "target" by default, or "polyak" if an `optimum` is given."""
    rule = step_rule(step, step_size, optimum, relaxation)
    tracker, project = BoundTracker(task), Projector()
    certifier = _Certifier(tracker)
    x, value, slope = tracker.x, tracker.fun, tracker.slope
    while True:
        length = float(norm(slope))
        t = rule(tracker, x, value, length) if length else 1.0
        following = project(task.polyhedron, x - t * slope)
        stuck = np.array_equal(following, x)
        certifier.record(t, project.row_multipliers, stuck)
        yield tracker.step(value=value, step_size=t)
        if tracker.certified():
            return tracker.finish()
        if stuck:
            return tracker.stalled("The steps have become too short to change x")
        x, value, slope = tracker.step_to(following, x, value, t * length * length)


class _Certifier:
    """Bounds from the mean of the cuts, weighted by their steps, and from the master LP."""

    def __init__(self, tracker: BoundTracker) -> None:
        self._tracker, size = tracker, len(tracker.x)
        self._with_lp = size <= LP_VARIABLES
        self._capacity = cut_limit(None, size) if self._with_lp else CUTS_WITHOUT_LP
        self._master = BoxedMaster(tracker, self._capacity, SLACK)
        self._steps = np.zeros(0)  # one for each cut
        self._multipliers = np.zeros(len(tracker.task.polyhedron.row_lower))
        self._check_at = self._restart_at = 1.0

    def record(self, t: float, multipliers: Floats, stuck: bool) -> None:
        """Take the step from the latest call, and the multipliers of its projection."""
        tracker, calls = self._tracker, self._tracker.task.driver.nfev
        if stuck or calls > self._restart_at:  # the early, long steps would hold the mean back
            self._steps, self._multipliers = 0 * self._steps, 0 * self._multipliers
            self._restart_at = 2 * calls
        self._steps, self._multipliers = np.append(self._steps, t), self._multipliers + multipliers
        full = len(tracker.cuts) >= self._capacity
        if stuck or full or calls >= self._check_at:
            self._check_at = calls * (1 + CHECK_INTERVAL)
            self._bound()
        if full and not tracker.certified():
            self._make_room()

    def _bound(self) -> None:
        tracker, model = self._tracker, self._tracker.centred()
        tracker.record(model, model.aggregate(self._steps, self._multipliers))
        if self._with_lp and not tracker.certified():
            recent = tracker.cuts.points[len(tracker.cuts) // 2 :]
            self._master.centre_box(BOX_FACTOR * float(abs(recent - tracker.x).max()) or 1.0)
            self._master.solve()

    def _make_room(self) -> None:
        """The mean becomes the first cut."""
        tracker, total = self._tracker, self._steps.sum()
        if self._with_lp:
            self._master.trim(self._capacity // 2, self._steps)
        else:
            tracker.cuts.aggregate(np.zeros(0, int), [self._steps], tracker.x, tracker.fun)
        self._steps = total * (np.arange(len(tracker.cuts)) == 0)
