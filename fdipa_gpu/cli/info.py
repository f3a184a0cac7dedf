"""`fdipa info`: show versions, BLAS libraries, threads and devices."""

import platform
from typing import Any

import click

from fdipa_gpu import __version__
from fdipa_gpu.cli.arguments import console_flag
from fdipa_gpu.cli.console import Console
from fdipa_gpu.log import table

_LIBRARIES = ("numpy", "scipy", "numba", "llvmlite")


@click.command()
@console_flag("--json", "as_json", help="Print one JSON object.")
@click.pass_obj
def info(console: Console) -> int:
    """Show versions, BLAS libraries, threads and devices."""
    facts = _facts()
    if console.as_json:
        console.answer(facts)
        return 0
    libraries = (f"{name} {version}" for name, version in facts["libraries"].items())
    blas = ("{library} {version}, threads: {threads}".format(**one) for one in facts["blas"])
    notes = (
        f"{name}: {note}" if name in facts["devices"] else f"{name} is not available: {note}"
        for name, note in facts["device_notes"].items()
    )
    rows = {
        "fdipa": facts["version"],
        "Python": facts["python"],
        "Platform": facts["platform"],
        "Libraries": ", ".join(libraries),
        "BLAS": "\n".join(blas) or "not identified",
        "CPUs": str(facts["cpus"]),
        "Devices": "\n".join(["cpu", *notes]),
    }
    console.say(table(rows))
    return 0


def _facts() -> dict[str, Any]:
    from importlib.metadata import version

    import scipy.linalg  # noqa: F401  (loads the BLAS that the kernels call)
    from threadpoolctl import threadpool_info

    from fdipa_gpu.backends.devices import survey
    from fdipa_kernels.machine import available_cpus

    devices = survey()
    return {
        "version": __version__,
        "python": platform.python_version(),
        "platform": platform.platform(),
        "libraries": {name: version(name) for name in _LIBRARIES},
        "blas": [
            {"library": p["internal_api"], "version": p["version"], "threads": p["num_threads"]}
            for p in threadpool_info()
            if p["user_api"] == "blas"
        ],
        "cpus": available_cpus(),
        "devices": ["cpu", *(name for name, (present, _) in devices.items() if present)],
        "device_notes": {name: note for name, (_, note) in devices.items()},
    }
