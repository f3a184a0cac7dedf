"""Passes over vectors, and the sums and maxima that they yield.

Each block leaves its part of every total, and a second launch folds the parts. The grid depends
on the length alone, so the totals do not depend on the GPU or on its timing.
"""

from fdipa_kernels.cuda.runtime.device import Device, DeviceArray

WARP = 32
THREADS = 256
MAX_BLOCKS = 1024  # enough to fill a large GPU; beyond it, threads take several entries each
MAX_TOTALS = 16


class VectorLauncher:
    """Launches kernels that loop over vectors of at most `length` entries."""

    def __init__(self, device: Device, length: int) -> None:
        self._device = device
        self._blocks = min(max(-(-length // THREADS), 1), MAX_BLOCKS)
        self._threads = min(max(-(-length // WARP), 1) * WARP, THREADS)
        self._parts = device.empty(MAX_TOTALS * self._blocks)
        self._totals = device.empty(MAX_TOTALS)

    def apply(self, kernel: str, *arguments: object) -> None:
        self._device.launch(kernel, self._blocks, self._threads, *arguments)

    def reduce(self, kernel: str, *arguments: object, sums: int, maxima: int) -> DeviceArray:
        """The kernel's totals, sums first, valid until the next call.

        Its last parameter, which is not among `arguments`, receives the parts.
        """
        count = sums + maxima
        parts, totals = self._parts[: count * self._blocks], self._totals[:count]
        self.apply(kernel, *arguments, parts)
        if self._blocks == 1:
            return parts
        self._device.launch("fold_totals", count, THREADS, self._blocks, sums, parts, totals)
        return totals
