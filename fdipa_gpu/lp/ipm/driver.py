"""A run: one solve by the interior-point method, from scaling an LP to unscaling its iterates."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from fdipa_gpu.backends.devices import Placement
from fdipa_gpu.backends.symbolic_cache import SymbolicCache
from fdipa_gpu.lp.control import Control, Figures
from fdipa_gpu.lp.forms.dual import Dual, cheaper_dual
from fdipa_gpu.lp.forms.standard import standardise
from fdipa_gpu.lp.ipm.devices import TunedOnCpu, TunedOnCuda, Variant
from fdipa_gpu.lp.ipm.state import (
    MAYBE_INFEASIBLE,
    MAYBE_UNBOUNDED,
    STALLED,
    Progress,
    new_progress,
)
from fdipa_gpu.lp.result import Usage
from fdipa_gpu.lp.termination import check_limits
from fdipa_gpu.lp.verify.residuals import kkt_residuals
from fdipa_gpu.options import Options
from fdipa_kernels.arrays import Floats, LinearProgram, StandardForm, inner
from fdipa_kernels.cpu.ipm import warm_start

MakeVariant = Callable[[StandardForm, Progress], Variant]


class Setup(NamedTuple):
    """The choices that a later run makes differently, when the first has stalled."""

    scaling: str
    trust_bounds: bool  # see `standardise`
    big_m_ratio: float  # see `Backend.enlarge_bounds`
    may_dualise: bool = True
    may_augment: bool = True

    def with_scaling(self, scaling: str) -> "Setup":
        return self if scaling == "auto" else self._replace(scaling=scaling)


FIRST_SETUP = Setup("auto", trust_bounds=False, big_m_ratio=0.1)
SECOND_SETUP = Setup("ruiz", trust_bounds=True, big_m_ratio=0, may_dualise=False, may_augment=False)


class Run:
    """Its points and rays are in the units of the LP that it was given."""

    on_dual = False

    def __init__(
        self, lp: LinearProgram, offset: float, variant: MakeVariant, setup: Setup, tol: float
    ) -> None:
        self.usage = Usage()
        self.form, self._mapping = standardise(lp, setup.scaling, setup.trust_bounds)
        offset += inner(lp.cost, self._mapping.base)
        progress = new_progress(tol, offset, setup.big_m_ratio)
        self.settings, self.state, self.results = progress
        self.variant = variant(self.form, progress)

    def iterate(self, control: Control, phase: str, point: Callable[[], Floats]) -> Iterator[int]:
        """Yield the iteration's events, until it stalls. Raises `LimitReached` at a limit.

        `point` gives the current x as the user's callback should see it.
        """
        control.book("setup")
        check_limits(control)
        events = self._advance(0)
        while True:
            control.book("iterate")
            if events:
                yield events
                control.book("verify")
            if events & STALLED:
                return
            check_limits(control, iterating=True)
            done, work = int(self.results.iterations), self.variant.work
            try:
                events = self._advance(
                    done + control.iterations_per_call(work / self.variant.call_length)
                )
            finally:  # a limit may be reached within an iteration
                count = int(self.results.iterations) - done
                control.work += count * work if count else 0.0
                control.report(count, self.variant.phase or phase, self._figures, point)

    def _advance(self, last: int) -> int:
        try:
            return self.variant.advance(last)
        finally:
            usage = self.usage
            usage.linear_solver, usage.cg_steps, usage.fill = self.variant.statistics()

    def _figures(self) -> Figures:
        now, offset = self.results, self.settings.offset
        rest = now.residual, now.gap, now.primal_step, now.dual_step
        return Figures(*map(float, (now.objective + offset, now.dual_objective + offset, *rest)))

    def current(self) -> tuple[Floats, Floats]:
        return self._unscale(*self.variant.current())

    def best(self) -> tuple[Floats, Floats]:
        return self._unscale(*self.variant.best())

    def _unscale(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        return self._mapping.point(x), self.form.row_scale * y

    def in_form(self, x: Floats, y: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """A point of the LP in the standard form's terms: x, y, b - A·x and c - Aᵀy."""
        form, size = self.form, len(self.form.c)
        x, y = self._mapping.restrict(x, size), y / form.row_scale
        point = x, y, np.empty(len(y)), np.empty(size)
        warm_start.complete_point(form, size - len(self._mapping.unit), *point)
        return point

    def primal_rays(self) -> Iterator[Floats]:
        """Candidates for an improving ray. Once x is large, its direction is nearly one."""
        yield self._mapping.direction(self.variant.current()[0])

    def dual_rays(self) -> Iterator[Floats]:
        """Candidates for a Farkas ray."""
        yield self.form.row_scale * self.variant.dual_step()
        yield self.form.row_scale * self.variant.current()[1]


class DualRun(Run):
    """Iterates on the dual of an LP, but gives the points, rays and events of the LP itself."""

    on_dual = True

    def __init__(
        self, dual: Dual, offset: float, variant: MakeVariant, setup: Setup, tol: float
    ) -> None:
        super().__init__(dual.lp, -offset, variant, setup, tol)
        self._dual = dual

    def _advance(self, last: int) -> int:
        events, both = super()._advance(last), MAYBE_INFEASIBLE | MAYBE_UNBOUNDED
        # Signs that the dual is infeasible suggest that the LP is unbounded, and the reverse.
        return events if events & both in (0, both) else events ^ both

    def _figures(self) -> Figures:
        dual, point = super()._figures(), kkt_residuals(self._dual.primal, 0.0, *self.current())
        objectives = -dual.dual_objective, -dual.objective
        return Figures(*objectives, point.primal, dual.gap, dual.dual_step, dual.primal_step)

    def _unscale(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        multipliers, prices = super()._unscale(x, y)
        return -prices, self._dual.row_duals(multipliers)

    def in_form(self, x: Floats, y: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        return super().in_form(self._dual.multipliers(y), -x)

    def primal_rays(self) -> Iterator[Floats]:
        return (-ray for ray in super().dual_rays())

    def dual_rays(self) -> Iterator[Floats]:
        return map(self._dual.row_duals, super().primal_rays())


class RunFactory:
    """Sets up every run of one solve as its options say, and keeps account of them."""

    def __init__(self, options: Options, cache: SymbolicCache | None = None) -> None:
        on_cpu = options.variant == "classic" or options.linear_solver == "augmented"
        self.placement = Placement("cpu" if on_cpu else options.device)
        self._options, self._cache = options, cache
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
        method = self._options.linear_solver
        variant: MakeVariant = partial(
            TunedOnCpu, linear_solver=method, cache=self._cache, may_augment=setup.may_augment
        )
        if device := self.placement.device_for(len(lp.matrix.value)):
            variant = partial(TunedOnCuda, linear_solver=method, device=device)
        if dual := cheaper_dual(lp) if setup.may_dualise else None:
            run: Run = DualRun(dual, offset, variant, setup, tol)
        else:
            run = Run(lp, offset, variant, setup, tol)
        run.usage.device = device.name if device else "cpu"
        return run
