"""A point near the central path, at a chosen gap. See docs/lp/re-solving.md."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Real
from typing import Any, cast

import numpy as np

from fdipa_gpu.backends.symbolic_cache import SymbolicCache
from fdipa_gpu.lp.api import solve_with
from fdipa_gpu.lp.ipm.devices import Resumable
from fdipa_gpu.lp.ipm.driver import Run, Setup
from fdipa_gpu.lp.ipm.warm_start import Memory, Rung, WarmSearch
from fdipa_gpu.lp.strategy import Reduction
from fdipa_gpu.lp.verdict import Verdict
from fdipa_gpu.lp.verify.residuals import ROUNDING, WANTED_FEASIBILITY, Assessment, assess
from fdipa_gpu.options import Options
from fdipa_gpu.problem import Problem
from fdipa_gpu.solution import Solution, Status
from fdipa_kernels.arrays import Floats, LinearProgram, StandardForm
from fdipa_kernels.cpu.ipm import warm_start
from fdipa_kernels.cpu.ipm.iterate import Iterate

__all__ = ["CentralPoint"]

AIM = 0.6  # of the gap that is allowed
WIDEST = 1.0  # a relative gap may never grow much beyond this, however high on the path
NEAR = 2.0  # a mu within this factor of its aim has arrived
CENTRED = 0.5  # the least product, as a share of the mean
PATIENCE = 5  # centring steps, without headway, after which the aim is lowered
LOWERING = 0.1
HEADWAY = 0.7  # the factor by which a step must cut the infeasibility, or 1/mu
REACH = 2.0  # the bound allows for points this many times larger than ours
# A slack is being pinned to zero if a centring step shrinks it by this factor, to this many `tol`.
SHRINKING, PINNED = 0.7, 1e4
WIDENINGS, GROWTH = 2, 10.0  # how often the walls that spoil the duals move out, and how far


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
    problem: Problem, gap: float, options: Options, plans: SymbolicCache, memory: Memory
) -> CentralPoint:
    if not (isinstance(gap, Real) and options.tol <= gap < math.inf):
        raise ValueError(f"gap must be a finite number of at least tol={options.tol}, not {gap!r}")
    if options.variant != "tuned":
        raise ValueError("a central point needs variant='tuned'")
    searches = []

    def searcher(*arguments: Any) -> _CentralSearch:
        searches.append(_CentralSearch(*arguments, memory=memory, gap=float(gap)))
        return searches[-1]

    solution = solve_with(problem, options, plans, searcher=searcher)
    bound, centrality, changes = -math.inf, 0.0, {}
    if solution.status == Status.OPTIMAL:
        bound, centrality = searches[0].bound, searches[0].centrality
        changes["message"] = "Feasible, and within the gap of the bound."
    elif solution.status == Status.INFEASIBLE:
        bound = math.inf
    bound = -bound if problem.maximize else bound
    return CentralPoint(**vars(solution) | changes, bound=bound, centrality=centrality)


class _CentralSearch(WarmSearch):
    def __init__(self, *arguments: Any, gap: float, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.bound, self.centrality = -math.inf, 0.0
        self._gap, self._centring = gap, True
        self._aim_afresh()

    def _aim_afresh(self) -> None:
        self._aim, self._steps, self._widenings = AIM * min(self._gap, WIDEST), 0, 0
        self._records = np.full(2, np.inf)  # see `_makes_headway`
        self._slacks: Floats | float = 0.0  # before the last centring step

    def verdict(self) -> Verdict:
        verdict = super().verdict()
        if verdict.status == Status.NUMERICAL_ERROR:  # an optimum is within any gap
            self._centring = False
            verdict = super().verdict()
        if point := verdict.point:
            # An optimum has been accepted without the allowance, and may leave no room for it.
            least = point.value - self._gap * (1 + abs(point.value))
            self.bound = min(max(_safe_bound(self._lp, point), least), point.bound)
        return verdict

    def _still_holds(self, answer: Rung) -> Verdict | None:
        return None

    def _attempts(self) -> Iterator[tuple[bool, Setup]]:
        # Postsolve would put the point on the bounds that presolve has fixed.
        return (attempt for attempt in super()._attempts() if not (self._centring and attempt[0]))

    def _begin(self, reduction: Reduction, offset: float, setup: Setup) -> Run:
        self._aim_afresh()
        return super()._begin(reduction, offset, setup)

    def _judge(self, run: Run, reduction: Reduction, events: int) -> Verdict | None:
        if (verdict := super()._judge(run, reduction, events)) or not self._centring:
            return verdict
        progress = run.progress
        progress["milestone"] = math.inf
        if not progress["slackness"] > 0 or self._aim < self._options.tol:
            progress["least_rho"] = 0.0
            return None
        if progress["slackness"] < NEAR * self._aim and (verdict := self._centre(run)):
            return verdict
        progress["least_rho"] = progress["mu"] * self._aim / progress["slackness"]
        return None

    def _centre(self, run: Run) -> Verdict | None:
        """Accept the point, or prepare another step at its height or below."""
        point, progress, tol = cast(Resumable, run.engine).fetch(), run.progress, self._options.tol
        found = assess(self._lp, self._offset, *run.current())
        centrality = self._centrality(run.form, point)
        self._steps += not self._makes_headway(found, progress["mu"])
        residual = max(found.primal / WANTED_FEASIBILITY, found.dual, found.doubt)
        if residual <= tol and centrality >= CENTRED:
            width = (found.value - _safe_bound(self._lp, found)) / (1 + abs(found.value))
            if max(found.gap, found.raw_gap, width) <= self._gap:
                self.centrality = centrality
                return Verdict(Status.OPTIMAL, found)
        moved = _surround_free_variables(run.form, point)
        hemmed_in = centrality >= CENTRED and found.dual > tol
        if hemmed_in and self._widenings < WIDENINGS and _move_out_walls(run.form, point):
            moved, self._widenings, self._steps = True, self._widenings + 1, 0
        elif self._steps >= PATIENCE:
            self._aim, self._steps = LOWERING * self._aim, 0
        if moved:
            cast(Resumable, run.engine).load(point)
        progress["idle"] = 0
        progress["deadline"] += progress["deadline"] > 0
        return None

    def _makes_headway(self, found: Assessment, mu: float) -> bool:
        """Towards feasibility, or up from a warm start below the aim."""
        now = np.array([max(found.primal, self._options.tol), 1 / mu])
        better = now < HEADWAY * self._records
        self._records = np.where(better, now, self._records)
        return bool(better.any())

    def _centrality(self, form: StandardForm, point: Iterate) -> float:
        """With the reduced costs that y really gives, which after a warm start are not zl - zu.

        Where the rows hold a variable on a bound, the path does not exist: each step shrinks that
        slack and inflates its multiplier. Such pairs are left out.
        """
        z, at_floor = np.empty(len(point.x)), point.zl > point.zu
        warm_start.complete(form, 0, point.x, point.y, np.empty(len(point.y)), z)
        zl = np.where(at_floor, z + point.zu, point.zl)
        zu = np.where(at_floor, point.zu, point.zl - z)
        slacks = np.concatenate([point.p, point.q])
        loose = slacks > np.minimum(SHRINKING * self._slacks, PINNED * self._options.tol)
        self._slacks, products = slacks, (slacks * np.concatenate([zl, zu]))[loose]
        return float(products.min() / abs(products).mean()) if len(products) else 0.0


def _safe_bound(lp: LinearProgram, point: Assessment) -> float:
    """The duals' value, less what their errors could be worth to a point of this one's size."""
    unpriced = np.isinf(np.where(point.z > 0, lp.col_lower, lp.col_upper))
    sides = np.where(point.y > 0, lp.row_lower, np.where(point.y < 0, lp.row_upper, 0.0))
    pressure = abs(point.z[unpriced]) @ (1 + abs(point.x[unpriced]))
    return float(point.bound - REACH * pressure - ROUNDING * (abs(point.y) @ abs(sides)))


def _surround_free_variables(form: StandardForm, point: Iterate) -> bool:
    """Put each free variable midway between its walls, and say whether there is one.

    Elsewhere they push on it unequally, which on the path leaves a reduced cost of the size of mu.
    """
    free = (point.floor > form.lower) & (point.ceiling < form.upper)
    if not free.any():
        return False
    x, reach = point.x[free], (point.p[free] + point.q[free]) / 2
    reach = np.minimum(reach, np.minimum(x - form.lower[free], form.upper[free] - x) / 2)
    point.floor[free], point.ceiling[free] = x - reach, x + reach
    point.p[free] = point.q[free] = reach
    return True


def _move_out_walls(form: StandardForm, point: Iterate) -> bool:
    """Raise the ceilings if one pushes harder than the real bound below it, and say so."""
    walled = (point.floor == form.lower) & (point.ceiling < form.upper)
    if not (point.zu > point.zl)[walled].any():
        return False
    ceiling = np.minimum(point.x + GROWTH * point.q, form.upper)[walled]
    room = ceiling - point.x[walled]
    point.zu[walled] *= point.q[walled] / room
    point.ceiling[walled], point.q[walled] = ceiling, room
    return True
