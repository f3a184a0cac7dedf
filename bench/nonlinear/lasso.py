"""The LASSO by fd.proximal, scikit-learn and PyProximal, as a Markdown table of milliseconds.

All run on one thread, to an objective within 1e-8 of the least. fdipa runs with its defaults and
proves that accuracy. The others get, untimed, the loosest tolerance or the fewest iterations that
reach it; scikit-learn also gets its best layout and Gram option, and PyProximal the Lipschitz
constant. Exits with 1 if an answer of fdipa's is inaccurate.
"""

import argparse
import math
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import svds

from bench.common.markdown import heading_lines, line
from fdipa_gpu import proximal
from fdipa_gpu.backends.threads import blas_threads
from fdipa_kernels.arrays import Floats

ACCURACY = 1e-8
TIMING = 0.3  # seconds of repeats, of which the quickest counts
GIVE_UP = 3.0  # seconds
HEADING = [
    "A",
    "Weight",
    "Nonzeros",
    "`lasso`",
    "scikit-learn",
    "`proximal_gradient`",
    "PyProximal",
]
# Rows, columns, density, correlation of neighbouring columns, weight over the least that gives 0.
CASES = [
    (100, 500, 1, 0, 0.1),
    (500, 5000, 1, 0, 0.1),
    (500, 5000, 1, 0, 0.01),
    (500, 2000, 1, 0.9, 0.01),
    (5000, 500, 1, 0, 0.01),
    (5000, 500, 1, 0.9, 0.001),
    (5000, 50_000, 0.002, 0, 0.1),
    (2000, 20_000, 0.005, 0, 0.01),
    (50_000, 5000, 0.002, 0, 0.01),
]


class Case:
    def __init__(self, m: int, n: int, density: float, correlation: float, fraction: float) -> None:
        rng = np.random.default_rng(0)
        if density < 1:
            count = int(density * m * n)
            indices = rng.integers((m, n), size=(count, 2), dtype=np.int32).T
            self.A: Any = sp.csc_array((rng.standard_normal(count), tuple(indices)), (m, n))
        else:
            self.A = rng.standard_normal((n, m)).T
            for j in range(1, n):
                self.A[:, j] *= math.sqrt(1 - correlation**2)
                self.A[:, j] += correlation * self.A[:, j - 1]
        truth = np.zeros(n)
        truth[rng.choice(n, min(m, n) // 10, replace=False)] = rng.standard_normal(min(m, n) // 10)
        signal = self.A @ truth
        self.b = signal + 0.1 * signal.std() * rng.standard_normal(m)
        self.weight = fraction * abs(self.A.T @ self.b).max()
        kind = f"{density:.1%} dense" if density < 1 else "dense"
        self.name = f"{m:,} × {n:,}, {kind}" + (
            f", correlation {correlation}" if correlation else ""
        )
        self.best = proximal.lasso(self.A, self.b, self.weight, tol=1e-12).x
        # Weak duality, so that the reference does not rest on fdipa's word.
        residual = self.b - self.A @ self.best
        dual = residual * min(1, self.weight / abs(self.A.T @ residual).max())
        self.bound = dual @ self.b - dual @ dual / 2

    def accepts(self, x: Floats) -> bool:
        residual = self.A @ x - self.b
        return residual @ residual / 2 + self.weight * abs(x).sum() <= self.bound * (1 + ACCURACY)


def seconds(solve: Callable[[], object]) -> float:
    times: list[float] = []
    while sum(times) < TIMING:
        started = time.perf_counter()
        solve()
        times.append(time.perf_counter() - started)
    return min(times)


def scikit_learn(case: Case) -> float:
    from sklearn.linear_model import Lasso

    def solve(tol: float, gram: bool) -> Floats:
        options = {"fit_intercept": False, "copy_X": False, "max_iter": 100_000}
        model = Lasso(case.weight / len(case.b), tol=tol, precompute=gram, **options)
        return model.fit(case.A, case.b).coef_

    tall = not sp.issparse(case.A) and case.A.shape[0] > case.A.shape[1]
    for tol in 10.0 ** -np.arange(2, 14):
        if case.accepts(solve(tol, tall)):
            return min(seconds(partial(solve, tol, gram)) for gram in {False, tall})
    return math.inf


def pyproximal_fista(case: Case) -> float:
    import pylops
    import pyproximal

    step = 1 / svds(case.A, 1, tol=1e-3, return_singular_vectors=False, random_state=0)[0] ** 2
    f, g = pyproximal.L2(Op=pylops.MatrixMult(case.A), b=case.b), pyproximal.L1(sigma=case.weight)
    solve = partial(
        pyproximal.optimization.primal.ProximalGradient,
        *(f, g, np.zeros(len(case.best))),
        tau=step,
        acceleration="fista",
    )
    count, deadline = 0, time.perf_counter() + GIVE_UP * 1.5  # the check takes a third product

    def check(x: Floats) -> None:
        nonlocal count
        count += 1
        if case.accepts(x):
            raise StopIteration
        if time.perf_counter() > deadline:
            raise TimeoutError

    try:
        solve(niter=10**6, callback=check)
    except StopIteration:
        return seconds(partial(solve, niter=count))
    except TimeoutError:
        pass
    return math.inf


def main() -> int:
    argparse.ArgumentParser(
        prog="python -m bench.nonlinear.lasso", description=__doc__
    ).parse_args()
    print(heading_lines(HEADING))
    inaccurate = False
    for numbers in CASES:
        with blas_threads(1), warnings.catch_warnings(action="ignore"):
            case = Case(*numbers)

            def by_sets(case: Case = case) -> Floats:
                return proximal.lasso(case.A, case.b, case.weight).x

            def by_gradient(case: Case = case) -> Floats:
                f, g = proximal.LeastSquares(case.A, case.b), proximal.L1Norm(case.weight)
                return proximal.proximal_gradient(f, g).x

            inaccurate |= not (case.accepts(by_sets()) and case.accepts(by_gradient()))
            times = (
                seconds(by_sets),
                scikit_learn(case),
                seconds(by_gradient),
                pyproximal_fista(case),
            )
        cells = [f"{1e3 * t:,.1f}" if t < math.inf else f"over {1e3 * GIVE_UP:,.0f}" for t in times]
        print(line([case.name, numbers[-1], np.count_nonzero(case.best), *cells]), flush=True)
    return int(inaccurate)


if __name__ == "__main__":
    sys.exit(main())
