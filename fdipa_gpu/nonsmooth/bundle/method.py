"""The proximal bundle method, with aggregation and proximity control after Kiwiel (1990).

Each trial point minimises the cuts' maximum plus |x − centre|²/(2t). The QP's multipliers give an
aggregate cut with slope g and linearisation error ε, so f is nowhere lower than at the centre by
more than ε + |g|·distance. The certificate is that this gap is small within 1 + |centre|.

A gentle slope can go on for much farther than that. So the method goes on, with steps long enough
to promise a gain that matters, until the gap is small out to a far horizon or such steps keep
failing.
"""

import numpy as np

from fdipa_gpu.driver.arguments import whole
from fdipa_gpu.driver.loop import Method
from fdipa_gpu.driver.measures import radius
from fdipa_gpu.driver.result import End, Proof, Reason, Step
from fdipa_gpu.nonsmooth.bundle.accuracy import Accuracy
from fdipa_gpu.nonsmooth.bundle.model import Aggregate, Bundle
from fdipa_gpu.nonsmooth.qp.projection import INSIDE, Empty, project
from fdipa_gpu.nonsmooth.task import OVERFLOWS, Task
from fdipa_kernels.arrays import Floats

TOL = 1e-6
SPARE_CUTS, MOST_CUTS = 100, 500  # the default bundle has 2n + SPARE_CUTS, up to MOST_CUTS
LEAST_CUTS = 2  # the aggregate and the newest

GOOD = 0.5  # a step that gains this share of its promise makes t grow
CHANGE = 10.0  # the most that t changes in one step
SERIOUS_RUN, NULL_RUN = 3, 3  # steps of one kind before t changes without other cause
BOLDER = 2.0  # how t grows after such a run of serious steps
FAR_CUT = 3.0  # a null step's cut is of little use if its error is this many times the promise

STRETCH, STRETCHES = 4.0, 40  # how t is raised for a step that promises too little
LONGEST = 1e4  # of the radius: a step is not stretched beyond this
HORIZON = 1e9  # of the radius
FLAT = 1e-13  # a slope below this share of its terms leads nowhere
PATIENCE = 20  # calls without gain, after the certificate holds
REMOTE = 0.02  # of the radius: a certificate that leans on a cut from so far is put to a test
REPEATS = 10  # of trial points, before rounding is blamed


def iterate(task: Task, *, max_cuts: int | None = None) -> Method:
    """`max_cuts` limits the bundle; beyond it, idle cuts are dropped and active ones merged."""
    if max_cuts is None:
        max_cuts = min(2 * len(task.x0) + SPARE_CUTS, MOST_CUTS)
    search = _Search(task, whole("max_cuts", max_cuts, LEAST_CUTS))
    while (end := search.verdict()) is None:
        serious = search.advance()
        bundle, gap = search.bundle, task.driver.fields["gap"]
        yield Step(bundle.centre, bundle.value, gap=gap, t=search.control.t, serious=serious)
    return end


class _Control:
    """The proximal parameter t, from a parabola through the last step's values."""

    def __init__(self, t: float) -> None:
        self.t, self._run = t, 0  # the run counts serious steps up, and null steps down

    def update(self, used: float, gain: float, error: float) -> None:
        """The step's gain and its new cut's error are in units of its promise."""
        fitted = used / (2 * max(1 - gain, 1 / (2 * CHANGE)))
        if gain > 0:
            if gain >= GOOD:
                self.t = fitted
            elif self._run > SERIOUS_RUN:
                self.t, self._run = BOLDER * self.t, 0
            self._run = max(self._run + 1, 1)
        else:
            if error > FAR_CUT and -self._run >= NULL_RUN:
                self.t, self._run = min(self.t, max(fitted, self.t / CHANGE)), 0
            self._run = min(self._run - 1, -1)


class _Search:
    """After each oracle call the next step is planned, since that also gives the certificate."""

    def __init__(self, task: Task, max_cuts: int) -> None:
        self._task, self._accuracy = task, Accuracy(task.tol)
        self.bundle = Bundle(task.polyhedron, max_cuts)
        value, slope = task.oracle(task.x0)
        self.bundle.add(task.x0, value, slope, task.last_call, 0.0)
        self._accuracy.visit(task.x0, value)
        self.control = _Control(radius(task.x0) / (float(np.linalg.norm(slope)) or 1.0))
        self._certificate: Aggregate | None = None
        self._quiet = self._repeats = 0
        self._mark = value  # f at the last gain that mattered
        self._tested = False
        self._recent = [task.x0.tobytes()]
        self._plan()

    def verdict(self) -> End | None:
        stuck = self._repeats >= REPEATS
        if self._certificate is not None and (stuck or (self._done and self._doubt is None)):
            return self._success()
        if stuck:
            return End(
                Reason.STALLED,
                f"The gap stays at {self._task.driver.fields['gap']:.2g}, above the "
                f"{self._allowed:.2g} asked for; x is the best point so far. Check the "
                "subgradients, scale the variables alike, or raise tol.",
            )
        return None

    def advance(self) -> bool:
        """Call the oracle, and plan again. True if the centre has moved."""
        bundle, before = self.bundle, self.bundle.value
        d = self._d if self._doubt is None else (self._doubt - bundle.centre) / 2
        point, value, slope, share = self._evaluate(d)
        promise = self._promise * share
        if share < 1:
            self.control.t = min(self.control.t, share * self._t)
        elif self._doubt is None and promise > 0:
            gain = before - value
            self.control.update(self._t, gain / promise, (gain + slope @ d) / promise)
        self._tested |= self._doubt is not None
        if self._task.driver.nit == 0:
            self._accuracy.gauge(value - before)
        if value < before:
            self._accuracy.visit(point, value)
        bundle.add(point, value, slope, self._task.last_call, self._allowed)
        self._quiet += self._certificate is not None
        if self._mark - value > self._allowed:
            self._mark, self._quiet, self._repeats, self._tested = value, 0, 0, False
        elif point.tobytes() in self._recent:  # the QP could not resolve the last cut
            self._repeats += 1
            self.control.t /= CHANGE
        self._recent = [*self._recent[-REPEATS:], point.tobytes()]
        self._plan()
        return value < before

    def _evaluate(self, d: Floats) -> tuple[Floats, float, Floats, float]:
        """The point, value and slope, and the share of the step that f allowed."""
        polyhedron = self._task.polyhedron
        for share in CHANGE ** -np.arange(OVERFLOWS, dtype=float):
            point = np.clip(self.bundle.centre + share * d, polyhedron.lower, polyhedron.upper)
            if not np.isfinite(point).all():
                raise End(Reason.STALLED, "The step overflows. Scale f and the variables.")
            if len(polyhedron.row_lower) and polyhedron.violation(point) > INSIDE:
                try:
                    point = project(polyhedron, point)
                except Empty:  # to rounding, so far out
                    continue
            if (answer := self._task.attempt(point)) is not None:
                return point, *answer, share
        raise End(Reason.STALLED, "Rounding leaves no step within the constraints.")

    def _plan(self) -> None:
        bundle, reach = self.bundle, radius(self.bundle.centre)
        if self._certificate is not None:
            moved = self._certificate.moved(bundle.centre, bundle.value)
            holds = moved.gap(reach) <= self._accuracy.allowed(moved) and not bundle.concavity
            self._certificate = moved if holds else None
        self._done = False
        for t in self.control.t * STRETCH ** np.arange(STRETCHES):
            d, aggregate = bundle.step(t)
            self._d, self._t, self._allowed = d, t, self._accuracy.allowed(aggregate)
            self._promise = aggregate.error + d @ d / t
            if aggregate.gap(reach) <= self._allowed:
                self._certificate = aggregate
                flat = bool((abs(aggregate.slope) <= FLAT * aggregate.terms).all())
                self._done = flat or aggregate.gap(HORIZON * reach) <= self._allowed
            long = np.linalg.norm(d) > LONGEST * reach
            if self._done or long or not self._promise <= self._allowed:
                break
        self._done |= self._certificate is not None and self._quiet >= PATIENCE
        # If f is not convex, a remote cut may fit here by chance, but hardly halfway there too.
        point, moment = bundle.farthest_support()
        doubtful = self._done and moment > REMOTE * reach and not self._tested
        self._doubt = point if doubtful else None
        self._report(self._certificate or aggregate, reach)

    def _report(self, aggregate: Aggregate, reach: float) -> None:
        polyhedron, sloped = self._task.polyhedron, np.flatnonzero(aggregate.slope)
        corner = np.where(aggregate.slope > 0, polyhedron.lower, polyhedron.upper)
        fall = aggregate.slope[sloped] @ (corner - aggregate.centre)[sloped] - aggregate.error
        boxed = np.isfinite([polyhedron.lower, polyhedron.upper]).all()
        convex = not self.bundle.concavity
        self._task.weigh(aggregate.weights)
        self._task.driver.fields.update(
            subgradient=aggregate.slope,
            linearization_error=aggregate.error,
            gap=aggregate.gap(reach),
            lower_bound=float(aggregate.value + fall) if boxed and convex else -np.inf,
            nonconvex=not convex,
        )

    def _success(self) -> End:
        fields, reach = self._task.driver.fields, radius(self.bundle.centre)
        if fields["nonconvex"]:
            message = "The cuts show that f is not convex. x is stationary, but may not be least."
            return End(Reason.CONVERGED, message, Proof.LOCAL)
        message = f"If f is convex, no point within {reach:.3g} is lower by {fields['gap']:.2g}."
        closed = self.bundle.value - fields["lower_bound"] <= self._allowed
        return End(Reason.CONVERGED, message, Proof.GLOBAL if closed else Proof.LOCAL)
