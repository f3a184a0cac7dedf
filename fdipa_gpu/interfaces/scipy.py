"""`linprog`: SciPy's interface to the solver. docs/interfaces/linprog.md lists the differences."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult, OptimizeWarning

from fdipa_gpu.interfaces import linprog_arguments as arguments, linprog_results as results
from fdipa_gpu.interfaces.linprog_options import METHODS, options_for, translate
from fdipa_gpu.interfaces.running import run
from fdipa_gpu.solution import Iteration, Status

_UNFINISHED = (Status.ITERATION_LIMIT, Status.NUMERICAL_ERROR)
_TOOK_OVER = " The simplex method did not finish, so FDIPA-LP took over."
_NO_VERTEX = " Crossover reached no verified vertex, so x is the interior optimum."


def linprog(
    c: ArrayLike,
    A_ub: Any = None,
    b_ub: ArrayLike | None = None,
    A_eq: Any = None,
    b_eq: ArrayLike | None = None,
    bounds: Any = (0, None),
    method: str = "highs",
    callback: Callable[[OptimizeResult], object] | None = None,
    options: Mapping[str, Any] | None = None,
    x0: ArrayLike | None = None,
    integrality: ArrayLike | None = None,
) -> OptimizeResult:
    """Minimise `c @ x` subject to `A_ub @ x <= b_ub`, `A_eq @ x == b_eq` and `bounds`.

    The arguments and the result are those of `scipy.optimize.linprog`.

    Args:
        c, b_ub, b_eq: finite vectors.
        A_ub, A_eq: dense or sparse matrices.
        bounds: one (lower, upper) pair for all variables, a pair for each, or a `Bounds`.
            None or NaN in a pair means no bound.
        method: "highs" and "highs-ipm" run FDIPA-LP and cross over to a vertex, and
            "interior-point" leaves out the crossover. "highs-ds", "simplex" and "revised simplex"
            run the simplex method.
        callback: called with an `OptimizeResult` after each iteration or batch of pivots, and
            with the optimum.
        options: `maxiter`, `time_limit`, `disp`, `presolve`, `tol`, HiGHS's tolerances, and the
            options of `solve`, such as `vertex`.
        x0: checked, but not used.
        integrality: must be None or zero.

    Returns:
        SciPy's fields, and `solution`: the `Solution`, with the ray or the best point so far.

    >>> fd.linprog([-3, -2], A_ub=[[2, 1], [1, 1]], b_ub=[10, 8]).x
    array([2., 6.])
    """
    if not isinstance(method, str) or method.lower() not in METHODS:
        raise ValueError(f"Unknown solver {method!r}: method must be one of {tuple(METHODS)}")
    if callback is not None and not callable(callback):
        raise arguments.WrongType(f"callback must be callable, not {callback!r}")
    lp = arguments.parse(c, A_ub, b_ub, A_eq, b_eq, bounds)
    arguments.refuse_integers(integrality)
    settings = translate(options)
    if settings.unknown:
        message = f"Unrecognized options detected: {settings.unknown}. They are ignored."
        warnings.warn(message, OptimizeWarning, stacklevel=2)
    if x0 is not None:
        arguments.check_start(x0, lp)
        if method.lower() != "revised simplex":  # with which SciPy gives no warning either
            message = "x0 is used only by SciPy's revised simplex method. It is ignored."
            warnings.warn(message, OptimizeWarning, stacklevel=2)
    if reason := lp.unreachable_bound():
        return results.infeasible(reason)

    def report(state: Iteration) -> None:
        # In the phase "ray", x is a direction. Crossover's pivots do not count towards `nit`.
        crossover = state.phase == "simplex" and ours.method != "simplex"
        if callback is not None and state.phase != "ray" and not crossover:
            callback(results.progress(lp, state))

    ours, problem, note = options_for(method.lower(), settings.options), lp.problem(), ""
    ours = replace(ours, callback=None if callback is None else report)
    solution = run(problem, ours, show=settings.display)
    by_name = ours.method == "simplex" and "method" not in settings.options
    if by_name and solution.status in _UNFINISHED:
        # These names once ran FDIPA-LP, so `maxiter` may have been chosen for its iterations.
        left = ours.time_limit and max(ours.time_limit - solution.timings.total, 0.0)
        ours, note = replace(ours, method="auto", time_limit=left), _TOOK_OVER
        solution = run(problem, ours, show=settings.display)
    result = results.final(lp, problem, solution, by_pivots=ours.method == "simplex")
    if result.success and ours.vertex and solution.basis is None:
        note += _NO_VERTEX
    result.message += note
    if callback is not None and result.success:
        callback(results.last_progress(result))
    return result
