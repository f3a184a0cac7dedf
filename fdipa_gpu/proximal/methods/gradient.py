"""The proximal gradient method."""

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
from fdipa_gpu.proximal.functions.quadratic import Parabolic
from fdipa_gpu.proximal.functions.sets import Box
from fdipa_gpu.proximal.methods.extrapolation import Leaps
from fdipa_gpu.proximal.methods.forward_backward import Descent
from fdipa_kernels.arrays import Floats

BEYOND_TOL = 1e-3  # how much further the residual is driven for a gap that has not closed
NEAR_ROUNDING = 100.0  # times rounding's blur: a move that short may hide a runaway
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

    f is a `Quadratic`, a `LeastSquares`, or a function that returns (value, gradient).
    """
    if isinstance(function("f", f), Function) and not isinstance(f, Parabolic):
        raise ValueError(
            "f must be a Quadratic, a LeastSquares, or a function that returns (value, gradient). "
            "Pass the nonsmooth term as g, or use admm if both are nonsmooth."
        )
    flag("accelerate", accelerate)
    g = Box() if g is None else as_function("g", g)
    x = starting_point(x0, f=f.size if isinstance(f, Parabolic) else None, g=g.size)
    driver = Driver(
        x, max_iter=max_iter, max_evals=max_evals, time_limit=time_limit, callback=callback
    )
    return run(driver, iterate(driver, f, g, x, positive("tol", tol), accelerate))


def iterate(
    driver: Driver, f: Callable[..., Any], g: Function, x: Floats, tol: float, accelerate: bool
) -> Method:
    descent = Descent(driver, f, g, g._prox(x, 1.0) if g.indicator else x, accelerate)
    if g.indicator or g._finite:
        x = descent.point.x
        driver.offer(x, descent.point.value + (0.0 if g.indicator else g._value(x)))
    progress = stopping.Progress(length(descent.scale * x))
    leaps, next_noise_test, bound = Leaps(descent, g, x), 0, -math.inf
    while True:
        fun, subgradient, move = descent.advance()
        x = descent.point.x
        slope, size = length(subgradient / descent.scale), length(descent.scale * x)
        driver.offer(x, fun)
        progress.record(slope, size, fun)
        measure = driver.fields["residual"] = stopping.residual(move, slope, size, fun)
        done = False
        if move <= NEAR_ROUNDING * progress.grain and measure > tol:
            progress.check_runaway(slope)
        if move <= progress.grain and driver.nit >= next_noise_test and measure > BEYOND_TOL * tol:
            next_noise_test = driver.nit + NOISE_INTERVAL
            if descent.fault:
                return descent.fault
            done = stopping.is_noise(subgradient, lambda x: descent.evaluate(x).gradient, x, tol)
        if done or measure <= tol or driver.nit == leaps.due:
            if isinstance(f, Parabolic):
                bound = max(bound, f._bound(g, *descent.point))
            if bound > -math.inf:
                driver.fields["lower_bound"] = min(bound, driver.fun)
            gap_is_open = tol * abs(fun) < fun - bound < math.inf and not progress.stalled
            done = done or measure <= tol * (BEYOND_TOL if gap_is_open else 1)
        yield Step(x, fun, residual=measure, step=descent.step)
        if done:
            return stopping.converged(measure, tol, **driver.fields, x=x, fun=fun)
        if progress.stalled:
            advice = "Scale the variables" if descent.quadratic else "Check f's gradient"
            return descent.fault or stopping.stalled(measure, advice)
        leaps.follow(driver.nit, fun)
