"""NVIDIA's run-time compiler, which builds machine code for a GPU without needing one."""

import functools
import re
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

from fdipa_kernels.cuda.runtime.cupy_driver import NVRTC_OPTIONS, program

ARCHITECTURES = ("sm_80", "sm_90")


class Resources(NamedTuple):
    """What one kernel needs. All but the registers are in bytes."""

    registers: int
    spills: int
    stack: int
    shared: int


def version() -> str:
    return metadata.version("nvidia-cuda-nvrtc-cu12")


@functools.cache
def compile_file(path: Path, architecture: str) -> dict[str, Resources]:
    """Compile as the CuPy driver would. Raises ValueError on an error or a warning."""
    from cuda.bindings import nvrtc  # which does not exist for macOS

    options = (*NVRTC_OPTIONS, f"-arch={architecture}", "--ptxas-options=-v")
    source = program(path).encode("ascii")
    failed, handle = nvrtc.nvrtcCreateProgram(source, path.name.encode(), 0, [], [])
    if failed:
        raise ValueError(f"NVRTC did not take {path.name}")
    try:
        (failed,) = nvrtc.nvrtcCompileProgram(handle, len(options), [o.encode() for o in options])
        buffer = bytearray(nvrtc.nvrtcGetProgramLogSize(handle)[1])
        nvrtc.nvrtcGetProgramLog(handle, buffer)
    finally:
        nvrtc.nvrtcDestroyProgram(handle)
    log = buffer.rstrip(b"\0").decode()
    if failed or "warning" in log:
        raise ValueError(f"{path.name} for {architecture}:\n{log}")
    reports = log.split("Compiling entry function '")[1:]
    return {report.partition("'")[0]: _resources(report) for report in reports}


def _resources(report: str) -> Resources:
    def total(what: str) -> int:
        return sum(map(int, re.findall(rf"(\d+) {what}", report)))

    return Resources(*map(total, ("registers", "bytes spill", "bytes stack frame", "bytes smem")))
