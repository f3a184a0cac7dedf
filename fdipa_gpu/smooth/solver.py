"""`fd.smooth.minimize`."""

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

    `jac` is the gradient, or True if `fun` returns (value, gradient); without it, differences are
    taken. `hess` replaces BFGS. `bounds` and `constraints` are SciPy's, in any of their forms.
    `fun` is called only where the inequalities hold. `variant="classic"` is the textbook iteration.

    `success` means that the first-order conditions hold to `tol`. The result's `multipliers` (an
    array for each constraint) and `bound_multipliers` are the objective's rates of change with the
    constraints' sides. This function also serves as `method=` of `scipy.optimize.minimize`.
    See docs/nonlinear/smooth.md.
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
        # Phase 1 runs here, so that the driver turns its ends into results.
        return (yield from iterate(Program(driver, objective, given, x, tol)))

    result = driver.run(method())
    if disp:
        print(f"{result.message} f = {result.fun:.10g}, nit = {result.nit}, nfev = {result.nfev}")
    return result
