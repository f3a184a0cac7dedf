"""The dense trailing part of a factor L: its Cholesky factorisation and triangular solves."""

from fdipa_kernels.cuda.linalg.work_partition import block_size, blocks_for
from fdipa_kernels.cuda.runtime.device import MAX_THREADS, Device, DeviceArray

TILE, TILE_ROWS = 32, 8  # as in dense_trailing.cu
BLOCK_ROWS = 32  # as in triangular.cu
PANEL_THREADS = 64


class DenseTrailing:
    """The rows and columns from `leading` up to `size`, as a column-major square."""

    def __init__(self, device: Device, size: int, leading: int) -> None:
        self._device, self._size, self._leading = device, size, leading
        self._width = size - leading
        self.values = device.empty(self._width**2)

    def factorise(self, min_pivot: DeviceArray, root: DeviceArray) -> None:
        """`root` gets 1/√pivot, or 0 where the pivot is not above `min_pivot`."""
        launch, width, values = self._device.launch, self._width, self.values
        min_pivot, root = min_pivot[self._leading :], root[self._leading :]
        for first in range(0, width, TILE):
            launch("dense_factor_tile", 1, TILE, width, first, min_pivot, values, root)
            if (below := width - first - TILE) > 0:
                blocks, tiles = blocks_for(below, PANEL_THREADS), blocks_for(below, TILE)
                launch("dense_factor_panel", blocks, PANEL_THREADS, width, first, root, values)
                launch("dense_update", tiles**2, TILE * TILE_ROWS, width, first, tiles, values)

    def solve(
        self, halt: DeviceArray, backward: bool, inverse: DeviceArray, rhs: DeviceArray, count: int
    ) -> None:
        launch, square = self._device.launch, (self._size, self._leading, self.values)
        for first in range(0, self._width, MAX_THREADS):
            end = min(first + MAX_THREADS, self._width)
            panel, threads = (halt, backward, first, end), block_size(end - first)
            launch("dense_substitute", count, threads, *panel, *square, inverse, rhs)
            if blocks := blocks_for(self._width - end, BLOCK_ROWS):
                launch("dense_subtract", count * blocks, MAX_THREADS, *panel, blocks, *square, rhs)
