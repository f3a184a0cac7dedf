"""One LP among those solved together: its limits, its checks, and its way back to the CPU."""

import threading
from dataclasses import astuple, fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from fdipa_gpu.backends.symbolic_cache import SymbolicCache
from fdipa_gpu.lp.api import solve_with
from fdipa_gpu.lp.control import Control
from fdipa_gpu.lp.forms.standard import standardise
from fdipa_gpu.lp.ipm.driver import FIRST_SETUP, Usage
from fdipa_gpu.lp.ipm.state import CANDIDATE, FARKAS, RUNAWAY, STALLED, new_progress
from fdipa_gpu.lp.result import MESSAGES, crossed_bounds, sense_of, solution_of
from fdipa_gpu.lp.strategy import PATIENT_RUNAWAYS
from fdipa_gpu.lp.verdict import Verdict
from fdipa_gpu.lp.verify import certificates
from fdipa_gpu.lp.verify.residuals import Assessment, assess
from fdipa_gpu.options import DEFAULT_MAX_ITER, Options
from fdipa_gpu.problem import Problem
from fdipa_gpu.solution import Solution, Status, Timings
from fdipa_kernels.arrays import Floats, Ints, StandardForm

if TYPE_CHECKING:
    from fdipa_kernels.cuda.same_pattern.storage import Snapshot

_VERIFIED = (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED)


def most_iterations(options: Options) -> int:
    return DEFAULT_MAX_ITER["tuned"] if options.max_iter is None else int(options.max_iter)


class _Account(Control):
    """A control that runs only for an LP's share of the common time."""

    _spent = 0.0

    def seconds(self) -> float:
        return self._spent

    def charge(self, stage: str, seconds: float) -> None:
        self._spent += seconds
        self.book(stage)

    def timings(self) -> Timings:
        return replace(super().timings(), compile=0.0)


class Member:
    """`solution` stays None if the device leaves the LP unsettled."""

    def __init__(self, problem: Problem, options: Options) -> None:
        self.account = _Account(options, sense_of(problem))
        self.solution: Solution | None = None
        self._problem, self._options, self._lp = problem, options, problem._program
        self._offset = sense_of(problem) * problem.offset
        self._usage = Usage()
        self._best: Assessment | None = None

    def enter(self, device: str) -> tuple[StandardForm, Ints, Any] | None:
        """What the device needs, as in `Entrant`; None if there is nothing to iterate on."""
        if crossed_bounds(self._problem):
            return None
        scaling = FIRST_SETUP.scaling if self._options.scaling == "auto" else self._options.scaling
        form, self._mapping = standardise(self._lp, scaling, FIRST_SETUP.trust_bounds)
        if not len(form.c):
            return None
        self._row_scale, self._usage = form.row_scale, Usage(device, "cholesky", fill=1.0)
        offset = self._offset + float(self._lp.cost @ self._mapping.base)
        progress = new_progress(self._options.tol, offset, FIRST_SETUP.spread)
        return form, self._mapping.source, progress

    def note(self, progress: Any) -> None:
        self.account.iterations = int(progress["iterations"])
        self._usage.cg_steps = int(progress["cg_steps"])

    def limit(self) -> Status | None:
        """The limit that it has reached, if any."""
        seconds = self._options.time_limit
        if seconds is not None and self.account.seconds() >= seconds:
            return Status.TIME_LIMIT
        spent = self.account.iterations >= most_iterations(self._options)
        return Status.ITERATION_LIMIT if spent else None

    def examine(self, progress: Any, point: "Snapshot", limit: Status | None) -> Verdict | None:
        """Look into the events. A verdict of `numerical_error` stands for "leave it to the CPU"."""
        events = int(progress["events"])
        if events & CANDIDATE and (verdict := self._consider(point.x, point.y)):
            return verdict
        for y in (point.step, point.y) if events & FARKAS else ():
            if (ray := certificates.farkas_ray(self._lp, self._row_scale * y)) is not None:
                return Verdict(Status.INFEASIBLE, ray=ray)
        # `unbounded` needs a feasible point as well, and that takes an LP of another pattern.
        lost = events & RUNAWAY and (
            progress["runaways"] >= PATIENT_RUNAWAYS
            or certificates.improving_ray(self._lp, self._mapping.direction(point.x)) is not None
        )
        if not (limit or lost or events & STALLED):
            return None
        verdict = self._consider(point.best_x, point.best_y)
        return verdict or Verdict(limit or Status.NUMERICAL_ERROR, self._best)

    def _consider(self, x: Floats, y: Floats) -> Verdict | None:
        point = assess(self._lp, self._offset, self._mapping.point(x), self._row_scale * y)
        if point.error() < (self._best.error() if self._best else np.inf):
            self._best = point
        return Verdict(Status.OPTIMAL, point) if point.strict_error() <= self._options.tol else None

    def settle(self, verdict: Verdict) -> None:
        usable = verdict.point is not None or verdict.ray is not None
        if usable and verdict.status != Status.NUMERICAL_ERROR:
            self.solution = self._report(verdict)

    def _report(self, verdict: Verdict) -> Solution:
        message = MESSAGES[verdict.status]
        return solution_of(self._problem, verdict, message, self._usage, self.account)

    def finish_on_cpu(
        self, plans: SymbolicCache | None, cancel: threading.Event | None
    ) -> Solution:
        """Start again, within what is left of the limits."""
        options, spent = self._options, self.account
        seconds = options.time_limit and max(options.time_limit - spent.seconds(), 0.0)
        steps = most_iterations(options) - spent.iterations
        options = replace(options, device="cpu", time_limit=seconds, max_iter=steps)
        found = solve_with(self._problem, options, plans, cancel)
        times = map(sum, zip(astuple(found.timings), astuple(spent.timings()), strict=True))
        totals: dict[str, Any] = {
            "iterations": found.iterations + spent.iterations,
            "cg_steps": found.cg_steps + self._usage.cg_steps,
            "timings": Timings(**{f.name: t for f, t in zip(fields(Timings), times, strict=True)}),
        }
        if found.status not in _VERIFIED and self._came_nearer_than(found):
            found = self._report(Verdict(found.status, self._best))
        return replace(found, **totals)

    def _came_nearer_than(self, found: Solution) -> bool:
        if self._best is None or found.x is None or found.row_duals is None:
            return False
        y = sense_of(self._problem) * found.row_duals
        return self._best.error() < assess(self._lp, self._offset, found.x, y).error()
