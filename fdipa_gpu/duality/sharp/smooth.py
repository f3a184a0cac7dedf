"""`fd.duality.sharp_minimize`: the sharp dual for smooth data, with a local inner minimiser.

ℓ has kinks, so FDIPA minimises f(x) + Σ tᵢ under tᵢ ≥ aboveᵢ·cᵢ(x) and tᵢ ≥ belowᵢ·cᵢ(x) instead.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeResult

from fdipa_gpu.driver.arguments import as_start
from fdipa_gpu.driver.constraints import Constraints, as_constraints
from fdipa_gpu.driver.loop import Callback, Driver, Method
from fdipa_gpu.driver.result import End, Reason
from fdipa_gpu.duality.sharp.dual import MAX_ITER, SharpSearch
from fdipa_gpu.duality.sharp.lagrangian import SharpLagrangian, SharpPoint
from fdipa_gpu.nonsmooth.qp.projection import Empty, project
from fdipa_gpu.smooth.objective import Objective
from fdipa_gpu.smooth.region import NonlinearRows
from fdipa_gpu.smooth.solver import minimize
from fdipa_kernels.arrays import Floats

INNER_TOL, INNER_ITER = 1e-9, 500
START_SLACK = 0.1  # of 1 + |c|: how far above its least value each t starts


def sharp_minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    *,
    jac: Callable[..., Any] | bool | None = None,
    constraints: Any = (),
    bounds: Any = None,
    penalty: float = 1.0,
    max_iter: int | None = MAX_ITER,
    max_evals: int | None = None,
    time_limit: float | None = None,
    callback: Callback | None = None,
    **options: Any,
) -> OptimizeResult:
    """A local minimum under smooth nonconvex constraints, by the sharp dual. It gives no bound.

    Args:
        fun, x0, jac, constraints, bounds, max_evals: as for `fd.smooth.minimize`. The nonlinear
            constraints go into the Lagrangian; bounds and linear ones are kept.
        penalty, max_iter, time_limit, callback, options: as for `sharp_dual`.

    >>> circle = {"type": "eq", "fun": lambda x: x @ x - 4}
    >>> round(fd.duality.sharp_minimize(lambda x: x[0], [0.3, 0.2], constraints=circle).fun, 4)
    -2.0
    """
    start = as_start(x0)
    sets = as_constraints(bounds, constraints, len(start))
    if not sets.nonlinear:
        raise ValueError("constraints has no nonlinear one to relax: use fd.smooth.minimize")
    driver = Driver(start, max_iter, max_evals, time_limit, callback)
    objective = Objective(driver, fun, jac)

    def method() -> Method:
        try:
            driver.x = project(sets.polyhedron, start)
        except Empty:
            return End(Reason.INFEASIBLE, "No point meets the bounds and the linear constraints.")
        inner = _Local(driver, objective, sets)
        search = SharpSearch(driver, inner, inner.rows.equal, penalty=penalty, **options)
        return (yield from search.iterate())

    return driver.run(method())


class _Rows:
    """c(x): the equalities and upper bounds in the constraints' order, then the lower bounds."""

    def __init__(self, driver: Driver, given: dict[int, NonlinearConstraint]) -> None:
        self._parts = [NonlinearRows(k, one, driver.x, driver) for k, one in given.items()]
        lower, upper = np.hstack([(part.lower, part.upper) for part in self._parts])
        equal = lower == upper
        uppers, lowers = np.flatnonzero(upper < np.inf), np.flatnonzero((lower > -np.inf) & ~equal)
        self._rows, self.rhs = np.append(uppers, lowers), np.append(upper[uppers], lower[lowers])
        if not len(self._rows):
            raise ValueError("no nonlinear constraint has a finite side: use fd.smooth.minimize")
        self._signs = np.repeat([1.0, -1.0], [len(uppers), len(lowers)])
        self.equal = equal[self._rows]
        self.has_jacobian = all(callable(one.jac) for one in given.values())

    def values(self, x: Floats, finite: bool = True) -> Floats:
        values = np.concatenate([part.values(x, finite) for part in self._parts])
        return self._signs * (values[self._rows] - self.rhs)

    def jacobian(self, x: Floats) -> Floats:
        jacobian = np.vstack([part.given_jacobian(x, "jac") for part in self._parts])
        return self._signs[:, None] * jacobian[self._rows]


class _Local:
    """The better of two runs: from the last point, and from x0, as the last may be a saddle."""

    def __init__(self, driver: Driver, objective: Objective, sets: Constraints) -> None:
        self._objective, self._polyhedron, self._x0 = objective, sets.polyhedron, driver.x
        self.rows = _Rows(driver, sets.nonlinear)

    def __call__(self, at: SharpLagrangian, start: Floats) -> SharpPoint | None:
        starts = [start] if np.array_equal(start, self._x0) else [start, self._x0]
        found = [point for x in starts if (point := self._descend(at, x)) is not None]
        return min(found, key=lambda point: at(point.fun, point.constraints), default=None)

    def _descend(self, at: SharpLagrangian, x: Floats) -> SharpPoint | None:
        objective, rows, size, count = self._objective, self.rows, len(x), len(at.equal)
        units = np.maximum(abs(at.above), abs(at.below))  # of t, which then has the size of c
        units[units == 0] = 1
        slopes = np.array([at.above, at.below]) / units
        values, of_t = rows.values(x), -np.tile(np.eye(count), (2, 1))
        t = (slopes * values).max(axis=0) + START_SLACK * (1 + abs(values))

        def epigraph(z: Floats) -> Floats:
            return (slopes * rows.values(z[:size], finite=False) - z[size:]).ravel()

        def jacobian(z: Floats) -> Floats:
            return np.hstack([np.vstack(slopes[:, :, None] * rows.jacobian(z[:size])), of_t])

        def gradient(z: Floats) -> Floats:
            return np.append(objective.gradient(z[:size]), units)

        A, row_lower, row_upper, lower, upper = self._polyhedron
        jac = jacobian if rows.has_jacobian else "2-point"
        kept: list[Any] = [NonlinearConstraint(epigraph, -np.inf, 0, jac=jac)]
        if len(row_lower):
            wide = sp.hstack([A, sp.csr_array((len(row_lower), count))])
            kept.append(LinearConstraint(wide, row_lower, row_upper))
        free = np.full(count, np.inf)
        try:
            run = minimize(
                lambda z: objective.value(z[:size], finite=False) + units @ z[size:],
                np.append(x, t),
                jac=None if objective.differenced else gradient,
                constraints=kept,
                bounds=Bounds(np.append(lower, -free), np.append(upper, free)),
                tol=INNER_TOL,
                max_iter=INNER_ITER,
            )
        except Exception as error:
            vars(error).pop("result", None)  # in (x, t); the outer driver gives its own
            raise
        if run.status == Reason.UNBOUNDED:
            return None
        if run.status not in (Reason.CONVERGED, Reason.STALLED, Reason.ITERATION_LIMIT):
            raise End(Reason(run.status), run.message)
        x, proved = run.x[:size], "local" if run.success else "nothing"
        scale = 1 + abs(rows.rhs)
        return SharpPoint(x, objective.value(x), rows.values(x), proved=proved, scale=scale)
