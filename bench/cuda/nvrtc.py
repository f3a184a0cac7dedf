"""NVIDIA's run-time compiler, which builds machine code for a GPU without needing one."""

import ctypes
import functools
import re
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

from fdipa_kernels.cuda.runtime.cupy_driver import NVRTC_OPTIONS, program

__all__ = ["ARCHITECTURES", "Resources", "compile_file", "version"]

ARCHITECTURES = ("sm_80", "sm_90")
_PACKAGE = "nvidia-cuda-nvrtc-cu12"
_LIBRARY = re.compile(r"libnvrtc(-builtins)?\.so[.\d]*|nvrtc(-builtins)?64[_\d]*\.dll")


class Resources(NamedTuple):
    """What one kernel needs. All but the registers are in bytes."""

    registers: int
    spills: int
    stack: int
    shared: int


def version() -> str:
    return metadata.version(_PACKAGE)


@functools.cache
def _library() -> ctypes.CDLL:
    paths = [file.locate() for file in metadata.files(_PACKAGE) or []]
    found = [str(path) for path in map(Path, paths) if _LIBRARY.fullmatch(path.name)]
    # The compiler opens its builtins by name, which works once they are loaded.
    _, compiler = map(ctypes.CDLL, sorted(found, key=lambda path: "builtins" not in path))
    return compiler


@functools.cache
def compile_file(path: Path, architecture: str) -> dict[str, Resources]:
    """Compile as the CuPy driver would. Raises ValueError on an error or a warning."""
    nvrtc, handle, size = _library(), ctypes.c_void_p(), ctypes.c_size_t()
    wanted = (*NVRTC_OPTIONS, f"-arch={architecture}", "--ptxas-options=-v")
    options = (ctypes.c_char_p * len(wanted))(*(option.encode() for option in wanted))
    source = program(path).encode("ascii")
    if nvrtc.nvrtcCreateProgram(ctypes.byref(handle), source, path.name.encode(), 0, None, None):
        raise ValueError(f"NVRTC did not take {path.name}")
    try:
        failed = nvrtc.nvrtcCompileProgram(handle, len(options), options)
        nvrtc.nvrtcGetProgramLogSize(handle, ctypes.byref(size))
        buffer = ctypes.create_string_buffer(size.value)
        nvrtc.nvrtcGetProgramLog(handle, buffer)
    finally:
        nvrtc.nvrtcDestroyProgram(ctypes.byref(handle))
    log = buffer.value.decode()
    if failed or "warning" in log:
        raise ValueError(f"{path.name} for {architecture}:\n{log}")
    reports = log.split("Compiling entry function '")[1:]
    return {report.partition("'")[0]: _resources(report) for report in reports}


def _resources(report: str) -> Resources:
    def total(what: str) -> int:
        return sum(map(int, re.findall(rf"(\d+) {what}", report)))

    return Resources(*map(total, ("registers", "bytes spill", "bytes stack frame", "bytes smem")))
