"""Re-solves of a `Model` beside cold solves and HiGHS's hot-started simplex, as Markdown.

Times cover the edit and the solve, on one thread. Exits with 1 if an answer of fdipa's is wrong.
"""

import argparse
import sys
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import fdipa_gpu as fd
from bench.common.arguments import positive_count
from bench.common.markdown import heading_lines, line
from bench.lp.throughput import PERTURBATION, small_problems
from bench.problems import masters
from fdipa_gpu.backends.threads import blas_threads
from fdipa_gpu.benchmark.checks import PROMISE, optimality_errors
from fdipa_gpu.benchmark.highs import load_highs
from fdipa_gpu.benchmark.peers import silenced

HEADING = ["LP", "Change", "Re-solves", "Wrong", "Cold iterations", "Warm / cold"]
HEADING += ["ms", "ms, HiGHS"]
CHANGES = 3  # of each kind, to each problem from a file
CUT_SIZE = 10


@dataclass
class Totals:
    solves: int = 0
    wrong: int = 0
    cold: int = 0
    warm: int = 0
    timed: int = 0
    ours: float = 0.0
    theirs: float = 0.0

    def cells(self) -> list[object]:
        iterations = f"{self.cold / self.solves:.1f}", f"{self.warm / self.cold:.2f}"
        times = (f"{1e3 * seconds / self.timed:.3g}" for seconds in (self.ours, self.theirs))
        return [self.solves, self.wrong, *iterations, *times]


class Pair:
    """One LP in both solvers. HiGHS drops out once it has used `budget` seconds."""

    def __init__(self, problem: fd.Problem, totals: Totals, budget: float) -> None:
        self.base, self.model = problem, fd.Model(problem, method="fdipa")
        self._totals, self._budget = totals, budget
        self.rng, self.solution = np.random.default_rng(0), self.model.solve()
        with silenced():
            options = {"solver": "simplex", "simplex_strategy": 0, "threads": 1}
            self._highs = load_highs(problem, problem.c, **options)
        self._highs.run()

    def add_row(self, row: Any, lower: None, upper: float) -> None:
        at = np.flatnonzero(row).astype(np.int32)
        self._step(
            lambda: self.model.add_rows(row, lower, upper),
            lambda: self._highs.addRow(-np.inf, upper, len(at), at, row[at]),
        )

    def cut(self) -> None:
        """Take a percent off a weighted sum of a few large variables."""
        assert self.solution.x is not None
        x = self.solution.x
        row, chosen = np.zeros(len(x)), np.argsort(-abs(x) * self.rng.random(len(x)))[:CUT_SIZE]
        row[chosen] = self.rng.random(len(chosen)) * np.sign(x[chosen])
        self.add_row(row, None, (1 - PERTURBATION) * float(row @ x))

    def costs(self) -> None:
        c, at = self.base.c * self._noise(1), np.arange(self.base.shape[1], dtype=np.int32)
        self._step(
            lambda: self.model.set_costs(c), lambda: self._highs.changeColsCost(len(c), at, c)
        )

    def row_bounds(self) -> None:
        noise, at = self._noise(0), np.arange(self.base.shape[0], dtype=np.int32)
        bounds = self.base.row_lower * noise, self.base.row_upper * noise
        self._step(
            lambda: self.model.set_row_bounds(*bounds),
            lambda: self._highs.changeRowsBounds(len(at), at, *bounds),
        )

    def _noise(self, axis: int) -> Any:
        return self.rng.uniform(1 - PERTURBATION, 1 + PERTURBATION, self.base.shape[axis])

    def _step(self, our_edit: Callable[[], object], their_edit: Callable[[], object]) -> None:
        totals, started = self._totals, time.perf_counter()
        our_edit()
        warm = self.solution = self.model.solve()
        between = time.perf_counter()
        if totals.theirs < self._budget:
            their_edit()
            self._highs.run()
            totals.theirs += time.perf_counter() - between
            totals.ours, totals.timed = totals.ours + between - started, totals.timed + 1
        cold = fd.solve(self.model.problem)
        totals.solves, totals.wrong = totals.solves + 1, totals.wrong + (not self._agrees(cold))
        totals.warm, totals.cold = totals.warm + warm.iterations, totals.cold + cold.iterations

    def _agrees(self, cold: fd.Solution) -> bool:
        warm = self.solution
        if warm.x is None or warm.row_duals is None:
            return warm.status == cold.status
        return max(optimality_errors(self.model.problem, warm.x, warm.row_duals)) <= PROMISE


def _masters(size: int, cuts: int, budget: float) -> Iterable[list[object]]:
    for name, function in (("1-norm fit", masters.l1_fit), ("Quadratic", masters.quadratic)):
        oracle, totals = function(size), Totals()
        pair = Pair(masters.master(oracle, size), totals, budget)
        for _ in range(cuts):
            assert pair.solution.x is not None
            pair.add_row(*masters.next_cut(oracle, pair.solution.x[:-1]))
        yield [f"{name}, {size} variables", "Kelley's cut", *totals.cells()]


def _files(problems: list[fd.Problem]) -> Iterable[list[object]]:
    for name, change in (("Costs", Pair.costs), ("Sides", Pair.row_bounds), ("A cut", Pair.cut)):
        totals = Totals()
        for problem in problems:
            pair = Pair(problem, totals, np.inf)
            for _ in range(CHANGES):
                if pair.solution.status == "optimal":
                    change(pair)
        yield [f"{len(problems)} files", f"{name}, {PERTURBATION:.0%}", *totals.cells()]


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m bench.lp.re_solves", description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", help="MPS files; the small ones are used")
    parser.add_argument("--sizes", type=positive_count, nargs="*", default=[20, 100, 500])
    parser.add_argument("--cuts", type=positive_count, default=200)
    parser.add_argument("--budget", type=float, default=20.0, help="HiGHS's seconds on one master")
    args = parser.parse_args(argv)
    parts = [_masters(size, args.cuts, args.budget) for size in args.sizes]
    if args.folder:
        parts.append(_files(list(small_problems(args.folder, 10_000).values())))
    wrong = False
    with blas_threads(1):
        list(_masters(3, 3, 1.0))  # loads the kernels
        print(heading_lines(HEADING))
        for cells in (cells for part in parts for cells in part):
            print(line(cells), flush=True)
            wrong |= bool(cells[HEADING.index("Wrong")])
    return int(wrong)


if __name__ == "__main__":
    sys.exit(main())
