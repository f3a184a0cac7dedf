"""What the stages of one solve share, and the way back from a run to the LP that was given."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from fdipa_gpu.lp.control import Control
from fdipa_gpu.lp.ipm.driver import Run, RunFactory, Setup
from fdipa_gpu.lp.termination import Termination
from fdipa_gpu.lp.verify.infeasibility import AUXILIARY_LPS, FIRST_ERROR, LAST_ERROR
from fdipa_gpu.lp.verify.verifier import Verifier
from fdipa_gpu.options import Options
from fdipa_kernels.arrays import Floats, LinearProgram
from fdipa_presolve.presolver import Presolved


class Task:
    """Minimise `lp` plus `offset`."""

    def __init__(
        self, lp: LinearProgram, offset: float, options: Options, runs: RunFactory, control: Control
    ) -> None:
        self.lp, self.offset, self.options = lp, offset, options
        self.runs, self.control = runs, control
        self.verifier = Verifier(lp, offset, options.tol)
        self.termination = Termination(self.verifier, partial(_solve_auxiliary, lp, runs, control))


def _solve_auxiliary(
    lp: LinearProgram, runs: RunFactory, control: Control, phase: str
) -> Iterator[tuple[Floats, Floats]]:
    run, columns = runs.auxiliary(AUXILIARY_LPS[phase](lp), FIRST_ERROR), len(lp.cost)
    for _ in run.iterate(control, phase, lambda: run.current()[0][:columns]):
        x, y = run.current()
        yield x[:columns], y
        if run.results.best_error <= LAST_ERROR:
            break


class Attempt(NamedTuple):
    """One pass through the stages."""

    phase: str  # as the callback sees it
    presolve: bool
    setup: Setup
    warm: bool = False


class NoPresolve:
    """Stands in for presolve where it is off."""

    farkas_ray = improving_ray = None
    offset = 0.0

    def __init__(self, lp: LinearProgram) -> None:
        self.reduced = lp

    def point(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        return x, y

    restrict = point

    def ray(self, vector: Floats) -> Floats:
        return vector

    farkas = ray


Reduction = Presolved | NoPresolve


class Postsolved:
    """A run's points and rays, mapped back through presolve. See `termination.Candidates`."""

    def __init__(self, run: Run, reduction: Reduction) -> None:
        self.run, self.reduction, self.on_dual = run, reduction, run.on_dual

    def unbounded_signs(self) -> int:
        return self.run.results.unbounded_signs

    def current(self) -> tuple[Floats, Floats]:
        return self.reduction.point(*self.run.current())

    def best(self) -> tuple[Floats, Floats]:
        return self.reduction.point(*self.run.best())

    def primal_rays(self) -> Iterator[Floats]:
        return map(self.reduction.ray, self.run.primal_rays())

    def dual_rays(self) -> Iterator[Floats]:
        return map(self.reduction.farkas, self.run.dual_rays())
