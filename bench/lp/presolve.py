"""The size of each LP in a folder after our presolve, and after HiGHS's."""

import sys
import time
from statistics import geometric_mean

import fdipa_gpu as fd
from bench.common.arguments import folder_parser, folder_problems
from bench.common.markdown import heading_lines, line
from fdipa_gpu.benchmark.highs import load_highs
from fdipa_presolve.presolver import presolve

Outcome = tuple[int, int, int, float]  # rows, columns, nonzeros, seconds


def _ours(problem: fd.Problem) -> Outcome:
    started = time.perf_counter()
    lp = presolve(problem._program).reduced
    return len(lp.row_lower), len(lp.cost), len(lp.matrix.value), time.perf_counter() - started


def _theirs(problem: fd.Problem, threads: int, limit: float) -> Outcome:
    solver = load_highs(problem, problem.c, threads=threads, time_limit=limit)
    solver.resetGlobalScheduler(True)
    started = time.perf_counter()
    solver.presolve()
    seconds, lp = time.perf_counter() - started, solver.getPresolvedLp()
    return lp.num_row_, lp.num_col_, len(lp.a_matrix_.value_), seconds


def main(argv: list[str] | None = None) -> int:
    parser = folder_parser("presolve", __doc__)
    args = parser.parse_args(argv)
    print(heading_lines(["Ours / HiGHS's", "Rows", "Columns", "Nonzeros", "Seconds"]))
    ratios = []
    for name, problem in folder_problems(parser, args):
        _ours(problem)  # may compile
        pairs = list(
            zip(_ours(problem), _theirs(problem, args.threads, args.time_limit), strict=True)
        )
        print(line([name, *(f"{a:.6g} / {b:.6g}" for a, b in pairs)]), flush=True)
        if all(a and b for a, b in pairs):
            ratios.append([a / b for a, b in pairs])
    if ratios:
        means = (f"{geometric_mean(column):.2f}" for column in zip(*ratios, strict=True))
        print(line([f"Geometric mean of {len(ratios)}", *means]))
    return 0


if __name__ == "__main__":
    sys.exit(main())
