"""The interface that the GPU's driver and the emulator both implement."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np

from fdipa_kernels.cuda.runtime.memory import DeviceArray
from fdipa_kernels.cuda.sources import Kernel

# Takes blocks, threads, and checked arguments: device arrays, and Python numbers.
Launch = Callable[[int, int, Sequence[Any]], None]


class Driver(Protocol):
    """What differs between a GPU and the emulator. Every failure is a `DeviceError`."""

    name: str

    def describe(self) -> str: ...

    def allocate(self, size: int, dtype: np.dtype) -> DeviceArray: ...

    def clear(self, array: DeviceArray) -> None: ...

    def write(self, into: DeviceArray, host: np.ndarray) -> None: ...

    def read(self, array: DeviceArray) -> np.ndarray: ...

    def copy(self, source: DeviceArray, into: DeviceArray) -> None: ...

    def load(self, kernel: Kernel) -> Launch: ...
