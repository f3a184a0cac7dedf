"""The tuned iteration set up on a device, with its vectors in the standard form's order."""

import math
from bisect import bisect_left
from functools import partial
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from fdipa_gpu.backends import cpu
from fdipa_gpu.backends.symbolic_cache import SymbolicCache
from fdipa_gpu.backends.thread_team import run_team, team_size
from fdipa_gpu.lp.ipm import iteration
from fdipa_gpu.lp.ipm.state import Progress
from fdipa_kernels.arrays import Floats, Ints, StandardForm
from fdipa_kernels.cpu.ipm.iterate import Iterate
from fdipa_kernels.cpu.kkt.solvers import statistics
from fdipa_kernels.cpu.symbolic.cost_model import ENTRY_COST
from fdipa_kernels.cpu.symbolic.plan import Freedom, analyse_pattern
from fdipa_kernels.jit import Unit, fixed_entry
from fdipa_kernels.tuning import CORRECTOR_COST_RATIOS

if TYPE_CHECKING:
    from fdipa_kernels.cuda.runtime.device import Device

TEAM_CALL_LENGTH = 10  # starting a team takes time, so it runs this much longer between checks


class Variant(Protocol):
    """A variant of the method, set up on one standard form."""

    work: float  # predicted flops of an iteration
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
            if (order := self._rows if vector is point.y else self._columns) is not None:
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
    """Compiled, on one thread or a team."""

    def __init__(
        self,
        form: StandardForm,
        progress: Progress,
        linear_solver: str = "auto",
        cache: SymbolicCache | None = None,
        may_augment: bool = True,
    ) -> None:
        analyse = analyse_pattern if cache is None else cache.get
        m, may = len(form.b), Freedom(columns=True, augmented=may_augment)
        self._symbolic = symbolic = analyse(form.matrix, m, linear_solver, may)
        self._progress, self._backends = progress, cpu.load(form, symbolic, team_size(symbolic))
        self._vectors, self._rows = self._backends[0], symbolic.rank[:m]
        self._columns = symbolic.column_rank
        # A corrector takes a solve, so it is cheap beside a costly factor.
        entries = int(symbolic.pattern.panel_start[-1]) + int(form.matrix.start[-1])
        ratio = symbolic.work / (ENTRY_COST * entries + 1)
        progress.settings.correctors += bisect_left(CORRECTOR_COST_RATIOS, ratio)
        self.work = symbolic.work / (1 if len(self._backends) == 1 else TEAM_CALL_LENGTH)

    def advance(self, last: int) -> int:
        (first, *others), progress = self._backends, self._progress
        if not others:
            return _advance_on_cpu(first, progress, last)
        calls = [partial(_advance_on_cpu, first, progress, last)]
        for backend in others:  # each thread changes its own scalars, just as the others do
            own = Progress(progress.settings, progress.state.clone(), progress.results.clone())
            calls.append(partial(_advance_on_cpu, backend, own, last))
        return run_team(first.A.team, calls)

    def statistics(self) -> tuple[str, int, float]:
        return statistics(self._backends[0].solver)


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
