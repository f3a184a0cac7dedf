"""The loop of the proximal point method (Martinet; Rockafellar), with steps that grow.

It takes plain callables, so that a `Function` can use it to find the value of its conjugate.
"""

from collections.abc import Callable

from fdipa_gpu.driver.loop import Driver, Method
from fdipa_gpu.driver.measures import EPSILON, length
from fdipa_gpu.driver.result import Step
from fdipa_gpu.proximal import stopping
from fdipa_kernels.arrays import Floats

MAX_ITER = 1000
GROWTH = 10.0
GROWTH_AT_REST = 1e3
# Where the least value is 0, no residual is small beside it. Then x must stay put while the step
# grows by this factor, or by a far larger one if no step has yet shown the scale of f.
REST, FIRST_REST = 1e8, 1e30
MAX_STEP = FIRST_REST**4  # a step that grows beyond it is a stall


def iterate(
    driver: Driver,
    prox: Callable[[Floats, float], tuple[Floats, float]],
    x: Floats,
    step: float | None,
    tol: float,
    gradient: Callable[[Floats], Floats] | None = None,
    curvature: float = 0.0,
) -> Method:
    """`prox` also returns f. A quadratic adds its gradient and its Hessian's largest entry."""
    longest = stopping.ratio(stopping.LONGEST_STEP, curvature)
    step = step or 1 / (curvature or 1.0)
    progress, rest_until = stopping.Progress(length(x)), FIRST_REST * step
    while True:
        driver.count()
        before, (x, fun) = x, prox(x, step)
        driver.offer(x, fun)
        move, size = length(x - before), length(x)
        slope = (move + EPSILON * size) / step
        if gradient:
            slope = length(at_x := gradient(x))
        progress.record(slope, size, fun)
        measure = driver.fields["residual"] = stopping.residual(move, slope, size, fun)
        yield Step(x, fun, residual=measure, step=step)
        at_rest = move <= max(tol * size, progress.grain)
        done = measure <= tol or (at_rest and step >= rest_until and not curvature)
        if gradient and slope <= curvature * progress.grain:
            progress.check_runaway(slope)
            done = done or stopping.is_noise(at_x, gradient, x, tol)
        if done:
            return stopping.converged(measure, tol, x=x, fun=fun)
        if progress.stalled or step > MAX_STEP:
            return stopping.stalled(measure)
        if not at_rest:
            rest_until = REST * step
        step = min(step * (GROWTH_AT_REST if at_rest else GROWTH), longest)
