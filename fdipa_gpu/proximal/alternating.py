"""The alternating direction method of multipliers, as a Douglas-Rachford iteration."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from fdipa_gpu.driver.arguments import positive
from fdipa_gpu.driver.loop import Callback, Driver, Method
from fdipa_gpu.driver.measures import length
from fdipa_gpu.driver.result import End, Reason, Step
from fdipa_gpu.proximal import stopping
from fdipa_gpu.proximal.anderson import Anderson
from fdipa_gpu.proximal.function import Function, as_function
from fdipa_gpu.proximal.matrices import as_linear
from fdipa_gpu.proximal.penalty import MAX_CHANGE, Penalty
from fdipa_gpu.proximal.quadratic import Parabolic, Quadratic
from fdipa_gpu.proximal.session import plain_errors, run
from fdipa_gpu.proximal.splittings import Graph, Image, Iterate, Splitting
from fdipa_kernels.arrays import Floats

SOLVE_ROUNDING = 10.0  # a linear solve blurs more than a product does
MAX_LEAP = 1e4  # the longest accelerated move, in plain ones
FAR_PROBE, TINY_STEP = 1e8, 1e-12
CLEARANCE = 1e6  # infeasible means no feasible point within this many times the iterate's size
STEADY = 1e-2  # the change in the residual, over an epoch, below which infeasibility is tested


@plain_errors()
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
    """Minimise f(x) + g(Ax) for convex f and g, by their proximal operators. f may be None.

    `penalty` is only the first value of the augmented Lagrangian's weight, which then adapts.
    """
    size = None if f is None else as_function("f", f).size
    if A is None:
        x = stopping.start(x0, f=size, g=as_function("g", g).size)
    else:
        matrix = as_linear("A", A)
        if as_function("g", g).size not in (None, matrix.shape[0]):
            raise ValueError(f"g has size {g.size}, but A has {matrix.shape[0]} rows")
        x = stopping.start(x0, **{"a row of A": matrix.shape[1]}, f=size)
    first, tol = None if penalty is None else positive("penalty", penalty), positive("tol", tol)
    driver = Driver(x, max_iter=max_iter, time_limit=time_limit, callback=callback)
    if f is None:
        f = Quadratic(None, np.zeros(len(x)))
    if A is None:
        splitting = Splitting(f, g)
    else:
        splitting = Image(f, g, matrix) if isinstance(f, Parabolic) else Graph(f, g, matrix)
    return run(driver, _iterate(driver, splitting, splitting.lift(x), first, tol))


def _iterate(
    driver: Driver, splitting: Splitting, w: Floats, first: float | None, tol: float
) -> Method:
    """w = z + y/ρ holds the iterate z and the multipliers y. The step is w ← w + u − z."""
    penalty, anderson = Penalty(splitting, w, first), Anderson(len(w))
    progress = stopping.Progress(length(w))

    def evaluate(w: Floats) -> Iterate:
        driver.count()
        return splitting.step(w, 1 / penalty.value)

    now, earlier = evaluate(w), np.zeros(len(w))
    while True:
        # u − z is the primal residual, and ρ times it is the dual one.
        e, y = now.u - now.z, penalty.value * (now.w - now.z)
        move, size = length(e), max(length(now.z), length(now.u))
        slope = penalty.value * move
        progress.record(slope, size, now.fun, move)
        measure = stopping.residual(move, slope, size, now.fun, length(y) * move + now.leak)
        rounding = SOLVE_ROUNDING * max(progress.grain, stopping.ROUNDING * length(now.w))
        violation = now.miss if now.miss > max(tol * size, rounding) else 0.0
        driver.offer(now.x, now.fun, violation)
        driver.fields.update(residual=measure)
        yield Step(now.x, now.fun, residual=measure, penalty=penalty.value, violation=now.miss)
        if slope <= splitting.curvature * progress.grain and not violation:
            progress.check_runaway(slope)
        leaks = now.leak > tol * abs(now.fun) + slope * size + penalty.value * rounding * size
        at_rest = move <= rounding and not (leaks or violation)
        if at_rest and measure > tol and not splitting.is_stationary(now, y, tol):
            if penalty.change(1 / MAX_CHANGE):  # it is so large that rounding hides the steps
                anderson.forget()
                now = evaluate(now.z + y / penalty.value)
                continue
            at_rest = False
        if at_rest or (measure <= tol and not violation):
            fields = {"x": now.x, "fun": now.fun, "dual": splitting.dual(y)}
            if (bound := splitting.bound(now.x, y)) > -math.inf:
                fields["lower_bound"] = min(bound, now.fun)
            return stopping.converged(measure, tol, **fields)
        if progress.stalled:
            return stopping.stalled(measure)
        if penalty.due(move):
            if splitting.may_be_infeasible and length(e - earlier) < STEADY * move:
                _check_feasibility(splitting, now, TINY_STEP / penalty.value)
            earlier = e
            if penalty.adapt(now.z, y):
                anderson.forget()
                now = evaluate(now.z + y / penalty.value)
                continue
        guess = anderson.propose(now.w, e)
        if guess is not None:
            if length(guess - now.w) <= MAX_LEAP * move:
                trial = evaluate(guess)
                if length(trial.u - trial.z) <= move:
                    now = trial
                    continue
            anderson.forget()
        now = evaluate(now.w + e)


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
    reach = CLEARANCE * (length(now.z) + length(now.u))
    if margin > reach * length(of_u + of_z):
        raise End(
            Reason.INFEASIBLE,
            "The problem seems infeasible: a hyperplane separates the domains of its two terms. "
            "x is the point that came nearest to both.",
        )
