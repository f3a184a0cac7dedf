"""`fd.nonsmooth.minimize`, which checks the arguments, and hands a `Task` to the method."""

import importlib
import inspect
from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from fdipa_gpu.driver.arguments import as_start, choice, function, positive
from fdipa_gpu.driver.constraints import as_constraints
from fdipa_gpu.driver.loop import Callback, Driver, Method
from fdipa_gpu.driver.result import End, Reason
from fdipa_gpu.nonsmooth.qp.projection import Empty, project
from fdipa_gpu.nonsmooth.task import Task
from fdipa_kernels.arrays import Floats

_MODULES = {  # task.py says what each must hold
    "bundle": "bundle.method",
    "nfda": "nfda.method",
    "cutting-plane": "cutting_planes.kelley",
    "level": "cutting_planes.level",
    "subgradient": "subgradient.method",
}
METHODS = tuple(_MODULES)
MAX_EVALS = 10_000


def minimize(
    oracle: Callable[[Floats], tuple[float, ArrayLike]],
    x0: ArrayLike,
    *,
    method: str = "bundle",
    bounds: Any = None,
    constraints: Any = None,
    tol: float | None = None,
    max_iter: int | None = None,
    max_evals: int | None = MAX_EVALS,
    time_limit: float | None = None,
    callback: Callback | None = None,
    **options: Any,
) -> OptimizeResult:
    """Minimise a convex f, where `oracle(x)` returns f(x) and one subgradient there.

    Args:
        oracle, x0: the function and the start, which is projected on the linear constraints.
        method, options: one of `METHODS`, and that method's own options.
        bounds, constraints: in SciPy's forms. Only "nfda" takes nonlinear constraints.
        tol: relative to 1 + |f|. None means the method's default.
        max_iter, max_evals, time_limit: iterations, oracle calls and seconds. None is no limit.
        callback: called with the state after each iteration; returning True stops the solve.

    `success` means that the method's stopping certificate held; `message` says why it ended.
    See docs/nonlinear/nonsmooth.md for the certificates, and results.md for the other fields.

    >>> result = fd.nonsmooth.minimize(lambda x: (abs(x - 2).sum(), np.sign(x - 2)), [0, 5])
    >>> result.success, result.x.round(4)
    (True, array([2., 2.]))
    """
    function("oracle", oracle)
    start = as_start(x0)
    choice("method", method, METHODS)
    module = importlib.import_module(f"{__package__}.{_MODULES[method]}")
    _check_options(method, module, options)
    sets = as_constraints(bounds, constraints, len(start))
    if sets.nonlinear and not getattr(module, "NONLINEAR", False):
        raise ValueError(
            f"constraints[{min(sets.nonlinear)}] is not a LinearConstraint, and method {method!r} "
            "takes no other kind: use method='nfda', or add it to f as an exact penalty"
        )
    tol = module.TOL if tol is None else positive("tol", tol)
    try:
        start, empty = project(sets.polyhedron, start), False
    except Empty:
        empty = True
    driver = Driver(start, max_iter, max_evals, time_limit, callback)
    task = Task(driver, oracle, start, sets, tol)
    result = driver.run(_infeasible() if empty else module.iterate(task, **options))
    if "weights" in result:  # calls made since the last aggregate have a weight of 0
        result.weights = np.pad(result.weights, (0, result.nfev - len(result.weights)))
    return result


def _check_options(method: str, module: ModuleType, options: dict[str, Any]) -> None:
    parameters = inspect.signature(module.iterate).parameters.values()
    known = [p.name for p in parameters if p.kind == p.KEYWORD_ONLY]
    for name in options:
        if name not in known:
            raise ValueError(
                f"method {method!r} has no option {name!r}. Its own are: "
                f"{', '.join(known) or 'none'}. All methods take bounds, constraints, tol, "
                "max_iter, max_evals, time_limit and callback"
            )


def _infeasible() -> Method:
    yield from ()
    return End(Reason.INFEASIBLE, "No point meets the bounds and the linear constraints.")
