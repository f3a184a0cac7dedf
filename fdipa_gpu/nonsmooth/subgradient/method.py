"""The projected subgradient method of Shor (1962) and Polyak (1969), with a certificate."""

import numpy as np
from scipy.linalg import norm

from fdipa_gpu.driver.loop import Method
from fdipa_gpu.nonsmooth.certificate import Evidence
from fdipa_gpu.nonsmooth.cutting_planes.master import BoxedMaster, pool_size
from fdipa_gpu.nonsmooth.qp.projection import Projector
from fdipa_gpu.nonsmooth.subgradient.step_rules import step_rule
from fdipa_gpu.nonsmooth.task import Task
from fdipa_kernels.arrays import Floats

TOL = 1e-4
LP_VARIABLES = 100  # with more, the LP would cost far more than the steps, and is left out
FEW_CUTS = 8  # the pool's size without the LP
SPACING = 0.25  # of the calls so far, until the next look at the certificate
SLACK = 0.1  # the share of the gap that the LP may leave open
MARGIN = 10.0  # the LP's box over the spread of the recent points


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
    evidence, project = Evidence(task), Projector()
    certifier = _Certifier(evidence)
    x, value, slope = evidence.x, evidence.fun, evidence.slope
    while True:
        length = float(norm(slope))
        t = rule(evidence, x, value, length) if length else 1.0
        following = project(task.polyhedron, x - t * slope)
        stuck = np.array_equal(following, x)
        certifier.note(t, project.row_multipliers, stuck)
        yield evidence.step(value=value, step_size=t)
        if evidence.settled():
            return evidence.verdict()
        if stuck:
            return evidence.stalled("The steps have become too short to change x")
        x, value, slope = evidence.approach(following, x, value, t * length * length)


class _Certifier:
    """Bounds from the mean of the cuts, weighted by their steps, and from the master LP."""

    def __init__(self, evidence: Evidence) -> None:
        self._evidence, size = evidence, len(evidence.x)
        self._with_lp = size <= LP_VARIABLES
        self._capacity = pool_size(None, size) if self._with_lp else FEW_CUTS
        self._master = BoxedMaster(evidence, self._capacity, SLACK)
        self._steps = np.zeros(0)  # one for each cut
        self._multipliers = np.zeros(len(evidence.task.polyhedron.row_lower))
        self._due = self._renewal = 1.0

    def note(self, t: float, multipliers: Floats, stuck: bool) -> None:
        """Take the step from the latest call, and the multipliers of its projection."""
        evidence, calls = self._evidence, self._evidence.task.driver.nfev
        if stuck or calls > self._renewal:  # the early, long steps would hold the mean back
            self._steps, self._multipliers = 0 * self._steps, 0 * self._multipliers
            self._renewal = 2 * calls
        self._steps, self._multipliers = np.append(self._steps, t), self._multipliers + multipliers
        full = len(evidence.cuts) >= self._capacity
        if stuck or full or calls >= self._due:
            self._due = calls * (1 + SPACING)
            self._bound()
        if full and not evidence.settled():
            self._make_room()

    def _bound(self) -> None:
        evidence, view = self._evidence, self._evidence.view()
        evidence.record(view, view.aggregate(self._steps, self._multipliers))
        if self._with_lp and not evidence.settled():
            recent = evidence.cuts.points[len(evidence.cuts) // 2 :]
            self._master.place(MARGIN * float(abs(recent - evidence.x).max()) or 1.0)
            self._master.solve()

    def _make_room(self) -> None:
        """The mean becomes the first cut."""
        evidence, total = self._evidence, self._steps.sum()
        if self._with_lp:
            self._master.trim(self._capacity // 2, self._steps)
        else:
            evidence.cuts.aggregate(np.zeros(0, int), [self._steps], evidence.x, evidence.fun)
        self._steps = total * (np.arange(len(evidence.cuts)) == 0)
