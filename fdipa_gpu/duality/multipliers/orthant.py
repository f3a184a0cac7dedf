"""`fd.duality.proximal_point`: the proximal point method on the positive orthant."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, OptimizeResult

from fdipa_gpu.driver.arguments import as_start, positive
from fdipa_gpu.driver.constraints import as_constraints
from fdipa_gpu.driver.loop import Callback, Driver, Method
from fdipa_gpu.duality.multipliers.distances import BregmanDistance, Distance, QuasiDistance
from fdipa_gpu.duality.multipliers.divergences import Curve, Jet
from fdipa_gpu.duality.multipliers.inner_solver import Estimate
from fdipa_gpu.duality.multipliers.outer_loop import Schedule, as_schedule, iterate
from fdipa_gpu.duality.multipliers.relaxed_program import RelaxedProgram
from fdipa_gpu.smooth.differences import sizes
from fdipa_gpu.smooth.objective import Objective
from fdipa_gpu.validation import refuse
from fdipa_kernels.arrays import Floats

SHRINK = 0.1  # of r, in each iteration
INEXACT = 0.1  # of an iteration's move, the error in finding it
LEAST_START = 1e-100  # the square of its inverse is a distance's curvature


def proximal_point(
    fun: Callable[..., Any],
    x0: ArrayLike,
    *,
    jac: Callable[..., Any] | bool | str | None = None,
    hess: Any = None,
    args: Any = (),
    distance: Distance | None = None,
    r: float | Schedule | None = None,
    tol: float = 1e-9,
    max_iter: int | None = 500,
    max_evals: int | None = None,
    time_limit: float | None = None,
    callback: Callback | None = None,
) -> OptimizeResult:
    """Minimise a smooth convex `fun(x, *args)` over x ≥ 0, from x0 > 0, by repeating

        x ← argmin f(z) + r·distance(z, x)

    Args:
        distance: a `QuasiDistance` or a `BregmanDistance`. None means Kullback-Leibler.
        r: a number, or a function of the iteration's index. None starts at the scale of f, and
            falls tenfold in each iteration.
        fun, x0, jac, hess, args, tol, max_iter, max_evals, time_limit, callback: as for
            `multiplier_method`. `fun` is called only at x > 0.

    >>> fd.duality.proximal_point(lambda x: np.square(x - [3, -2]).sum(), [1, 1]).x.round(4)
    array([3., 0.])
    """
    x, schedule, tol = as_start(x0), as_schedule(r), positive("tol", tol)
    refuse("x0", x, x < LEAST_START, f"the start must be positive, and at least {LEAST_START:g}")
    distance = QuasiDistance() if distance is None else distance
    if not isinstance(distance, Distance):
        raise ValueError(f"distance must be a QuasiDistance or a BregmanDistance, not {distance!r}")
    if isinstance(distance, BregmanDistance) and distance.hess is None:
        raise ValueError("distance needs the hess of its h")
    driver = Driver(x, max_iter, max_evals, time_limit, callback)
    objective = Objective(driver, fun, jac, hess, args)
    orthant = as_constraints(Bounds(0, np.inf), (), len(x))

    def method() -> Method:
        program = RelaxedProgram(driver, objective, orthant, x, tol)
        return (yield from iterate(program, _ProximalScheme(program, distance, schedule)))

    return driver.run(method())


class _ProximalScheme:
    """The rows are the bounds, whose values are −x."""

    def __init__(
        self, program: RelaxedProgram, distance: Distance, schedule: Schedule | None
    ) -> None:
        self._program, self._distance, self._schedule = program, distance, schedule
        self.rows, self.fixed = program.region.bound, schedule is not None
        self._factor = 1.0

    def term(self, done: int) -> Curve:
        self._centre = self._program.point.x
        around = self._distance.around(self._centre)
        r = self._r = self._schedule(done) if self._schedule else self._factor * self._natural_r()

        def curve(values: Floats) -> Jet:
            terms, slopes, curvature = around(-values)
            return r * terms, -r * slopes, r * curvature

        return curve

    def tolerance(self, estimate: Estimate) -> float:
        moved = abs(estimate.values + self._centre) / sizes(self._centre)
        return 0.0 if self.fixed else INEXACT * min(moved.max(), 1.0)

    def advance(self, estimate: Estimate) -> dict[str, Any]:
        self.lower_r()
        return {"r": self._r}

    def lower_r(self) -> None:
        self._factor *= SHRINK

    def _natural_r(self) -> float:
        """The r at which the distance's curvature over a unit step equals the change of f."""
        size = sizes(self._centre)
        curvature = self._distance.around(size)(size)[2]
        largest = ((curvature if curvature.ndim == 1 else curvature.diagonal()) * size**2).max()
        if not 0 < largest < np.inf:
            raise ValueError(f"distance must be strictly convex, but is not at {size}")
        return self._program.scale() / float(largest)
