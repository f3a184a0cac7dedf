"""The search for a verdict: which runs are made, in what order, and when one is believed."""

from collections.abc import Iterator

import numpy as np

from fdipa_gpu.lp.control import Control
from fdipa_gpu.lp.ipm.driver import FIRST_SETUP, SECOND_SETUP, Run, Runs, Setup
from fdipa_gpu.lp.ipm.state import CANDIDATE, DOUBT, FARKAS, RUNAWAY
from fdipa_gpu.lp.verdict import Verdict
from fdipa_gpu.lp.verify.infeasibility import Diagnosis
from fdipa_gpu.lp.verify.residuals import WANTED_FEASIBILITY, Assessment, assess
from fdipa_gpu.options import Options
from fdipa_gpu.solution import Status
from fdipa_kernels.arrays import Floats, LinearProgram
from fdipa_kernels.cuda.runtime.errors import DeviceError
from fdipa_presolve.presolver import Presolved, presolve

NEARLY_OPTIMAL = 1e-5  # after a run that came this near, an optimum is likelier than a ray
PATIENT_RUNAWAYS = 6  # before an LP is solved to find the ray that x itself did not give


class Untouched:
    """Stands in for presolve where it is off."""

    farkas_ray = improving_ray = None
    offset = 0.0

    def __init__(self, lp: LinearProgram) -> None:
        self.reduced = lp

    def point(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        return x, y

    restrict = point

    def farkas(self, y: Floats) -> Floats:
        return y

    def ray(self, d: Floats) -> Floats:
        return d


Reduction = Presolved | Untouched


class Search:
    """Minimises `lp` plus `offset`."""

    def __init__(
        self, lp: LinearProgram, offset: float, options: Options, runs: Runs, control: Control
    ) -> None:
        self._lp, self._offset, self._options, self._control = lp, offset, options, control
        self._runs = runs
        self._diagnosis = Diagnosis(lp, options.tol, runs, control)
        self._best: Assessment | None = None

    def verdict(self) -> Verdict:
        """Raises `LimitReached` at a limit; `best_point` then has what was reached."""
        try:
            return self._search()
        except (DeviceError, MemoryError) as error:
            self._runs.placement.retreat(error)
        # The iterate went with the device, so the search begins again, within the same limits.
        self._diagnosis = Diagnosis(self._lp, self._options.tol, self._runs, self._control)
        return self._search()

    def _search(self) -> Verdict:
        for number, (presolving, setup) in enumerate(self._attempts()):
            if verdict := self._attempt("retry" if number else "main", presolving, setup):
                return verdict
            best, tol = self.best_point(), self._options.tol
            if best.error() > NEARLY_OPTIMAL or best.doubt > tol:
                verdict = self._diagnosis.test_both()
            elif best.primal > tol / WANTED_FEASIBILITY:  # the LP may be barely infeasible
                verdict = self._diagnosis.test_feasibility()
            if verdict or best.error() <= tol:
                return verdict or Verdict(Status.OPTIMAL, best)
        return self._diagnosis.test_both() or Verdict(Status.NUMERICAL_ERROR, self.best_point())

    def best_point(self) -> Assessment:
        lp = self._lp
        return self._best or assess(lp, self._offset, 0 * lp.cost, np.zeros(len(lp.row_lower)))

    def _attempts(self) -> Iterator[tuple[bool, Setup]]:
        scaling = self._options.scaling
        for setup in (FIRST_SETUP, SECOND_SETUP):
            if scaling != "auto":
                setup = setup._replace(scaling=scaling)
            if self._options.presolve:
                yield True, setup
            yield False, setup

    def _attempt(self, phase: str, presolving: bool, setup: Setup) -> Verdict | None:
        self._control.check()
        reduction = self._presolve() if presolving else Untouched(self._lp)
        self._control.book("presolve")
        if reduction.farkas_ray is not None:
            return self._diagnosis.from_farkas_ray(reduction.farkas_ray)
        if reduction.improving_ray is not None:
            return self._diagnosis.from_improving_ray(reduction.improving_ray)
        lp, offset = reduction.reduced, self._offset + reduction.offset
        if not len(lp.cost) + len(lp.row_lower):
            return self._consider(*reduction.point(np.empty(0), np.empty(0)))
        self._control.check()
        run = self._begin(reduction, offset, setup)
        verdict = None
        try:
            for events in run.events(
                self._control, phase, lambda: reduction.point(*run.current())[0]
            ):
                if verdict := self._judge(run, reduction, events):
                    return verdict
        finally:
            if verdict is None and run.progress["iterations"] >= 0:
                self._consider(*reduction.point(*run.best()))
        return None

    def _presolve(self) -> Reduction:
        return presolve(self._lp)

    def _begin(self, reduction: Reduction, offset: float, setup: Setup) -> Run:
        return self._runs.main(reduction.reduced, offset, setup)

    def _judge(self, run: Run, reduction: Reduction, events: int) -> Verdict | None:
        diagnosis = self._diagnosis
        if events & CANDIDATE and (verdict := self._consider(*reduction.point(*run.current()))):
            return verdict
        if events & FARKAS:
            for y in run.farkas_candidates():
                if verdict := diagnosis.from_farkas_ray(reduction.farkas(y)):
                    return verdict
        if events & RUNAWAY:
            for d in run.headings():
                if verdict := diagnosis.from_improving_ray(reduction.ray(d)):
                    return verdict
        if events & (RUNAWAY | FARKAS) and run.progress["runaways"] >= PATIENT_RUNAWAYS:
            return diagnosis.test_feasibility() if run.on_dual else diagnosis.test_boundedness()
        return diagnosis.test_both() if events & DOUBT else None

    def _consider(self, x: Floats, y: Floats) -> Verdict | None:
        """Keep the point if it is the best so far; there is a verdict if it is optimal."""
        point = assess(self._lp, self._offset, x, y)
        if point.error() < (self._best.error() if self._best else np.inf):
            self._best = point
        return Verdict(Status.OPTIMAL, point) if point.strict_error() <= self._options.tol else None
