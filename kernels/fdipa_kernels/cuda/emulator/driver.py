"""The driver that runs the .cu files on the CPU, built by a C++ compiler against emulator.h.

It checks the kernels and the host code where there is no GPU. It says nothing about GPU speed.
"""

import contextlib
import ctypes
import functools
import hashlib
import os
import platform
import re
import shlex
import shutil
import struct
import subprocess
import tempfile
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fdipa_kernels.cuda import sources
from fdipa_kernels.cuda.runtime.driver import Launch
from fdipa_kernels.cuda.runtime.errors import DeviceError
from fdipa_kernels.cuda.runtime.memory import DeviceArray
from fdipa_kernels.cuda.sources import Kernel
from fdipa_kernels.jit import cache

ORDERS = ("ascending", "descending", "shuffled")  # as `Order` in emulator.h
POISON = 0x7FF7DEAD  # huge as an index, and NaN when two make a double

# Without contraction, as on the GPU, so that both round every operation alike.
_FLAGS = ("-std=c++17", "-O2", "-ffp-contract=off", "-fno-strict-aliasing", "-fPIC", "-shared")
_PRIVATE = ("-fvisibility=hidden", "-fno-threadsafe-statics", "-fno-exceptions")
_SANITIZE = ("-fsanitize=address", "-g", "-O1")
_CODES = {"f": "d", "i": "q", "u": "Q", "b": "Q"}  # for `struct`, by the kind of a scalar
_SHARED = re.compile(r"(?:static\s+)?__shared__\s+([^;]+);")
_EXTENT = re.compile(r"\[[^\]]*\]")

_lock = threading.Lock()  # a library keeps the running block in globals


class Emulator:
    """See `Driver`."""

    name = "cuda-emulator"

    def __init__(self, order: str) -> None:
        if order not in ORDERS:
            raise DeviceError(f"the thread order must be one of {', '.join(ORDERS)}, not {order!r}")
        self._order = ORDERS.index(order)
        self._compiler = compiler()[0]

    def describe(self) -> str:
        return f"the CUDA kernels on the CPU, built by {self._compiler}"

    def allocate(self, size: int, dtype: np.dtype) -> DeviceArray:
        buffer = np.empty(size, dtype)
        if dtype.itemsize >= 4:
            buffer.view(np.uint32).fill(POISON)
        else:
            buffer.view(np.uint8).fill(POISON & 0xFF)
        return DeviceArray(self, buffer, buffer.ctypes.data)

    def clear(self, array: DeviceArray) -> None:
        array.buffer.fill(0)

    def write(self, into: DeviceArray, host: np.ndarray) -> None:
        into.buffer[:] = host

    def read(self, array: DeviceArray) -> np.ndarray:
        return array.buffer.copy()

    def copy(self, source: DeviceArray, into: DeviceArray) -> None:
        into.buffer[:] = source.buffer

    def load(self, kernel: Kernel) -> Launch:
        with _lock:
            function = getattr(_library(kernel.path), f"launch_{kernel.name}")
        function.argtypes = [ctypes.c_char_p, ctypes.c_int, ctypes.c_int, ctypes.c_int]
        function.restype = ctypes.c_char_p
        # Every argument takes one word of 8 bytes.
        codes = ("Q" if p.pointer else _CODES[p.dtype.kind] for p in kernel.parameters)
        pack, order = struct.Struct("=" + "".join(codes)).pack, self._order

        def launch(blocks: int, threads: int, arguments: Sequence[Any]) -> None:
            words = pack(*[a.address if type(a) is DeviceArray else a for a in arguments])
            with _lock:
                fault = function(words, blocks, threads, order)
            if fault:
                raise DeviceError(f"{kernel.name}: {fault.decode()}")

        return launch


def compiler() -> list[str]:
    """The command that compiles C++."""
    if os.name != "posix":
        raise DeviceError("the CUDA emulator needs a POSIX system, such as Linux or WSL")
    chosen = shlex.split(os.environ.get("CXX", ""))
    for command in [chosen] if chosen else [["g++"], ["clang++"]]:
        if shutil.which(command[0]):
            return command
    raise DeviceError("the CUDA emulator needs a C++17 compiler: install g++, or name one in CXX")


def sanitized() -> bool:
    """Whether AddressSanitizer is loaded into this process. Kernels are then built for it."""
    return hasattr(ctypes.CDLL(None), "__asan_init")


def translate(path: Path) -> str:
    """The C++ program that runs the kernels of one .cu file."""
    text = _SHARED.sub(_poisoned, sources.without_comments(sources.text_of(path)))
    entries = "".join(f"EMULATOR_ENTRY({kernel.name})\n" for kernel in sources.kernels_in(path))
    return f"{sources.text_of(sources.FOLDER / 'emulator/emulator.h')}\n{text}\n{entries}"


def _poisoned(declaration: re.Match[str]) -> str:
    names = [part.split()[-1] for part in _EXTENT.sub("", declaration[1]).split(",")]
    return f"static {declaration[1]};" + "".join(f" EMULATOR_POISON({name})" for name in names)


@functools.cache
def _library(path: Path) -> ctypes.CDLL:
    program = translate(path)
    command = [*compiler(), *_FLAGS, *_PRIVATE, *(_SANITIZE if sanitized() else ())]
    digest = hashlib.sha256(repr((program, command, platform.machine())).encode()).hexdigest()
    try:
        built = _build_folder() / f"{path.stem}-{digest[:32]}.so"
        with contextlib.suppress(OSError):
            os.utime(built)  # `cache.prune` takes this as the time of the last use
        if not built.exists():
            _build(program, command, built)
            cache.prune(built.parent)
        return ctypes.CDLL(str(built))
    except OSError as error:
        raise DeviceError(f"cannot build {path.name} for the emulator: {error}") from error


def _build(program: str, command: list[str], built: Path) -> None:
    # Another process may be building the same file, and must never load half of one.
    with tempfile.TemporaryDirectory(dir=built.parent) as folder:
        source, library = Path(folder, "kernels.cpp"), Path(folder, built.name)
        source.write_text(program, encoding="utf-8")
        environment = {k: v for k, v in os.environ.items() if k != "LD_PRELOAD"}
        command = [*command, str(source), "-o", str(library)]
        done = subprocess.run(command, capture_output=True, text=True, env=environment)
        if done.returncode:
            raise OSError(f"{command[0]} failed:\n{done.stderr}")
        library.replace(built)


@functools.cache
def _temporary() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="fdipa-emulator-")


def _build_folder() -> Path:
    try:
        cache.require_writable(folder := cache.user_folder() / "emulator")
    except (OSError, RuntimeError):  # no home, or one that cannot be written to
        return Path(_temporary().name)
    return folder
