"""Cholesky of A·Θ·Aᵀ on a fixed pattern, complete or not, and the solves with it."""

import numpy as np

from fdipa_kernels.arrays import Floats, Ints
from fdipa_kernels.cpu.factor.ldl import PIVOT_THRESHOLD, SHIFT
from fdipa_kernels.cuda.linalg.dense_trailing import Tail
from fdipa_kernels.cuda.linalg.matrix import DeviceMatrix, Lines, row_map
from fdipa_kernels.cuda.linalg.pattern import Layout, Pattern, lay_out
from fdipa_kernels.cuda.linalg.work_partition import (
    GRAIN,
    THREADS,
    Schedule,
    blocks_for,
    by_levels,
    one_level,
)
from fdipa_kernels.cuda.runtime.device import DeviceArray

SATURATION = 2**18  # threads that fill a large GPU; more lanes than that gain nothing
COMPENSATION_COST = 8  # of a term of a pivot with its compensation, in plain terms


class Factor:
    """L·Lᵀ = A·Θ·Aᵀ + a positive semidefinite compensation for what the pattern leaves out.

    `drop` is the tolerance that the pattern was chosen with, and 0 if it is complete. Any
    positive value is safe with any pattern.
    """

    def __init__(self, matrix: DeviceMatrix, pattern: Pattern, drop: float) -> None:
        device, layout = matrix.device, lay_out(pattern)
        self._device, self._matrix, self.drop = device, matrix, drop
        self.size, self.head, self.entries = layout.size, layout.head, len(pattern.rows)
        rows, count = row_map(layout.start, layout.rows, self.size), len(layout.rows)
        upload = device.upload
        self._columns = Lines(upload(layout.start), upload(layout.rows), device.empty(count))
        self._rows = Lines(upload(rows.start), upload(rows.column), device.empty(count))
        self._row_entry, self._owner = upload(rows.entry), upload(layout.owner)
        self._tail = Tail(device, self.size, self.head)
        # What each pivot must exceed, and 1/√pivot, or 0 for a dependent row.
        self.least, self.root = device.empty(self.size), device.empty(self.size)
        self._pivots, self._scale, self._inverse = (device.empty(self.size) for _ in range(3))
        self._plan_factorisation(layout, np.diff(rows.start))
        self._plan_solves(layout, np.diff(rows.start))

    def _plan_factorisation(self, layout: Layout, row_lengths: Ints) -> None:
        items, columns = _list_items(layout)
        costs = self._matrix.row_lengths[columns].astype(np.float64)
        self._assembly = one_level(self._device, items, _coarsened(costs, np.zeros_like(items)))
        costs = row_lengths[columns].astype(np.float64)
        if self.drop:
            costs[: self.size] = COMPENSATION_COST * (row_lengths + self._matrix.row_lengths)
        busy = (costs > 0) | (items < self.head)
        levels = layout.levels[columns[busy]]
        costs = _coarsened(costs[busy], levels)
        self._elimination = by_levels(self._device, items[busy], levels, costs)

    def _plan_solves(self, layout: Layout, row_lengths: Ints) -> None:
        lines = np.arange(self.size, dtype=np.int32)
        busy = (row_lengths > 0) | (lines < self.head)
        self._down = by_levels(self._device, lines[busy], layout.levels[busy], row_lengths[busy])
        levels = layout.levels.max(initial=0) - layout.levels[: self.head]
        self._up = by_levels(self._device, lines[: self.head], levels, np.diff(layout.start))

    def factorise(self, theta: DeviceArray, root_theta: DeviceArray, vanished: float) -> None:
        """`root_theta` is √Θ, but 0 for the columns that stay out.

        The solves multiply a dependent row's unknown by `vanished`.
        """
        launch, A, L = self._device.launch, self._matrix, self._columns
        matrix = (*A.columns, A.rows.start, A.rows.indices, A.row_entry, root_theta)
        shape = (self.size, self.head, L.start, L.indices, self._owner)
        values = (self._pivots, L.value, self._tail.values)
        rest: tuple[object, ...]

        A.diagonal(theta, self.least)
        batches, items, launches = self._assembly
        rest = (*matrix, *shape, SHIFT, PIVOT_THRESHOLD, *values, self.least, self._scale)
        for _, _, blocks, threads in launches:
            launch("factor_assemble", blocks, threads, batches, items, *rest)

        batches, items, launches = self._elimination
        rows = (self._rows.start, self._rows.indices, self._row_entry)
        rest = (*matrix, *shape, *rows, self.drop, self.least, self._scale, *values, self.root)
        for first, each, blocks, threads in launches:
            launch("factor_eliminate", blocks, threads, batches, items, first, each, *rest)

        self._tail.factorise(self.least, self.root)
        count = L.value.size
        blocks = blocks_for(max(count, self.size), THREADS)
        results = (L.value, self._rows.value, self._inverse)
        rest = (self.size, count, *rows[1:], self.root, vanished, *results)
        launch("factor_finish", blocks, THREADS, *rest)

    def forward(self, halt: DeviceArray, sides: DeviceArray, count: int = 1) -> None:
        """Apply L⁻¹ to `count` vectors that lie one after another, unless `halt` is set."""
        self._substitute(halt, self._down, self._rows, sides, count)
        self._tail.solve(halt, False, self._inverse, sides, count)

    def backward(self, halt: DeviceArray, sides: DeviceArray, count: int = 1) -> None:
        """Likewise for L⁻ᵀ."""
        self._tail.solve(halt, True, self._inverse, sides, count)
        self._substitute(halt, self._up, self._columns, sides, count)

    def _substitute(
        self, halt: DeviceArray, schedule: Schedule, lines: Lines, sides: DeviceArray, count: int
    ) -> None:
        batches, items, launches = schedule
        rest = (*lines, self.size, self.head, self._inverse, sides)
        for first, each, blocks, threads in launches:
            share = (halt, batches, items, first, each, blocks)
            self._device.launch("sparse_substitute", count * blocks, threads, *share, *rest)


def _list_items(layout: Layout) -> tuple[Ints, Ints]:
    """Every entry on or below the diagonal, numbered as in factor.cu, and its column."""
    sparse, width = layout.size + len(layout.rows), layout.size - layout.head
    column, row = np.triu_indices(width, 1)
    items = (np.arange(sparse), sparse + column * width + row)
    columns = (np.arange(layout.size), layout.owner, layout.head + column)
    return np.concatenate(items, dtype=np.int32), np.concatenate(columns, dtype=np.int32)


def _coarsened(costs: Floats, levels: Ints) -> Floats:
    """Scale down the costs of each level that would otherwise get more than SATURATION lanes."""
    lanes = np.bincount(levels, costs) / GRAIN
    return costs / np.maximum(lanes / SATURATION, 1)[levels]
