"""Where a solve iterates, and what becomes of it when that device fails."""

import time
import warnings
from typing import TYPE_CHECKING

from fdipa_kernels import jit
from fdipa_kernels.cuda.runtime.errors import DeviceError, NoDevice

if TYPE_CHECKING:
    from fdipa_kernels.cuda.runtime.device import Device

# `auto` leaves a matrix with fewer nonzeros on the CPU. This is an estimate of where the work of
# a kernel outweighs its launch: it has not been measured on a GPU.
GPU_NONZEROS = 1_000_000

_HOW_TO_INSTALL = (
    "It needs an NVIDIA GPU with its driver, and CuPy: pip install 'fdipa-gpu[cuda12]', "
    "or 'fdipa-gpu[cuda13]' for CUDA 13"
)


class UnusableDevice(ValueError):
    """The device that was asked for by name is absent, or failed."""


class Placement:
    """The device of each run of one solve, given the `device` option.

    With `same_pattern`, it is that of a batch of LPs with one sparsity pattern.
    """

    def __init__(self, wanted: str, same_pattern: bool = False) -> None:
        self._wanted, self._same_pattern = wanted, same_pattern
        self._may_open = wanted == "auto"
        self._device: Device | None = None
        # Opened at once, so that the error does not depend on whether presolve leaves any work.
        if wanted not in ("auto", "cpu"):
            try:
                self._device = _prepare(wanted, same_pattern)
            except DeviceError as error:
                advice = f". {_HOW_TO_INSTALL}" if wanted == "cuda" else ""
                raise UnusableDevice(f"device {wanted!r} cannot be used: {error}{advice}") from None

    def device_for(self, nonzeros: int) -> "Device | None":
        """None stands for the CPU."""
        if self._wanted == "auto" and nonzeros < GPU_NONZEROS:
            return None
        return self.device()

    def device(self) -> "Device | None":
        """The same, for work that is known to be worth a GPU."""
        if self._may_open:
            self._may_open = False
            try:
                self._device = _prepare("cuda", self._same_pattern)
            except NoDevice:
                pass
            except DeviceError as error:
                _warn(f"the GPU cannot be used ({error}); solving on the CPU")
        return self._device

    def fall_back(self, error: DeviceError | MemoryError) -> None:
        """Keep to the CPU from now on, or raise if that is no answer to this error."""
        if self._device is None:
            raise error
        cause = str(error) if isinstance(error, DeviceError) else "the host ran out of memory"
        if self._wanted != "auto":
            message = f"device {self._wanted!r} failed: {cause}. Device 'cpu' may still solve this"
            raise UnusableDevice(message) from error
        self._device = None
        _warn(f"the GPU failed ({cause}); finishing on the CPU")


def survey() -> dict[str, tuple[bool, str]]:
    """For each CUDA device, whether it is there, and what it is or why it is not."""
    found = {}
    for name in ("cuda", "cuda-emulator"):
        try:
            found[name] = True, _open(name).describe()
        except DeviceError as error:
            found[name] = False, f"{error}. {_HOW_TO_INSTALL}" if name == "cuda" else str(error)
    return found


def _open(name: str) -> "Device":
    from fdipa_kernels.cuda.runtime import device as runtime

    return runtime.gpu() if name == "cuda" else runtime.emulator()


def _prepare(name: str, same_pattern: bool) -> "Device":
    """Open a device and build the kernels for that use, which counts as compilation."""
    started = time.perf_counter()
    try:
        device = _open(name)
        device.compile(lambda kernel: kernel.startswith("batch_") == same_pattern)
        return device
    finally:
        jit.activity.seconds += time.perf_counter() - started


def _warn(message: str) -> None:
    warnings.warn(message, RuntimeWarning, stacklevel=3)
