"""When to pivot, and when to leave a solve to FDIPA-LP. Work is counted, so results repeat."""

import math
from dataclasses import dataclass, field
from typing import Self

from fdipa_gpu.lp.control import Control
from fdipa_gpu.lp.result import Outcome
from fdipa_gpu.lp.simplex.driver import SimplexRun
from fdipa_gpu.lp.simplex.workspace import Workspace
from fdipa_gpu.lp.verify.residuals import KktResiduals
from fdipa_gpu.options import Options
from fdipa_gpu.problem import Problem
from fdipa_gpu.solution import Status
from fdipa_kernels.arrays import Bytes
from fdipa_kernels.cpu.sparse.editable import EditableLp

# The work of a solve by FDIPA-LP, in the simplex method's operations of about a nanosecond.
FLOPS_PER_OPERATION = 8.0
FIXED_WORK, WORK_PER_ENTRY, WORK_PER_VARIABLE = 4e5, 250.0, 800.0
UNMEASURED = 5.0  # the factor for the factorisations, until a solve has counted them
# Pivots may take this multiple of that work: the nearer they are to their end, the more a change
# of method wastes. They get the second while they have lately needed more than the first.
SHARE, REDUCED_SHARE = 2.0, 0.2

TOO_MANY_PIVOTS = " Pivots were taking more work than FDIPA-LP would, so it took over."
PIVOTS_FAILED = " The simplex method reached no verified answer, so FDIPA-LP took over."
NO_VERTEX = " Crossover reached no verified vertex, so x is the interior optimum, without a basis."
SIMPLEX_FAILED = (
    "The simplex method reached no answer that could be verified; x is the best point found. "
    "Try method='fdipa' or another scaling, or narrow the range of the data."
)


@dataclass
class Budget:
    """The work that pivots may take, from what FDIPA-LP and crossover would."""

    measured: float = math.nan  # the work of their last solve, over `_overhead`
    overruns: int = 0  # re-solves in a row that pivots did not finish

    def allowed(self, lp: EditableLp) -> float:
        work = _overhead(lp) * (1 + (UNMEASURED if math.isnan(self.measured) else self.measured))
        retrying = self.overruns & (self.overruns - 1) == 0  # after 0, 1, 2, 4, 8, ...
        return work * (SHARE if retrying else REDUCED_SHARE)


def _overhead(lp: EditableLp) -> float:
    return FIXED_WORK + WORK_PER_ENTRY * lp.nonzeros + WORK_PER_VARIABLE * (lp.m + lp.n)


def interior_work(lp: EditableLp, flops: float) -> float:
    return _overhead(lp) + flops / FLOPS_PER_OPERATION


@dataclass
class SimplexStrategy:
    """The simplex method's part in the solves of one LP, which may be edited between them."""

    lp: EditableLp
    workspace: Workspace | None = None
    status: Bytes | None = None  # a basis that has no workspace yet
    solved: bool = False  # whether the next solve is a re-solve
    budget: Budget = field(default_factory=Budget)
    note: str = ""  # for the message of the solve under way

    @classmethod
    def of(cls, problem: Problem, options: Options, status: Bytes | None) -> Self | None:
        """For one solve, if it needs the simplex method."""
        if status is None and not options.vertex and options.method != "simplex":
            return None
        return cls(EditableLp.view_of(problem._program), None, status, status is not None)

    def restart(self, status: Bytes | None) -> None:
        """From this basis, or else cold."""
        self.workspace, self.status, self.solved = None, status, status is not None

    def prepared(self, scaling: str) -> Workspace:
        if self.workspace is None or self.workspace.scaling != scaling:
            self.workspace, self.status = Workspace(self.lp, scaling, self.basis()), None
        return self.workspace

    def basis(self) -> Bytes | None:
        return self.workspace.status() if self.workspace else self.status

    def before_edit(self, scaling: str) -> Workspace | None:
        """The workspace that must follow an edit of the matrix, if there is a basis."""
        return self.workspace if self.status is None else self.prepared(scaling)

    def before_fdipa(self, offset: float, control: Control) -> Outcome | None:
        """The outcome of pivots, if they go first and reach one."""
        method, self.note = control.options.method, ""
        if method == "fdipa" or (method == "auto" and not self.solved):
            return None
        from_slacks, self.solved = self.workspace is None and self.status is None, True
        run = SimplexRun(self.prepared(control.options.scaling), offset, control, reports=True)
        outcome = run.solve(self.budget.allowed(self.lp) if method == "auto" else math.inf)
        self.budget.overruns = self.budget.overruns + 1 if run.out_of_work else 0
        if outcome or run.crossed_bounds:
            return outcome
        if method == "auto":
            self.note = TOO_MANY_PIVOTS if run.out_of_work else PIVOTS_FAILED
            return None
        outcome = None if from_slacks else self.to_vertex(None, offset, control, math.inf)
        best = run.verifier.best_point()
        return outcome or Outcome(Status.NUMERICAL_ERROR, best, message=SIMPLEX_FAILED)

    def after_fdipa(self, outcome: Outcome, offset: float, control: Control) -> Outcome:
        """Cross over from an interior optimum."""
        self.solved, work = True, control.work / FLOPS_PER_OPERATION
        if outcome.status == Status.OPTIMAL and outcome.basis is None:
            vertex = self.to_vertex(outcome.point, offset, control, math.inf, confirm=False)
            outcome = (vertex or outcome)._replace(note=outcome.note + NO_VERTEX * (not vertex))
        if control.iterations:
            if outcome.basis is not None and self.workspace:
                work += self.workspace.state.factor.work
            self.budget.measured = work / _overhead(self.lp)
        return outcome._replace(note=self.note + outcome.note)

    def to_vertex(
        self,
        point: KktResiduals | None,
        offset: float,
        control: Control,
        max_work: float,
        confirm: bool = True,
    ) -> Outcome | None:
        """By crossover from the point, or else from the slacks, which keeps huge costs out of
        the basis unless the optimum needs them.
        """
        for start in (point, None) if point else (None,):
            if not start:
                self.workspace = self.status = None
            workspace = self.prepared(control.options.scaling)
            run = SimplexRun(workspace, offset, control, confirm=confirm)
            run.verifier.best = point
            if start:
                workspace.begin_crossover(start.x, start.y, start.z)
            if (outcome := run.solve(max_work)) or run.out_of_work:
                return outcome
        return None
