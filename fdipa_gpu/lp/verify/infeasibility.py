"""Whether an LP is infeasible or unbounded, where its own iteration does not show it."""

from collections.abc import Iterator

from fdipa_gpu.lp.control import Control
from fdipa_gpu.lp.ipm.driver import Runs
from fdipa_gpu.lp.verdict import Verdict
from fdipa_gpu.lp.verify import auxiliary, certificates
from fdipa_gpu.lp.verify.residuals import WANTED_FEASIBILITY, Assessment, assess
from fdipa_gpu.solution import Status
from fdipa_kernels.arrays import Floats, LinearProgram

# An auxiliary LP is searched for its certificate between these errors.
FIRST_ERROR, LAST_ERROR = 1e-7, 1e-14


class Diagnosis:
    """Each method gives a verified verdict, or None. An auxiliary LP is solved once at most."""

    def __init__(self, lp: LinearProgram, tol: float, runs: Runs, control: Control) -> None:
        self._lp, self._tol, self._runs, self._control = lp, tol, runs, control
        self._solved: set[str] = set()
        self._feasible: Assessment | None = None
        self._ray: Floats | None = None

    def from_farkas_ray(self, y: Floats) -> Verdict | None:
        ray = certificates.farkas_ray(self._lp, y)
        return None if ray is None else Verdict(Status.INFEASIBLE, ray=ray)

    def from_improving_ray(self, d: Floats) -> Verdict | None:
        """Such a ray shows only that the LP is unbounded or infeasible."""
        if self._ray is None:
            self._ray = certificates.improving_ray(self._lp, d)
        if self._ray is None:
            return None
        if (verdict := self.test_feasibility()) or self._feasible is None:
            return verdict
        return Verdict(Status.UNBOUNDED, self._feasible, self._ray)

    def test_boundedness(self) -> Verdict | None:
        for d, _ in self._solve("ray"):
            if (verdict := self.from_improving_ray(d)) or self._ray is not None:
                return verdict
        return None

    def test_both(self) -> Verdict | None:
        return self.test_feasibility() or self.test_boundedness()

    def test_feasibility(self) -> Verdict | None:
        least, costless = WANTED_FEASIBILITY * self._tol, self._lp._replace(cost=0 * self._lp.cost)
        for x, y in self._solve("feasibility"):
            if verdict := self.from_farkas_ray(y):
                return verdict
            point = assess(costless, 0.0, x, 0 * y)
            if point.primal <= least:
                self._feasible, least = point, point.primal
            if max(WANTED_FEASIBILITY * point.primal, point.doubt) <= self._tol:
                break  # short of this, a ray may yet appear
        return None

    def _solve(self, phase: str) -> Iterator[tuple[Floats, Floats]]:
        """Ever better solutions of an auxiliary LP, cut down to the columns of ours."""
        if phase in self._solved:
            return
        self._solved.add(phase)
        lp = (auxiliary.recession if phase == "ray" else auxiliary.elastic)(self._lp)
        run, columns = self._runs.auxiliary(lp, FIRST_ERROR), len(self._lp.cost)
        for _ in run.events(self._control, phase, lambda: run.current()[0][:columns]):
            x, y = run.current()
            yield x[:columns], y
            if run.progress["error"] <= LAST_ERROR:
                break
