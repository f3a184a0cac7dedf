"""The proximal bundle method, with aggregation and proximity control after Kiwiel (1990).

Each trial point minimises the cuts' maximum plus |x − centre|²/(2t). The QP's multipliers give an
aggregate cut with slope g and linearisation error ε, so f is nowhere lower than at the centre by
more than ε + |g|·distance. The certificate is that this gap is small within 1 + |centre|.

A gentle slope can go on for much farther than that. So the method continues, with steps long enough
to predict a decrease above the tolerance, until the gap is small within a far larger radius or such
steps keep failing.
"""

import numpy as np

from fdipa_gpu.driver.arguments import whole
from fdipa_gpu.driver.loop import Method
from fdipa_gpu.driver.measures import long_step
from fdipa_gpu.driver.result import End, Proof, Reason, Step
from fdipa_gpu.nonsmooth.bundle.accuracy import Accuracy
from fdipa_gpu.nonsmooth.bundle.model import Aggregate, Bundle
from fdipa_gpu.nonsmooth.qp.projection import PROJECTION_TOL, Empty, project
from fdipa_gpu.nonsmooth.task import MAX_OVERFLOWS, Task
from fdipa_kernels.arrays import Floats

TOL = 1e-6
SPARE_CUTS, MOST_CUTS = 100, 500  # the default bundle has 2n + SPARE_CUTS, up to MOST_CUTS
LEAST_CUTS = 2  # the aggregate and the newest

GOOD_RATIO = 0.5  # a step that achieves this share of its predicted decrease makes t grow
MAX_T_FACTOR = 10.0  # the most that t changes in one step
SERIOUS_RUN, NULL_RUN = 3, 3  # steps of one kind before t changes without other cause
T_GROWTH = 2.0  # how t grows after such a run of serious steps
LARGE_ERROR = 3.0  # a null step's cut is of little use if its error is this many predictions

T_INCREASE, MAX_T_INCREASES = 4.0, 40  # for a step that predicts too little decrease
# The radius is 1 + |centre|.
MAX_STEP = 1e4  # of the radius: t is not increased for a longer step
FINAL_RADIUS = 1e9  # of the radius: a small gap within this distance ends the solve
ZERO_SLOPE = 1e-13  # a slope below this share of its terms counts as 0
MAX_STALLED_CALLS = 20  # without a decrease that matters, after the certificate holds
REMOTE_CUT = 0.02  # of the radius: a certificate that uses a cut from so far is probed
MAX_REPEATS = 10  # of trial points, before rounding is blamed


def iterate(task: Task, *, max_cuts: int | None = None) -> Method:
    """`max_cuts` limits the bundle; beyond it, inactive cuts go and active ones merge."""
    if max_cuts is None:
        max_cuts = min(2 * len(task.x0) + SPARE_CUTS, MOST_CUTS)
    iteration = _Iteration(task, whole("max_cuts", max_cuts, LEAST_CUTS))
    while (end := iteration.termination()) is None:
        serious = iteration.advance()
        bundle, gap = iteration.bundle, task.driver.fields["gap"]
        yield Step(bundle.centre, bundle.value, gap=gap, t=iteration.control.t, serious=serious)
    return end


class _ProximityControl:
    """The proximal parameter t, from a parabola through the last step's values."""

    def __init__(self, t: float) -> None:
        self.t, self._run = t, 0  # the run counts serious steps up, and null steps down

    def update(self, used: float, decrease: float, error: float) -> None:
        """The step's decrease and its new cut's error are in units of its predicted decrease."""
        fitted = used / (2 * max(1 - decrease, 1 / (2 * MAX_T_FACTOR)))
        if decrease > 0:
            if decrease >= GOOD_RATIO:
                self.t = fitted
            elif self._run > SERIOUS_RUN:
                self.t, self._run = T_GROWTH * self.t, 0
            self._run = max(self._run + 1, 1)
        else:
            if error > LARGE_ERROR and -self._run >= NULL_RUN:
                self.t, self._run = min(self.t, max(fitted, self.t / MAX_T_FACTOR)), 0
            self._run = min(self._run - 1, -1)


class _Iteration:
    """The master QP is solved after each oracle call, since it also gives the certificate."""

    def __init__(self, task: Task, max_cuts: int) -> None:
        self._task, self._accuracy = task, Accuracy(task.tol)
        self.bundle = Bundle(task.polyhedron, max_cuts)
        value, slope = task.oracle(task.x0)
        self.bundle.add(task.x0, value, slope, task.last_call, 0.0)
        self._accuracy.record_centre(task.x0, value)
        self.control = _ProximityControl(long_step(task.x0) / (float(np.linalg.norm(slope)) or 1.0))
        self._certificate: Aggregate | None = None
        self._stalled_calls = self._repeats = 0
        self._reference = value  # f at the last decrease that mattered
        self._probed = False
        self._recent = [task.x0.tobytes()]
        self._solve_master()

    def termination(self) -> End | None:
        stuck = self._repeats >= MAX_REPEATS
        if self._certificate is not None and (stuck or (self._done and self._probe is None)):
            return self._success()
        if stuck:
            return End(
                Reason.STALLED,
                f"The gap stays at {self._task.driver.fields['gap']:.2g}, above the "
                f"{self._target_gap:.2g} asked for; x is the best point so far. Check the "
                "subgradients, scale the variables alike, or raise tol.",
            )
        return None

    def advance(self) -> bool:
        """Call the oracle, and solve the master QP again. True if the centre has moved."""
        bundle, before = self.bundle, self.bundle.value
        d = self._d if self._probe is None else (self._probe - bundle.centre) / 2
        point, value, slope, share = self._evaluate(d)
        predicted = self._predicted * share
        if share < 1:
            self.control.t = min(self.control.t, share * self._t)
        elif self._probe is None and predicted > 0:
            decrease = before - value
            self.control.update(self._t, decrease / predicted, (decrease + slope @ d) / predicted)
        self._probed |= self._probe is not None
        if self._task.driver.nit == 0:
            self._accuracy.record_first_change(value - before)
        if value < before:
            self._accuracy.record_centre(point, value)
        bundle.add(point, value, slope, self._task.last_call, self._target_gap)
        self._stalled_calls += self._certificate is not None
        if self._reference - value > self._target_gap:
            self._reference, self._stalled_calls, self._repeats, self._probed = value, 0, 0, False
        elif point.tobytes() in self._recent:  # the QP could not resolve the last cut
            self._repeats += 1
            self.control.t /= MAX_T_FACTOR
        self._recent = [*self._recent[-MAX_REPEATS:], point.tobytes()]
        self._solve_master()
        return value < before

    def _evaluate(self, d: Floats) -> tuple[Floats, float, Floats, float]:
        """The point, value and slope, and the share of the step that f allowed."""
        polyhedron = self._task.polyhedron
        for share in MAX_T_FACTOR ** -np.arange(MAX_OVERFLOWS, dtype=float):
            point = np.clip(self.bundle.centre + share * d, polyhedron.lower, polyhedron.upper)
            if not np.isfinite(point).all():
                raise End(Reason.STALLED, "The step overflows. Scale f and the variables.")
            if len(polyhedron.row_lower) and polyhedron.violation(point) > PROJECTION_TOL:
                try:
                    point = project(polyhedron, point)
                except Empty:  # to rounding, so far out
                    continue
            if (answer := self._task.attempt(point)) is not None:
                return point, *answer, share
        raise End(Reason.STALLED, "Rounding leaves no step within the constraints.")

    def _solve_master(self) -> None:
        bundle, radius = self.bundle, long_step(self.bundle.centre)
        if self._certificate is not None:
            moved = self._certificate.moved(bundle.centre, bundle.value)
            holds = moved.gap(radius) <= self._accuracy.target_gap(moved) and not bundle.concavity
            self._certificate = moved if holds else None
        self._done = False
        for t in self.control.t * T_INCREASE ** np.arange(MAX_T_INCREASES):
            d, aggregate = bundle.step(t)
            self._d, self._t, self._target_gap = d, t, self._accuracy.target_gap(aggregate)
            self._predicted = aggregate.error + d @ d / t
            if aggregate.gap(radius) <= self._target_gap:
                self._certificate = aggregate
                flat = bool((abs(aggregate.slope) <= ZERO_SLOPE * aggregate.terms).all())
                self._done = flat or aggregate.gap(FINAL_RADIUS * radius) <= self._target_gap
            long = np.linalg.norm(d) > MAX_STEP * radius
            if self._done or long or not self._predicted <= self._target_gap:
                break
        self._done |= self._certificate is not None and self._stalled_calls >= MAX_STALLED_CALLS
        # If f is not convex, a remote cut may fit here by chance, but hardly halfway there too.
        point, moment = bundle.farthest_support()
        needs_probe = self._done and moment > REMOTE_CUT * radius and not self._probed
        self._probe = point if needs_probe else None
        self._report(self._certificate or aggregate, radius)

    def _report(self, aggregate: Aggregate, radius: float) -> None:
        polyhedron, sloped = self._task.polyhedron, np.flatnonzero(aggregate.slope)
        corner = np.where(aggregate.slope > 0, polyhedron.lower, polyhedron.upper)
        change = aggregate.slope[sloped] @ (corner - aggregate.centre)[sloped] - aggregate.error
        boxed = np.isfinite([polyhedron.lower, polyhedron.upper]).all()
        convex = not self.bundle.concavity
        self._task.set_weights(aggregate.weights)
        self._task.driver.fields.update(
            subgradient=aggregate.slope,
            linearization_error=aggregate.error,
            gap=aggregate.gap(radius),
            lower_bound=float(aggregate.value + change) if boxed and convex else -np.inf,
            nonconvex=not convex,
        )

    def _success(self) -> End:
        fields, radius = self._task.driver.fields, long_step(self.bundle.centre)
        if fields["nonconvex"]:
            message = "The cuts show that f is not convex. x is stationary, but may not be least."
            return End(Reason.CONVERGED, message, Proof.LOCAL)
        message = f"If f is convex, no point within {radius:.3g} is lower by {fields['gap']:.2g}."
        closed = self.bundle.value - fields["lower_bound"] <= self._target_gap
        return End(Reason.CONVERGED, message, Proof.GLOBAL if closed else Proof.LOCAL)
