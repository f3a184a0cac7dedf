"""GPU storage for a batch of LPs with one sparsity pattern.

The number of kernel launches and synchronisations does not grow with the batch.
"""

from collections import ChainMap
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from fdipa_kernels import tuning
from fdipa_kernels.arrays import Flags, Floats, Ints, StandardForm
from fdipa_kernels.cpu.factor import ldl
from fdipa_kernels.cpu.kkt import refined_solve
from fdipa_kernels.cuda import sources
from fdipa_kernels.cuda.runtime.device import Device
from fdipa_kernels.same_pattern_schedule import Schedule

_HEADER = Path(__file__).with_name("lp.cuh")
_PROGRESS = np.dtype([(name, float) for name in sources.members(_HEADER, "Progress")])
_COLUMN_DATA, _ROW_DATA, _COLUMN_VECTORS, _ROW_VECTORS = (
    len(sources.members(_HEADER, name)) - 1  # the last name counts the others
    for name in ("ColumnData", "RowData", "ColumnVector", "RowVector")
)
_GATHERED_COLUMNS, _GATHERED_ROWS = 2, 3  # the vectors of a `Snapshot`


class NewLp(NamedTuple):
    """An LP before its start. `source` has its columns of A; the slacks come after them."""

    form: StandardForm
    source: Ints
    progress: Any  # its records of scalars


class Snapshot(NamedTuple):
    """In the rows and columns of the LP's own standard form."""

    x: Floats
    best_x: Floats
    y: Floats
    best_y: Floats
    step: Floats  # the last change of y


class Shared:
    """What all batches of a pattern read. `iteration` is the module that names the events."""

    def __init__(self, device: Device, schedule: Schedule, iteration: ModuleType) -> None:
        self.device, self.schedule = device, schedule
        self.m, self.n = m, n = len(schedule.order), schedule.columns
        self.nonzeros = len(schedule.tables.column_of)
        self.data_size = self.nonzeros + _COLUMN_DATA * n + _ROW_DATA * m
        self.work_size = _COLUMN_VECTORS * n + _ROW_VECTORS * m + len(schedule.tables.pivot_of)
        self.gathered_size = _GATHERED_COLUMNS * n + _GATHERED_ROWS * m
        doubles = self.data_size + self.work_size + self.gathered_size
        self.bytes_each = 8 * doubles + _PROGRESS.itemsize + n + 4  # with its flags and its number
        known = ChainMap(*map(vars, (iteration, tuning, refined_solve, ldl)))
        constants = [known[name] for name in sources.members(_HEADER, "Constants")]
        self.arguments = (
            *(m, n, self.nonzeros, schedule.levels, self.data_size, self.work_size),
            *map(device.upload, (*schedule.tables, np.array(constants, float))),
        )


class BatchBuffer:
    """The LPs are known by their indices in `lps`."""

    def __init__(self, shared: Shared, lps: Sequence[NewLp]) -> None:
        self._shared, device, count = shared, shared.device, len(lps)
        self._live = np.zeros((count, shared.n), bool)
        self._rank = np.argsort(shared.schedule.order)
        data, progress = np.zeros((count, shared.data_size)), np.zeros(count, _PROGRESS)
        for lp, live, row in zip(lps, self._live, data, strict=True):
            self._scatter(lp, live, row)
        for records in map(np.array, zip(*(lp.progress for lp in lps), strict=True)):
            for name in set(_PROGRESS.names or ()) & set(records.dtype.names or ()):
                progress[name] = records[name]
        progress["infinite_bound"] = [lp.form.infinite_bound for lp in lps]
        progress["live_columns"] = self._live.sum(axis=1)
        self._data = device.upload(self._live.ravel()), device.upload(data.ravel())
        self._work = device.zeros(count * shared.work_size)
        self._progress = device.upload(progress.view(float))
        self._chosen = device.empty(count, np.int32)
        self._gathered = device.empty(count * shared.gathered_size)

    def _scatter(self, lp: NewLp, live: Flags, data: Floats) -> None:
        """Put an LP's columns where they belong among those of [A, I]."""
        shared, form, matrix = self._shared, lp.form, lp.form.matrix
        slack_rows = matrix.index[matrix.start[len(lp.source)] : matrix.start[-1]]
        live[lp.source] = live[shared.n - shared.m + slack_rows] = True
        entries, rows = shared.nonzeros, shared.data_size - _ROW_DATA * shared.m
        data[:entries][live[shared.schedule.tables.column_of]] = matrix.value[: matrix.start[-1]]
        data[entries:rows].reshape(_COLUMN_DATA, -1)[:, live] = form.c, form.lower, form.upper
        data[rows:].reshape(_ROW_DATA, shared.m)[:, self._rank] = form.b, form.row_scale

    def advance(self, chosen: Sequence[int], steps: int, last: int) -> Any:
        """Take so many `steps`, of which the start is one, and return the progress of each LP.

        An LP stops early at an event, or after iteration `last`.
        """
        shared = self._shared
        state = *self._data, self._work, self._progress, self._choose(chosen)
        grid = len(chosen), shared.schedule.threads
        shared.device.launch("batch_advance", *grid, *shared.arguments, *state, steps, last)
        return shared.device.download(self._progress).view(_PROGRESS)[list(chosen)]

    def snapshots(self, chosen: Sequence[int]) -> list[Snapshot]:
        shared, count = self._shared, len(chosen)
        packed = self._gathered[: count * shared.gathered_size]
        arguments = shared.m, shared.n, shared.work_size, self._work, self._choose(chosen), packed
        shared.device.launch("batch_gather", count, shared.schedule.threads, *arguments)
        found = shared.device.download(packed).reshape(count, shared.gathered_size)
        cut = _GATHERED_COLUMNS * shared.n
        by_column = found[:, :cut].reshape(count, _GATHERED_COLUMNS, shared.n)
        by_row = found[:, cut:].reshape(count, _GATHERED_ROWS, shared.m)[:, :, self._rank]
        return [
            Snapshot(*xs[:, self._live[k]], *ys)
            for k, xs, ys in zip(chosen, by_column, by_row, strict=True)
        ]

    def _choose(self, chosen: Sequence[int]) -> object:
        into = self._chosen[: len(chosen)]
        self._shared.device.write(into, np.array(chosen, np.int32))
        return into
