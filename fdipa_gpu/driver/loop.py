"""The one loop that runs every method: limits, history, callback, and the best point so far."""

import math
import time
from collections.abc import Callable, Generator
from numbers import Real
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from fdipa_gpu.driver.arguments import function, limit
from fdipa_gpu.driver.result import End, Proof, Reason, Step
from fdipa_kernels.arrays import Floats

Method = Generator[Step, None, End]
Callback = Callable[[OptimizeResult], object]

# A new best point this many times as far out as the start shows that f has no minimum. Then f seems
# unbounded, unless under LEVELLING_OFF of its decrease came beyond that distance's square root.
UNBOUNDED_DISTANCE, LEVELLING_OFF = 1e15, 1e-3


class Driver:
    """One solve. A method yields a `Step` after each iteration, and returns an `End`.

    The result holds the best point that the method has offered, unless its `End` names another.
    Whatever the method puts in `fields` is in the result too, however the solve ends.
    """

    def __init__(
        self,
        x0: Floats,
        max_iter: int | None = None,
        max_evals: int | None = None,
        time_limit: float | None = None,
        callback: Callback | None = None,
    ) -> None:
        self._callback = None if callback is None else function("callback", callback)
        self.nit = self.nfev = 0
        self.x, self.fun, self.violation = x0.copy(), math.nan, math.inf
        self.fields: dict[str, Any] = {}
        self._max_iter, self._max_evals = limit("max_iter", max_iter), limit("max_evals", max_evals)
        self._time_limit = limit("time_limit", time_limit, Real)
        self._far = UNBOUNDED_DISTANCE * (1 + abs(x0).max(initial=0))
        self._first = self._midway = math.nan  # f when first feasible, and at that square root
        self._started = time.perf_counter()
        self._history: list[dict[str, Any]] = []
        self._error_handling = np.geterr()

    def seconds(self) -> float:
        return time.perf_counter() - self._started

    def seconds_left(self) -> float | None:
        """For the `time_limit` of an inner solver."""
        return None if self._time_limit == math.inf else max(self._time_limit - self.seconds(), 0)

    def count(self) -> None:
        """Count one evaluation of the objective. The first is always allowed."""
        if self.nfev >= max(self._max_evals, 1):
            raise End(Reason.EVALUATION_LIMIT, _limit_message("evaluations", "max_evals"))
        if self.nfev:
            self._check_time()
        self.nfev += 1

    def call(self, given: Callable[..., Any], *arguments: Any) -> Any:
        """Run the user's code under the user's NumPy error settings, on copies of the arrays."""
        copies = [a.copy() if isinstance(a, np.ndarray) else a for a in arguments]
        with np.errstate(**self._error_handling):
            return given(*copies)

    def offer(self, x: Floats, fun: float, violation: float = 0.0) -> None:
        """Keep the point if it is the best so far. Pass 0 for a violation within tolerance."""
        if self.violation == math.inf or (violation, fun) < (self.violation, self.fun):
            self.x, self.fun, self.violation = x.copy(), float(fun), violation
            if not violation:
                self._check_unbounded(float(abs(x).max(initial=0)))

    def _check_unbounded(self, size: float) -> None:
        self._first = self.fun if math.isnan(self._first) else self._first
        if size * math.sqrt(UNBOUNDED_DISTANCE) <= self._far:
            self._midway = self.fun
        if size <= self._far:
            return
        detail = f"it is {self.fun:.3g} at a point of size {size:.3g}, and still falling"
        if self._midway - self.fun < LEVELLING_OFF * (self._first - self.fun):
            cause = "The objective levels off without reaching a least value"
            raise End(Reason.STALLED, f"{cause}: {detail}. Add bounds.")
        cause = "The objective seems unbounded below"
        raise End(Reason.UNBOUNDED, f"{cause}: {detail}. Add bounds if it should not be.")

    def run(self, method: Method) -> OptimizeResult:
        try:
            with np.errstate(all="ignore"):  # the methods check their own numbers
                end = self._iterate(method)
        except End as early:
            end = early
        except KeyboardInterrupt:
            end = _INTERRUPTED
        except Exception as error:
            if self.violation < math.inf:
                note = f"The best value so far is {self.fun:.10g}; see this error's `result`."
                error.add_note(note)
                failure = End(Reason.BAD_FUNCTION, f"{type(error).__name__}: {error}")
                vars(error).setdefault("result", self._result(failure))
            raise
        finally:
            method.close()
        if end.reason == Reason.BAD_FUNCTION:
            if self.violation == math.inf:  # there is no point to return
                raise ValueError(end.message) from None
            end.message += " x is the best point so far."
        return self._result(end)

    def _iterate(self, method: Method) -> End:
        while True:
            try:
                step = next(method)
            except StopIteration as stop:
                return stop.value
            self.nit += 1
            scalars = {k: v for k, v in step.figures.items() if isinstance(v, Real | np.bool_)}
            row = dict(fun=step.fun, nfev=self.nfev, seconds=self.seconds(), **scalars)
            self._history.append(row)
            if self._callback is not None and self._asks_to_stop(self._callback, step):
                return _INTERRUPTED
            if self.nit >= self._max_iter:
                return End(Reason.ITERATION_LIMIT, _limit_message("iterations", "max_iter"))
            self._check_time()

    def _asks_to_stop(self, callback: Callback, step: Step) -> bool:
        state = OptimizeResult(x=step.x, fun=step.fun, nit=self.nit, nfev=self.nfev, **step.figures)
        state.update({k: v.copy() for k, v in state.items() if isinstance(v, np.ndarray)})
        try:
            answer = self.call(callback, state)
        except StopIteration:
            return True
        return isinstance(answer, bool | np.bool_) and bool(answer)

    def _check_time(self) -> None:
        if self.seconds() >= self._time_limit:
            raise End(Reason.TIME_LIMIT, _limit_message("time", "time_limit"))

    def _result(self, end: End) -> OptimizeResult:
        fields = {"x": self.x, "fun": self.fun, **self.fields, **end.fields}
        proved = end.proved
        if proved == Proof.NOTHING and fields.get("lower_bound", -math.inf) > -math.inf:
            proved = Proof.BOUND
        names = dict.fromkeys(
            ["fun", "nfev", "seconds", *(k for row in self._history for k in row)]
        )
        return OptimizeResult(
            fields,
            success=end.reason == Reason.CONVERGED,
            status=int(end.reason),
            reason=end.reason.name.lower(),
            message=end.message,
            proved=str(proved),
            nit=self.nit,
            nfev=self.nfev,
            history={k: np.array([row.get(k, math.nan) for row in self._history]) for k in names},
        )


def _limit_message(what: str, option: str) -> str:
    return f"Out of {what}; x is the best point so far. Raise {option} or tol."


_INTERRUPTED = End(Reason.INTERRUPTED, "Stopped on request; x is the best point so far.")
