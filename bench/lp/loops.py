"""Time `fd.Model` and HiGHS's hot-started simplex on the same re-solves, and check ours.

Prints a Markdown table. Exits with 1 if an answer of fdipa's fails its check.
"""

import argparse
import math
import sys
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import numpy as np

import fdipa_gpu as fd
from bench.common.arguments import positive_count
from bench.common.cases import find_cases
from bench.common.markdown import heading_lines, line
from bench.common.recording import (
    HIGHS_STRATEGIES,
    Recording,
    Reply,
    problem_in,
    solve_highs,
    start_highs,
)
from bench.problems.loops import GENERATED, ON_A_FILE, Loop, Setting
from fdipa_gpu.backends.threads import blas_threads
from fdipa_gpu.benchmark.checks import basis_fault
from fdipa_gpu.benchmark.grading import Grade, Truth, grade
from fdipa_gpu.benchmark.solvers import answer_of
from fdipa_gpu.options import CHOICES
from fdipa_kernels import jit

HEADING = ["Loop", "First LP", "Re-solves", "Infeasible", "Wrong", "By FDIPA-LP"]
HEADING += ["Pivots", "Pivots, HiGHS", "ms", "ms, HiGHS", "Ratio"]
DEFAULT_FILES = ["bnl1", "ship08l"]
_VERDICTS = ("optimal", "infeasible", "unbounded")


def replay_ours(recording: Recording, method: str) -> tuple[float, list[fd.Solution]]:
    """The seconds of all re-solves with their edits, and their solutions."""
    model, solutions = fd.Model(recording.first, method=method, threads=1), []
    model.solve()
    started, compiled = time.perf_counter(), jit.activity.seconds
    for step in recording.steps:
        for edit in step.ours:
            edit(model)
        solutions.append(model.solve())
        if solutions[-1].status == fd.Status.INTERRUPTED:
            raise KeyboardInterrupt
    return time.perf_counter() - started - (jit.activity.seconds - compiled), solutions


def replay_theirs(recording: Recording, strategy: int) -> tuple[float, list[Reply]]:
    highs, replies = start_highs(recording.first, strategy), []
    highs.run()
    started = time.perf_counter()
    for step in recording.steps:
        for edit in step.theirs:
            edit(highs)
        replies.append(solve_highs(highs))
    return time.perf_counter() - started, replies


def faults(
    recording: Recording, solutions: list[fd.Solution], replies: list[Reply], *, vertex: bool
) -> Iterator[str]:
    """Each answer must have HiGHS's status, and prove it on the LP as HiGHS has edited it."""
    highs = start_highs(recording.first)
    steps = zip(recording.steps, solutions, replies, strict=True)
    for number, (step, solution, reply) in enumerate(steps, start=1):
        for edit in step.theirs:
            edit(highs)
        problem = problem_in(highs, recording.first)
        truth = Truth(reply.status) if reply.status in _VERDICTS else None
        graded, reason = grade(problem, answer_of(solution, 0.0), truth)
        if graded != Grade.VERIFIED:
            yield f"re-solve {number}: {graded}, {reason}"
        elif vertex and solution.status == "optimal" and (reason := basis_fault(problem, solution)):
            yield f"re-solve {number}: {reason}"


def _measure(name: str, recording: Recording, method: str, repeats: int) -> tuple[float, int]:
    """Print the loop's row, and return its ratio of times and its count of wrong answers."""
    ours, theirs = math.inf, math.inf
    for _ in range(repeats):  # in turns, so that a slow spell of the machine hits both
        seconds, solutions = replay_ours(recording, method)
        ours = min(ours, seconds)
        for strategy in HIGHS_STRATEGIES:
            seconds, found = replay_theirs(recording, strategy)
            if seconds < theirs:
                theirs, replies = seconds, found
    wrong = list(faults(recording, solutions, replies, vertex=method != "fdipa"))
    for fault in wrong:
        print(f"{name}, {fault}", file=sys.stderr)
    count = len(solutions)
    cells = [name, "{} by {}".format(*recording.first.shape), count]
    cells += [sum(solution.status == "infeasible" for solution in solutions), len(wrong)]
    cells += [sum(solution.iterations > 0 for solution in solutions)]
    cells += [f"{sum(solution.pivots for solution in solutions) / count:.1f}"]
    cells += [f"{sum(reply.pivots for reply in replies) / count:.1f}"]
    cells += [f"{1e3 * seconds / count:.3f}" for seconds in (ours, theirs)]
    print(line([*cells, f"{ours / theirs:.2f}"]), flush=True)
    return ours / theirs, len(wrong)


def _chosen_loops(args: argparse.Namespace) -> dict[str, Loop]:
    loops = {name: loop for name, loop in GENERATED.items() if name in (args.only or GENERATED)}
    kinds = [kind for kind in ON_A_FILE if kind in (args.only or ON_A_FILE)]
    if kinds and args.folder is None:
        if args.only:
            raise ValueError(f"{kinds[0]} needs a folder of MPS files")
        print(f"no folder was given, so {' and '.join(kinds)} are left out", file=sys.stderr)
    elif kinds:
        for case in find_cases(args.folder, args.files):
            problem = fd.read(case.path, relax=True)
            if (status := solve_highs(start_highs(problem)).status) != "optimal":
                raise ValueError(f"{case.path} is {status}, but its loops start from an optimum")
            loops |= {f"{kind}, {case.name}": partial(ON_A_FILE[kind], problem) for kind in kinds}
    return loops


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m bench.lp.loops",
        description=__doc__,
        formatter_class=argparse.ArgumentDefaultsHelpFormatter,
    )
    add, names = parser.add_argument, [*GENERATED, *ON_A_FILE]
    add("folder", type=Path, nargs="?", help="MPS files, for " + " and ".join(ON_A_FILE))
    add("--files", nargs="+", default=DEFAULT_FILES, metavar="NAME", help="problems in the folder")
    add("--only", nargs="+", choices=names, metavar="LOOP", help=", ".join(names))
    add("--seed", type=int, default=0, help="of the generated data")
    add("--size", type=float, default=1.0, help="a factor on dimensions and rounds")
    add("--method", choices=CHOICES["method"], default="auto", help="of the Model")
    add("--repeats", type=positive_count, default=3, help="replays, of which the fastest counts")
    return parser


def main(argv: list[str] | None = None) -> int:
    parser = _parser()
    args = parser.parse_args(argv)
    if args.seed < 0 or not 0 < args.size < math.inf:
        parser.error("--seed must be 0 or more, and --size finite and above 0")
    try:
        loops = _chosen_loops(args)
    except (ValueError, OSError) as error:
        parser.error(str(error))
    results = []
    print(heading_lines(HEADING))
    with blas_threads(1):
        for name, loop in loops.items():
            recording = loop(Setting(np.random.default_rng(args.seed), args.size))
            if recording.steps:
                results.append(_measure(name, recording, args.method, args.repeats))
            else:
                print(f"{name} is left out: it needs no re-solve at this size", file=sys.stderr)
    if results:
        mean = geometric_mean(ratio for ratio, _ in results)
        print(line(["Geometric mean", *[""] * (len(HEADING) - 2), f"{mean:.2f}"]))
    return int(any(wrong for _, wrong in results))


if __name__ == "__main__":
    sys.exit(main())
