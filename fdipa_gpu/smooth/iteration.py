"""FDIPA's iteration: multipliers and direction, certificate, search along the arc, update of B.

Inequalities hold strictly throughout. Equalities enter the merit function f + Σ weight·|h|.
"""

from functools import partial

import numpy as np

from fdipa_gpu.driver.loop import UNBOUNDED_DISTANCE, Method
from fdipa_gpu.driver.measures import EPSILON
from fdipa_gpu.smooth.certificate import Point
from fdipa_gpu.smooth.curvature import Curvature
from fdipa_gpu.smooth.differences import FORWARD, sizes
from fdipa_gpu.smooth.model import Model, SqpDirection, row_norms, sqp_direction
from fdipa_gpu.smooth.program import Program
from fdipa_gpu.smooth.search import ArcSearch, Trial
from fdipa_gpu.smooth.stall import StallCounter
from fdipa_kernels.arrays import Floats

FIRST_STEP = 1.0  # length of the first trial step, relative to the size of x
MAX_STEP = 10.0  # the longest step, likewise
# Penalties of elastic rows, relative to the gradient. An infeasible point that needs more than the
# second is left to phase 1.
FIRST_PENALTY, INFEASIBLE_PENALTY, MAX_PENALTY = 1e3, 1e7, 1e13
PENALTY_GROWTH = 1e2
SATURATED = 0.99  # a multiplier above this share of its penalty shows that its row is violated
MERIT_WEIGHT = 1.5  # of a violation in the merit function, relative to its multiplier
MAX_VIOLATION = 0.1  # of the equalities, as the relative length of a step that would cause it
# At an infeasible point, phase 1 takes over after one tiny step, or several short ones.
TINY_STEP, SHORT_STEP, MAX_SHORT_STEPS = 1e-3, 0.1, 5
F_NOISE = 1e-9  # relative changes of f below this may be noise
ULPS = 16  # rounding errors in f, in its last place
ROW_NOISE = 4.0  # the merit function may rise by this many times the rounding of its rows


def fdipa(program: Program) -> Method:
    state, step = _State(program), None
    while True:
        model, found = state.direction()
        kkt = program.kkt_residual(found.multipliers)
        if step is not None:
            yield program.step(kkt, step=step)
        step = None
        if end := program.converged(kkt):
            return end
        if program.use_central_differences(kkt.error):
            state.stalls = StallCounter()
            continue
        arc = state.arc(model, found)
        stalled = state.stalls.stalled(kkt.error)
        if not stalled and (program.feasible or not state.diverges(model, found)):
            step = state.move(arc, found.multipliers)
        if state.needs_phase1(step or 0.0):
            program.restore()
            state, step = _State(program), 0.0
        elif step is not None:
            continue
        elif program.use_central_differences():
            state.stalls = StallCounter()
        elif end := program.at_rounding(found.multipliers, found.d):
            return end
        elif state.progressed or program.shorten_differences():
            state = _State(program, cautious=True)
        else:
            return program.failure(kkt, arc.undefined)


class _State:
    """B, multipliers and penalties. They are reset after phase 1, or when no step is found."""

    def __init__(self, program: Program, cautious: bool = False) -> None:
        self.program, self.region, point = program, program.region, program.point
        diagonal = self._scale() / FIRST_STEP / sizes(point.x) ** 2
        self.curvature = Curvature(program.objective, self.region, diagonal, cautious)
        self.y: Floats | None = None
        self.weights, self.penalty = np.zeros(len(point.values)), FIRST_PENALTY
        self.far = UNBOUNDED_DISTANCE * sizes(point.x).max()
        self.lowest, self.progressed = point.fun, False
        self.short_steps = 0
        self.f_noise = 0.0  # as very short steps have shown it
        self.stalls = StallCounter()

    def needs_phase1(self, step: float) -> bool:
        feasible = self.program.feasible
        self.short_steps = 0 if feasible or step >= SHORT_STEP else self.short_steps + 1
        return not feasible and (step < TINY_STEP or self.short_steps >= MAX_SHORT_STEPS)

    def direction(self) -> tuple[Model, SqpDirection]:
        program, region = self.program, self.region
        x, _, gradient, values, jacobian = program.point
        B, size = self.curvature.matrix(program.point, self.y), sizes(x)
        # Aiming a rounding error inside keeps the computed values negative.
        values = values + program.kept * region.rounding(x, jacobian)
        units = np.where(program.kept, np.inf, self._scale() / row_norms(jacobian, size))
        most = MAX_PENALTY if program.feasible else INFEASIBLE_PENALTY
        while True:
            penalties = self.penalty * units
            model = Model(B, gradient, jacobian, values, region.equality, penalties, size)
            found = sqp_direction(model, self.y)
            if self.penalty >= most or not _saturated(model, found):
                return model, found
            self.penalty *= PENALTY_GROWTH

    def diverges(self, model: Model, found: SqpDirection) -> bool:
        """Whether the linearised rows contradict each other, or x diverges from them."""
        return _saturated(model, found) or abs(self.program.point.x).max() > self.far

    def arc(self, model: Model, found: SqpDirection) -> ArcSearch:
        wanted = MERIT_WEIGHT * abs(found.multipliers)
        self.weights = np.maximum(wanted, (self.weights + wanted) / 2)  # Powell's rule
        x, values = self.program.point.x, partial(self.region.values, finite=False)
        return ArcSearch(self.region, values, x, model, found, self.weights, MAX_VIOLATION)

    def move(self, arc: ArcSearch, y: Floats) -> float | None:
        """Search and update. Returns the step, if there is one."""
        program, old = self.program, self.program.point
        resolution = F_NOISE * abs(old.fun) + ULPS * EPSILON * program.certificate.curvature
        fun = np.nan
        new: Point | None = None

        def change(trial: Trial, enough: float) -> float:
            nonlocal fun, new
            fun, new = program.trial_value(trial.x), None
            rise, step = fun - old.fun, trial.x - old.x
            if trial.step * arc.length < FORWARD.step and np.isfinite(rise):
                self.f_noise = max(self.f_noise, ULPS * abs(rise - float(old.gradient @ step)))
            hidden = rise == 0 or max(abs(rise), -arc.slope) <= resolution + self.f_noise
            if rise <= enough or not hidden or program.forward_differences:
                return rise
            new = program.evaluate(trial.x, fun, trial.values)
            return old.rise_to(new)

        noise = ROW_NOISE * float(abs(y) @ self.region.rounding(old.x, old.jacobian))
        trial = arc.search(change, MAX_STEP, noise, FORWARD.step * program.forward_differences)
        if trial is None:
            return None
        program.move_to(new or program.evaluate(trial.x, fun, trial.values))
        if fun < old.fun - self.f_noise:
            self.f_noise = 0.0
        rose = fun > old.fun + resolution + self.f_noise  # which a gain in feasibility allowed
        if rose or fun < self.lowest - ULPS * EPSILON * abs(fun):
            self.lowest = fun
            self.stalls.reset()
            self.progressed |= abs(fun - old.fun) > F_NOISE * abs(fun)
        self.y = y
        self.curvature.update(old, program.point, y)
        return trial.step

    def _scale(self) -> float:
        """The scale of f, which is above 0 even where its gradient vanishes."""
        program = self.program
        return max(program.gradient_scale(), FORWARD.step * program.certificate.curvature) or 1.0


def _saturated(model: Model, found: SqpDirection) -> bool:
    return bool((abs(found.multipliers) > SATURATED * model.penalties).any())
