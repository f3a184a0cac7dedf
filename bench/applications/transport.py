"""`fd.transport` beside HiGHS's simplex and IPX, on one thread, each to a vertex.

Our time runs from the arrays to the verified plan. HiGHS gets the LP over all routes, and its time
leaves out building and loading that.
"""

import argparse
import math
import sys
import time
from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

import fdipa_gpu as fd
from bench.common.arguments import positive_count, seconds
from bench.common.markdown import heading_lines, line
from fdipa_gpu.benchmark.highs import load_highs
from fdipa_gpu.benchmark.solvers import Answer, run_highs
from fdipa_kernels.arrays import Floats

PEERS = {"simplex": "HiGHS simplex", "ipx": "HiGHS IPX"}
AGREEMENT = 1e-9


def cases(size: int) -> Iterator[tuple[str, Floats, Floats, Floats]]:
    rng = np.random.default_rng(0)
    supply = rng.integers(1, 101, size).astype(float)
    demand = rng.permutation(supply)
    sources, destinations = rng.random((2, size, 2))
    distance = 1000 * np.linalg.norm(sources[:, None] - destinations, axis=2)
    yield "Random whole costs", rng.integers(1, 1001, (size, size)).astype(float), supply, demand
    yield "Distances", distance, supply, demand
    rounded = np.where(rng.random((size, size)) < 0.5, np.inf, np.ceil(distance / 20))
    yield "Ties, surplus, half forbidden", rounded, np.ceil(1.1 * supply), demand


def as_lp(cost: Floats, supply: Floats, demand: Floats) -> fd.Problem:
    i, j = np.isfinite(cost).nonzero()
    ends = np.column_stack([i, len(supply) + j]).ravel()
    shape = sum(cost.shape), len(i)
    A = sp.csc_array((np.ones(len(ends)), ends, 2 * np.arange(len(i) + 1)), shape)
    least = supply if supply.sum() == demand.sum() else np.full(len(supply), -np.inf)
    return fd.Problem(cost[i, j], A, np.append(least, demand), np.append(supply, demand), 0, None)


def solve_with_highs(problem: fd.Problem, method: str, limit: float) -> Answer:
    # HiGHS is faster on these problems without its presolve.
    options = {"solver": method, "presolve": "off", "threads": 1, "time_limit": limit}
    solver = load_highs(problem, problem.c, **options)
    solver.resetGlobalScheduler(True)
    return run_highs(solver, time.perf_counter())


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="python -m bench.applications.transport", description=__doc__
    )
    parser.add_argument("--size", type=positive_count, default=1000, help="default: 1000")
    parser.add_argument("--time-limit", type=seconds, default=20.0, help="for each HiGHS solve")
    options = parser.parse_args(arguments)
    # This loads the code, and keeps the banner that HiGHS prints on first use out of the table.
    _, *small = next(cases(2))
    fd.transport(*small)
    solve_with_highs(as_lp(*small), "simplex", options.time_limit)
    print()
    columns = ["Iterations", "Pivots", "fdipa, s", *(f"{name}, s" for name in PEERS.values())]
    print(heading_lines([f"{options.size} by {options.size}", *columns, "Objectives"]))
    sound = True
    for name, cost, supply, demand in cases(options.size):
        started = time.perf_counter()
        ours = fd.transport(cost, supply, demand, threads=1)
        times = [f"{time.perf_counter() - started:.2f}"]
        problem, matches = as_lp(cost, supply, demand), []
        for method in PEERS:
            answer = solve_with_highs(problem, method, options.time_limit)
            times.append(f"{'> ' * (answer.status == 'time_limit')}{answer.seconds:.2f}")
            if answer.status == "optimal" and answer.x is not None:
                theirs = float(problem.c @ answer.x)
                matches.append(math.isclose(ours.objective, theirs, rel_tol=AGREEMENT))
        sound &= ours.status == "optimal" and all(matches)
        outcome = ("agree" if all(matches) else "differ") if matches else f"ours {ours.status}"
        print(line([name, ours.iterations, ours.pivots, *times, outcome]), flush=True)
    return 0 if sound else 1


if __name__ == "__main__":
    sys.exit(main())
