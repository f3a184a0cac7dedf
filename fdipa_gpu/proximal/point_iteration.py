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
GROWTH, GROWTH_IF_FIXED = 10.0, 1e3  # of the step, while x moves and while it does not
# If the least value is 0, no residual is small beside it. Then x must stay fixed while the step
# grows by the first factor, or by the second if no step has yet shown the scale of f.
FIXED_RANGE, FIRST_FIXED_RANGE = 1e8, 1e30
MAX_STEP = FIRST_FIXED_RANGE**4  # a step that grows beyond it is a stall


def iterate(
    driver: Driver,
    prox: Callable[[Floats, float], tuple[Floats, float]],
    x: Floats,
    step: float | None,
    tol: float,
    gradient: Callable[[Floats], Floats] | None = None,
    curvature: float = 0.0,
) -> Method:
    """`prox` also returns f. A quadratic adds its gradient and largest Hessian entry."""
    longest = stopping.ratio(stopping.LONGEST_STEP, curvature)
    step = step or 1 / (curvature or 1.0)
    progress, conclusive_step = stopping.Progress(length(x)), FIRST_FIXED_RANGE * step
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
        fixed = move <= max(tol * size, progress.resolution)
        done = measure <= tol or (fixed and step >= conclusive_step and not curvature)
        if gradient and slope <= curvature * progress.resolution:
            progress.check_divergence(slope)
            done = done or stopping.is_noise(at_x, gradient, x, tol)
        if done:
            return stopping.converged(measure, tol, x=x, fun=fun)
        if progress.stalled or step > MAX_STEP:
            return stopping.stalled(measure)
        if not fixed:
            conclusive_step = FIXED_RANGE * step
        step = min(step * (GROWTH_IF_FIXED if fixed else GROWTH), longest)
