"""A variant of the method, set up on one standard form."""

import math
from bisect import bisect_left
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from fdipa_gpu.backends import cpu
from fdipa_gpu.backends.symbolic_cache import SymbolicCache
from fdipa_gpu.backends.thread_team import run_together, team_size
from fdipa_gpu.lp.ipm import iteration
from fdipa_gpu.lp.ipm.state import CORRECTORS, Progress
from fdipa_kernels.arrays import Floats, StandardForm
from fdipa_kernels.cpu.ipm.iterate import Iterate
from fdipa_kernels.cpu.symbolic.cost_model import ENTRY_COST
from fdipa_kernels.cpu.symbolic.plan import Freedom, make_plan
from fdipa_kernels.jit import Unit, fixed_entry

if TYPE_CHECKING:
    from fdipa_kernels.cuda.runtime.device import Device, DeviceArray

LONGER_CALLS = 10
COSTLY = (4, 8, 16)  # the predicted work of an iteration over that of its solves


@fixed_entry(Unit.ITERATION)
def _advance_on_cpu(backend: cpu.CpuBackend, progress: Progress, last: int) -> int:
    return iteration.advance(backend, progress, last)


class Engine(Protocol):
    """Vectors are those of the standard form."""

    progress: Any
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


class Resumable(Engine, Protocol):
    def fetch(self) -> Iterate:
        """A copy of the whole point."""

    def load(self, point: Iterate) -> None:
        """Replace the point."""


class Tuned:
    """The tuned iteration, compiled for the CPU. See `Engine`."""

    phase: str | None = None

    def __init__(
        self,
        form: StandardForm,
        progress: Any,
        linear_solver: str = "auto",
        plans: SymbolicCache | None = None,
        may_border: bool = True,
    ) -> None:
        self.progress = progress
        planner, may = make_plan if plans is None else plans.get, Freedom(True, may_border)
        self._plan = planner(form.matrix, len(form.b), linear_solver, may)
        self._backends = cpu.load(form, self._plan, team_size(self._plan))
        self._backend = self._backends[0]
        # A corrector takes a solve, so it is cheap beside a costly factor.
        entries = int(self._plan.pattern.panel_start[-1]) + int(form.matrix.start[-1])
        ratio = self._plan.work / (ENTRY_COST * entries + 1)
        progress["correctors"] = CORRECTORS + bisect_left(COSTLY, ratio)
        # Starting a team takes time, so it runs for longer between checks.
        self.work = self._plan.work / (1 if len(self._backends) == 1 else LONGER_CALLS)

    def advance(self, last: int) -> int:
        if len(self._backends) == 1:
            return _advance_on_cpu(self._backend, self.progress, last)
        return run_together(_advance_on_cpu, self._backends, self.progress, last)

    def current(self) -> tuple[Floats, Floats]:
        return self._by_column(self._backend.point.x), self._plan.by_row(self._backend.point.y)

    def best(self) -> tuple[Floats, Floats]:
        return self._by_column(self._backend.best_x), self._plan.by_row(self._backend.best_y)

    def dual_step(self) -> Floats:
        return self._plan.by_row(self._backend.step)

    def statistics(self) -> tuple[str, int, float]:
        return self._backend.system.statistics()

    def fetch(self) -> Iterate:
        x, y, *rest = self._backend.point
        return Iterate(self._by_column(x), self._plan.by_row(y), *map(self._by_column, rest))

    def load(self, point: Iterate) -> None:
        columns = slice(None) if self._plan.column_order is None else self._plan.column_order
        for into, vector in zip(self._backend.point, point, strict=True):
            into[:] = self._plan.by_pivot(vector, 0.0) if vector is point.y else vector[columns]

    def _by_column(self, vector: Floats) -> Floats:
        if self._plan.column_order is None:
            return vector.copy()
        result = np.empty(len(vector))
        result[self._plan.column_order] = vector
        return result


class TunedOnCuda:
    """The same iteration as plain Python, which launches kernels. See `Engine`."""

    phase: str | None = None
    work = math.inf  # nothing is gained by running several iterations between checks

    def __init__(
        self, form: StandardForm, progress: Any, linear_solver: str, device: "Device"
    ) -> None:
        from fdipa_gpu.backends.cuda import CudaBackend

        self.progress, self._download = progress, device.download
        self._backend = CudaBackend(device, form, linear_solver)
        self._passes, self._system = self._backend.passes, self._backend.system

    def advance(self, last: int) -> int:
        # As in compiled code, an overflow is no error: the iteration checks its own numbers.
        with np.errstate(all="ignore"):
            return iteration.advance(self._backend, self.progress, last)

    def current(self) -> tuple[Floats, Floats]:
        return self._download(self._passes.point.x), self._by_row(self._passes.point.y)

    def best(self) -> tuple[Floats, Floats]:
        return self._download(self._passes.best_x), self._by_row(self._passes.best_y)

    def dual_step(self) -> Floats:
        return self._by_row(self._passes.step)

    def statistics(self) -> tuple[str, int, float]:
        return self._system.method, self._system.cg_steps, self._system.fill

    def fetch(self) -> Iterate:
        x, y, *rest = self._passes.point
        return Iterate(self._download(x), self._by_row(y), *map(self._download, rest))

    def load(self, point: Iterate) -> None:
        point = point._replace(y=point.y[self._system.tree.order])
        for into, vector in zip(self._passes.point, point, strict=True):
            self._backend.device.write(into, vector)

    def _by_row(self, vector: "DeviceArray") -> Floats:
        return self._download(vector)[self._system.tree.rank]
