"""A point near the central path, at a chosen gap. See docs/lp/re-solving.md."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from numbers import Real
from typing import cast

import numpy as np

from fdipa_gpu.backends.symbolic_cache import SymbolicCache
from fdipa_gpu.lp.api import solve_with
from fdipa_gpu.lp.ipm.devices import Tuned
from fdipa_gpu.lp.ipm.driver import Run
from fdipa_gpu.lp.ipm.warm_start import History, WarmStart
from fdipa_gpu.lp.result import Outcome
from fdipa_gpu.lp.task import Attempt, Postsolved, Task
from fdipa_gpu.lp.verify import residuals
from fdipa_gpu.lp.verify.residuals import KktResiduals, kkt_residuals
from fdipa_gpu.options import Options
from fdipa_gpu.problem import Problem
from fdipa_gpu.solution import Solution, Status
from fdipa_kernels.arrays import Floats, LinearProgram, StandardForm
from fdipa_kernels.cpu.ipm import warm_start
from fdipa_kernels.cpu.ipm.iterate import Iterate

TARGET_SHARE = 0.6  # of the gap that is allowed
MAX_GAP = 1.0  # a relative gap may never grow much beyond this, however large mu is
NEAR = 2.0  # a mu within this factor of its target has arrived
CENTRED = 0.5  # the least complementary product, as a share of the mean
IMPROVEMENT = 0.7  # the factor by which a step must cut the infeasibility, or 1/mu
MAX_STALLED_STEPS, TARGET_REDUCTION = 5, 0.1  # after so many steps without that, the target falls
SIZE_ALLOWANCE = 2.0  # the bound allows for points this many times larger than ours
# A slack is being forced to zero if a centring step shrinks it by this factor, to this many `tol`.
SHRINKING, FORCED = 0.7, 1e4
MAX_ENLARGEMENTS, GROWTH = 2, 10.0  # of the artificial bounds that spoil the duals


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CentralPoint(Solution):
    """A `Solution` whose status `optimal` means: feasible, and within the gap that was asked for.

    `bound` is the value of the duals, less an allowance for their errors, so no feasible point has
    a better objective. With any other status it is infinite. `centrality` is the least
    complementary product over the mean, among the bounds that a feasible point can leave: 1 on the
    central path, and 0 where an optimum is returned instead.
    """

    bound: float
    centrality: float


def central_point(
    problem: Problem, gap: float, options: Options, cache: SymbolicCache, history: History
) -> CentralPoint:
    if not (isinstance(gap, Real) and options.tol <= gap < math.inf):
        raise ValueError(f"gap must be a finite number of at least tol={options.tol}, not {gap!r}")
    if options.variant != "tuned":
        raise ValueError("a central point needs variant='tuned'")
    strategy = _Centring(history, float(gap))
    solution = solve_with(problem, options, cache, strategy=strategy)
    bound, centrality, changes = -math.inf, 0.0, {}
    if solution.status == Status.OPTIMAL:
        bound, centrality = strategy.bound, strategy.centrality
        if bound > -math.inf:
            changes["message"] = "Feasible, and within the gap of the bound."
        else:  # the data are inconsistent by rounding, and x is the optimum that was meant
            bound = -solution.objective if problem.maximize else solution.objective
    elif solution.status == Status.INFEASIBLE:
        bound = math.inf
    bound = -bound if problem.maximize else bound
    return CentralPoint(**vars(solution) | changes, bound=bound, centrality=centrality)


class _Centring(WarmStart):
    """Stops at a central point whose feasibility and bound are verified, or else at an optimum."""

    def __init__(self, history: History, gap: float) -> None:
        super().__init__(history)
        self.bound, self.centrality = -math.inf, 0.0
        self._gap, self._centring = gap, True

    def shortcut(self, task: Task, attempt: object) -> None:
        return None

    def attempts(self, options: Options) -> Iterator[Attempt]:
        # Postsolve would put the point on the bounds that presolve has fixed.
        yield from super().attempts(replace(options, presolve=False))
        self._centring = False  # an optimum is within any gap
        yield from super().attempts(options)

    def before_run(self, candidates: Postsolved, attempt: Attempt) -> None:
        super().before_run(candidates, attempt)
        self._target, self._steps, self._enlargements = TARGET_SHARE * min(self._gap, MAX_GAP), 0, 0
        self._records = np.full(2, np.inf)  # see `_improves`
        self._slacks: Floats | float = 0.0  # before the last centring step

    def after_events(self, task: Task, candidates: Postsolved, events: int) -> Outcome | None:
        super().after_events(task, candidates, events)
        if not self._centring:
            return None
        run, now = candidates.run, candidates.run.results
        run.settings.report_mu = math.inf
        if not now.complementarity > 0 or self._target < task.options.tol:
            run.settings.target_mu = 0.0
            return None
        if now.complementarity < NEAR * self._target and (outcome := self._centre(task, run)):
            return outcome
        run.settings.target_mu = now.mu * self._target / now.complementarity
        return None

    def finish(self, task: Task, outcome: Outcome) -> None:
        super().finish(task, outcome)
        if point := outcome.point:
            # An optimum has been accepted without the allowance, and may leave no room for it.
            least = point.value - self._gap * (1 + abs(point.value))
            self.bound = min(max(_safe_bound(task.lp, point), least), point.bound)

    def _centre(self, task: Task, run: Run) -> Outcome | None:
        """Accept the point, or prepare another step at its mu or below."""
        point, tol = cast(Tuned, run.variant).fetch(), task.options.tol
        found = kkt_residuals(task.lp, task.offset, *run.current())
        centrality = self._centrality(run.form, point, tol)
        self._steps += not self._improves(
            max(residuals.WANTED_FEASIBILITY * found.strict_primal, tol), run.results.mu
        )
        residual = max(found.strict_primal, residuals.WANTED_FEASIBILITY * found.strict_dual)
        if residual <= tol and centrality >= CENTRED:
            width = (found.value - _safe_bound(task.lp, found)) / (1 + abs(found.value))
            if max(found.gap, width) <= self._gap:
                self.centrality = centrality
                return Outcome(Status.OPTIMAL, found)
        moved = _centre_free_variables(run.form, point)
        blocked = centrality >= CENTRED and residuals.WANTED_FEASIBILITY * found.strict_dual > tol
        if blocked and self._enlargements < MAX_ENLARGEMENTS and _enlarge_bounds(run.form, point):
            moved, self._enlargements, self._steps = True, self._enlargements + 1, 0
        elif self._steps >= MAX_STALLED_STEPS:
            self._target, self._steps = TARGET_REDUCTION * self._target, 0
        if moved:
            cast(Tuned, run.variant).load(point)
        run.state.stalled_iterations = 0
        run.settings.iteration_budget += run.settings.iteration_budget > 0
        return None

    def _improves(self, infeasibility: float, mu: float) -> bool:
        """Towards feasibility, or up from a warm start below the target."""
        now = np.array([infeasibility, 1 / mu])
        better = now < IMPROVEMENT * self._records
        self._records = np.where(better, now, self._records)
        return bool(better.any())

    def _centrality(self, form: StandardForm, point: Iterate, tol: float) -> float:
        """With the reduced costs that y really gives, which after a warm start are not zl - zu.

        Where the rows hold a variable on a bound, the path does not exist: each step shrinks that
        slack and inflates its multiplier. Such pairs are left out.
        """
        z, at_lower = np.empty(len(point.x)), point.zl > point.zu
        warm_start.complete_point(form, 0, point.x, point.y, np.empty(len(point.y)), z)
        zl = np.where(at_lower, z + point.zu, point.zl)
        zu = np.where(at_lower, point.zu, point.zl - z)
        slacks = np.concatenate([point.p, point.q])
        loose = slacks > np.minimum(SHRINKING * self._slacks, FORCED * tol)
        self._slacks, products = slacks, (slacks * np.concatenate([zl, zu]))[loose]
        return float(products.min() / abs(products).mean()) if len(products) else 0.0


def _safe_bound(lp: LinearProgram, point: KktResiduals) -> float:
    """The duals' value, less what their errors could be worth to a point of this one's size."""
    infeasible = np.isinf(np.where(point.z > 0, lp.col_lower, lp.col_upper))
    bounds = np.where(point.y > 0, lp.row_lower, np.where(point.y < 0, lp.row_upper, 0.0))
    error = abs(point.z[infeasible]) @ (1 + abs(point.x[infeasible]))
    noise = residuals.ZERO_SHARE * (abs(point.y) @ abs(bounds))
    return float(point.bound - SIZE_ALLOWANCE * error - noise)


def _centre_free_variables(form: StandardForm, point: Iterate) -> bool:
    """Put each free variable midway between its artificial bounds, and say whether there is one.

    Elsewhere their multipliers differ, which on the path leaves a reduced cost of the size of mu.
    """
    free = (point.working_lower > form.lower) & (point.working_upper < form.upper)
    if not free.any():
        return False
    x, half = point.x[free], (point.p[free] + point.q[free]) / 2
    half = np.minimum(half, np.minimum(x - form.lower[free], form.upper[free] - x) / 2)
    point.working_lower[free], point.working_upper[free] = x - half, x + half
    point.p[free] = point.q[free] = half
    return True


def _enlarge_bounds(form: StandardForm, point: Iterate) -> bool:
    """Raise the artificial upper bounds if one's multiplier exceeds its real lower bound's."""
    artificial = (point.working_lower == form.lower) & (point.working_upper < form.upper)
    if not (point.zu > point.zl)[artificial].any():
        return False
    upper = np.minimum(point.x + GROWTH * point.q, form.upper)[artificial]
    room = upper - point.x[artificial]
    point.zu[artificial] *= point.q[artificial] / room
    point.working_upper[artificial], point.q[artificial] = upper, room
    return True
