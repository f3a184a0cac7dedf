"""`fd.proximal.proximal_gradient`: its arguments, its loop and when it stops."""

import math
from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from fdipa_gpu.driver.arguments import flag, function, positive
from fdipa_gpu.driver.loop import Callback, Driver, Method
from fdipa_gpu.driver.measures import length
from fdipa_gpu.driver.result import Step
from fdipa_gpu.proximal import stopping
from fdipa_gpu.proximal.arguments import starting_point
from fdipa_gpu.proximal.context import run
from fdipa_gpu.proximal.functions.base import Function, as_function
from fdipa_gpu.proximal.functions.quadratic import QuadraticBase
from fdipa_gpu.proximal.functions.sets import Box
from fdipa_gpu.proximal.methods.extrapolation import Extrapolation
from fdipa_gpu.proximal.methods.forward_backward import Descent
from fdipa_kernels.arrays import Floats

OPEN_GAP_FACTOR = 1e-3  # of tol: the residual to reach while the duality gap is still open
NEAR_ROUNDING = 100.0  # a move within this many rounding errors may hide divergence
NOISE_INTERVAL = 20  # iterations between tests for noise, which cost evaluations


def proximal_gradient(
    f: Function | Callable[[Floats], tuple[float, ArrayLike]],
    g: Function | None = None,
    x0: ArrayLike | None = None,
    *,
    accelerate: bool = True,
    tol: float = 1e-8,
    max_iter: int | None = 100_000,
    max_evals: int | None = None,
    time_limit: float | None = None,
    callback: Callback | None = None,
) -> OptimizeResult:
    """Minimise f(x) + g(x), for a smooth f and a convex g. The steps are found by backtracking.

    Args:
        f: a `Quadratic`, a `LeastSquares`, or a function that returns (value, gradient).
        g: a `Function`, or None for 0.
        x0: the start. None means zeros, if f or g fixes the size.
        accelerate: whether to use momentum (FISTA).
        tol: for the scaled residual and the relative gap; see docs/nonlinear/proximal.md.
        max_iter, max_evals, time_limit, callback: see docs/nonlinear/results.md.

    >>> f = fd.proximal.LeastSquares(None, [2, -1])
    >>> fd.proximal.proximal_gradient(f, fd.proximal.Box(0, 1)).x.tolist()
    [1.0, 0.0]
    """
    if isinstance(function("f", f), Function) and not isinstance(f, QuadraticBase):
        raise ValueError(
            "f must be a Quadratic, a LeastSquares, or a function that returns (value, gradient). "
            "Pass the nonsmooth term as g, or use admm if both are nonsmooth."
        )
    flag("accelerate", accelerate)
    g = Box() if g is None else as_function("g", g)
    x = starting_point(x0, f=f.size if isinstance(f, QuadraticBase) else None, g=g.size)
    driver = Driver(x, max_iter, max_evals, time_limit, callback)
    return run(driver, iterate(driver, f, g, x, positive("tol", tol), accelerate))


def iterate(
    driver: Driver, f: Callable[..., Any], g: Function, x: Floats, tol: float, accelerate: bool
) -> Method:
    descent = Descent(driver, f, g, g._prox(x, 1.0) if g.indicator else x, accelerate)
    if g.indicator or g._finite:
        x = descent.point.x
        driver.offer(x, descent.point.value + (0.0 if g.indicator else g._value(x)))
    progress, tight_tol = stopping.Progress(length(descent.scale * x)), OPEN_GAP_FACTOR * tol
    extrapolation, next_noise_test, bound = Extrapolation(descent, g, x), 0, -math.inf
    while True:
        fun, subgradient, move = descent.advance()
        x = descent.point.x
        slope, size = length(subgradient / descent.scale), length(descent.scale * x)
        driver.offer(x, fun)
        progress.record(slope, size, fun)
        measure = driver.fields["residual"] = stopping.residual(move, slope, size, fun)
        done = False
        if move <= NEAR_ROUNDING * progress.resolution and measure > tol:
            progress.check_divergence(slope)
        if move <= progress.resolution and driver.nit >= next_noise_test and measure > tight_tol:
            next_noise_test = driver.nit + NOISE_INTERVAL
            if descent.fault:
                return descent.fault
            done = stopping.is_noise(subgradient, lambda x: descent.evaluate(x).gradient, x, tol)
        if done or measure <= tol or driver.nit == extrapolation.due:
            if isinstance(f, QuadraticBase):
                bound = max(bound, f._dual_bound(g, *descent.point))
            if bound > -math.inf:
                driver.fields["lower_bound"] = min(bound, driver.fun)
            gap_is_open = tol * abs(fun) < fun - bound < math.inf and not progress.stalled
            done = done or measure <= (tight_tol if gap_is_open else tol)
        yield Step(x, fun, residual=measure, step=descent.step)
        if done:
            return stopping.converged(measure, tol, **driver.fields, x=x, fun=fun)
        if progress.stalled:
            advice = "Scale the variables" if descent.quadratic else "Check f's gradient"
            return descent.fault or stopping.stalled(measure, advice)
        extrapolation.follow(driver.nit, fun)
