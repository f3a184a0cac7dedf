"""One pass of the iteration over one LP, seen in that LP's own units."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fdipa_gpu.backends.devices import Placement
from fdipa_gpu.backends.symbolic_cache import SymbolicCache
from fdipa_gpu.lp.control import Control, Figures
from fdipa_gpu.lp.forms.dual import Dual, cheaper_dual
from fdipa_gpu.lp.forms.standard import standardise
from fdipa_gpu.lp.ipm.devices import Engine, Tuned, TunedOnCuda
from fdipa_gpu.lp.ipm.state import FARKAS, RUNAWAY, STALLED, new_progress
from fdipa_gpu.lp.verify.residuals import assess
from fdipa_gpu.options import Options
from fdipa_kernels.arrays import Floats, LinearProgram, StandardForm, inner
from fdipa_kernels.cpu.ipm import warm_start

Variant = Callable[[StandardForm, Any], Engine]


class Setup(NamedTuple):
    """The choices that a second run makes differently, when the first has stalled."""

    scaling: str
    trust_bounds: bool  # see `standardise`
    spread: float  # see `Backend.widen`
    may_dualise: bool
    may_border: bool


FIRST_SETUP = Setup(
    scaling="auto", trust_bounds=False, spread=0.1, may_dualise=True, may_border=True
)
SECOND_SETUP = Setup(
    scaling="ruiz", trust_bounds=True, spread=0.0, may_dualise=False, may_border=False
)


@dataclass
class Usage:
    """What a run, or a whole solve, has used: see `Solution`."""

    device: str = "cpu"
    linear_solver: str | None = None
    cg_steps: int = 0
    fill: float = math.nan


class Run:
    on_dual = False

    def __init__(
        self, lp: LinearProgram, offset: float, variant: Variant, setup: Setup, tol: float
    ) -> None:
        self.usage = Usage()
        self.form, self._mapping = standardise(lp, setup.scaling, setup.trust_bounds)
        self.progress = new_progress(tol, offset + inner(lp.cost, self._mapping.base), setup.spread)
        self.engine = variant(self.form, self.progress)

    def events(self, control: Control, phase: str, point: Callable[[], Floats]) -> Iterator[int]:
        """Iterate, yielding whatever needs a look, until a stall or until `control` says stop.

        `point` gives the current x as the user's callback should see it.
        """
        engine, progress = self.engine, self.progress
        control.book("setup")
        control.check()
        events = self._advance(0)
        while True:
            control.book("iterate")
            if events:
                yield events
                control.book("verify")
            if events & STALLED:
                return
            done = int(progress["iterations"])
            events = self._advance(done + control.allowance(engine.work))
            count = int(progress["iterations"]) - done
            control.report(count, engine.phase or phase, self._figures, point)

    def _advance(self, last: int) -> int:
        events, usage = self.engine.advance(last), self.usage
        usage.linear_solver, usage.cg_steps, usage.fill = self.engine.statistics()
        return events

    def _figures(self) -> Figures:
        now = self.progress
        objectives = now["objective"] + now["offset"], now["dual_objective"] + now["offset"]
        rest = (now[name] for name in ("residual", "gap", "primal_step", "dual_step"))
        return Figures(*map(float, (*objectives, *rest)))

    def current(self) -> tuple[Floats, Floats]:
        return self._unscale(*self.engine.current())

    def best(self) -> tuple[Floats, Floats]:
        return self._unscale(*self.engine.best())

    def _unscale(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        return self._mapping.point(x), self.form.row_scale * y

    def in_form(self, x: Floats, y: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """A point of the LP in the form's terms: x, y, b - A·x and c - Aᵀy."""
        form, size = self.form, len(self.form.c)
        x, y = self._mapping.restrict(x, size), y / form.row_scale
        point = x, y, np.empty(len(y)), np.empty(size)
        warm_start.complete(form, size - len(self._mapping.unit), *point)
        return point

    def headings(self) -> Iterator[Floats]:
        """x as a direction: once it is large, it is nearly a ray."""
        yield self._mapping.direction(self.engine.current()[0])

    def farkas_candidates(self) -> Iterator[Floats]:
        yield self.form.row_scale * self.engine.dual_step()
        yield self.form.row_scale * self.engine.current()[1]


class DualRun(Run):
    """Iterates on the dual of an LP, and speaks of the LP itself."""

    on_dual = True

    def __init__(
        self,
        lp: LinearProgram,
        dual: Dual,
        offset: float,
        variant: Variant,
        setup: Setup,
        tol: float,
    ) -> None:
        super().__init__(dual.lp, -offset, variant, setup, tol)
        self._lp, self._dual = lp, dual

    def _advance(self, last: int) -> int:
        events = super()._advance(last)
        # Whatever keeps a ray of one kind from the dual gives one of the other kind to the LP.
        return (
            events ^ (FARKAS | RUNAWAY)
            if events & (FARKAS | RUNAWAY) in (FARKAS, RUNAWAY)
            else events
        )

    def _figures(self) -> Figures:
        dual, residual = super()._figures(), assess(self._lp, 0.0, *self.current()).primal
        objectives = -dual.dual_objective, -dual.objective
        return Figures(*objectives, residual, dual.gap, dual.dual_step, dual.primal_step)

    def _unscale(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        multipliers, prices = super()._unscale(x, y)
        return -prices, self._dual.row_duals(multipliers)

    def in_form(self, x: Floats, y: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        return super().in_form(self._dual.multipliers(y), -x)

    def headings(self) -> Iterator[Floats]:
        return (-ray for ray in super().farkas_candidates())

    def farkas_candidates(self) -> Iterator[Floats]:
        return map(self._dual.row_duals, super().headings())


class Runs:
    """Sets up every run of one solve as its options say, and keeps account of them."""

    def __init__(self, options: Options, plans: SymbolicCache | None = None) -> None:
        self.placement = Placement("cpu" if options.variant == "classic" else options.device)
        self._options, self._plans = options, plans
        self._main: list[Usage] = []
        self._auxiliary: list[Usage] = []

    def main(self, lp: LinearProgram, offset: float, setup: Setup) -> Run:
        """A run on the user's LP, presolved or not."""
        if self._options.variant == "classic":
            from fdipa_gpu.lp.ipm.classic import Classic

            variant = partial(Classic, linear_solver=self._options.linear_solver)
            run = Run(lp, offset, variant, setup, self._options.tol)
        else:
            run = self._tuned(lp, offset, setup, self._options.tol)
        self._main.append(run.usage)
        return run

    def auxiliary(self, lp: LinearProgram, tol: float) -> Run:
        run = self._tuned(lp, 0.0, FIRST_SETUP._replace(may_dualise=False), tol)
        self._auxiliary.append(run.usage)
        return run

    def usage(self) -> Usage:
        """That of the last run, auxiliary only if there was no other, with the steps of all."""
        runs = [Usage(), *self._auxiliary, *self._main]
        last, steps = runs[-1], sum(run.cg_steps for run in runs)
        return Usage(last.device, last.linear_solver, steps, last.fill)

    def _tuned(self, lp: LinearProgram, offset: float, setup: Setup, tol: float) -> Run:
        linear_solver = self._options.linear_solver
        variant: Variant = partial(
            Tuned, linear_solver=linear_solver, plans=self._plans, may_border=setup.may_border
        )
        if device := self.placement.device_for(len(lp.matrix.value)):
            variant = partial(TunedOnCuda, linear_solver=linear_solver, device=device)
        if dual := cheaper_dual(lp) if setup.may_dualise else None:
            run: Run = DualRun(lp, dual, offset, variant, setup, tol)
        else:
            run = Run(lp, offset, variant, setup, tol)
        run.usage.device = device.name if device else "cpu"
        return run
