"""The alternating direction method of multipliers, as a Douglas-Rachford iteration."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from fdipa_gpu.driver.arguments import positive
from fdipa_gpu.driver.loop import Callback, Driver, Method
from fdipa_gpu.driver.measures import length
from fdipa_gpu.driver.result import End, Reason, Step
from fdipa_gpu.proximal import stopping
from fdipa_gpu.proximal.arguments import starting_point
from fdipa_gpu.proximal.context import as_value_errors, run
from fdipa_gpu.proximal.functions.base import Function, as_function
from fdipa_gpu.proximal.functions.quadratic import Quadratic, QuadraticBase
from fdipa_gpu.proximal.linalg.matrices import as_linear
from fdipa_gpu.proximal.splitting.anderson import Anderson
from fdipa_gpu.proximal.splitting.penalty import MAX_CHANGE, Penalty
from fdipa_gpu.proximal.splitting.splittings import Graph, Image, Iterate, Splitting
from fdipa_kernels.arrays import Floats

SOLVE_ROUNDING = 10.0  # a linear solve's rounding error, over that of a product
MAX_EXTRAPOLATION = 1e4  # the longest accelerated move, in plain ones
FAR_PROBE, TINY_STEP = 1e8, 1e-12  # the distance and the prox step of the infeasibility test
CLEARANCE = 1e6  # infeasible means no feasible point within this many times the iterate's size
STEADY = 1e-2  # the change in the residual, over an epoch, below which infeasibility is tested


@as_value_errors()
def admm(
    f: Function | None,
    g: Function,
    x0: ArrayLike | None = None,
    *,
    A: Any = None,
    penalty: float | None = None,
    tol: float = 1e-8,
    max_iter: int | None = 100_000,
    time_limit: float | None = None,
    callback: Callback | None = None,
) -> OptimizeResult:
    """Minimise f(x) + g(Ax) for convex f and g, by their proximal operators.

    Args:
        f, g: each a `Function`. f may be None, for 0.
        A: a dense or sparse matrix, a `LinearOperator`, or None for the identity.
        penalty: the first weight ρ of the augmented Lagrangian, which then adapts. None chooses it.
        x0, tol, max_iter, time_limit, callback: as for `proximal_gradient`.

    >>> deviations = fd.proximal.L1Norm().shifted([1, 2, 9])  # least at the median
    >>> fd.proximal.admm(None, deviations, A=np.ones((3, 1))).x.round(6).tolist()
    [2.0]
    """
    size = None if f is None else as_function("f", f).size
    if A is None:
        x = starting_point(x0, f=size, g=as_function("g", g).size)
    else:
        matrix = as_linear("A", A)
        if as_function("g", g).size not in (None, matrix.shape[0]):
            raise ValueError(f"g has size {g.size}, but A has {matrix.shape[0]} rows")
        x = starting_point(x0, **{"a row of A": matrix.shape[1]}, f=size)
    first, tol = None if penalty is None else positive("penalty", penalty), positive("tol", tol)
    driver = Driver(x, max_iter=max_iter, time_limit=time_limit, callback=callback)
    if f is None:
        f = Quadratic(None, np.zeros(len(x)))
    if A is None:
        splitting = Splitting(f, g)
    else:
        splitting = Image(f, g, matrix) if isinstance(f, QuadraticBase) else Graph(f, g, matrix)
    return run(driver, _iterate(driver, splitting, splitting.lift(x), first, tol))


def _iterate(
    driver: Driver, splitting: Splitting, w: Floats, first: float | None, tol: float
) -> Method:
    method, progress = _Iteration(driver, splitting, w, first), stopping.Progress(length(w))
    while True:
        now, penalty = method.now, method.penalty.value
        y, move, slope, measure, violation, at_rounding = _residuals(now, penalty, progress, tol)
        driver.offer(now.x, now.fun, violation)
        driver.fields.update(residual=measure)
        yield Step(now.x, now.fun, residual=measure, penalty=penalty, violation=now.distance)
        if slope <= splitting.curvature * progress.resolution and not violation:
            progress.check_divergence(slope)
        if at_rounding and measure > tol and not splitting.is_stationary(now, y, tol):
            if method.lower_penalty(y):  # ρ is so large that rounding hides the steps
                continue
            at_rounding = False
        if at_rounding or (measure <= tol and not violation):
            fields = {"x": now.x, "fun": now.fun, "dual": splitting.dual(y)}
            if (bound := splitting.bound(now.x, y)) > -math.inf:
                fields["lower_bound"] = min(bound, now.fun)
            return stopping.converged(measure, tol, **fields)
        if progress.stalled:
            return stopping.stalled(measure)
        method.advance(y, move)


class _Residuals(NamedTuple):
    y: Floats  # the multipliers
    move: float  # the primal residual ‖u − z‖
    slope: float  # the dual residual, which is ρ times that
    measure: float  # the scaled residual
    violation: float  # 0 if within the tolerance
    at_rounding: bool  # only rounding error is left


def _residuals(now: Iterate, penalty: float, progress: stopping.Progress, tol: float) -> _Residuals:
    """Also records the iterate in `progress`."""
    y, move = penalty * (now.w - now.z), length(now.u - now.z)
    slope, size = penalty * move, max(length(now.z), length(now.u))
    progress.record(slope, size, now.fun, move)
    measure = stopping.residual(move, slope, size, now.fun, length(y) * move + now.ridge_error)
    rounding = SOLVE_ROUNDING * max(progress.resolution, stopping.REL_NOISE * length(now.w))
    violation = now.distance if now.distance > max(tol * size, rounding) else 0.0
    inexact = now.ridge_error > tol * abs(now.fun) + slope * size + penalty * rounding * size
    at_rounding = move <= rounding and not (inexact or violation)
    return _Residuals(y, move, slope, measure, violation, at_rounding)


class _Iteration:
    """w = z + y/ρ holds the iterate z and the multipliers y. The plain step is w ← w + u − z."""

    def __init__(
        self, driver: Driver, splitting: Splitting, w: Floats, first: float | None
    ) -> None:
        self._driver, self._splitting = driver, splitting
        self.penalty, self._anderson = Penalty(splitting, w, first), Anderson(len(w))
        self._earlier = np.zeros(len(w))  # u − z at the last epoch's end
        self.now = self._evaluate(w)

    def advance(self, y: Floats, move: float) -> None:
        now, splitting, e = self.now, self._splitting, self.now.u - self.now.z
        if self.penalty.due(move):
            if splitting.may_be_infeasible and length(e - self._earlier) < STEADY * move:
                _check_feasibility(splitting, now, TINY_STEP / self.penalty.value)
            self._earlier = e
            if self.penalty.adapt(now.z, y):
                self._restart(y)
                return
        self.now = self._accelerated(e, move) or self._evaluate(now.w + e)

    def lower_penalty(self, y: Floats) -> bool:
        """Lower ρ, unless it is at its least."""
        if changed := self.penalty.change(1 / MAX_CHANGE):
            self._restart(y)
        return changed

    def _restart(self, y: Floats) -> None:
        """From the same z and y, under a new ρ."""
        self._anderson.reset()
        self.now = self._evaluate(self.now.z + y / self.penalty.value)

    def _accelerated(self, e: Floats, move: float) -> Iterate | None:
        """Anderson's point, if it has one that is near and has no larger residual."""
        guess = self._anderson.propose(self.now.w, e)
        if guess is None:
            return None
        if length(guess - self.now.w) <= MAX_EXTRAPOLATION * move:
            trial = self._evaluate(guess)
            if length(trial.u - trial.z) <= move:
                return trial
        self._anderson.reset()
        return None

    def _evaluate(self, w: Floats) -> Iterate:
        self._driver.count()
        return self._splitting.step(w, 1 / self.penalty.value)


def _check_feasibility(splitting: Splitting, now: Iterate, step: float) -> None:
    """Look for half-spaces that hold the two domains and have no common point nearby.

    A projection's move is the normal of such a half-space. If the domains are apart, u − z tends
    to the shortest vector between them, and the projections of far points along it give normals
    that cancel.
    """
    far = FAR_PROBE * (now.u - now.z)
    u, z = splitting.nearest(now.u - far, now.z + far, step)
    of_u, of_z = now.u - u - far, now.z - z + far
    margin = -float(of_u @ (u - now.z) + of_z @ (z - now.z))
    radius = CLEARANCE * (length(now.z) + length(now.u))
    if margin > radius * length(of_u + of_z):
        raise End(
            Reason.INFEASIBLE,
            "The problem seems infeasible: a hyperplane separates the domains of its two terms. "
            "x is the point that came nearest to both.",
        )
