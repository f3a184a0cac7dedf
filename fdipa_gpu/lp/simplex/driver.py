"""One solve by pivots: its limits, the verification of its result, and what follows a failure."""

import math

import numpy as np

from fdipa_gpu.lp.control import Control, Figures
from fdipa_gpu.lp.result import Outcome
from fdipa_gpu.lp.simplex.workspace import Workspace
from fdipa_gpu.lp.termination import limit_reached
from fdipa_gpu.lp.verify.certificates import Certificate
from fdipa_gpu.lp.verify.rounding import neighbouring_duals
from fdipa_gpu.lp.verify.verifier import Verifier
from fdipa_gpu.solution import Status
from fdipa_kernels.cpu.simplex import state, tuning

WORK_PER_CALL = 5e6  # a few milliseconds, after which compiled code hands control back
MAX_RETRIES = 10  # of a result that fails verification
TIGHTENING = 1e-2  # of the tolerance, after a vertex that is not accurate enough
WIDENING = 10.0  # after a ray that proves nothing: the violation behind it may be rounding error
CONFIRMING_WORK = 2e6  # extended precision gets this, and the work so far, to find a better vertex
MAX_CANCELLATION = 1e18  # beyond this, extended precision proves nothing either


class SimplexRun:
    """For minimising the workspace's LP plus `offset`.

    A result that may be ill-conditioned is confirmed in extended precision; with `confirm`, any is.
    Only a run that `reports` calls the user's callback.
    """

    def __init__(
        self,
        workspace: Workspace,
        offset: float,
        control: Control,
        reports: bool = False,
        confirm: bool = False,
    ) -> None:
        options = control.options
        workspace.begin(min(tuning.TOLERANCE, options.tol / 10))
        lp, ends = workspace.lp.in_place()
        self.workspace, self.control = workspace, control
        self.verifier = Verifier(lp, offset, options.tol, ends)
        self.out_of_work = self.crossed_bounds = False
        self._reports, self._confirm = reports and options.callback is not None, confirm
        self._ray: Certificate | None = None
        self._unconfirmed: Outcome | None = None  # it stands unless a better point is found
        self._confirming_until, self._retries = math.inf, 0

    def is_optimal(self) -> bool:
        """Whether the present basis is, without a pivot. Only the verifier's tolerance counts."""
        s = self.workspace.state
        s.careful, s.tolerance = True, math.inf
        self.workspace.use_extended_precision()
        if self.workspace.advance(math.inf, 0) != state.OPTIMAL:
            return False
        return bool(self._verified(state.OPTIMAL) or self.verifier.acceptable_vertex())

    def solve(self, max_work: float = math.inf) -> Outcome | None:
        """None means that bounds are crossed, that nothing verified, or that the work ran out.

        After the last, it may be called again with more.
        """
        control, s = self.control, self.workspace.state
        control.book("setup")
        before = s.pivots
        outcome = self._solve(max_work)
        control.pivots += s.pivots - before
        return outcome

    def _solve(self, max_work: float) -> Outcome | None:
        s, self.out_of_work = self.workspace.state, False
        while True:
            code = self._pivot(min(max_work, self._confirming_until))
            if isinstance(code, Status):
                self.verifier.measure(*self.workspace.point())
                return Outcome(code, self.verifier.best_point())
            if code == state.CROSSED_BOUNDS:
                self.crossed_bounds = True
                return None
            if code == state.RUNNING:
                if self._unconfirmed and self._is_disproved(self._unconfirmed):
                    self._unconfirmed, self._confirming_until = None, math.inf
                    continue
                self.out_of_work = self._unconfirmed is None
                return self._unconfirmed
            outcome = self._verified(code)
            if outcome and s.precise:
                return self._confirmed(outcome)
            if outcome and not (outcome.ill_conditioned or self._confirm):
                return outcome
            if outcome and outcome.stands_unconfirmed():
                self._unconfirmed = outcome
                self._confirming_until = 2 * s.factor.work + CONFIRMING_WORK
            if not self._prepare_retry(code, verified=bool(outcome)):
                break
        if s.precise and code == state.OPTIMAL and (outcome := self.verifier.acceptable_vertex()):
            return self._confirmed(outcome)
        if self._unconfirmed and self._is_disproved(self._unconfirmed):
            return None
        return self._unconfirmed

    def _pivot(self, max_work: float) -> int | Status:
        """Until the kernel has a result, a limit of the user's is reached, or the work runs out."""
        control, s, options = self.control, self.workspace.state, self.control.options
        limited = options.method == "simplex" and options.max_iter is not None
        # The second limit only ends a run that rounding errors keep from ending.
        limit = control.max_iter if limited else tuning.MAX_PIVOTS_PER_VARIABLE * (s.m + s.n + 100)
        while not (status := limit_reached(control)):
            code = self.workspace.advance(min(s.factor.work + WORK_PER_CALL, max_work), limit)
            control.book("iterate")
            if self._reports:
                self._report()
            if control.interrupted:
                continue
            if code == state.RUNNING and s.pivots >= limit:
                return Status.ITERATION_LIMIT if limited else state.FAILED
            if code != state.RUNNING or s.factor.work >= max_work:
                return code
        return status

    def _report(self) -> None:
        point = self.verifier.measure(*self.workspace.point())
        figures = Figures(point.value, point.bound, point.primal, point.gap, math.nan, math.nan)
        self.control.call_back(self.workspace.state.pivots, "simplex", figures, lambda: point.x)

    def _verified(self, code: int) -> Outcome | None:
        workspace, verifier = self.workspace, self.verifier
        if code == state.INFEASIBLE:
            outcome = verifier.infeasible(ray := workspace.farkas_ray())
            if outcome or not workspace.state.precise:
                return outcome
            return self._without_far_bounds().infeasible(ray)
        if code == state.UNBOUNDED:
            self._ray = verifier.improving_ray(workspace.improving_ray())
        if self._ray is not None:
            return verifier.unbounded(verifier.feasibility_of(workspace.point()[0]), self._ray)
        if code == state.OPTIMAL:
            return verifier.vertex(*workspace.point(), workspace.status())
        return None

    def _without_far_bounds(self) -> Verifier:
        """A ray's rounding, times such a bound, can hide its objective. It needs none of them."""
        lp, far = self.verifier.lp, tuning.FAR_BOUND
        lower = np.where(lp.col_lower <= -far, -np.inf, lp.col_lower)
        lp = lp._replace(
            col_lower=lower, col_upper=np.where(lp.col_upper >= far, np.inf, lp.col_upper)
        )
        return Verifier(lp, 0.0, self.verifier.tol, self.verifier.ends)

    def _prepare_retry(self, code: int, verified: bool) -> bool:
        """First with a more stable factor, then in extended precision. False if nothing is left.

        The tolerances that change here are the pivots' own: the verifier's stay as they are.
        """
        s = self.workspace.state
        self._retries += 1
        if self._retries > MAX_RETRIES or (s.precise and code in (state.OPTIMAL, state.FAILED)):
            return False
        if code == state.UNBOUNDED and self._ray is not None and not verified:
            s.without_costs = True  # the ray holds, and now needs a feasible point
        elif verified or (s.careful and not s.precise):
            self.workspace.use_extended_precision()
            self._ray, s.without_costs = None, False
        elif not s.precise:
            s.tolerance *= TIGHTENING if code == state.OPTIMAL else 1.0
        elif code == state.INFEASIBLE:
            s.least_primal_tolerance = WIDENING * s.ray_slope
        else:
            s.least_dual_tolerance = WIDENING * s.ray_slope
        s.phase, s.rounds, s.repairs = state.CHECK, 0, 0
        s.careful, s.factored, s.priced = True, s.factored and verified, False
        return True

    def _is_disproved(self, outcome: Outcome) -> bool:
        """Whether the present point is feasible, and so shows that an outcome was wrong."""
        now, tol = self.verifier.measure(*self.workspace.point()), self.verifier.tol
        if now.strict_primal > tol or outcome.status == Status.UNBOUNDED:
            return False
        return not outcome.point or now.value < outcome.point.value - tol * (1 + abs(now.value))

    def _confirmed(self, outcome: Outcome) -> Outcome | None:
        """An outcome in extended precision, as it is returned."""
        point, basis, verifier = outcome.point, outcome.basis, self.verifier
        if point and basis is not None:
            if point.worst_cancellation() > MAX_CANCELLATION:
                return self._unconfirmed
            if point.plain_gap > verifier.tol:
                lp = verifier.lp._replace(matrix=self.workspace.lp.matrix())
                y = neighbouring_duals(lp, point, verifier.tol)
                outcome = verifier.vertex(point.x, y, basis) or outcome
        return outcome._replace(ill_conditioned=False)
