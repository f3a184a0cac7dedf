"""The level method of Lemaréchal, Nemirovskii and Nesterov (1995)."""

import numpy as np
import scipy.sparse as sp

from fdipa_gpu.driver.arguments import positive
from fdipa_gpu.driver.constraints import Polyhedron
from fdipa_gpu.driver.loop import Method
from fdipa_gpu.nonsmooth.certificate import BoundTracker
from fdipa_gpu.nonsmooth.cutting_planes.master import BoxedMaster, cut_limit
from fdipa_gpu.nonsmooth.qp.projection import Empty, Projector
from fdipa_gpu.nonsmooth.task import Task
from fdipa_kernels.arrays import Floats

TOL = 1e-6


def iterate(task: Task, *, level: float = 0.5, max_cuts: int | None = None) -> Method:
    """Project the best point on the set where no cut exceeds bound + `level`·(best − bound)."""
    positive("level", level, below=1)
    size = cut_limit(max_cuts, len(task.x0))
    master = BoxedMaster(BoundTracker(task), size, slack=0.0)
    return (yield from master.run(_LevelStep(level)))


class _LevelStep:
    def __init__(self, level: float) -> None:
        self._level, self._project, self._reorderings = level, Projector(), 0

    def __call__(self, master: BoxedMaster) -> Floats:
        tracker, (slopes, errors, steps) = master.tracker, master.model
        if self._reorderings != tracker.cuts.reorderings:
            self._project, self._reorderings = Projector(), tracker.cuts.reorderings
        drop = (1 - self._level) * master.gap
        # In units of the longest step to a single cut, since the projection's tests are absolute.
        sizes = abs(slopes).max(axis=1)
        sizes[sizes == 0] = 1
        rhs = (errors - drop) / sizes
        unit = -rhs.min()
        if not 0 < unit < np.inf:
            return master.x
        rows = slopes / sizes[:, None]
        region = Polyhedron(
            sp.vstack([steps.A, sp.csr_array(rows)], format="csr") if steps.A.shape[0] else rows,
            np.append(steps.row_lower / unit, np.full(len(rhs), -np.inf)),
            np.append(steps.row_upper, rhs) / unit,
            (master.lower - tracker.x) / unit,
            (master.upper - tracker.x) / unit,
        )
        try:
            step = self._project(region, np.zeros(len(tracker.x)))
        except Empty:  # by rounding, or after an LP that ended early
            self._project = Projector()
            return master.x
        master.record_use(self._project.row_multipliers[-len(rhs) :] / sizes)
        return tracker.x + unit * step
