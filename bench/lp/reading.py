"""Reading the largest models of a folder beside HiGHS, and ten copies of one, as Markdown.

Times are CPU seconds, the least of the repeats. The LP files and the plain MPS files are written
by fdipa. The copies are read once, in a new process, and their memory is the rise of its resident
peak (on Linux only). Exits with 1 if the readers disagree on a model's size.
"""

import argparse
import multiprocessing
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import highspy
import numpy as np
import scipy.sparse as sp

import fdipa_gpu as fd
from bench.common.arguments import positive_count
from bench.common.markdown import heading_lines, line
from fdipa_gpu.benchmark.machine import megabytes
from fdipa_gpu.benchmark.peers import silenced
from fdipa_gpu.cli.batch.models import find_models
from fdipa_gpu.io.common.names import names_of
from fdipa_gpu.io.model_formats import MODEL_FORMATS
from fdipa_gpu.problem import VECTORS

COPIES = 10
MEGABYTE = 1e6

Shape = tuple[int, int]


def ours(path: Path) -> Shape:
    return fd.read(path, relax=True).shape


def highs(path: Path) -> Shape:
    with silenced():
        solver = highspy.Highs()
        solver.setOptionValue("output_flag", False)
        solver.readModel(str(path))
    return solver.getNumRow(), solver.getNumCol()


def timed(read: Callable[[Path], Shape], path: Path) -> tuple[float, Shape]:
    started = time.process_time()
    shape = read(path)
    return time.process_time() - started, shape


def load_kernels(scratch: Path) -> None:
    for suffix in MODEL_FORMATS:
        ours(written(fd.Problem([1], [[1]], 0, 1, 0, 1), scratch / f"first{suffix}"))


def first_reading(path: Path) -> tuple[float, float]:
    """Seconds and megabytes. It needs a new process, whose peak no earlier work has set."""
    warnings.simplefilter("ignore")
    load_kernels(path.parent)
    before = megabytes("VmHWM") or np.nan
    return timed(ours, path)[0], (megabytes("VmHWM") or np.nan) - before


def side_by_side(problem: fd.Problem, copies: int) -> fd.Problem:
    """Independent copies as one problem. The names have the same lengths for up to ten."""
    rows, columns = (
        [f"k{copy}{name}" for copy in range(copies) for name in names]
        for names in names_of(problem)
    )
    c, *bounds = (np.tile(getattr(problem, name), copies) for name in VECTORS)
    matrix = sp.block_diag([problem.A] * copies, format="csc")
    return fd.Problem(c, matrix, *bounds, row_names=rows, col_names=columns)


def written(problem: fd.Problem, path: Path) -> Path:
    fd.write(problem, path)
    return path


def compare(name: str, form: str, path: Path, repeats: int) -> bool:
    # In turns, so that a busy spell of the machine falls on both.
    turns = [(timed(ours, path), timed(highs, path)) for _ in range(repeats)]
    (mine, shape), (theirs, their_shape) = map(min, zip(*turns, strict=True))
    size = f"{path.stat().st_size / MEGABYTE:.1f}"
    ratio = f"{mine / theirs:.2f}" if theirs else "-"
    print(line([name, form, size, f"{mine:.2f}", f"{theirs:.2f}", ratio]), flush=True)
    # The LP format has no ranged row that HiGHS reads as one.
    return shape[1] == their_shape[1] and (form == ".lp" or shape == their_shape)


def grow(name: str, problem: fd.Problem, scratch: Path) -> None:
    print("\n" + heading_lines([f"Copies of {name}", "Form", "MB", "Seconds", "Peak MB"]))
    problems = {copies: side_by_side(problem, copies) for copies in (1, COPIES)}
    for suffix in MODEL_FORMATS:
        figures = []
        for copies, tiled in problems.items():
            path = written(tiled, scratch / f"copies{suffix}")
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                figures.append([path.stat().st_size / MEGABYTE, *pool.apply(first_reading, [path])])
            print(line([copies, suffix, *(f"{x:.2f}" for x in figures[-1])]), flush=True)
        growth = [large / small if small else np.nan for small, large in zip(*figures, strict=True)]
        print(line(["Growth", suffix, *(f"{x:.1f}×" for x in growth)]))


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m bench.lp.reading", description=__doc__)
    parser.add_argument("folder", type=Path, help="model files")
    parser.add_argument("--count", type=positive_count, default=2, help="files; default: 2")
    parser.add_argument("--repeats", type=positive_count, default=2, help="default: 2")
    parser.add_argument("--no-growth", action="store_true", help="leave out the ten copies")
    args = parser.parse_args(argv)
    try:
        models = find_models([args.folder], Path())[: args.count]
    except (OSError, ValueError) as error:
        parser.error(str(error))
    agree = True
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        scratch = Path(folder)
        load_kernels(scratch)
        print(heading_lines(["Model", "Form", "MB", "fdipa", "HiGHS", "Ratio"]))
        for model in models:
            agree &= compare(model.name, "as given", model.path, args.repeats)
            problem = fd.read(model.path, relax=True)
            for suffix in MODEL_FORMATS:
                path = written(problem, scratch / f"model{suffix}")
                agree &= compare(model.name, suffix, path, args.repeats)
        if not args.no_growth:
            grow(models[0].name, fd.read(models[0].path, relax=True), scratch)
    return int(not agree)


if __name__ == "__main__":
    sys.exit(main())
