"""As much of CuPy as the driver may use, with CuPy's signatures and refusals, over the emulator.

It is stricter where CuPy would go wrong silently: a scalar of the wrong width, or an array of the
wrong type. As on a GPU, work is queued, and a fault shows only at the next transfer.
"""

from types import SimpleNamespace

import numpy as np

from fdipa_kernels.cuda import sources
from fdipa_kernels.cuda.emulator.driver import Emulator
from fdipa_kernels.cuda.runtime.cupy_driver import program


class CUDARuntimeError(RuntimeError):
    pass


class OutOfMemoryError(MemoryError):
    pass


class CompileException(Exception):
    pass


class Cupy:
    """Stands in for the module. The public attributes that CuPy lacks stage failures."""

    __version__ = "14.0.0"

    def __init__(self):
        self.gpus, self.compiles = 1, True
        self.allocations_left = self.launches_left = float("inf")
        self.launches, self.queue, self.emulator = 0, [], Emulator("ascending")
        self.cuda = SimpleNamespace(
            runtime=SimpleNamespace(
                getDeviceCount=self._count,
                getDevice=lambda: 0,
                getDeviceProperties=lambda device: [
                    {"name": b"Stand-in", "totalGlobalMem": 8 << 30, "major": 8, "minor": 0}
                ][device],
            )
        )

    def _count(self):
        if not self.gpus:
            raise CUDARuntimeError("cudaErrorNoDevice: no CUDA-capable device is detected")
        return self.gpus

    def empty(self, shape, dtype=float, order="C"):
        self.allocations_left -= 1
        if self.allocations_left < 0:
            raise OutOfMemoryError("Out of memory allocating 512 bytes")
        return Array(self, self.emulator.allocate(shape, dtype))

    def RawModule(self, *, code, options=()):
        assert type(options) is tuple
        (path,) = (path for path in sources.files() if program(path) == code)

        def get_function(name):
            if not self.compiles:
                raise CompileException("nvrtc: error:\ninvalid value for --gpu-architecture")
            kernel = sources.catalogue()[name]
            assert kernel.path == path
            return RawKernel(self, kernel)

        return SimpleNamespace(get_function=get_function)

    def synchronize(self):
        if self.launches_left < 0:
            raise CUDARuntimeError("cudaErrorLaunchFailure: unspecified launch failure")
        while self.queue:
            self.queue.pop(0)()


class Array:
    def __init__(self, cupy, memory):
        self._cupy, self._memory = cupy, memory
        self.size, self.dtype, self.data = memory.size, memory.dtype, MemoryPointer(cupy, memory)

    def __getitem__(self, part):
        return Array(self._cupy, self._memory[part])

    def __array__(self, *_, **__):
        raise TypeError("Implicit conversion to a NumPy array is not allowed")

    def set(self, arr, stream=None):
        if not isinstance(arr, np.ndarray) or arr.dtype != self.dtype:
            raise TypeError("Only a numpy.ndarray of the same dtype can be set to cupy.ndarray")
        if arr.shape != (self.size,):
            raise ValueError("Shape mismatch")
        self._cupy.synchronize()
        self._memory.buffer[:] = arr

    def get(self, stream=None, order="C", out=None, blocking=True):
        self._cupy.synchronize()
        return self._memory.buffer.copy()


class MemoryPointer:
    def __init__(self, cupy, memory):
        self._queue, self._bytes = cupy.queue, memory.buffer.view(np.uint8)
        self.ptr = memory.address

    def memset_async(self, value, size, stream=None):
        assert size <= len(self._bytes)
        self._queue.append(lambda: self._bytes[:size].fill(value))

    def copy_from_device_async(self, src, size, stream=None):
        assert type(src) is MemoryPointer
        assert size <= min(len(self._bytes), len(src._bytes))
        self._queue.append(lambda: np.copyto(self._bytes[:size], src._bytes[:size]))


class RawKernel:
    def __init__(self, cupy, kernel):
        self._cupy, self._parameters = cupy, kernel.parameters
        self._launch = cupy.emulator.load(kernel)

    def __call__(self, grid, block, args, *, shared_mem=0):
        assert type(grid) is type(block) is type(args) is tuple
        values = []
        for parameter, value in zip(self._parameters, args, strict=True):
            kind = Array if parameter.pointer else np.generic
            if not isinstance(value, kind) or value.dtype != parameter.dtype:
                raise TypeError(f"Unsupported type {type(value)}")
            values.append(value._memory if parameter.pointer else value.item())
        self._cupy.launches += 1
        self._cupy.launches_left -= 1
        self._cupy.queue.append(lambda: self._launch(*grid, *block, values))
