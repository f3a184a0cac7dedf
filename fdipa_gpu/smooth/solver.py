"""`fd.smooth.minimize`, which checks the arguments and runs one variant of FDIPA."""

from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from fdipa_gpu.driver.arguments import as_start, choice, positive
from fdipa_gpu.driver.constraints import as_constraints
from fdipa_gpu.driver.loop import Callback, Driver, Method
from fdipa_gpu.smooth.classic import classic
from fdipa_gpu.smooth.iteration import fdipa
from fdipa_gpu.smooth.objective import Objective
from fdipa_gpu.smooth.program import Program
from fdipa_gpu.smooth.scipy_method import translate

VARIANTS = {"tuned": fdipa, "classic": classic}


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    *,
    jac: Callable[..., Any] | bool | str | None = None,
    hess: Any = None,
    constraints: Any = (),
    bounds: Any = None,
    args: Any = (),
    variant: str = "tuned",
    tol: float = 1e-8,
    max_iter: int | None = 3000,
    max_evals: int | None = None,
    time_limit: float | None = None,
    callback: Callback | None = None,
    **scipy_options: Any,
) -> OptimizeResult:
    """Find a local minimum of a smooth `fun(x, *args)` by FDIPA, from any start.

    Args:
        fun, x0, args: as in SciPy. `fun` is called only where the inequalities hold.
        jac: the gradient, True if `fun` returns (value, gradient), or None for differences.
        hess: the Hessian, in place of BFGS.
        constraints, bounds: in any of SciPy's forms.
        variant: "tuned", or "classic" for the textbook iteration.
        tol: `success` means that the first-order conditions hold to this.
        max_iter, max_evals, time_limit, callback: as in `fd.nonsmooth.minimize`.
        scipy_options: let this function serve as `method=` of `scipy.optimize.minimize`.

    The result's `multipliers` (an array for each constraint) and `bound_multipliers` are the
    objective's rates of change with the constraints' bounds. See docs/nonlinear/smooth.md.

    >>> fd.smooth.minimize(lambda x: x @ x, [3, 3], bounds=[(1, 5), (2, 5)]).x.round(6)
    array([1., 2.])
    """
    limits = {"max_iter": max_iter, "max_evals": max_evals, "time_limit": time_limit}
    settings = translate(limits | {"callback": callback, "hess": hess, "tol": tol}, scipy_options)
    hess, disp = settings.pop("hess"), settings.pop("disp")
    x, tol = as_start(x0), positive("tol", settings.pop("tol"))
    choice("variant", variant, VARIANTS)
    driver = Driver(x, **settings)
    objective = Objective(driver, fun, jac, hess, args)
    given, iterate = as_constraints(bounds, constraints, len(x)), VARIANTS[variant]

    def method() -> Method:
        # Phase 1 runs here, so that the driver turns an `End` from it into a result.
        return (yield from iterate(Program(driver, objective, given, x, tol)))

    result = driver.run(method())
    if disp:
        print(f"{result.message} f = {result.fun:.10g}, nit = {result.nit}, nfev = {result.nfev}")
    return result
