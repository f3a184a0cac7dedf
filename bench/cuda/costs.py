"""Count what the CUDA back end asks of a GPU, without one. Nothing here is a time.

Prints the launches, host waits and bytes of an iteration on each file, counted on the emulator,
and then the registers and spills of each kernel, from NVRTC. With --together it prints instead how
copies of each file with perturbed costs fare when they are solved together.
"""

import argparse
import sys
from collections.abc import Iterator, Sequence
from importlib.metadata import PackageNotFoundError
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

import fdipa_gpu as fd
from bench.common.markdown import table
from bench.cuda import nvrtc
from bench.cuda.traffic import traffic
from fdipa_gpu.benchmark import batches
from fdipa_gpu.lp.batch.same_pattern.solve import partition, solve_same_pattern
from fdipa_gpu.options import Options
from fdipa_kernels.cuda import sources
from fdipa_kernels.cuda.runtime import device as runtime

__all__ = ["Survey", "main", "perturbed", "survey"]

PERTURBATION = 0.01  # the largest relative change of a cost

_TRAFFIC = ["Problem", "Rows", "Solver", "Iterations", "Bytes up before", "CG steps", "Launches"]
_TRAFFIC += ["Host waits", "Bytes up", "Bytes down"]
_KERNELS = ["Kernel", *(f"Registers, {name}" for name in nvrtc.ARCHITECTURES)]
_KERNELS += ["Spilled bytes", "Stack bytes", "Shared bytes"]
_TOGETHER = ["Problem", "Rows", "Copies", "Finished on the device", "Same answer as the CPU"]
_TOGETHER += ["Iterations", "CPU, no presolve", "CPU"]


class Survey(NamedTuple):
    copies: int
    on_device: int
    agreeing: int
    # Means. The first includes those of the CPU, where that had to finish.
    iterations: float
    iterations_unpresolved: float
    iterations_presolved: float


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m bench.cuda.costs", description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="MPS files")
    parser.add_argument("--together", type=int, metavar="COPIES", help="2 or more of each file")
    arguments = parser.parse_args(argv)
    files, copies = arguments.files, arguments.together
    if copies is not None and (copies < 2 or not files):
        parser.error("--together needs a file, and 2 or more copies")
    try:
        if copies:
            print(table(_TOGETHER, _together(files, copies)))
            return 0
        if files:
            print(table(_TRAFFIC, (row for path in files for row in _traffic(path))))
            print("\nFrom CG steps on, the figures are means for one iteration.\n")
        print(f"NVRTC {nvrtc.version()}\n\n{table(_KERNELS, _kernels())}")
    except PackageNotFoundError:
        parser.error("NVRTC is not installed; pip install -e '.[dev]' adds it")
    except (ValueError, OSError, runtime.DeviceError) as error:
        parser.error(str(error))
    return 0


def _traffic(path: Path) -> Iterator[list[str]]:
    problem = fd.read(path, relax=True)
    for linear_solver in ("cholesky", "pcg"):
        counts = (f"{count:,.0f}" for count in traffic(problem, linear_solver, runtime.emulator()))
        yield [path.name.partition(".")[0], f"{problem.shape[0]:,}", linear_solver, *counts]


def perturbed(problem: fd.Problem, copies: int) -> list[fd.Problem]:
    return list(islice(batches.perturbed([problem], PERTURBATION, seed=0), copies))


def survey(problems: Sequence[fd.Problem], device: str) -> Survey:
    """Solve them together on the device, and one by one on the CPU."""
    found = solve_same_pattern(problems, Options(device=device))
    plain, presolved = (
        [fd.solve(problem, device="cpu", presolve=presolve) for problem in problems]
        for presolve in (False, True)
    )
    agreeing = sum(
        a.status == b.status and np.isclose(a.objective, b.objective, 1e-7, 1e-7, equal_nan=True)
        for a, b in zip(found, presolved, strict=True)
    )
    means = (float(np.mean([s.iterations for s in run])) for run in (found, plain, presolved))
    return Survey(len(found), sum(s.device == device for s in found), int(agreeing), *means)


def _together(files: list[Path], copies: int) -> Iterator[list[object]]:
    """A row for each file that is small enough, and one for all of them."""
    reports = []
    for path in files:
        problems = perturbed(fd.read(path, relax=True), copies)
        if partition(problems, Options(device="cuda-emulator"))[0]:
            reports.append(report := survey(problems, "cuda-emulator"))
            means = (f"{mean:.1f}" for mean in report[3:])
            yield [path.name.partition(".")[0], f"{problems[0].shape[0]:,}", *report[:3], *means]
    if reports:
        totals = np.sum(reports, axis=0)
        means = (f"{total / len(reports):.1f}" for total in totals[3:])
        yield [f"All {len(reports)}", "", *map(int, totals[:3]), *means]


def _kernels() -> Iterator[list[object]]:
    """Bytes are the most that any architecture needs."""
    for name, kernel in sorted(sources.catalogue().items()):
        needs = [nvrtc.compile_file(kernel.path, target)[name] for target in nvrtc.ARCHITECTURES]
        registers, *sizes = zip(*needs, strict=True)
        yield [f"`{name}`", *registers, *map(max, sizes)]


if __name__ == "__main__":
    sys.exit(main())
