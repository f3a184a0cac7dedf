"""`fd.duality.multiplier_method` and `augmented_lagrangian`, for smooth convex programs."""

from collections.abc import Callable
from numbers import Real
from typing import Any

from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from fdipa_gpu.driver.arguments import as_start, choice, positive
from fdipa_gpu.driver.constraints import as_constraints
from fdipa_gpu.driver.loop import Callback, Driver, Method
from fdipa_gpu.duality.multipliers.divergences import KERNELS, Kernel, as_kernel
from fdipa_gpu.duality.multipliers.outer_loop import Schedule, as_schedule, iterate
from fdipa_gpu.duality.multipliers.relaxed_program import RelaxedProgram
from fdipa_gpu.duality.multipliers.scheme import MultiplierScheme
from fdipa_gpu.smooth.objective import Objective

QUADRATIC = "quadratic"


def multiplier_method(
    fun: Callable[..., Any],
    x0: ArrayLike,
    *,
    jac: Callable[..., Any] | bool | str | None = None,
    hess: Any = None,
    constraints: Any = (),
    bounds: Any = None,
    args: Any = (),
    p: float = 1.0,
    kernel: str | Kernel = "kl",
    threshold: float = 10.0,
    r: float | Schedule | None = None,
    mu0: Any = None,
    tol: float = 1e-9,
    max_iter: int | None = 500,
    max_evals: int | None = None,
    time_limit: float | None = None,
    callback: Callback | None = None,
) -> OptimizeResult:
    """Minimise a smooth convex `fun(x, *args)` by the multiplier method of order 0 < p ≤ 2.

    With the inequalities written as g ≤ 0, θ the `kernel`'s penalty and c = θ'(0), it repeats

        x ← argmin f(x) + Σ r·μᵖ/c·(θ(g(x)/(r·μᵖ⁻¹)) − θ(0))        μ ← μ/c·θ'(g(x)/(r·μᵖ⁻¹))

    Args:
        fun, x0, jac, hess, constraints, bounds, args, tol: as for `fd.smooth.minimize`, and so are
            `success` and `multipliers`. Equalities get the quadratic penalty; bounds always hold.
        threshold: θ is continued as a parabola where μ would grow by more than this factor.
        r: a number, or a function of the iteration's index. None adapts an r for each row.
        mu0: the first μ: a number for all inequalities, or an earlier result's `multipliers`.
        max_iter, max_evals, time_limit, callback: see docs/nonlinear/results.md.

    >>> row = {"type": "ineq", "fun": lambda x: x[0] - 1}
    >>> round(fd.duality.multiplier_method(lambda x: x @ x, [3], constraints=row, p=0.5).fun, 6)
    1.0
    """
    if isinstance(p, bool) or not (isinstance(p, Real) and 0 < float(p) <= 2):
        raise ValueError(f"p must be a number above 0 and at most 2, not {p!r}")
    named = not isinstance(kernel, Kernel)
    classical = named and choice("kernel", kernel, [*KERNELS, QUADRATIC]) == QUADRATIC
    theta = None if classical else as_kernel(kernel).continued(threshold)
    x, tol, schedule = as_start(x0), positive("tol", tol), as_schedule(r)
    driver = Driver(x, max_iter, max_evals, time_limit, callback)
    objective = Objective(driver, fun, jac, hess, args)
    given, order = as_constraints(bounds, constraints, len(x)), 2.0 if classical else float(p)

    def method() -> Method:
        program = RelaxedProgram(driver, objective, given, x, tol)
        return (yield from iterate(program, MultiplierScheme(program, theta, order, schedule, mu0)))

    return driver.run(method())


def augmented_lagrangian(fun: Callable[..., Any], x0: ArrayLike, **options: Any) -> OptimizeResult:
    """The classical method of Hestenes, Powell and Rockafellar, with the quadratic penalty.

        x ← argmin f(x) + Σ r/2·(μ + g(x)/r)²        μ ← μ + g(x)/r

    For an inequality, μ + g(x)/r is cut off at 0. `fun`, `x0` and the `options` are those of
    `multiplier_method`, without `p`, `kernel` and `threshold`.

    >>> row = {"type": "eq", "fun": lambda x: x.sum() - 1}
    >>> round(fd.duality.augmented_lagrangian(lambda x: x @ x, [5, 0], constraints=row).fun, 6)
    0.5
    """
    for name in ("p", "kernel", "threshold"):
        if name in options:
            raise ValueError(f"{name} is an option of multiplier_method; this penalty is quadratic")
    return multiplier_method(fun, x0, kernel=QUADRATIC, **options)
