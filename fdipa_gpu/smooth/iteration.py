"""FDIPA's iteration: multipliers and direction, certificate, search along the arc, update of B.

Inequalities hold strictly throughout. Equalities enter the merit function f + Σ weight·|h|.
"""

from functools import partial

import numpy as np

from fdipa_gpu.driver.loop import ENDLESS, Method
from fdipa_gpu.driver.measures import EPSILON
from fdipa_gpu.smooth.certificate import Point
from fdipa_gpu.smooth.curvature import Curvature
from fdipa_gpu.smooth.differences import FORWARD, sizes
from fdipa_gpu.smooth.model import Course, Model, course, row_norms
from fdipa_gpu.smooth.patience import Patience
from fdipa_gpu.smooth.program import Program
from fdipa_gpu.smooth.search import Arc, Trial
from fdipa_kernels.arrays import Floats

FIRST_STEP = 1.0  # length of the first trial step, relative to the size of x
REACH = 10.0  # and the most of any
# Prices of elastic rows, relative to the gradient. An infeasible point that needs more than the
# second is left to phase 1.
PRICE, INFEASIBLE_PRICE, MAX_PRICE = 1e3, 1e7, 1e13
RAISE = 1e2
SATURATED = 0.99  # of its price, a multiplier shows that its row is missed
WEIGHT = 1.5  # of a violation in the merit function, relative to its multiplier
TUBE = 0.1  # equalities may come to be missed by as much as a relative step this long moves them
# At an infeasible point, phase 1 takes over after one step below CREEP, or several below SHORT.
CREEP, SHORT, SHORT_STEPS = 1e-3, 0.1, 5
BLUR = 1e-9  # relative changes of f below this may be noise
ULPS = 16  # rounding errors in f, in its last place
ROW_NOISE = 4.0  # the merit function may rise by this many times the rounding of its rows


def fdipa(program: Program) -> Method:
    state, step = _State(program), None
    while True:
        model, found = state.direct()
        verdict = program.judge(found.multipliers)
        if step is not None:
            yield program.step(verdict, step=step)
        step = None
        if end := program.converged(verdict):
            return end
        if program.sharpen(verdict.error):
            state.patience = Patience()
            continue
        arc = state.arc(model, found)
        idle = state.patience.runs_out(verdict.error)
        if not idle and (program.feasible or not state.lost(model, found)):
            step = state.move(arc, found.multipliers)
        if state.creeps(step or 0.0):
            program.restore()
            state, step = _State(program), 0.0
        elif step is not None:
            continue
        elif program.sharpen():
            state.patience = Patience()
        elif end := program.at_rounding(found.multipliers, found.d):
            return end
        elif state.progressed or program.refine():
            state = _State(program, cautious=True)
        else:
            return program.failure(verdict, arc.undefined)


class _State:
    """What the iteration has learnt. It is dropped after phase 1, or when it leads nowhere."""

    def __init__(self, program: Program, cautious: bool = False) -> None:
        self.program, self.region, point = program, program.region, program.point
        diagonal = self._pull() / FIRST_STEP / sizes(point.x) ** 2
        self.curvature = Curvature(program.objective, self.region, diagonal, cautious)
        self.y: Floats | None = None
        self.weights, self.price = np.zeros(len(point.values)), PRICE
        self.far = ENDLESS * sizes(point.x).max()
        self.lowest, self.progressed = point.fun, False
        self.short_steps = 0
        self.jitter = 0.0  # noise in f, as very short steps have shown it
        self.patience = Patience()

    def creeps(self, step: float) -> bool:
        feasible = self.program.feasible
        self.short_steps = 0 if feasible or step >= SHORT else self.short_steps + 1
        return not feasible and (step < CREEP or self.short_steps >= SHORT_STEPS)

    def direct(self) -> tuple[Model, Course]:
        program, region = self.program, self.region
        x, _, gradient, values, jacobian = program.point
        B, size = self.curvature.matrix(program.point, self.y), sizes(x)
        # Aiming a rounding error inside keeps the computed values negative.
        values = values + program.kept * region.rounding(x, jacobian)
        units = np.where(program.kept, np.inf, self._pull() / row_norms(jacobian, size))
        most = MAX_PRICE if program.feasible else INFEASIBLE_PRICE
        while True:
            model = Model(B, gradient, jacobian, values, region.equality, self.price * units, size)
            found = course(model, self.y)
            if self.price >= most or not _saturated(model, found):
                return model, found
            self.price *= RAISE

    def lost(self, model: Model, found: Course) -> bool:
        """Whether the linearised rows contradict each other, or x is running away from them."""
        return _saturated(model, found) or abs(self.program.point.x).max() > self.far

    def arc(self, model: Model, found: Course) -> Arc:
        wanted = WEIGHT * abs(found.multipliers)
        self.weights = np.maximum(wanted, (self.weights + wanted) / 2)  # Powell's rule
        values = partial(self.region.values, finite=False)
        return Arc(self.region, values, self.program.point.x, model, found, self.weights, TUBE)

    def move(self, arc: Arc, y: Floats) -> float | None:
        """Search and update. Returns the step, if there is one."""
        program, old = self.program, self.program.point
        blur = BLUR * abs(old.fun) + ULPS * EPSILON * program.certificate.curvature
        fun = np.nan
        new: Point | None = None

        def change(trial: Trial, enough: float) -> float:
            nonlocal fun, new
            fun, new = program.trial_value(trial.x), None
            rise, step = fun - old.fun, trial.x - old.x
            if trial.step * arc.length < FORWARD.step and np.isfinite(rise):
                self.jitter = max(self.jitter, ULPS * abs(rise - float(old.gradient @ step)))
            hidden = rise == 0 or max(abs(rise), -arc.slope) <= blur + self.jitter
            if rise <= enough or not hidden or program.rough:
                return rise
            new = program.evaluate(trial.x, fun, trial.values)
            return old.rise_to(new)

        noise = ROW_NOISE * float(abs(y) @ self.region.rounding(old.x, old.jacobian))
        trial = arc.search(change, REACH, noise, FORWARD.step * program.rough)
        if trial is None:
            return None
        program.arrive(new or program.evaluate(trial.x, fun, trial.values))
        if fun < old.fun - self.jitter:
            self.jitter = 0.0
        if fun < self.lowest - ULPS * EPSILON * abs(fun) or fun > old.fun + blur + self.jitter:
            self.lowest = fun  # a clear rise is paid for by feasibility
            self.patience.renew()
            self.progressed |= abs(fun - old.fun) > BLUR * abs(fun)
        self.y = y
        self.curvature.update(old, program.point, y)
        return trial.step

    def _pull(self) -> float:
        """The scale of f, which is above 0 even where its gradient vanishes."""
        return max(self.program.pull(), FORWARD.step * self.program.certificate.curvature) or 1.0


def _saturated(model: Model, found: Course) -> bool:
    return bool((abs(found.multipliers) > SATURATED * model.prices).any())
