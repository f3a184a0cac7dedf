"""The dual of  min f(x), x in X, lower ≤ a(x) ≤ upper,  and the primal point that it yields.

    q(y) = min over X of f(x) − y·a(x),  plus  y⁺·lower − y⁻·upper.

The nonsmooth method works on z, with y = to_y @ z: a free variable for an equality, and a
nonnegative one for each other finite row bound. So a range adds no kink.
"""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.optimize import Bounds, OptimizeResult

from fdipa_gpu.driver.arguments import choice, function, limit, positive
from fdipa_gpu.driver.loop import Callback, Driver, Method
from fdipa_gpu.driver.result import End, Proof, Reason
from fdipa_gpu.duality.sense import mirror
from fdipa_gpu.nonsmooth.api import MAX_EVALS, METHODS, minimize
from fdipa_gpu.validation import as_vector, refuse
from fdipa_kernels.arrays import Floats

TOL, COARSE_TOL = 1e-6, 1e-4
COARSE = ("nfda", "subgradient")
DUAL_TOL_FACTOR = 0.1  # the dual's tolerance over the user's, which the primal point must meet too
FEASIBILITY_TOL = 1e-9  # the relative violation up to which a subproblem's own solution is feasible
UNBOUNDED_DUAL = "The dual grows without end: no point of the subproblem seems to meet the rows."


class Answer(NamedTuple):
    """A subproblem's solution. The true minimum may lie up to `error` below its value."""

    x: Floats
    fun: float
    rows: Floats
    terms: Floats  # Σ|aᵢⱼxⱼ| for each row, the scale of its violation
    error: float = 0.0


class Dual:
    """One solve, as a minimisation: `sign` is -1 if the user maximises the negative of f."""

    def __init__(
        self,
        lower: Floats,
        upper: Floats,
        units: Floats,
        sign: int,
        /,
        *,
        method: str = "bundle",
        multipliers: Any = 0.0,
        tol: float | None = None,
        max_iter: int | None = None,
        max_evals: int | None = MAX_EVALS,
        time_limit: float | None = None,
        callback: Callback | None = None,
        **options: Any,
    ) -> None:
        self._lower, self._upper, self._sign = lower, upper, sign
        default = COARSE_TOL if choice("method", method, METHODS) in COARSE else TOL
        self.tol = default if tol is None else positive("tol", tol)
        self._max_iter = limit("max_iter", max_iter)
        self._callback = None if callback is None else function("callback", callback)
        for name in {"bounds", "constraints"} & options.keys():
            raise ValueError(f"there is no option {name!r}: the subproblem holds the kept ones")
        if isinstance(optimum := options.get("optimum"), Real) and not isinstance(optimum, bool):
            options["optimum"] = -sign * float(optimum)
        self._options: dict[str, Any] = options
        options.update(method=method, tol=DUAL_TOL_FACTOR * self.tol, max_evals=None)
        self._set_up_z(units)
        given = as_vector("multipliers", multipliers, len(lower), f"{len(lower)} rows are relaxed")
        refuse("multipliers", given, ~np.isfinite(given), "they must be finite")
        absent = np.isinf(np.where(sign * given > 0, lower, upper)) & (given != 0)
        refuse("multipliers", given, absent, "that sign belongs to a side that the row lacks")
        self.z = np.maximum(self.to_y.T @ (sign * given / units**2), self.z_lower)
        self.driver = Driver(np.zeros(0), max_evals=max_evals, time_limit=time_limit)
        self.bound, self._bound_z = -math.inf, self.z
        self._answers: list[Answer] = []
        self.recovered: Answer | None = None
        self._best: Answer | None = None
        self._points = self._weights = np.zeros(0)
        self._histories: list[dict[str, Floats]] = []

    def _set_up_z(self, units: Floats) -> None:
        lower, upper = self._lower, self._upper
        equal = lower == upper
        lows, highs = np.flatnonzero(lower > -np.inf), np.flatnonzero((upper < np.inf) & ~equal)
        rows = np.append(lows, highs)
        if not len(rows):
            raise ValueError("no relaxed row has a finite side, so there is nothing to price")
        steps = np.append(units[lows], -units[highs])
        self.to_y = sp.csr_array((steps, (rows, range(len(rows)))), (len(lower), len(rows)))
        self.rhs = steps * np.append(lower[lows], upper[highs])
        self.z_lower = np.where(equal[rows], -np.inf, 0.0)
        self.slack = np.zeros(len(rows))  # on each rhs; the proved bounds ignore it

    def slope(self, answer: Answer) -> Floats:
        return self.rhs - answer.rows @ self.to_y

    def value(self, answer: Answer, z: Floats) -> float:
        return float(answer.fun + self.slope(answer) @ z)

    def violation(self, answer: Answer) -> float:
        excess = np.maximum(self._lower - answer.rows, answer.rows - self._upper)
        return float((excess / (1 + answer.terms)).max(initial=0))

    def allowed(self, value: float) -> float:
        return self.tol * (1 + abs(value))

    def prove(self, answer: Answer, z: Floats) -> None:
        """Record the lower bound that a global minimiser of the subproblem gives."""
        if (bound := self.value(answer, z) - answer.error) > self.bound:
            self.bound, self._bound_z = bound, z.copy()

    def maximise(self, solve: Callable[[Floats], Answer]) -> End:
        """One run of the nonsmooth method from `z`, which leaves its best point in `z`."""
        answers = self._answers = []

        def oracle(z: Floats) -> tuple[float, Floats]:
            self.driver.count()
            try:
                answers.append(answer := solve(z))
            except OverflowError:  # the method may go on, and gives this call a weight of 0
                answers.extend(answers[-1:])
                raise
            better = self._best is None or answer.fun < self._best.fun
            if better and self.violation(answer) <= FEASIBILITY_TOL:
                self._best = answer
            if self.closes(self._best):
                raise End(Reason.CONVERGED, "A subproblem's solution closes the gap.")
            shift = np.where(z < 0, -self.slack, self.slack)
            return float(shift @ z) - self.value(answer, z), shift - self.slope(answer)

        left, started = self._max_iter - self.driver.nit, self.driver.seconds()
        if left <= 0:
            return End(Reason.ITERATION_LIMIT, "Out of iterations. Raise max_iter or tol.")
        calls = self.driver.nfev
        run = minimize(
            oracle,
            self.z,
            bounds=Bounds(self.z_lower, np.inf),
            max_iter=None if left == math.inf else int(left),
            callback=self._step,
            **self._options,
        )
        self.z, history = run.x, run.history
        nfev, seconds = calls + history["nfev"], started + history["seconds"]
        self._histories.append({"fun": -history["fun"], "nfev": nfev, "seconds": seconds})
        self._combine(run.get("weights", np.zeros(0))[: len(answers)])
        if run.status == Reason.UNBOUNDED:
            return End(Reason.INFEASIBLE, UNBOUNDED_DUAL)
        return End(Reason(run.status), run.message)

    def _step(self, state: OptimizeResult) -> object:
        driver, sign = self.driver, self._sign
        driver.nit += 1
        if self._callback is None:
            return None
        y, value = sign * (self.to_y @ state.x), -sign * state.fun
        return self._callback(OptimizeResult(x=y, fun=value, nit=driver.nit, nfev=driver.nfev))

    def _combine(self, weights: Floats) -> None:
        """Recover a primal point. Without weights, it is the least violated answer."""
        if not self._answers:
            return
        if not weights.sum() > 0:
            violations = [self.violation(answer) for answer in self._answers]
            weights = 1.0 * (np.arange(len(violations)) == np.argmin(violations))
        used = np.flatnonzero(weights)
        self._weights = weights[used] / weights.sum()
        parts = [np.array(part) for part in zip(*(self._answers[k] for k in used), strict=True)]
        means: list[Any] = [np.tensordot(self._weights, part, 1)[()] for part in parts]
        self.recovered, self._points = Answer(*means), parts[0]

    def closes(self, answer: Answer | None) -> bool:
        """Whether the answer is feasible and attains the bound, both to the tolerance."""
        if answer is None or self.violation(answer) > self.tol:
            return False
        allowed, slack = self.allowed(answer.fun), self.slack @ abs(self._bound_z)
        return bool(-allowed - slack <= answer.fun - self.bound <= allowed)

    def run(self, solve: Callable[[], End], convex: bool) -> OptimizeResult:
        def method() -> Method:
            yield from ()
            try:
                end = solve()
            except End as early:
                end = early
            end.message = end.message.removesuffix(" x is the best point so far.")
            return self._conclude(end, convex)

        try:
            return self._finish(self.driver.run(method()))
        except Exception as error:
            if self._answers and hasattr(error, "__notes__") and vars(error).pop("result", None):
                self._combine(np.zeros(0))  # that result was the nonsmooth method's, in terms of z
                end = End(Reason.BAD_FUNCTION, f"{type(error).__name__}: {error}")
                error.__notes__[-1:] = ["This error's `result` has the bound so far."]
                vars(error)["result"] = self.run(lambda: end, convex)
            raise

    def _conclude(self, end: End, convex: bool) -> End:
        best, shown, fields = self._best, self.recovered, self.driver.fields
        if best is not None and self.closes(best):
            shown, self._points, self._weights = best, best.x[None], np.ones(1)
        z = self._bound_z if self.bound > -math.inf else self.z
        fields.update(x=None, points=None, weights=None, violation=math.inf, gap=math.inf)
        fields.update(lower_bound=self.bound, multipliers=self._sign * (self.to_y @ z))
        fields.update(feasible_x=best and best.x, feasible_fun=best and self._sign * best.fun)
        if shown is None:
            return end
        self.driver.violation = violation = self.violation(shown)
        fields.update(x=shown.x, fun=float(shown.fun), points=self._points, weights=self._weights)
        fields.update(violation=violation, gap=float(shown.fun - self.bound))
        if end.reason == Reason.BAD_FUNCTION:
            return end
        if self.closes(shown) and (convex or shown is best):
            message = f"Optimal: x is feasible, and within {abs(fields['gap']):.2g} of the bound."
            return End(Reason.CONVERGED, message, Proof.GLOBAL)
        if end.reason == Reason.CONVERGED:
            end.message = (
                f"The dual is maximised. x mixes {len(self._weights)} of the subproblem's "
                f"solutions, and misses the relaxed rows by {violation:.2g}."
            )
        return end

    def _finish(self, result: OptimizeResult) -> OptimizeResult:
        result.history = {
            name: np.concatenate([empty, *(run[name] for run in self._histories)])
            for name, empty in result.history.items()
        }
        if self._sign < 0:
            mirror(result)
        return result
