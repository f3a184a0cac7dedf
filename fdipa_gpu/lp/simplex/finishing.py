"""Finishing on a basis, where FDIPA-LP stalls or its answer may be ill-conditioned."""

import math

from fdipa_gpu.lp.result import VERIFIED, Outcome
from fdipa_gpu.lp.simplex.strategy import SimplexStrategy, interior_work
from fdipa_gpu.lp.task import Task
from fdipa_gpu.lp.termination import LimitReached
from fdipa_gpu.lp.verify.residuals import KktResiduals
from fdipa_gpu.solution import Status
from fdipa_kernels.cpu.sparse.editable import EditableLp

WORK_SHARE, MIN_WORK = 3.0, 1e8  # of FDIPA-LP's work so far, while it has other attempts left
NEAR = 1e-2  # crossover from a point with a larger error is no better than a start from the slacks

STALLED = " FDIPA-LP stalled, so the simplex method finished on a basis."
CORRECTED = " The LP is ill-conditioned, so the simplex method finished on a basis."
UNCONFIRMED = (
    "The LP is so ill-conditioned that small residuals do not prove x optimal, and the simplex "
    "method could not confirm it. Shift or rescale data whose large parts cancel."
)


class Finishing:
    """`simplex` is the solve's own, if it wants a vertex anyway."""

    def __init__(self, task: Task, simplex: SimplexStrategy | None) -> None:
        self._task, self._simplex, self._wants_vertex = task, simplex, simplex is not None

    def after_stall(self, last: bool) -> Outcome | None:
        if self._task.options.variant == "classic":  # it is there to be studied as published
            return None
        best = self._task.verifier.best_point()
        outcome = self._pivot(best if best.error() <= NEAR else None, limited=not last)
        return outcome and outcome._replace(note=STALLED)

    def confirm(self, outcome: Outcome) -> Outcome:
        """FDIPA-LP's own answer is kept if a vertex in extended precision agrees with it."""
        if not outcome.ill_conditioned:
            return outcome
        point, stands = outcome.point, outcome.stands_unconfirmed()
        found = self._pivot(point if outcome.status == Status.OPTIMAL else None, limited=stands)
        if found is None:
            return (
                outcome if stands else Outcome(Status.NUMERICAL_ERROR, point, message=UNCONFIRMED)
            )
        agrees, tol = found.status == outcome.status, self._task.options.tol
        if agrees and point and found.point and outcome.status == Status.OPTIMAL:
            agrees = abs(found.point.value - point.value) <= 2 * tol * (1 + abs(point.value))
            agrees &= point.plain_gap <= tol
        if not agrees:
            return found._replace(note=CORRECTED)
        return found if self._wants_vertex else outcome

    def _pivot(self, start: KktResiduals | None, limited: bool) -> Outcome | None:
        task = self._task
        simplex = self._simplex = self._simplex or SimplexStrategy(EditableLp.view_of(task.lp))
        work = MIN_WORK + WORK_SHARE * interior_work(simplex.lp, task.control.work)
        outcome = simplex.to_vertex(start, task.offset, task.control, work if limited else math.inf)
        if outcome and outcome.status not in VERIFIED:
            assert outcome.point
            task.verifier.measure(outcome.point.x, outcome.point.y)
            raise LimitReached(outcome.status)
        return outcome
