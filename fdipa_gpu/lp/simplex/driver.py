"""One solve by pivots: its limits, the verification of its result, and what follows a failure."""

import math

from fdipa_gpu.lp.control import Control, Figures
from fdipa_gpu.lp.result import Outcome
from fdipa_gpu.lp.simplex.workspace import Workspace
from fdipa_gpu.lp.termination import limit_reached
from fdipa_gpu.lp.verify import certificates
from fdipa_gpu.lp.verify.residuals import KktResiduals
from fdipa_gpu.lp.verify.verifier import Verifier
from fdipa_gpu.solution import Status
from fdipa_kernels.arrays import Floats
from fdipa_kernels.cpu.simplex import state, tuning

WORK_PER_CALL = 5e6  # a few milliseconds, after which compiled code hands control back
MAX_RETRIES = 6  # of a result that fails verification
TIGHTENING, MIN_TOLERANCE = 1e-2, 1e-13  # after a vertex that is not accurate enough
WIDENING = 30.0  # after a ray that proves nothing: the violation behind it may be rounding error


class SimplexRun:
    """For minimising the workspace's LP plus `offset`."""

    def __init__(self, workspace: Workspace, offset: float, control: Control) -> None:
        options = control.options
        workspace.begin(min(tuning.TOLERANCE, options.tol / 10))
        lp, ends = workspace.lp.in_place()
        self.workspace, self.control = workspace, control
        self.verifier = Verifier(lp, offset, options.tol, ends)
        self.out_of_work = self.crossed_bounds = self._crossing_over = False
        self._ray: Floats | None = None

    def cross_over(self, point: KktResiduals) -> Outcome | None:
        self.verifier.best, self._crossing_over = point, True
        self.workspace.begin_crossover(point.x, point.y, point.z)
        return self.solve()

    def is_optimal(self) -> bool:
        """Whether the present basis is, without a pivot."""
        self.workspace.state.careful, self.workspace.state.tolerance = (
            True,
            math.inf,
        )  # the verifier judges
        if self.workspace.advance(math.inf, 0) != state.OPTIMAL:
            return False
        return bool(self._verified(state.OPTIMAL) or self.verifier.acceptable_vertex())

    def solve(self, max_work: float = math.inf) -> Outcome | None:
        """None means that the work ran out, that bounds are crossed, or that nothing verified."""
        control, s = self.control, self.workspace.state
        control.book("setup")
        try:
            for _ in range(1 + MAX_RETRIES):
                code = self._pivot(max_work)
                if isinstance(code, Status):
                    self.verifier.optimal(*self.workspace.point())
                    return Outcome(code, self.verifier.best_point())
                self.crossed_bounds = code == state.CROSSED_BOUNDS
                if self.out_of_work or self.crossed_bounds:
                    return None
                if outcome := self._verified(code):
                    return outcome
                self._prepare_retry(code)
            return self.verifier.acceptable_vertex()
        finally:
            control.pivots += s.pivots

    def _pivot(self, max_work: float) -> int | Status:
        """Until the kernel has a result, a limit of the user's is reached, or the work runs out."""
        control, s, options = self.control, self.workspace.state, self.control.options
        limited = options.method == "simplex" and options.max_iter is not None
        # The second limit only ends a run that rounding errors keep from ending.
        limit = control.max_iter if limited else tuning.MAX_PIVOTS_PER_VARIABLE * (s.m + s.n + 100)
        code = state.RUNNING
        while not (status := limit_reached(control)) and code == state.RUNNING:
            code = self.workspace.advance(min(s.factor.work + WORK_PER_CALL, max_work), limit)
            control.book("iterate")
            if options.callback is not None and not self._crossing_over:
                self._report()
            if code != state.RUNNING and not control.interrupted:
                return code
            if s.pivots >= limit:
                return Status.ITERATION_LIMIT if limited else state.FAILED
            if s.factor.work >= max_work:
                self.out_of_work = True
                break
        return status or state.RUNNING

    def _report(self) -> None:
        point = self.verifier.measure(*self.workspace.point())
        figures = Figures(point.value, point.bound, point.primal, point.gap, math.nan, math.nan)
        self.control.call_back(self.workspace.state.pivots, "simplex", figures, lambda: point.x)

    def _verified(self, code: int) -> Outcome | None:
        workspace, verifier = self.workspace, self.verifier
        if code == state.INFEASIBLE:
            return verifier.infeasible(workspace.farkas_ray())
        if code == state.UNBOUNDED:
            self._ray = certificates.improving_ray(
                verifier.lp, workspace.improving_ray(), verifier.ends
            )
        if self._ray is not None:
            return verifier.unbounded(workspace.point()[0], self._ray)
        return (
            verifier.vertex(*workspace.point(), workspace.status())
            if code == state.OPTIMAL
            else None
        )

    def _prepare_retry(self, code: int) -> None:
        """The first retry gets a new, more stable factor. The later ones change a tolerance too.

        Those are the pivoting's own: the verifier's stay as they are.
        """
        s = self.workspace.state
        if code == state.UNBOUNDED and self._ray is not None:
            s.without_costs = True  # the ray holds, and now needs a feasible point
        elif s.careful and code == state.INFEASIBLE:
            s.least_primal_tolerance = WIDENING * s.primal_tolerance
        elif s.careful and code == state.UNBOUNDED:
            s.least_dual_tolerance = WIDENING * s.dual_tolerance
        elif s.careful and code == state.OPTIMAL:
            s.tolerance = max(TIGHTENING * s.tolerance, MIN_TOLERANCE)
        s.phase, s.rounds, s.repairs = state.CHECK, 0, 0
        s.careful, s.factored, s.priced = True, False, False
