"""Time `fdipa solve FILE`: the first run, which compiles, and later runs beside a bare import."""

import argparse
import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import NamedTuple

from bench.common.arguments import positive_count
from bench.common.markdown import table

__all__ = ["Startup", "main", "time_startup"]

DEFAULT_REPEATS = 7
_BARE_IMPORT = "import numba, scipy.sparse"


class Startup(NamedTuple):
    """In seconds. `warm` and `bare_import` are medians."""

    first: float
    compiling: float
    warm: float
    bare_import: float


def time_startup(command: list[str], repeats: int) -> Startup:
    """Time a command that prints the JSON object of `fdipa solve --json`."""
    with tempfile.TemporaryDirectory() as folder:
        os.mkdir(cache := os.path.join(folder, "kernels"))
        _run([sys.executable, "-c", _BARE_IMPORT], cache)  # writes the libraries' bytecode
        first, result = _solve(command, cache)
        warm, bare = [], []
        for _ in range(repeats):  # in turns, so that a busy spell slows both alike
            warm.append(_solve(command, cache)[0])
            bare.append(_run([sys.executable, "-c", _BARE_IMPORT], cache)[0])
    return Startup(first, result["timings"]["compile"], median(warm), median(bare))


def _run(command: list[str], cache: str) -> tuple[float, subprocess.CompletedProcess[str]]:
    # An installed package has its bytecode, whatever this shell says.
    environment = os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONPYCACHEPREFIX": f"{cache}-pyc"}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    started = time.perf_counter()
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    return time.perf_counter() - started, done


def _solve(command: list[str], cache: str) -> tuple[float, dict]:
    seconds, done = _run(command, cache)
    # Not the exit code: that is nonzero for an infeasible LP too.
    if '"timings"' not in done.stdout:
        raise ValueError(f"the command solved nothing: {done.stderr.strip()}")
    return seconds, json.loads(done.stdout)


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m bench.lp.startup", description=__doc__)
    parser.add_argument("file", type=Path, help="a small MPS file")
    parser.add_argument(
        "--repeats",
        type=positive_count,
        default=DEFAULT_REPEATS,
        help="warm runs; default: %(default)s",
    )
    args = parser.parse_args(argv)
    script = shutil.which("fdipa", path=sysconfig.get_path("scripts"))
    program = [script] if script else [sys.executable, "-m", "fdipa_gpu"]
    try:
        times = time_startup([*program, "solve", "--json", str(args.file)], args.repeats)
    except ValueError as error:
        parser.error(str(error))
    rows = [
        ("First run, with an empty cache", f"{times.first:.1f} s"),
        ("Of which compiling", f"{times.compiling:.1f} s"),
        (f"Later runs, median of {args.repeats}", f"{times.warm:.2f} s"),
        (f'`python -c "{_BARE_IMPORT}"`', f"{times.bare_import:.2f} s"),
        ("Later runs over that import", f"{times.warm / times.bare_import:.2f}"),
    ]
    print(table([f"`fdipa solve {args.file.name}`", "Time"], rows))
    return 0


if __name__ == "__main__":
    sys.exit(main())
