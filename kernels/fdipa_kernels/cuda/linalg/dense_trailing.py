"""The dense tail of a factor: its Cholesky factorisation and its triangular solves."""

from fdipa_kernels.cuda.linalg.work_partition import THREADS, block_size, blocks_for
from fdipa_kernels.cuda.runtime.device import Device, DeviceArray

TILE, TILE_ROWS = 32, 8  # as in tail.cu
SLAB = 32  # as in triangular.cu
PANEL_THREADS = 64


class Tail:
    """The rows and columns from `head` up to `size`, as a column-major square."""

    def __init__(self, device: Device, size: int, head: int) -> None:
        self._device, self._size, self._head, self._width = device, size, head, size - head
        self.values = device.empty(self._width**2)

    def factorise(self, least: DeviceArray, root: DeviceArray) -> None:
        """`root` gets 1/√pivot, or 0 where the pivot is not above `least`."""
        launch, width, tail = self._device.launch, self._width, self.values
        least, root = least[self._head :], root[self._head :]
        for first in range(0, width, TILE):
            launch("tail_factor_tile", 1, TILE, width, first, least, tail, root)
            if (below := width - first - TILE) > 0:
                blocks, tiles = blocks_for(below, PANEL_THREADS), blocks_for(below, TILE)
                launch("tail_factor_panel", blocks, PANEL_THREADS, width, first, root, tail)
                launch("tail_update", tiles**2, TILE * TILE_ROWS, width, first, tiles, tail)

    def solve(
        self,
        halt: DeviceArray,
        backward: bool,
        inverse: DeviceArray,
        sides: DeviceArray,
        count: int,
    ) -> None:
        launch, square = self._device.launch, (self._size, self._head, self.values)
        for first in range(0, self._width, THREADS):
            end = min(first + THREADS, self._width)
            panel, threads = (halt, backward, first, end), block_size(end - first)
            launch("tail_substitute", count, threads, *panel, *square, inverse, sides)
            if blocks := blocks_for(self._width - end, SLAB):
                launch("tail_subtract", count * blocks, THREADS, *panel, blocks, *square, sides)
