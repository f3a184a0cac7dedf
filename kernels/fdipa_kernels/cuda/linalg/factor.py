"""Cholesky of A·Θ·Aᵀ on a fixed pattern, complete or not, and the solves with it."""

import numpy as np

from fdipa_kernels.arrays import Floats, Ints
from fdipa_kernels.cpu.factor.ldl import PIVOT_THRESHOLD, SHIFT
from fdipa_kernels.cpu.symbolic.factor_pattern import Pattern
from fdipa_kernels.cuda.linalg.dense_trailing import DenseTrailing
from fdipa_kernels.cuda.linalg.matrix import DeviceCsc, DeviceMatrix, row_map
from fdipa_kernels.cuda.linalg.pattern import Layout, lay_out
from fdipa_kernels.cuda.linalg.work_partition import LANE_TERMS, ByLevels, Independent, blocks_for
from fdipa_kernels.cuda.runtime.device import MAX_THREADS, DeviceArray

MAX_USEFUL_LANES = 2**18  # these many threads fill a large GPU
COMPENSATION_COST = 8  # of a term of a pivot with its compensation, in plain terms


class Factor:
    """L·Lᵀ = A·Θ·Aᵀ + a positive semidefinite compensation for what the pattern leaves out.

    `drop` is the tolerance that the pattern was chosen with, and 0 if it is complete. Any
    positive value is safe with any pattern.
    """

    def __init__(self, matrix: DeviceMatrix, pattern: Pattern, drop: float) -> None:
        device, layout = matrix.device, lay_out(pattern)
        self._device, self._matrix, self.drop = device, matrix, drop
        self.size, self.leading, self.entries = layout.size, layout.leading, len(pattern.rows)
        row_start, row_column, row_entry = row_map(layout.start, layout.rows, self.size)
        upload, count = device.upload, len(layout.rows)
        self._columns = DeviceCsc(upload(layout.start), upload(layout.rows), device.empty(count))
        self._rows = DeviceCsc(upload(row_start), upload(row_column), device.empty(count))
        self._row_entry, self._column_of = upload(row_entry), upload(layout.columns)
        self._trailing = DenseTrailing(device, self.size, self.leading)
        # What each pivot must exceed, and 1/√pivot, or 0 for a dependent row.
        self.min_pivot, self.root = device.empty(self.size), device.empty(self.size)
        self._pivots, self._scale, self._inverse = (device.empty(self.size) for _ in range(3))
        self._partition_factorisation(layout, np.diff(row_start))
        self._partition_solves(layout, np.diff(row_start))

    def _partition_factorisation(self, layout: Layout, row_lengths: Ints) -> None:
        items, columns = _list_items(layout)
        costs = self._matrix.row_lengths[columns].astype(np.float64)
        self._assembly = Independent(self._device, items, _coarsened(costs, np.zeros_like(items)))
        costs = row_lengths[columns].astype(np.float64)
        if self.drop:
            costs[: self.size] = COMPENSATION_COST * (row_lengths + self._matrix.row_lengths)
        busy = (costs > 0) | (items < self.leading)
        levels = layout.levels[columns[busy]]
        costs = _coarsened(costs[busy], levels)
        self._elimination = ByLevels(self._device, items[busy], levels, costs)

    def _partition_solves(self, layout: Layout, row_lengths: Ints) -> None:
        rows = np.arange(self.size, dtype=np.int32)
        busy = (row_lengths > 0) | (rows < self.leading)
        self._forward = ByLevels(self._device, rows[busy], layout.levels[busy], row_lengths[busy])
        levels = layout.levels.max(initial=0) - layout.levels[: self.leading]
        self._backward = ByLevels(self._device, rows[: self.leading], levels, np.diff(layout.start))

    def factorise(self, theta: DeviceArray, root_theta: DeviceArray, dependent: float) -> None:
        """`root_theta` is √Θ, but 0 for the dense columns, which stay out of this factor.

        The solves multiply a dependent row's unknown by `dependent`.
        """
        launch, A, L = self._device.launch, self._matrix, self._columns
        matrix = (*A.columns, A.rows.start, A.rows.indices, A.row_entry, root_theta)
        shape = (self.size, self.leading, L.start, L.indices, self._column_of)
        values = (self._pivots, L.value, self._trailing.values)
        rest: tuple[object, ...]

        A.diagonal(theta, self.min_pivot)
        rest = (*matrix, *shape, SHIFT, PIVOT_THRESHOLD, *values, self.min_pivot, self._scale)
        self._assembly.launch("factor_assemble", *rest)

        work = self._elimination
        rows = (self._rows.start, self._rows.indices, self._row_entry)
        rest = (*matrix, *shape, *rows, self.drop, self.min_pivot, self._scale, *values, self.root)
        for first, each, blocks, threads in work.launches:
            launch("factor_eliminate", blocks, threads, work.chunks, work.items, first, each, *rest)

        self._trailing.factorise(self.min_pivot, self.root)
        count = L.value.size
        blocks = blocks_for(max(count, self.size), MAX_THREADS)
        results = (L.value, self._rows.value, self._inverse)
        rest = (self.size, count, *rows[1:], self.root, dependent, *results)
        launch("factor_finish", blocks, MAX_THREADS, *rest)

    def forward(self, halt: DeviceArray, rhs: DeviceArray, count: int = 1) -> None:
        """Apply L⁻¹ to `count` vectors that lie one after another, unless `halt` is set."""
        self._substitute(halt, self._forward, self._rows, rhs, count)
        self._trailing.solve(halt, False, self._inverse, rhs, count)

    def backward(self, halt: DeviceArray, rhs: DeviceArray, count: int = 1) -> None:
        """Likewise for L⁻ᵀ."""
        self._trailing.solve(halt, True, self._inverse, rhs, count)
        self._substitute(halt, self._backward, self._columns, rhs, count)

    def _substitute(
        self, halt: DeviceArray, work: ByLevels, matrix: DeviceCsc, rhs: DeviceArray, count: int
    ) -> None:
        rest = (*matrix, self.size, self.leading, self._inverse, rhs)
        for first, each, blocks, threads in work.launches:
            share = (halt, work.chunks, work.items, first, each, blocks)
            self._device.launch("sparse_substitute", count * blocks, threads, *share, *rest)


def _list_items(layout: Layout) -> tuple[Ints, Ints]:
    """Every entry on or below the diagonal, numbered as in factor.cu, and its column."""
    sparse, width = layout.size + len(layout.rows), layout.size - layout.leading
    column, row = np.triu_indices(width, 1)
    items = (np.arange(sparse), sparse + column * width + row)
    columns = (np.arange(layout.size), layout.columns, layout.leading + column)
    return np.concatenate(items, dtype=np.int32), np.concatenate(columns, dtype=np.int32)


def _coarsened(costs: Floats, levels: Ints) -> Floats:
    """Scale down the costs of each level that would otherwise get more than MAX_USEFUL_LANES."""
    lanes = np.bincount(levels, costs) / LANE_TERMS
    return costs / np.maximum(lanes / MAX_USEFUL_LANES, 1)[levels]
