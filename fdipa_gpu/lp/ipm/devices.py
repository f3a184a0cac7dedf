"""The tuned iteration set up on a device, with its vectors in the standard form's order."""

import math
from bisect import bisect_left
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from fdipa_gpu.backends import cpu
from fdipa_gpu.backends.symbolic_cache import SymbolicCache
from fdipa_gpu.backends.thread_team import run_team, team_size
from fdipa_gpu.lp.ipm import iteration
from fdipa_gpu.lp.ipm.state import INACCURATE, Progress
from fdipa_kernels import tuning
from fdipa_kernels.arrays import Floats, Ints, Longs, StandardForm
from fdipa_kernels.cpu.ipm.iterate import Iterate
from fdipa_kernels.cpu.kkt.solvers import next_work, statistics
from fdipa_kernels.cpu.symbolic.analysis import TooLarge
from fdipa_kernels.cpu.symbolic.cost_model import ENTRY_COST
from fdipa_kernels.cpu.symbolic.plan import NO_COLUMNS, Freedom, SymbolicFactor, analyse_pattern
from fdipa_kernels.jit import Unit, fixed_entry

if TYPE_CHECKING:
    from fdipa_kernels.cuda.runtime.device import Device

TEAM_CALL_LENGTH = 10  # starting a team takes time, so it runs this much longer between checks


class Variant(Protocol):
    """A variant of the method, set up on one standard form."""

    work: float  # predicted flops of the next iteration, over all threads
    call_length: int  # how many times the usual work a call of `advance` should do
    phase: str | None  # set while it works on something other than the form's objective

    def advance(self, last: int) -> int:
        """Start, or else iterate up to iteration `last`; return early with events."""

    def current(self) -> tuple[Floats, Floats]:
        """x and y."""

    def best(self) -> tuple[Floats, Floats]:
        """x and y of the point with the least error so far."""

    def dual_step(self) -> Floats:
        """The last change of y."""

    def statistics(self) -> tuple[str, int, float]:
        """The linear solver, its CG steps so far, and the fill: see `Solution`."""


class Tuned:
    """The part of `Variant` that is the same on every device."""

    phase: str | None = None
    call_length = 1
    _vectors: Any  # holds `point`, `best_x`, `best_y` and `step`
    _rows: Ints  # where the device keeps each row of the form
    _columns: Ints | None = None  # and each column, if they move
    _download: Any = staticmethod(np.asarray)
    _upload: Any = staticmethod(np.copyto)

    def current(self) -> tuple[Floats, Floats]:
        point = self._vectors.point
        return self._read(point.x, self._columns), self._read(point.y, self._rows)

    def best(self) -> tuple[Floats, Floats]:
        vectors = self._vectors
        return self._read(vectors.best_x, self._columns), self._read(vectors.best_y, self._rows)

    def dual_step(self) -> Floats:
        return self._read(self._vectors.step, self._rows)

    def fetch(self) -> Iterate:
        """A copy of the whole point."""
        rest = (self._read(vector, self._columns) for vector in self._vectors.point[2:])
        return Iterate(*self.current(), *rest)

    def load(self, point: Iterate) -> None:
        """Replace the point."""
        for into, vector in zip(self._vectors.point, point, strict=True):
            self._write(into, vector, self._rows if vector is point.y else self._columns)

    def _write(self, into: Any, vector: Floats, order: Ints | None) -> None:
        if order is not None:
            given, vector = vector, np.zeros(len(into))
            vector[order] = given
        self._upload(into, vector)

    def _read(self, vector: Any, order: Ints | None) -> Floats:
        vector = self._download(vector)
        return vector.copy() if order is None else vector.take(order)


@fixed_entry(Unit.ITERATION)
def _advance_on_cpu(backend: cpu.CpuBackend, progress: Progress, last: int) -> int:
    return iteration.advance(backend, progress, last)


class TunedOnCpu(Tuned):
    """Compiled, on one thread or a team.

    Under "auto" the linear solver may change during the run, from PCG to the Cholesky solver when
    that becomes cheaper, and from this to the augmented system when it loses accuracy.
    """

    def __init__(
        self,
        form: StandardForm,
        progress: Progress,
        linear_solver: str = "auto",
        cache: SymbolicCache | None = None,
        may_augment: bool = True,
    ) -> None:
        self._form, self._progress, self._cache = form, progress, cache
        self._may, self._may_change = Freedom(True, may_augment), linear_solver == "auto"
        self._correctors, self._earlier_steps = int(progress.settings.correctors), 0
        self._set_up(self._analyse(linear_solver))

    def _analyse(self, method: str) -> SymbolicFactor:
        analyse, form = analyse_pattern if self._cache is None else self._cache.get, self._form
        free = _free_columns(form) if method == "augmented" else NO_COLUMNS
        return analyse(form.matrix, len(form.b), method, self._may, free)

    def _set_up(self, symbolic: SymbolicFactor) -> None:
        form, settings = self._form, self._progress.settings
        self._backends, self._symbolic = cpu.load(form, symbolic, team_size(symbolic)), symbolic
        self._vectors, self._rows = self._backends[0], symbolic.rank[: len(form.b)]
        self._columns = symbolic.column_rank
        # A corrector takes a solve, so it is cheap beside a costly factor.
        entries = int(symbolic.pattern.panel_start[-1]) + int(form.matrix.start[-1])
        ratio = symbolic.work / (ENTRY_COST * entries + 1)
        settings.correctors = self._correctors + bisect_left(tuning.CORRECTOR_COST_RATIOS, ratio)
        if self._may_change and not symbolic.incomplete_room:
            cheap = symbolic.work <= tuning.CHEAP_WORK
            settings.max_solve_error = 1.0 if cheap else tuning.GROSS_SOLVE_ERROR
        self.call_length = 1 if len(self._backends) == 1 else TEAM_CALL_LENGTH
        self.work = self._pcg_work() or symbolic.work

    def _pcg_work(self) -> float:
        """That of the next iteration, or 0 if its factor will be complete."""
        return next_work(self._backends[0].solver) if self._symbolic.incomplete_room else 0.0

    def advance(self, last: int) -> int:
        if self._symbolic.incomplete_room:
            if self._may_change and not self._pcg_work():
                self._change_to_cholesky()
            last = min(last, int(self._progress.results.iterations) + 1)  # `work` changes with each
        while (events := self._iterate(last)) & INACCURATE:
            self._change_to_augmented()
        self.work = self._pcg_work() or self._symbolic.work
        return events

    def _iterate(self, last: int) -> int:
        (first, *others), progress = self._backends, self._progress
        if not others:
            return _advance_on_cpu(first, progress, last)
        calls = [partial(_advance_on_cpu, first, progress, last)]
        for backend in others:  # each thread changes its own scalars, just as the others do
            own = Progress(progress.settings, progress.state.clone(), progress.results.clone())
            calls.append(partial(_advance_on_cpu, backend, own, last))
        return run_team(first.A.team, calls)

    def _change_to_cholesky(self) -> None:
        """PCG's own complete factor would have no team, augmented columns or nested dissection."""
        try:
            self._change_to(self._analyse("cholesky"))
        except TooLarge:
            self._may_change = False

    def _change_to_augmented(self) -> None:
        """Unless that would cost too much. The iteration then regularises instead."""
        self._may_change, self._progress.settings.max_solve_error = False, math.inf
        symbolic = self._symbolic
        most = max(tuning.CHANGE_OVER_WORK_RATIO * symbolic.work, tuning.CHEAP_WORK)
        with suppress(TooLarge):
            if symbolic.block or len(symbolic.dense) or len(_free_columns(self._form)):
                symbolic = self._analyse("augmented")
            if symbolic.work <= most:
                self._change_to(symbolic._replace(named_augmented=True))

    def _change_to(self, symbolic: SymbolicFactor) -> None:
        """Go on from the same point with another linear solver."""
        point, (best_x, best_y), steps = self.fetch(), self.best(), self.statistics()[1]
        self._set_up(symbolic)
        self.load(point)
        self._write(self._vectors.best_x, best_x, self._columns)
        self._write(self._vectors.best_y, best_y, self._rows)
        state, self._earlier_steps = self._progress.state, steps
        state.unmeasured, state.incomplete_factor = True, False

    def statistics(self) -> tuple[str, int, float]:
        method, steps, fill = statistics(self._backends[0].solver)
        return method, self._earlier_steps + steps, fill


def _free_columns(form: StandardForm) -> Longs:
    """Those that start between two artificial bounds."""
    return np.flatnonzero((form.lower < -form.infinite_bound) & (form.upper > form.infinite_bound))


class TunedOnCuda(Tuned):
    """As plain Python, which launches kernels."""

    work = math.inf  # nothing is gained by running several iterations between checks

    def __init__(
        self, form: StandardForm, progress: Progress, linear_solver: str, device: "Device"
    ) -> None:
        from fdipa_gpu.backends.cuda import CudaBackend

        self._progress, self._backend = progress, CudaBackend(device, form, linear_solver)
        self._vectors, self._rows = self._backend, self._backend.system.tree.rank
        self._download, self._upload = device.download, device.write

    def advance(self, last: int) -> int:
        # As in compiled code, an overflow is no error: the iteration checks its own numbers.
        with np.errstate(all="ignore"):
            return iteration.advance(self._backend, self._progress, last)

    def statistics(self) -> tuple[str, int, float]:
        system = self._backend.system
        return system.method, system.cg_steps, system.fill
