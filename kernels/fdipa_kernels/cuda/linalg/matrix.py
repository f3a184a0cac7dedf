"""A sparse matrix on the device, stored both by columns and by rows."""

from typing import NamedTuple

import numpy as np

from fdipa_kernels.arrays import Csc, Ints
from fdipa_kernels.cpu.sparse.csc import transposed
from fdipa_kernels.cuda.linalg.work_partition import Independent
from fdipa_kernels.cuda.runtime.device import Device, DeviceArray


class DeviceCsc(NamedTuple):
    """A `Csc` on the device: the columns of a matrix, or its rows."""

    start: DeviceArray
    indices: DeviceArray
    value: DeviceArray


def row_map(start: Ints, index: Ints, row_count: int) -> tuple[Ints, Ints, Ints]:
    """A CSC pattern by rows: each row's start, and each entry's column and index in the CSC."""
    rows = transposed(Csc(start, index, np.arange(len(index), dtype=np.float64)), row_count)
    return rows.start, rows.index, rows.value.astype(np.int32)


class DeviceMatrix:
    """Products with A and Aᵀ. One that is given `halt` does nothing while that flag is set."""

    def __init__(self, device: Device, columns: Csc, row_count: int) -> None:
        """The columns must be sorted."""
        self.device = device
        self.row_count, self.column_count = row_count, len(columns.start) - 1
        row_start, row_column, row_entry = row_map(columns.start, columns.index, row_count)
        self.row_lengths = np.diff(row_start)
        upload, (start, index, value) = device.upload, columns
        self.columns = DeviceCsc(upload(start), upload(index), upload(value))
        self.rows = DeviceCsc(upload(row_start), upload(row_column), upload(value[row_entry]))
        self.row_entry = upload(row_entry)
        self.never_halt = device.zeros(1, np.int32)
        self._by_rows, self._by_columns = (
            Independent(device, np.arange(len(lengths), dtype=np.int32), lengths)
            for lengths in (self.row_lengths, np.diff(start))
        )

    def multiply(self, x: DeviceArray, out: DeviceArray, halt: DeviceArray | None = None) -> None:
        flag = halt or self.never_halt
        self._by_rows.launch("sparse_product", flag, *self.rows, x, False, x, out)

    def multiply_with_sizes(self, x: DeviceArray, out: DeviceArray, sizes: DeviceArray) -> None:
        """out = A·x, and sizes = |A|·|x|."""
        self._by_rows.launch("sparse_product_with_terms", *self.rows, x, out, sizes)

    def diagonal(self, theta: DeviceArray, out: DeviceArray) -> None:
        """out = the diagonal of A·Θ·Aᵀ"""
        self._by_rows.launch("sparse_squares", *self.rows, theta, out)

    def multiply_transposed(
        self,
        y: DeviceArray,
        out: DeviceArray,
        scale: DeviceArray | None = None,
        halt: DeviceArray | None = None,
    ) -> None:
        """out = scale ∘ Aᵀ·y"""
        scaling = (False, y) if scale is None else (True, scale)
        flag = halt or self.never_halt
        self._by_columns.launch("sparse_product", flag, *self.columns, y, *scaling, out)
