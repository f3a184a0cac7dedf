"""The driver for a real GPU.

It asks CuPy only for memory, copies and NVRTC. CuPy's own array operations are avoided, so that
every kernel that runs is one that the emulator runs too.
"""

import functools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from fdipa_kernels.cuda import sources
from fdipa_kernels.cuda.runtime.driver import Launch
from fdipa_kernels.cuda.runtime.errors import DeviceError, NoDevice
from fdipa_kernels.cuda.runtime.memory import DeviceArray
from fdipa_kernels.cuda.sources import Kernel

F = TypeVar("F", bound=Callable[..., Any])

# Without fused multiply-adds a GPU rounds as the emulator does, on which the kernels are tested.
NVRTC_OPTIONS = ("--std=c++17", "--fmad=false")


def program(path: Path) -> str:
    """What NVRTC is given. CuPy may write it out in the locale's encoding, so comments go."""
    return sources.without_comments(sources.text_of(path))


def _guarded(function: F) -> F:
    """Raise every failure as a `DeviceError`. CuPy's own errors have no common base class."""

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        try:
            return function(*arguments)
        except DeviceError:
            raise
        except Exception as error:
            raise DeviceError(_describe(error)) from error

    return cast(F, call)


def _describe(error: Exception) -> str:
    # When CuPy cannot be imported, the cause is buried in a page of advice.
    cause = error.__cause__ if isinstance(error, ImportError) and error.__cause__ else error
    return f"{type(cause).__name__}: {' '.join(str(cause).split())}"


def _import_cupy() -> Any:
    try:
        import cupy
    except ModuleNotFoundError as error:
        if error.name != "cupy":
            raise
        raise NoDevice("CuPy is not installed") from None
    try:
        count = cupy.cuda.runtime.getDeviceCount()
    except Exception as error:
        raise NoDevice(f"CuPy finds no GPU ({_describe(error)})") from None
    if not count:
        raise NoDevice("CuPy finds no GPU")
    return cupy


class CupyDriver:
    """See `Driver`. Work goes to CuPy's current device and stream."""

    name = "cuda"

    @_guarded
    def __init__(self) -> None:
        self._cupy = _import_cupy()
        self._modules: dict[Path, Any] = {}

    @_guarded
    def describe(self) -> str:
        runtime = self._cupy.cuda.runtime
        facts = runtime.getDeviceProperties(runtime.getDevice())
        return (
            f"{facts['name'].decode()}, {facts['totalGlobalMem'] / 2**30:.0f} GiB, "
            f"sm_{facts['major']}{facts['minor']}, CuPy {self._cupy.__version__}"
        )

    @_guarded
    def allocate(self, size: int, dtype: np.dtype) -> DeviceArray:
        buffer = self._cupy.empty(size, dtype)
        return DeviceArray(self, buffer, buffer.data.ptr)

    @_guarded
    def clear(self, array: DeviceArray) -> None:
        array.buffer.data.memset_async(0, array.nbytes)

    @_guarded
    def write(self, into: DeviceArray, host: np.ndarray) -> None:
        into.buffer.set(host)

    @_guarded
    def read(self, array: DeviceArray) -> np.ndarray:
        return array.buffer.get()

    @_guarded
    def copy(self, source: DeviceArray, into: DeviceArray) -> None:
        into.buffer.data.copy_from_device_async(source.buffer.data, into.nbytes)

    @_guarded
    def load(self, kernel: Kernel) -> Launch:
        if kernel.path not in self._modules:
            module = self._cupy.RawModule(code=program(kernel.path), options=NVRTC_OPTIONS)
            self._modules[kernel.path] = module
        function = self._modules[kernel.path].get_function(kernel.name)
        # CuPy passes a scalar with the width of its own type, whatever the kernel expects.
        types = [None if p.pointer else p.dtype.type for p in kernel.parameters]

        @_guarded
        def launch(blocks: int, threads: int, arguments: Sequence[Any]) -> None:
            pairs = zip(types, arguments, strict=True)
            values = tuple(kind(value) if kind else value.buffer for kind, value in pairs)
            function((blocks,), (threads,), values)

        return launch
