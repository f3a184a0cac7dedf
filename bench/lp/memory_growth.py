"""Resident memory over a long streamed batch, and over many re-solves of one model, as Markdown.

Exits with 1 unless every solve ended optimal.
"""

import argparse
import sys
from collections.abc import Callable, Iterator

import numpy as np

import fdipa_gpu as fd
from bench.common.arguments import positive_count
from bench.common.markdown import heading_lines, line
from fdipa_gpu.benchmark.families import FAMILIES
from fdipa_gpu.benchmark.machine import megabytes

READINGS = 5
WORKERS = 2
PERTURBATION = 0.01
CUTS_KEPT = 20
CUT_DENSITY = 0.05


def stream(count: int, nonzeros: int) -> Iterator[fd.Solution]:
    """Nearly every LP has a pattern of its own, which tests the store of analyses."""
    problems = (FAMILIES["sparse"](nonzeros, seed) for seed in range(count))
    return (solution for _, solution in fd.solve_stream(problems, workers=WORKERS))


def model(count: int, nonzeros: int) -> Iterator[fd.Solution]:
    """Changes of costs alternate with added rows, each of which replaces the oldest."""
    rng, problem = np.random.default_rng(0), FAMILIES["sparse"](nonzeros, 0)
    (rows, columns), edited = problem.shape, fd.Model(problem, method="fdipa")
    # Every added row holds here, so that the model stays feasible.
    anchor = np.asarray(fd.solve(problem.replace(c=np.zeros(columns))).x)
    for step in range(count):
        if step % 2:
            cut = rng.normal(size=(1, columns)) * (rng.random(columns) < CUT_DENSITY)
            edited.add_rows(cut, -np.inf, cut @ anchor + rng.random())
            if step // 2 >= CUTS_KEPT:
                edited.delete_rows([rows])
        else:
            edited.set_costs(problem.c * rng.uniform(1 - PERTURBATION, 1 + PERTURBATION, columns))
        yield edited.solve()


LOADS: dict[str, Callable[[int, int], Iterator[fd.Solution]]] = {"stream": stream, "model": model}


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m bench.lp.memory_growth", description=__doc__)
    parser.add_argument("--count", type=positive_count, default=10_000, help="solves of each kind")
    parser.add_argument("--nonzeros", type=positive_count, default=1000, help="of each LP")
    parser.add_argument("--only", nargs="+", choices=LOADS, default=list(LOADS))
    args = parser.parse_args(argv)
    if megabytes() is None:
        parser.error("resident memory is read from /proc, which this system lacks")
    if args.count < READINGS:
        parser.error(f"--count must be at least {READINGS}")
    marks = [args.count * part // READINGS for part in range(1, READINGS + 1)]
    print(heading_lines(["Load", *(f"MB after {mark:,}" for mark in marks), "Growth", "Optimal"]))
    all_optimal = True
    for name in args.only:
        readings, optimal = [], 0
        for done, solution in enumerate(LOADS[name](args.count, args.nonzeros), 1):
            optimal += solution.status == fd.Status.OPTIMAL
            if done in marks:
                readings.append(megabytes() or np.nan)
        sizes, growth = (f"{size:.1f}" for size in readings), readings[-1] - readings[0]
        print(line([name, *sizes, f"{growth:+.1f}", f"{optimal:,}"]), flush=True)
        all_optimal &= optimal == args.count
    return int(not all_optimal)


if __name__ == "__main__":
    sys.exit(main())
