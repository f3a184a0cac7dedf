"""GFLOP/s of the sparse Cholesky factorisation, beside LAPACK's dense one on the same threads.

Ours includes multiplying out A·Θ·Aᵀ, and counts only the flops of the factor's nonzeros. The dense
matrix has the order that gives as many flops.
"""

import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy.linalg.lapack import dpotrf

import fdipa_gpu as fd
from bench.common.arguments import folder_parser, folder_problems
from bench.common.markdown import heading_lines, line
from fdipa_gpu.backends.threads import blas_threads
from fdipa_gpu.lp.forms.standard import standardise
from fdipa_kernels.arrays import Floats
from fdipa_kernels.cpu.kkt.interface import LinearSolver
from fdipa_kernels.cpu.kkt.matrix import arrange
from fdipa_kernels.cpu.kkt.solvers import create_solvers
from fdipa_kernels.cpu.symbolic.plan import analyse_pattern
from fdipa_kernels.jit import entry
from fdipa_presolve.presolver import presolve

__all__ = ["main"]

REPEATS = 4


@entry()
def _factor(solver: LinearSolver, theta: Floats) -> None:
    solver.factor(theta)


def _seconds(call: Callable[..., object], *arguments: object) -> float:
    started = time.perf_counter()
    call(*arguments)
    return time.perf_counter() - started


def _sparse(problem: fd.Problem, threads: int) -> tuple[float, float]:
    """The flops and the seconds of one factorisation."""
    form, _ = standardise(presolve(problem._program).reduced, "auto", trust_bounds=False)
    symbolic = analyse_pattern(form.matrix, len(form.b), "cholesky")
    solvers = create_solvers(arrange(form.matrix, symbolic, threads), symbolic)
    thetas = [np.ones(len(form.c))] * threads
    with blas_threads(1), ThreadPoolExecutor(threads) as pool:
        times = [_seconds(lambda: list(pool.map(_factor, solvers, thetas))) for _ in range(REPEATS)]
    return symbolic.flops, min(times)


def _dense(order: int, threads: int) -> float:
    """The seconds of dpotrf, in place."""
    matrix = np.asfortranarray(np.random.default_rng(0).random((order, order)))
    matrix[np.diag_indices(order)] += order
    with blas_threads(threads):
        return min(_seconds(dpotrf, matrix.copy("F"), True, False, True) for _ in range(REPEATS))


def main(argv: list[str] | None = None) -> int:
    parser = folder_parser("factor", __doc__)
    args = parser.parse_args(argv)
    print(heading_lines(["Problem", "Threads", "GFLOP", "GFLOP/s", "GFLOP/s, dpotrf", "Ratio"]))
    for name, problem in folder_problems(parser, args):
        for threads in sorted({1, args.threads}):
            flops, seconds = _sparse(problem, threads)
            order = max(round((3 * flops) ** (1 / 3)), 1)
            ours, dense = flops / seconds / 1e9, order**3 / 3 / _dense(order, threads) / 1e9
            figures = flops / 1e9, ours, dense, ours / dense
            print(line([name, threads, *(f"{figure:.3g}" for figure in figures)]), flush=True)
    return 0


if __name__ == "__main__":
    sys.exit(main())
