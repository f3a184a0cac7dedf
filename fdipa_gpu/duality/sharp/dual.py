"""`fd.duality.sharp_dual`, and the outer loop that all the sharp solvers share."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from fdipa_gpu.driver.arguments import as_start, choice, function, positive
from fdipa_gpu.driver.loop import Callback, Driver, Method
from fdipa_gpu.driver.measures import violations
from fdipa_gpu.driver.result import End, Proof, Reason, Step
from fdipa_gpu.driver.returns import as_array, as_number, fault, is_tuple
from fdipa_gpu.duality.sharp.lagrangian import SharpLagrangian, SharpPoint
from fdipa_gpu.duality.sharp.updates import make_update
from fdipa_gpu.validation import as_vector, refuse
from fdipa_kernels.arrays import Floats

Inner = Callable[[SharpLagrangian, Floats], SharpPoint | None]

SENSES = ("<=", "==")
CLAIMS = (Proof.GLOBAL.value, Proof.LOCAL.value, Proof.NOTHING.value)
MAX_ITER = 200
UNBOUNDED_GROWTH = 10.0  # how r grows while ℓ is unbounded below
PENALTY_RANGE = 1e10  # r over its first positive value, or over 1, at which the search gives up


def sharp_dual(
    inner: Inner,
    x0: ArrayLike,
    senses: Sequence[str] | str = "<=",
    *,
    max_iter: int | None = MAX_ITER,
    time_limit: float | None = None,
    callback: Callback | None = None,
    **options: Any,
) -> OptimizeResult:
    """Minimise f over a set X, under constraints c(x) ≤ 0 or c(x) = 0 that need not be convex.

    Args:
        inner: `inner(lagrangian, start)` minimises a `SharpLagrangian` over X from the last point,
            at first `x0`. It returns a `SharpPoint`, or None if that is unbounded below. The result
            claims no more than these points do.
        senses: "<=" or "==" for each constraint.
        max_iter, time_limit, callback: see docs/nonlinear/results.md.
        options: `method` ("gasimov", "subgradient" or "cutting-plane"), the first `multipliers` and
            `penalty`, `step`, `radius`, `max_penalty`, `tol` and `feasibility_tol`.
            See docs/nonlinear/relaxation.md.

    >>> def inner(lagrangian, start):  # minimise −x² over 0, 1, 2, 3 with x − 1 ≤ 0
    ...     x = min(range(4), key=lambda x: lagrangian(-x * x, [x - 1]))
    ...     return fd.duality.SharpPoint([x], -x * x, [x - 1], proved="global")
    >>> fd.duality.sharp_dual(inner, [0]).fun
    -1.0
    """
    function("inner", inner)
    driver = Driver(as_start(x0), max_iter=max_iter, time_limit=time_limit, callback=callback)

    def counted(lagrangian: SharpLagrangian, start: Floats) -> SharpPoint | None:
        driver.count()
        own = replace(lagrangian, multipliers=lagrangian.multipliers.copy())
        return driver.call(inner, own, start)

    return driver.run(SharpSearch(driver, counted, _equalities(senses), **options).iterate())


def _equalities(senses: Any) -> np.ndarray:
    senses = [senses] if isinstance(senses, str) else senses
    if not (isinstance(senses, Sequence | np.ndarray) and len(senses)):
        raise ValueError(f"senses must have '<=' or '==' for each constraint, not {senses!r}")
    return np.array([choice(f"senses[{k}]", one, SENSES) == "==" for k, one in enumerate(senses)])


class _Solution(NamedTuple):
    x: Floats
    fun: float
    constraints: Floats
    value: float  # of ℓ
    violation: float
    local: bool


class SharpSearch:
    """The outer loop. The keywords are the options of every sharp solver."""

    def __init__(
        self,
        driver: Driver,
        inner: Inner,
        equal: np.ndarray,
        /,
        *,
        method: str = "gasimov",
        multipliers: ArrayLike = 0.0,
        penalty: float = 0.0,
        step: float | Callable[[int], float] | None = None,
        radius: float | None = None,
        max_penalty: float | None = None,
        tol: float = 1e-6,
        feasibility_tol: float = 1e-7,
        **unknown: Any,
    ) -> None:
        for name in unknown:
            known = ", ".join(SharpSearch.__init__.__kwdefaults__ or ())
            raise ValueError(f"there is no option {name!r}; the sharp dual takes {known}")
        self._driver, self._inner, self._tol = driver, inner, positive("tol", tol)
        self._feasibility_tol = positive("feasibility_tol", feasibility_tol)
        self._update = make_update(method, step, radius, self._tol)
        self._max_penalty = None if max_penalty is None else positive("max_penalty", max_penalty)
        first = as_vector("multipliers", multipliers, len(equal), f"there are {len(equal)}")
        refuse("multipliers", first, ~np.isfinite(first), "they must be finite")
        refuse("multipliers", first, ~equal & (first < 0), "an inequality's must be at least 0")
        equal.flags.writeable = False
        self._at = SharpLagrangian(first, positive("penalty", penalty) if penalty else 0.0, equal)
        self._bound, self._restarted = -math.inf, math.inf
        self._upper = math.inf  # the least f of points with no violation at all
        driver.fields.update(multipliers=first, penalty=self._at.penalty)
        self._report()

    def iterate(self) -> Method:
        driver = self._driver
        start = driver.x
        while True:
            at = self._at
            answer = self._inner(at, start)
            found = None if answer is None else self._accept(answer, start)
            figures = {name: driver.fields[name] for name in ("lower_bound", "gap", "violation")}
            value = -math.inf if found is None else found.value
            figures.update(lagrangian=value, multipliers=at.multipliers, penalty=at.penalty)
            yield Step(driver.x, driver.fun, **figures)
            if found is None:
                self._at = replace(at, penalty=UNBOUNDED_GROWTH * at.penalty or 1.0)
            elif (end := self._termination(found)) is not None:
                return end
            elif self._is_stationary(found):  # but worse than an earlier point
                start, self._restarted = driver.x, driver.fun
            else:
                start, self._at = found.x, self._update(at, found.fun, found.constraints)
            if self._max_penalty is None and at.penalty:
                self._max_penalty = PENALTY_RANGE * max(at.penalty, 1.0)
            if self._at.penalty > (self._max_penalty or math.inf):
                return self._give_up(at.penalty, unbounded=found is None)

    def _accept(self, answer: Any, start: Floats) -> _Solution:
        """Check the inner minimiser's answer, and keep the points and the bound that it gives."""
        at, driver = self._at, self._driver
        if not isinstance(answer, SharpPoint):
            kind = type(answer).__name__
            raise fault(f"inner must return a SharpPoint or None, but gave a {kind}", start)
        x = as_array("inner's x", answer.x, start.shape, start)
        fun = as_number("inner's fun", answer.fun, x)
        values = as_array("inner's constraints", answer.constraints, at.equal.shape, x)
        scale = as_array("inner's scale", answer.scale, np.shape(answer.scale) and values.shape, x)
        bound = as_number("inner's lower_bound", answer.lower_bound, x, finite=False)
        if answer.proved not in CLAIMS:
            raise fault(f"inner's proved is {answer.proved!r}, not one of {CLAIMS}", x)
        if (scale <= 0).any() or math.isnan(bound):
            raise fault("inner's scale must be above 0, and its lower_bound a number", x)
        value = float(at(fun, values))
        if answer.proved == Proof.GLOBAL and bound == -math.inf:
            bound = value
        violation = float((violations(values, at.equal) / scale).max())
        self._offer(x, fun, violation)
        if answer.feasible is not None:
            if not is_tuple(answer.feasible, 2):
                raise fault("inner's feasible must be a point and its f, or None", x)
            point = as_array("inner's feasible point", answer.feasible[0], x.shape, x)
            self._offer(point, as_number("inner's feasible f", answer.feasible[1], x), 0.0)
        if bound > self._bound or self._bound == -math.inf:
            self._bound = bound
            driver.fields.update(multipliers=at.multipliers, penalty=at.penalty)
        self._check_bound(bound - value, abs(fun) + abs(value), x)
        self._report()
        return _Solution(x, fun, values, value, violation, answer.proved != Proof.NOTHING)

    def _offer(self, x: Floats, fun: float, violation: float) -> None:
        driver = self._driver
        driver.offer(x, fun, violation if violation > self._feasibility_tol else 0.0)
        self._upper = self._upper if violation else min(self._upper, fun)
        if driver.fun == fun and np.array_equal(driver.x, x):
            driver.fields["violation"] = violation

    def _check_bound(self, excess: float, terms: float, x: Floats) -> None:
        """A bound above ℓ(x), or above a feasible f, shows that `inner` has claimed too much."""
        excess = max(excess, self._bound - self._upper)
        if excess > self._tol * (1 + terms):
            self._bound = -math.inf
            self._report()
            cause = f"a bound from inner lies {excess:.3g} above a value: it is not global"
            raise fault(cause, x)

    def _report(self) -> None:
        driver = self._driver
        upper = math.inf if driver.violation else driver.fun
        driver.fields.setdefault("violation", math.inf)
        driver.fields.update(lower_bound=min(self._bound, upper), gap=max(upper - self._bound, 0))

    def _allowed(self, fun: float) -> float:
        return self._tol * (1 + abs(fun))

    def _is_stationary(self, found: _Solution) -> bool:
        """Feasible, and ℓ = f: the supergradient vanishes, as in Theorem 4.9."""
        slack = found.fun - found.value
        return found.violation <= self._feasibility_tol and slack <= self._allowed(found.fun)

    def _termination(self, found: _Solution) -> End | None:
        driver = self._driver
        gap, allowed = driver.fields["gap"], self._allowed(driver.fun)
        if gap <= allowed:
            message = f"Optimal: x is feasible, and no feasible point is better by over {gap:.2g}."
            return End(Reason.CONVERGED, message, Proof.GLOBAL)
        if not self._is_stationary(found):
            return None
        best = found.fun <= driver.fun + allowed
        if best and found.local:
            message = "x is feasible and locally optimal. A better point may lie elsewhere."
            point = {"x": found.x, "fun": found.fun, "violation": found.violation}
            lower = min(self._bound, found.fun)
            rest = {"lower_bound": lower, "gap": found.fun - lower}
            return End(Reason.CONVERGED, message, Proof.LOCAL, **point, **rest)
        if best or driver.fun >= self._restarted - allowed:
            message = "x is feasible, but the inner minimiser has not proved it a minimum."
            return End(Reason.STALLED, message)
        return None

    def _give_up(self, penalty: float, unbounded: bool) -> End:
        where = f"with a penalty of {penalty:.3g}"
        if unbounded:
            message = f"The sharp Lagrangian is unbounded below even {where}; the problem may be."
            return End(Reason.UNBOUNDED, message)
        if self._driver.violation:
            message = f"No feasible point was found, even {where}; x is the least violated."
            return End(Reason.INFEASIBLE, message)
        message = f"The gap is still open {where}; x is the best point. Raise max_penalty or tol."
        return End(Reason.STALLED, message)
