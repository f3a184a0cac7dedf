"""A sparse matrix on the device, stored both by columns and by rows."""

from typing import NamedTuple

import numpy as np

from fdipa_kernels.arrays import Csc, Ints
from fdipa_kernels.cpu.sparse.csc import transposed
from fdipa_kernels.cuda.linalg.work_partition import one_level
from fdipa_kernels.cuda.runtime.device import Device, DeviceArray


class Lines(NamedTuple):
    """A `Csc` on the device: the columns of a matrix, or its rows."""

    start: DeviceArray
    indices: DeviceArray
    value: DeviceArray


class RowMap(NamedTuple):
    """The entries of a `Csc` by rows: the column of each, and its place among the columns."""

    start: Ints
    column: Ints
    entry: Ints


def row_map(start: Ints, index: Ints, row_count: int) -> RowMap:
    places = transposed(Csc(start, index, np.arange(len(index), dtype=np.float64)), row_count)
    return RowMap(places.start, places.index, places.value.astype(np.int32))


class DeviceMatrix:
    """Products with A and Aᵀ. One that is given `halt` does nothing while that flag is set."""

    def __init__(self, device: Device, columns: Csc, row_count: int) -> None:
        """The columns must be sorted."""
        self.device = device
        self.row_count, self.column_count = row_count, len(columns.start) - 1
        rows = row_map(columns.start, columns.index, row_count)
        self.row_lengths = np.diff(rows.start)
        upload = device.upload
        self.columns = Lines(upload(columns.start), upload(columns.index), upload(columns.value))
        self.rows = Lines(
            upload(rows.start), upload(rows.column), upload(columns.value[rows.entry])
        )
        self.row_entry = upload(rows.entry)
        self.go = device.zeros(1, np.int32)  # a halt flag that is never set
        self._by_rows, self._by_columns = (
            one_level(device, np.arange(len(lengths), dtype=np.int32), lengths)
            for lengths in (self.row_lengths, np.diff(columns.start))
        )

    def multiply(self, x: DeviceArray, out: DeviceArray, halt: DeviceArray | None = None) -> None:
        batches, items, launches = self._by_rows
        flag = self.go if halt is None else halt
        for _, _, blocks, threads in launches:
            arguments = (flag, batches, items, *self.rows, x, False, x, out)
            self.device.launch("sparse_product", blocks, threads, *arguments)

    def multiply_with_terms(self, x: DeviceArray, out: DeviceArray, terms: DeviceArray) -> None:
        batches, items, launches = self._by_rows
        for _, _, blocks, threads in launches:
            arguments = (batches, items, *self.rows, x, out, terms)
            self.device.launch("sparse_product_with_terms", blocks, threads, *arguments)

    def diagonal(self, theta: DeviceArray, out: DeviceArray) -> None:
        """out = the diagonal of A·Θ·Aᵀ"""
        batches, items, launches = self._by_rows
        for _, _, blocks, threads in launches:
            arguments = (batches, items, *self.rows, theta, out)
            self.device.launch("sparse_squares", blocks, threads, *arguments)

    def multiply_transposed(
        self,
        y: DeviceArray,
        out: DeviceArray,
        scale: DeviceArray | None = None,
        halt: DeviceArray | None = None,
    ) -> None:
        """out = scale ∘ Aᵀ·y"""
        batches, items, launches = self._by_columns
        flag = self.go if halt is None else halt
        scaling = (False, y) if scale is None else (True, scale)
        for _, _, blocks, threads in launches:
            arguments = (flag, batches, items, *self.columns, y, *scaling, out)
            self.device.launch("sparse_product", blocks, threads, *arguments)
