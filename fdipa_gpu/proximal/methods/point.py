"""`fd.proximal.proximal_point`, which minimises one function by its proximal operator."""

from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from fdipa_gpu.driver.arguments import positive
from fdipa_gpu.driver.loop import Callback, Driver
from fdipa_gpu.proximal.arguments import starting_point
from fdipa_gpu.proximal.context import run
from fdipa_gpu.proximal.functions.base import Function, as_function
from fdipa_gpu.proximal.point_iteration import MAX_ITER


def proximal_point(
    f: Function,
    x0: ArrayLike | None = None,
    *,
    step: float | None = None,
    tol: float = 1e-8,
    max_iter: int | None = MAX_ITER,
    time_limit: float | None = None,
    callback: Callback | None = None,
) -> OptimizeResult:
    """Minimise a convex `Function` f by x ← f.prox(x, step).

    Args:
        step: the first step size; later ones grow. None chooses it.
        x0, tol, max_iter, time_limit, callback: as for `proximal_gradient`.

    >>> fd.proximal.proximal_point(fd.proximal.L1Norm().shifted([2, -3])).x.tolist()
    [2.0, -3.0]
    """
    x = starting_point(x0, f=as_function("f", f).size)
    first = None if step is None else positive("step", step)
    driver = Driver(x, max_iter=max_iter, time_limit=time_limit, callback=callback)
    return run(driver, f._minimise(driver, x, first, positive("tol", tol)))
