"""The best point and the lower bound of the cutting-plane, level and subgradient methods."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds

from fdipa_gpu.driver.result import End, Proof, Reason, Step
from fdipa_gpu.nonsmooth.cuts import Cuts
from fdipa_gpu.nonsmooth.lower_bound import Aggregate, CentredModel
from fdipa_gpu.nonsmooth.qp.projection import feasible_steps
from fdipa_gpu.nonsmooth.task import Task
from fdipa_kernels.arrays import Floats

LOCAL_BOX_SIZE = 1e6  # times 1 + |x|: a bound in this box will do if no global one is found
EXTRA_CALLS = 20  # plus one per variable, in which a global bound may still replace that one
LEAST_TOL = 1e-9  # a contradiction below this share of its terms never counts
LEAST_UNIT = 1e-6  # of the unit's greatest value; otherwise exp(−x) is minimised until underflow
ORACLE_NOISE = 1e-13  # of |slope|·|x|, which a value may have lost to cancellation
PROBES = 3  # calls that test a certificate's cuts before it is accepted
PROBE_AT = 0.25  # of the way from a cut's point to the best point
MAX_RISE = 1e6  # of f in one step, relative to |f| plus the predicted decrease
MAX_HALVINGS = 60  # of a step that rises by more


class Certificate(NamedTuple):
    bound: float
    weights: Floats  # of the oracle's calls
    probe_points: Floats  # the points of the cuts that it extrapolates furthest


class BoundTracker:
    """Calls the oracle, first at the start, and keeps the result's fields up to date."""

    def __init__(self, task: Task) -> None:
        self.task, self.cuts = task, Cuts(len(task.x0))
        self.x, self.fun, self.slope = task.x0, math.inf, np.zeros(len(task.x0))
        self._global = self._local = Certificate(-math.inf, np.zeros(0), self.cuts.points)
        self._local_box: Bounds | None = None
        self._local_due = math.inf  # the call from which that box's certificate is enough
        self._steepest, self._gentlest = 0.0, math.inf
        task.driver.fields["lower_bound"] = -math.inf
        self._take(task.x0, *task.oracle(task.x0))

    @property
    def lower_bound(self) -> float:
        return min(self._global.bound, self.fun)

    def step_to(
        self, x: Floats, start: Floats, value: float, predicted: float
    ) -> tuple[Floats, float, Floats]:
        """The point, value and subgradient after a step from `start`, where f is `value`.

        A step is halved while f overflows or rises far too much. The cut from the nearer point
        cuts off the first point too, and much more around it.
        """
        too_high = value + MAX_RISE * (abs(value) + predicted + self.target_gap())
        for _ in range(MAX_HALVINGS):
            answer = self.task.attempt(x)
            if answer is not None and answer[0] <= too_high:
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

    def target_gap(self) -> float:
        return self.task.tol * (self._unit() + abs(self.fun))

    def centred(self) -> CentredModel:
        steps = feasible_steps(self.task.polyhedron, self.x)
        return CentredModel(self.cuts.slopes, self.cuts.errors(self.x, self.fun), steps)

    def record(self, model: CentredModel, found: Aggregate) -> None:
        """Keep the bounds that an aggregate gives. The result's weights are the best bound's."""
        region, driver = model.steps, self.task.driver
        bound = self.fun - found.max_decrease(region.lower, region.upper)
        if bound >= self._global.bound:
            self._global = self._certificate(bound, found)
            driver.fields["lower_bound"] = self.lower_bound
            self.task.set_weights(self._global.weights)
        if bound > -math.inf or self._local_box is not None:
            return
        radius = LOCAL_BOX_SIZE * (1 + abs(self.x).max())
        lower, upper = np.maximum(region.lower, -radius), np.minimum(region.upper, radius)
        # A huge value makes any slope seem small, so the slopes must have cancelled too.
        unbounded = np.isinf(np.where(found.residual > 0, region.lower, region.upper))
        flat = abs(found.residual[unbounded]).max(initial=0) <= self._steepest / LOCAL_BOX_SIZE
        if flat and (gap := found.max_decrease(lower, upper)) <= self.target_gap():
            self._local = self._certificate(self.fun - gap, found)
            self._local_box = Bounds(self.x + lower, self.x + upper)
            extra = EXTRA_CALLS + len(self.x) if self.lower_bound > -math.inf else 0
            self._local_due = driver.nfev + extra

    def _certificate(self, bound: float, found: Aggregate) -> Certificate:
        # If f is not convex, a cut's error grows with the squared distance from its point.
        exposure = found.weights * ((self.cuts.points - self.x) ** 2).sum(axis=1)
        most = np.argsort(-exposure)[:PROBES]
        probe_points = self.cuts.points[most[exposure[most] > 0]]
        return Certificate(bound, self.cuts.trace(found.weights), probe_points)

    def step(self, **figures: float) -> Step:
        return Step(self.x, self.fun, lower_bound=self.lower_bound, **figures)

    def certified(self) -> bool:
        closed = self.fun - self.lower_bound <= self.target_gap()
        return closed or self.task.driver.nfev >= self._local_due

    def stalled(self, cause: str) -> End:
        """The end of a method that can do no more. The tolerance may hold without the unit."""
        gap = self.fun - self.lower_bound
        if gap <= self.task.tol * (1 + abs(self.fun)) or self._local_box is not None:
            return self.finish()
        proved = f"is within {gap:.2g} of optimal" if gap < math.inf else "no bound is known"
        return End(Reason.STALLED, f"{cause}; x is the best point so far, and {proved}.")

    def finish(self) -> End:
        """Success, unless f falls below the cuts that the certificate extrapolates furthest."""
        everywhere = self._local_box is None or self.fun - self.lower_bound <= self.target_gap()
        certificate = self._global if everywhere else self._local
        for point in certificate.probe_points:
            x = point + PROBE_AT * (self.x - point)
            self._take(x, *self.task.oracle(x))
        self.task.set_weights(certificate.weights)
        bound = min(certificate.bound, self.fun)
        claim = f"is better by over {self.fun - bound:.2g}"
        if everywhere:
            message = f"Optimal: if f is convex, no feasible point {claim}."
            return End(Reason.CONVERGED, message, Proof.GLOBAL)
        message = f"If f is convex, no feasible point in `box` {claim}. Beyond, f may fall further."
        return End(Reason.CONVERGED, message, Proof.LOCAL, box=self._local_box, box_bound=bound)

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
