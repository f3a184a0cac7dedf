"""What the oracle's answers prove: the best point, the cuts, and the bounds that follow."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds

from fdipa_gpu.driver.result import End, Proof, Reason, Step
from fdipa_gpu.nonsmooth.cuts import Cuts
from fdipa_gpu.nonsmooth.lower_bound import Aggregate, View
from fdipa_gpu.nonsmooth.qp.projection import seen_from
from fdipa_gpu.nonsmooth.task import Task
from fdipa_kernels.arrays import Floats

WIDE = 1e6  # times 1 + |x|: a bound that holds this far ends a solve that finds no global one
GRACE = 20  # calls, and one per variable, in which a global bound may still catch up with it
LEAST_TOL = 1e-9  # a contradiction below this share of its terms never counts
LEAST_UNIT = 1e-6  # of its greatest value, or exp(−x) would be followed until it underflows
ORACLE_NOISE = 1e-13  # of |slope|·|x|, which a value may have lost to cancellation
PROBES = 3  # calls that test a certificate's cuts before it is accepted
PROBE_AT = 0.25  # of the way from a cut's point to the best point
CLIFF = 1e6  # times |f| and the gain that a step hoped for: a rise that shows a steep wall
RETREATS = 60  # halvings of such a step


class Certificate(NamedTuple):
    bound: float
    weights: Floats  # of the oracle's calls
    suspects: Floats  # the points of the cuts that it trusts furthest


class Evidence:
    """Calls the oracle, first at the start, and keeps the result's fields up to date."""

    def __init__(self, task: Task) -> None:
        self.task, self.cuts = task, Cuts(len(task.x0))
        self.x, self.fun, self.slope = task.x0, math.inf, np.zeros(len(task.x0))
        self._global = self._wide = Certificate(-math.inf, np.zeros(0), self.cuts.points)
        self._wide_box: Bounds | None = None
        self._wide_due = math.inf  # the call from which that box's certificate is enough
        self._steepest, self._gentlest = 0.0, math.inf
        task.driver.fields["lower_bound"] = -math.inf
        self._take(task.x0, *task.oracle(task.x0))

    @property
    def lower_bound(self) -> float:
        return min(self._global.bound, self.fun)

    def approach(
        self, x: Floats, start: Floats, value: float, hope: float
    ) -> tuple[Floats, float, Floats]:
        """The point, value and subgradient after a step from `start`, where f is `value`.

        A step that overflows, or ends high on a wall, is halved. The cut from lower down removes
        the first point too, and much more around it.
        """
        cliff = value + CLIFF * (abs(value) + hope + self.allowed())
        for _ in range(RETREATS):
            answer = self.task.attempt(x)
            if answer is not None and answer[0] <= cliff:
                break
            x = (start + x) / 2
        else:
            answer = self.task.oracle(x)
        self._take(x, *answer)
        return x, *answer

    def _take(self, x: Floats, value: float, slope: Floats) -> None:
        steepness, fields = float(abs(slope).max()), self.task.driver.fields
        self._steepest = max(self._steepest, steepness)
        if steepness and abs(x - self.x).max() >= 1:
            self._gentlest = min(self._gentlest, steepness)
        tol = max(self.task.tol, LEAST_TOL)
        if excess := self._contradiction(x, value, slope, tol):
            raise self._not_convex(f"a cut passes {excess:.3g} above a value")
        if (excess := self._global.bound - value) > tol * (1 + abs(value)):
            raise self._not_convex(f"the value is {excess:.3g} below the cuts' bound")
        self.cuts.put(len(self.cuts), x, value, slope, self.task.last_call)
        if value < self.fun:
            self.x, self.fun, self.slope = x, value, slope
            fields["lower_bound"] = self.lower_bound

    def _contradiction(self, x: Floats, value: float, slope: Floats, tol: float) -> float:
        """How far a cut passes above this value, or this cut above a value; 0 within tolerance."""
        cuts, worst = self.cuts, 0.0
        steps, sizes = x - cuts.points, abs(x) + abs(cuts.points)
        for sign, slopes in ((1, cuts.slopes), (-1, slope)):
            rises = slopes * steps
            excess = sign * (cuts.values + rises.sum(axis=1) - value)
            noise = tol * (self._unit() + abs(value) + abs(cuts.values) + abs(rises).sum(axis=1))
            clear = excess > noise + ORACLE_NOISE * (abs(slopes) * sizes).sum(axis=1)
            if sign < 0:  # an aggregate's value is not the function's
                clear &= cuts.labels >= 0
            worst = max(worst, excess[clear].max(initial=0))
        return worst

    def _unit(self) -> float:
        """1, or the rise of f over a unit step if that is less: a tiny f is not solved at once."""
        most = min(1.0, self._steepest)
        return min(max(self._gentlest, LEAST_UNIT * most), most)

    def allowed(self) -> float:
        """The gap to aim for."""
        return self.task.tol * (self._unit() + abs(self.fun))

    def view(self) -> View:
        steps = seen_from(self.task.polyhedron, self.x)
        return View(self.cuts.slopes, self.cuts.errors(self.x, self.fun), steps)

    def record(self, view: View, found: Aggregate) -> None:
        """Keep the bounds that an aggregate gives. The result's weights are the best bound's."""
        region, driver = view.steps, self.task.driver
        bound = self.fun - found.fall(region.lower, region.upper)
        if bound >= self._global.bound:
            self._global = self._certificate(bound, found)
            driver.fields["lower_bound"] = self.lower_bound
            self.task.weigh(self._global.weights)
        if bound > -math.inf or self._wide_box is not None:
            return
        reach = WIDE * (1 + abs(self.x).max())
        lower, upper = np.maximum(region.lower, -reach), np.minimum(region.upper, reach)
        # A huge value makes any slope seem small, so the slopes must have cancelled too.
        endless = np.isinf(np.where(found.residual > 0, region.lower, region.upper))
        flat = abs(found.residual[endless]).max(initial=0) <= self._steepest / WIDE
        if flat and (fall := found.fall(lower, upper)) <= self.allowed():
            self._wide = self._certificate(self.fun - fall, found)
            self._wide_box = Bounds(self.x + lower, self.x + upper)
            self._wide_due = driver.nfev + (self.lower_bound > -math.inf) * (GRACE + len(self.x))

    def _certificate(self, bound: float, found: Aggregate) -> Certificate:
        # A cut is trusted over the distance from its point, so curvature counts with the square.
        trust = found.weights * ((self.cuts.points - self.x) ** 2).sum(axis=1)
        most = np.argsort(-trust)[:PROBES]
        suspects = self.cuts.points[most[trust[most] > 0]]
        return Certificate(bound, self.cuts.trace(found.weights), suspects)

    def step(self, **figures: float) -> Step:
        return Step(self.x, self.fun, lower_bound=self.lower_bound, **figures)

    def settled(self) -> bool:
        """Whether a certificate holds."""
        closed = self.fun - self.lower_bound <= self.allowed()
        return closed or self.task.driver.nfev >= self._wide_due

    def stalled(self, cause: str) -> End:
        """The end of a method that can do no more. The tolerance may hold without the unit."""
        gap = self.fun - self.lower_bound
        if gap <= self.task.tol * (1 + abs(self.fun)) or self._wide_box is not None:
            return self.verdict()
        proved = f"is within {gap:.2g} of optimal" if gap < math.inf else "no bound is known"
        return End(Reason.STALLED, f"{cause}; x is the best point so far, and {proved}.")

    def verdict(self) -> End:
        """Success, unless f falls below the cuts that the certificate trusts furthest."""
        everywhere = self._wide_box is None or self.fun - self.lower_bound <= self.allowed()
        certificate = self._global if everywhere else self._wide
        for point in certificate.suspects:
            x = point + PROBE_AT * (self.x - point)
            self._take(x, *self.task.oracle(x))
        self.task.weigh(certificate.weights)
        bound = min(certificate.bound, self.fun)
        claim = f"is better by over {self.fun - bound:.2g}"
        if everywhere:
            message = f"Optimal: if f is convex, no feasible point {claim}."
            return End(Reason.CONVERGED, message, Proof.GLOBAL)
        message = f"If f is convex, no feasible point in `box` {claim}. Beyond, f may fall further."
        return End(Reason.CONVERGED, message, Proof.LOCAL, box=self._wide_box, box_bound=bound)

    def _not_convex(self, sign: str) -> End:
        for name in ("weights", "box", "box_bound"):
            self.task.driver.fields.pop(name, None)
        return End(
            Reason.BAD_FUNCTION,
            f"The function is not convex, or a subgradient is wrong: at call "
            f"{self.task.driver.nfev}, {sign}. No bound holds; method='bundle' can look for a "
            "local minimum.",
            lower_bound=-math.inf,
        )
