"""`Device`: memory and checked kernel launches, on a GPU or on the emulator.

A raw CUDA launch checks nothing: an int64 array passed for an `int*` gives wrong numbers
silently. So every argument is checked here against the kernel's signature. All work goes to one
stream, in order, and the host waits for it only when data is transferred.
"""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from fdipa_kernels.cuda import sources
from fdipa_kernels.cuda.emulator.driver import Emulator
from fdipa_kernels.cuda.runtime.cupy_driver import CupyDriver
from fdipa_kernels.cuda.runtime.driver import Driver, Launch
from fdipa_kernels.cuda.runtime.errors import DeviceError, LaunchError
from fdipa_kernels.cuda.runtime.memory import DeviceArray
from fdipa_kernels.cuda.sources import Parameter

__all__ = ["Counters", "Device", "DeviceArray", "DeviceError", "LaunchError", "emulator", "gpu"]

# CUDA allows 1024, but refuses a launch whose registers do not fit. These many always do.
MAX_THREADS = 256
MAX_BLOCKS = 2**31 - 1
ORDER_VARIABLE = "FDIPA_EMULATOR_ORDER"

# A kernel, a check for each argument, and the indices of the arguments that may overlap no other.
_Loaded = tuple[Launch, list[Callable[[Any], Any]], list[int]]


@dataclass
class Counters:
    launches: int = 0  # of kernels, and of copies and clears within the device
    waits: int = 0  # transfers in either direction: the host waits for the device at each
    bytes_up: int = 0
    bytes_down: int = 0


class Device:
    """Memory and kernels on one driver. `folder` holds the .cu files."""

    def __init__(self, driver: Driver, folder: Path = sources.FOLDER) -> None:
        self.name = driver.name
        self.counters = Counters()
        self._driver = driver
        self._kernels = sources.catalogue(folder)
        self._loaded: dict[str, _Loaded] = {}

    def describe(self) -> str:
        return self._driver.describe()

    def empty(self, size: int, dtype: DTypeLike = np.float64) -> DeviceArray:
        return self._driver.allocate(int(size), np.dtype(dtype))

    def zeros(self, size: int, dtype: DTypeLike = np.float64) -> DeviceArray:
        array = self.empty(size, dtype)
        self.clear(array)
        return array

    def clear(self, array: DeviceArray) -> None:
        """Set every entry to zero."""
        if self._own(array).size:
            self.counters.launches += 1
            self._driver.clear(array)

    def upload(self, host: np.ndarray) -> DeviceArray:
        array = self.empty(_on_host(host).size, host.dtype)
        self.write(array, host)
        return array

    def write(self, into: DeviceArray, host: np.ndarray) -> None:
        _match(_on_host(host), self._own(into))
        if into.size:
            self.counters.waits += 1
            self.counters.bytes_up += into.nbytes
            self._driver.write(into, np.ascontiguousarray(host))

    def download(self, array: DeviceArray) -> np.ndarray:
        """A copy on the host, once all earlier work is done."""
        if not self._own(array).size:
            return np.empty(0, array.dtype)
        self.counters.waits += 1
        self.counters.bytes_down += array.nbytes
        return self._driver.read(array)

    def copy(self, source: DeviceArray, into: DeviceArray) -> None:
        """Copy within the device."""
        _match(self._own(source), self._own(into))
        if source.overlaps(into):
            raise LaunchError("cannot copy between arrays that overlap")
        if into.size:
            self.counters.launches += 1
            self._driver.copy(source, into)

    def launch(self, kernel_name: str, blocks: int, threads: int, *arguments: object) -> None:
        """Queue a kernel on a 1-D grid. A grid of no blocks, which CUDA refuses, is skipped."""
        run, checks, exclusive = self._loaded.get(kernel_name) or self._load(kernel_name)
        if not (_within(blocks, 0, MAX_BLOCKS) and _within(threads, 1, MAX_THREADS)):
            raise LaunchError(f"{kernel_name}: no launch has {blocks!r} blocks of {threads!r}")
        if len(arguments) != len(checks):
            raise LaunchError(f"{kernel_name} takes {len(checks)} arguments, not {len(arguments)}")
        checked = [check(argument) for check, argument in zip(checks, arguments, strict=True)]
        for k in exclusive:
            if sum(type(a) is DeviceArray and a.overlaps(checked[k]) for a in checked) > 1:
                name = self._kernels[kernel_name].parameters[k].name
                raise LaunchError(f"{kernel_name}: {name} is __restrict__, but overlaps another")
        if blocks:
            self.counters.launches += 1
            run(int(blocks), int(threads), checked)

    def compile(self, wanted: Callable[[str], bool] = lambda name: True) -> None:
        """Build the kernels now, which would otherwise happen at their first launch."""
        for name in filter(wanted, self._kernels.keys() - self._loaded.keys()):
            self._load(name)

    def _load(self, name: str) -> _Loaded:
        if name not in self._kernels:
            raise LaunchError(f"no .cu file has a kernel named {name}")
        kernel = self._kernels[name]
        self._loaded[name] = (
            self._driver.load(kernel),
            [_checker(name, parameter, self._driver) for parameter in kernel.parameters],
            [k for k, parameter in enumerate(kernel.parameters) if parameter.exclusive],
        )
        return self._loaded[name]

    def _own(self, array: object) -> DeviceArray:
        if type(array) is not DeviceArray or array.owner is not self._driver:
            raise LaunchError(f"expected an array on this device, not {_describe(array)}")
        return array


def emulator(order: str | None = None, folder: Path = sources.FOLDER) -> Device:
    """The CPU, running threads and blocks in "ascending", "descending" or "shuffled" order."""
    return Device(Emulator(order or os.environ.get(ORDER_VARIABLE) or "ascending"), folder)


def gpu(folder: Path = sources.FOLDER) -> Device:
    """CuPy's current GPU. Raises `DeviceError` if there is none to use."""
    return Device(CupyDriver(), folder)


def _checker(kernel: str, parameter: Parameter, driver: Driver) -> Callable[[Any], Any]:
    dtype = parameter.dtype

    def refuse(value: object, wanted: str) -> LaunchError:
        return LaunchError(f"{kernel}: {parameter.name} must be {wanted}, not {_describe(value)}")

    def array(value: Any) -> DeviceArray:
        if type(value) is DeviceArray and value.owner is driver and value.dtype == dtype:
            return value
        raise refuse(value, f"an array of {dtype} on this device")

    def real(value: Any) -> float:
        if isinstance(value, (float, int, np.integer)):
            return float(value)
        raise refuse(value, "a float64")

    def whole(value: Any) -> int:
        if _within(value, least, most):
            return int(value)
        raise refuse(value, f"an integer from {least} to {most}")

    if parameter.pointer or dtype.kind == "f":
        return array if parameter.pointer else real
    least, most = (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
    return whole


def _within(value: Any, least: int, most: int) -> bool:
    return isinstance(value, (int, np.integer, np.bool_)) and least <= int(value) <= most


def _on_host(array: object) -> np.ndarray:
    if not isinstance(array, np.ndarray) or array.ndim != 1:
        raise LaunchError(f"expected a 1-D host array, not {_describe(array)}")
    return array


def _match(source: np.ndarray | DeviceArray, into: DeviceArray) -> None:
    if source.dtype != into.dtype or source.size != into.size:
        raise LaunchError(f"cannot copy {_describe(source)} into {into!r}")


def _describe(value: object) -> str:
    if isinstance(value, np.ndarray):
        return f"a host array of {value.dtype} with shape {value.shape}"
    return repr(value)
