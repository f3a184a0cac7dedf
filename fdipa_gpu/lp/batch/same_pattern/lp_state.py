"""The host's state for one LP of a same-pattern batch: its limits, checks and fallback."""

import threading
from collections.abc import Iterator
from dataclasses import astuple, fields, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from fdipa_gpu.backends.symbolic_cache import SymbolicCache
from fdipa_gpu.lp.api import solve_with
from fdipa_gpu.lp.control import Control
from fdipa_gpu.lp.forms.standard import standardise
from fdipa_gpu.lp.inconsistency import may_be_rounding
from fdipa_gpu.lp.ipm.driver import FIRST_SETUP
from fdipa_gpu.lp.ipm.state import Progress, new_progress
from fdipa_gpu.lp.result import VERIFIED, Outcome, Usage, sense_of, solution_of
from fdipa_gpu.lp.termination import Termination, limit_reached
from fdipa_gpu.lp.verify.residuals import kkt_residuals
from fdipa_gpu.lp.verify.verifier import Verifier, crossed_bounds
from fdipa_gpu.options import Options
from fdipa_gpu.problem import Problem
from fdipa_gpu.solution import Solution, Status, Timings
from fdipa_kernels.arrays import Floats, Ints, StandardForm

if TYPE_CHECKING:
    from fdipa_kernels.cuda.same_pattern.storage import Snapshot


class _SharedTime(Control):
    """A clock that runs only for an LP's share of the batch's time."""

    _spent = 0.0

    def seconds(self) -> float:
        return self._spent

    def charge(self, stage: str, seconds: float) -> None:
        self._spent += seconds
        self.book(stage)

    def timings(self) -> Timings:
        return replace(super().timings(), compile=0.0)


def _note(wanted: list[str], phase: str) -> tuple[()]:
    """Stands in for the solve of an auxiliary LP, and gives no iterates."""
    wanted.append(phase)
    return ()


class LpState:
    """`solution` stays None if the device finds no answer. See also `termination.Candidates`."""

    on_dual = False

    def __init__(self, problem: Problem, options: Options) -> None:
        self.control = _SharedTime(options, sense_of(problem))
        self.solution: Solution | None = None
        self._problem, self._usage = problem, Usage()
        self._verifier = Verifier(problem._program, sense_of(problem) * problem.offset, options.tol)
        # An auxiliary LP has another pattern, so an LP that asks for one goes to the CPU.
        self._wanted_lps: list[str] = []
        self._termination = Termination(self._verifier, partial(_note, self._wanted_lps))

    def scale(self, device: str) -> tuple[StandardForm, Ints, Progress] | None:
        """What the device needs, as in `NewLp`; None if there is nothing to iterate on."""
        if crossed_bounds(self._problem):
            return None
        lp, setup = self._verifier.lp, FIRST_SETUP.with_scaling(self.control.options.scaling)
        form, self._mapping = standardise(lp, setup.scaling, setup.trust_bounds)
        if not len(form.c):
            return None
        self._row_scale, self._usage = form.row_scale, Usage(device, "cholesky", fill=1.0)
        offset = self._verifier.offset + float(lp.cost @ self._mapping.base)
        progress = new_progress(self._verifier.tol, offset, setup.big_m_ratio)
        return form, self._mapping.source, progress

    def update(self, progress: Any, cancelled: bool) -> bool:
        """Take the scalars from the device, and say whether its point must be examined."""
        self._progress, self._usage.cg_steps = progress, int(progress["cg_steps"])
        self.control.iterations, self.control.interrupted = int(progress["iterations"]), cancelled
        self._limit = limit_reached(self.control, iterating=True)
        return bool(self._limit or progress["events"])

    def examine(self, point: "Snapshot") -> Outcome | None:
        """An outcome of `numerical_error` stands for "leave it to the CPU"."""
        self._point, events = point, int(self._progress["events"])
        outcome = self._termination.after_events(events, self)
        del self._point
        if outcome or not (
            self._limit or self._wanted_lps or self._termination.has_stalled(events)
        ):
            return outcome
        best = self._mapping.point(point.best_x), self._row_scale * point.best_y
        status = self._limit or Status.NUMERICAL_ERROR
        return self._verifier.optimal(*best) or Outcome(status, self._verifier.best)

    def unbounded_signs(self) -> int:
        return int(self._progress["unbounded_signs"])

    def current(self) -> tuple[Floats, Floats]:
        return self._mapping.point(self._point.x), self._row_scale * self._point.y

    def primal_rays(self) -> Iterator[Floats]:
        yield self._mapping.direction(self._point.x)

    def dual_rays(self) -> Iterator[Floats]:
        return (self._row_scale * y for y in (self._point.step, self._point.y))

    def finish(self, outcome: Outcome) -> None:
        usable = outcome.point is not None or outcome.ray is not None
        usable &= not (outcome.ill_conditioned or may_be_rounding(outcome, self._verifier.tol))
        if usable and outcome.status != Status.NUMERICAL_ERROR:
            self.solution = solution_of(self._problem, outcome, self._usage, self.control)

    def finish_on_cpu(
        self, cache: SymbolicCache | None, cancel: threading.Event | None
    ) -> Solution:
        """Start again, within what is left of the limits."""
        spent, verifier = self.control, self._verifier
        seconds = spent.time_limit and max(spent.time_limit - spent.seconds(), 0.0)
        steps = spent.max_iter - spent.iterations
        options = replace(spent.options, device="cpu", time_limit=seconds, max_iter=steps)
        found = solve_with(self._problem, options, cache, cancel)
        times = map(sum, zip(astuple(found.timings), astuple(spent.timings()), strict=True))
        totals: dict[str, Any] = {
            "iterations": found.iterations + spent.iterations,
            "cg_steps": found.cg_steps + self._usage.cg_steps,
            "timings": Timings(**{f.name: t for f, t in zip(fields(Timings), times, strict=True)}),
        }
        best, x, y = verifier.best, found.x, found.row_duals
        if found.status not in VERIFIED and best and x is not None and y is not None:
            theirs = kkt_residuals(verifier.lp, verifier.offset, x, sense_of(self._problem) * y)
            if best.error() < theirs.error():
                found = solution_of(self._problem, Outcome(found.status, best), self._usage, spent)
        return replace(found, **totals)
