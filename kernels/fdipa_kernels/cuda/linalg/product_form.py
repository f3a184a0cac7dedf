"""Product-form Cholesky: the dense columns of A, as rank-one updates of the sparse factor."""

import numpy as np

from fdipa_kernels.arrays import Longs
from fdipa_kernels.cpu.factor.product_form import NOISE
from fdipa_kernels.cuda.linalg.factor import Factor
from fdipa_kernels.cuda.linalg.matrix import DeviceMatrix
from fdipa_kernels.cuda.linalg.work_partition import block_size
from fdipa_kernels.cuda.runtime.device import DeviceArray

ROWS_PER_THREAD = 16  # in a scan, until the block is full


class ProductForm:
    """C·Cᵀ = D + V·Vᵀ, with the symbols of `fdipa_kernels.cpu.kkt.normal_equations`."""

    def __init__(self, matrix: DeviceMatrix, dense: Longs) -> None:
        device, size = matrix.device, matrix.row_count
        self._matrix, self._size, self._rank = matrix, size, len(dense)
        self._launch, self._threads = device.launch, block_size(size / ROWS_PER_THREAD)
        self._dense = device.upload(dense.astype(np.int32))
        self._columns, self._betas = (device.empty(self._rank * size) for _ in range(2))
        self._lengths, self._pivots = device.empty(self._rank), device.empty(size)

    def factorise(self, factor: Factor, theta: DeviceArray) -> None:
        launch, threads, size, rank = self._launch, self._threads, self._size, self._rank
        columns, betas, lengths, pivots = self._columns, self._betas, self._lengths, self._pivots
        source = (size, self._dense, *self._matrix.columns, theta, factor.root)
        launch("low_rank_load", rank, threads, *source, columns, lengths, pivots)
        factor.forward(self._matrix.never_halt, columns, rank)
        rest = (NOISE, factor.min_pivot, lengths, columns, betas, pivots)
        for t in range(rank):
            launch("low_rank_update", 1, threads, size, t, *rest)
            launch("low_rank_propagate", rank - t - 1, threads, size, t, betas, columns)

    def solve(self, halt: DeviceArray, backward: bool, v: DeviceArray) -> None:
        """Apply C⁻¹, or C⁻ᵀ."""
        product = (self._size, self._rank, self._columns, self._betas, self._pivots)
        self._launch("low_rank_solve", 1, self._threads, halt, backward, *product, v)
