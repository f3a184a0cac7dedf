"""The hardware and the versions that a measurement was taken with."""

import platform
import subprocess
from importlib import metadata
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_info

import fdipa_gpu as fd
from fdipa_gpu.backends.devices import survey
from fdipa_kernels.machine import available_cpus

_PACKAGES = ("numpy", "scipy", "numba", "highspy", "highspy-extras", "clarabel")


def describe_machine() -> dict[str, Any]:
    blas = (pool for pool in threadpool_info() if pool["user_api"] == "blas")
    has_gpu, gpu = survey()["cuda"]
    return {
        "processor": _linux_fact("cpuinfo", "model name") or platform.machine(),
        "cpus": available_cpus(),
        "memory": _linux_fact("meminfo", "MemTotal"),
        "gpu": gpu if has_gpu else None,
        "platform": platform.platform(),
        "blas": sorted({f"{pool['internal_api']} {pool['version']}" for pool in blas}),
        "commit": _commit(),
        "versions": {
            "python": platform.python_version(),
            "fdipa-gpu": fd.__version__,
            **{name: version for name in _PACKAGES if (version := _version(name))},
        },
    }


def summarise_machine(machine: dict[str, Any]) -> str:
    """What `describe_machine` found, in two sentences."""
    hardware = [machine["processor"], f"{machine['cpus']} CPUs", machine.get("gpu")]
    versions = (f"{name} {version}" for name, version in machine["versions"].items())
    return f"{', '.join(filter(None, hardware))}. {', '.join(versions)}."


def megabytes(field: str = "VmRSS", process: int | None = None) -> float | None:
    """A process's resident memory, or with "VmHWM" its peak. Only Linux gives them."""
    fact = _linux_fact(f"{process or 'self'}/status", field)
    return int(fact.split()[0]) / 1000 if fact else None


def _linux_fact(file: str, key: str) -> str | None:
    path = Path("/proc", file)
    lines = path.read_text().splitlines() if path.exists() else []
    return next((line.partition(":")[2].strip() for line in lines if line.startswith(key)), None)


def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def _commit() -> str | None:
    root = Path(__file__).parents[2]
    if not (root / ".git").exists():  # an installed copy may lie inside some other repository
        return None
    command = ["git", "rev-parse", "--short", "HEAD"]
    try:
        done = subprocess.run(command, cwd=root, capture_output=True, text=True)
    except OSError:
        return None
    return done.stdout.strip() or None
