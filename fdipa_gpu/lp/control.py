"""The clock, the iteration count, the callback and Ctrl-C of one solve."""

import threading
import time
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from fdipa_gpu.options import DEFAULT_MAX_ITER, Options
from fdipa_gpu.solution import Iteration, Timings
from fdipa_kernels import jit
from fdipa_kernels.arrays import Floats
from fdipa_kernels.interrupts import DeferredInterrupt

WORK_PER_CALL = 3e7  # flops, a few milliseconds, after which compiled code hands control back


class Figures(NamedTuple):
    """The fields of `Iteration` that a run supplies. The objectives are of a minimisation."""

    objective: float
    dual_objective: float
    primal_residual: float
    gap: float
    primal_step: float
    dual_step: float


class Control:
    """Counts the time and the iterations of one solve, over all of its phases.

    `sense` is -1 if the user maximises, and so must see objectives negated.
    """

    def __init__(
        self, options: Options, sense: float, cancel: threading.Event | None = None
    ) -> None:
        self.iterations = self.pivots = 0
        self.work = 0.0  # the predicted flops of those iterations
        self.interrupted = False
        self.after_iterations: Callable[[], None] | None = None
        self.options, self._sense, self._cancel = options, sense, cancel
        self.time_limit, limit = options.time_limit, options.max_iter
        self.max_iter = DEFAULT_MAX_ITER[options.variant] if limit is None else int(limit)
        self._started, self._compiled = time.perf_counter(), jit.activity.seconds
        self._stages: dict[str, float] = defaultdict(float)
        self._booked = 0.0

    def __enter__(self) -> Self:
        # Ctrl-C only sets a flag, so that it cannot strike while the best point is being stored.
        self._ctrl_c = DeferredInterrupt(lambda: setattr(self, "interrupted", True)).__enter__()
        # Overflow in extreme data shows in the checks; a warning would only puzzle.
        self._error_handling = np.seterr(all="ignore")
        return self

    def __exit__(self, *exception: object) -> None:
        np.seterr(**self._error_handling)
        self._ctrl_c.__exit__()
        del self._ctrl_c  # it refers back to this object

    def is_cancelled(self) -> bool:
        return self.interrupted or (self._cancel is not None and self._cancel.is_set())

    def seconds(self) -> float:
        """The time since the start, without compilation."""
        return time.perf_counter() - self._started - (jit.activity.seconds - self._compiled)

    def book(self, stage: str) -> None:
        """Add the time since the last call to this stage's."""
        now = self.seconds()
        self._stages[stage] += now - self._booked
        self._booked = now

    def timings(self) -> Timings:
        compiling = jit.activity.seconds - self._compiled
        return Timings(**self._stages, total=self.seconds(), compile=compiling)

    def iterations_per_call(self, work: float) -> int:
        """How many iterations of this much work may run before the limits are checked again."""
        if self.options.callback is not None:
            return 1
        return min(1 + int(WORK_PER_CALL / (1 + work)), self.max_iter - self.iterations)

    def report(
        self, count: int, phase: str, figures: Callable[[], Figures], point: Callable[[], Floats]
    ) -> None:
        """Count iterations, and tell the callback about the last."""
        self.iterations += count
        if self.options.callback is not None and count:
            self.call_back(self.iterations, phase, figures(), point)
        if self.after_iterations and phase in ("main", "retry"):
            self.after_iterations()

    def call_back(self, count: int, phase: str, now: Figures, point: Callable[[], Floats]) -> None:
        assert self.options.callback is not None
        own_objective = phase in ("main", "retry", "subset", "simplex")
        sense, current = self._sense if own_objective else 1.0, [point]

        def fetch() -> Floats:
            if not current:
                raise RuntimeError("Iteration.x must be read during the callback")
            return current[0]()

        now = Figures(sense * now.objective, sense * now.dual_objective, *now[2:])
        iteration = Iteration(
            iteration=count,
            phase=phase,
            seconds=self.seconds(),
            _fetch=fetch,
            **now._asdict(),
        )
        with np.errstate(**self._error_handling):
            answer = self.options.callback(iteration)
        current.clear()  # so that a stored `Iteration` holds no vectors
        if isinstance(answer, bool | np.bool_) and answer:
            self.interrupted = True
