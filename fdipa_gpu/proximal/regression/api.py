"""`fd.proximal.lasso`, and its outer loop, which chooses each working set of columns."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from fdipa_gpu.driver.arguments import positive
from fdipa_gpu.driver.loop import Callback, Driver, Method
from fdipa_gpu.driver.measures import EPSILON, length
from fdipa_gpu.driver.result import Step
from fdipa_gpu.proximal import stopping
from fdipa_gpu.proximal.arguments import starting_point
from fdipa_gpu.proximal.context import run
from fdipa_gpu.proximal.functions.norms import L1Norm
from fdipa_gpu.proximal.functions.quadratic import LeastSquares
from fdipa_gpu.proximal.methods import gradient
from fdipa_kernels.arrays import Floats

SPARE_COLUMNS = 10  # non-violating ones that join a working set, beside one for each violating one
INNER_FALL = 0.1  # a working set is solved to this fraction of the worst violation outside it
MIN_STALL_SETS = 20  # working sets without progress


def lasso(
    A: Any,
    b: ArrayLike,
    weight: ArrayLike,
    x0: ArrayLike | None = None,
    *,
    tol: float = 1e-8,
    max_iter: int | None = 100_000,
    time_limit: float | None = None,
    callback: Callback | None = None,
) -> OptimizeResult:
    """Minimise ½‖Ax − b‖² + Σ weightᵢ |xᵢ|, to a relative duality gap of `tol`.

    Args:
        A, b, weight: as for `LeastSquares` and `L1Norm`.
        x0, max_iter, time_limit, callback: as for `proximal_gradient`.

    >>> fd.proximal.lasso(np.eye(2), [3, 0.5], 1.0).x.tolist()
    [2.0, 0.0]
    """
    f, g, tol = LeastSquares(A, b), L1Norm(weight), positive("tol", tol)
    x = starting_point(x0, **{"a row of A": f.size}, weight=g.size)
    driver = Driver(x, max_iter=max_iter, time_limit=time_limit, callback=callback)
    if x.any() and f._value(x) + g._value(x) > f._value(0 * x):
        x = 0 * x  # a start that is worse than none
    if not f._A.explicit:
        return run(driver, gradient.iterate(driver, f, g, x, tol, accelerate=True))
    return run(driver, _iterate(driver, f, g, x, tol))


def _iterate(driver: Driver, f: LeastSquares, g: L1Norm, x: Floats, tol: float) -> Method:
    """Each iteration takes one product with Aᵀ, which gives the gap and ranks the columns."""
    # Importing numba takes longer than most solves by the other methods.
    from fdipa_gpu.proximal.regression.working_set import Dense, Sparse, violations

    A, b = f._A, f._b
    work = (Dense if isinstance(A.entries, np.ndarray) else Sparse)(A)
    weights, lengths = g._weight + np.zeros(len(x)), np.sqrt(A.squares)
    usable = np.flatnonzero(lengths)
    x = np.where(lengths, x, 0)
    residual = A @ x - b if x.any() else -b
    progress, bound = stopping.Progress(0.0, MIN_STALL_SETS), 0.0
    while True:
        driver.count()
        value, slopes = float(residual @ residual) / 2, A.T @ residual
        fun = value + g._value(x)
        driver.offer(x, fun)
        bound = min(max(bound, f._dual_bound(g, x, value, slopes)), fun)
        gap = stopping.ratio(fun - bound, fun)
        driver.fields.update(lower_bound=bound, residual=gap)
        count = int(np.count_nonzero(x))
        yield Step(x, fun, residual=gap, nonzeros=count)
        if gap <= tol:
            break
        scores = violations(x, slopes, weights)[usable] / lengths[usable]
        worst = float(scores.max(initial=0))
        # A weight of 0, or one near the gradient's rounding error, leaves the gap open.
        rounding = EPSILON * float(lengths @ abs(x) + length(b))
        if worst <= rounding:
            break
        progress.record(worst, 0.0, fun)
        if progress.stalled:
            return stopping.stalled(gap)
        nonzero = x[usable] != 0
        outside = scores[~nonzero].max(initial=0)
        scores[nonzero] = math.inf
        wanted = int(np.count_nonzero(scores > 0))
        size = min(work.size(count), 2 * wanted - count + SPARE_COLUMNS, len(usable))
        work.choose(np.sort(usable[np.argpartition(-scores, size - 1)[:size]]), slopes, residual)
        final = max(min(tol / gap, INNER_FALL) * INNER_FALL * worst, rounding / 2)
        goal = max(INNER_FALL * outside, final) if size < len(usable) else final
        x[work.chosen] = work.solve(x[work.chosen], weights[work.chosen], goal)
        residual = work.product() - b
    return stopping.converged(gap, tol, x=x, fun=fun, lower_bound=bound)
