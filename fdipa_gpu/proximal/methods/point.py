"""The proximal point method (Martinet; Rockafellar), with steps that grow."""

from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from fdipa_gpu.driver.arguments import positive
from fdipa_gpu.driver.loop import Callback, Driver, Method
from fdipa_gpu.driver.measures import EPSILON, length
from fdipa_gpu.driver.result import Step
from fdipa_gpu.proximal.context import run
from fdipa_gpu.proximal.functions.base import Function, as_function
from fdipa_gpu.proximal.functions.quadratic import Parabolic
from fdipa_gpu.proximal.methods import stopping
from fdipa_kernels.arrays import Floats

GROWTH = 10.0
GROWTH_AT_REST = 1e3
# Where the least value is 0, no residual is small beside it. Then x must stay put while the step
# grows by this factor, or by a far larger one if no step has yet shown the scale of f.
REST, FIRST_REST = 1e8, 1e30
MAX_STEP = FIRST_REST**4  # a step that grows beyond it is a stall


def proximal_point(
    f: Function,
    x0: ArrayLike | None = None,
    *,
    step: float | None = None,
    tol: float = 1e-8,
    max_iter: int | None = 1000,
    time_limit: float | None = None,
    callback: Callback | None = None,
) -> OptimizeResult:
    """Minimise a convex f by x ← f.prox(x, step). `step` is only the first; later ones grow."""
    x = stopping.start(x0, f=as_function("f", f).size)
    first = None if step is None else positive("step", step)
    driver = Driver(x, max_iter=max_iter, time_limit=time_limit, callback=callback)
    return run(driver, _iterate(driver, f, x, first, positive("tol", tol)))


def _iterate(driver: Driver, f: Function, x: Floats, step: float | None, tol: float) -> Method:
    curvature = float(f._diagonal.max()) if isinstance(f, Parabolic) else 0.0
    longest = stopping.ratio(stopping.LONGEST_STEP, curvature)
    step = step or 1 / (curvature or 1.0)
    progress, rest_until = stopping.Progress(length(x)), FIRST_REST * step
    while True:
        driver.count()
        before, (x, fun) = x, f._step(x, step)
        driver.offer(x, fun)
        move, size = length(x - before), length(x)
        slope = (move + EPSILON * size) / step
        if isinstance(f, Parabolic):
            gradient = f._evaluate(x)[1]
            slope = length(gradient)
        progress.record(slope, size, fun)
        measure = driver.fields["residual"] = stopping.residual(move, slope, size, fun)
        yield Step(x, fun, residual=measure, step=step)
        at_rest = move <= max(tol * size, progress.grain)
        done = measure <= tol or (at_rest and step >= rest_until and not curvature)
        if isinstance(f, Parabolic) and slope <= curvature * progress.grain:
            progress.check_runaway(slope)
            done = done or stopping.is_noise(gradient, lambda x: f._evaluate(x)[1], x, tol)
        if done:
            return stopping.converged(measure, tol, x=x, fun=fun)
        if progress.stalled or step > MAX_STEP:
            return stopping.stalled(measure)
        if not at_rest:
            rest_until = REST * step
        step = min(step * (GROWTH_AT_REST if at_rest else GROWTH), longest)
