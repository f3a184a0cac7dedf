"""When a solve ends, and with which status. `solve`, `Model` and batches all decide that here.

The iteration only reports events. This module says what is checked after each, and what is tried
after a run that ends without an answer. `optimal`, `infeasible` and `unbounded` come only from the
checks in `lp/verify`, which use the LP's own data.
"""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Protocol

from fdipa_gpu.lp.control import Control
from fdipa_gpu.lp.ipm.state import MAYBE_INFEASIBLE, MAYBE_OPTIMAL, MAYBE_UNBOUNDED, SLOW, STALLED
from fdipa_gpu.lp.result import Outcome
from fdipa_gpu.lp.verify.infeasibility import InfeasibilityTests, SolveAuxiliary
from fdipa_gpu.lp.verify.verifier import Verifier
from fdipa_gpu.solution import Status
from fdipa_kernels.arrays import Floats
from fdipa_kernels.interrupts import limits

NEARLY_OPTIMAL = 1e-5  # after a run that came this near, an optimum is likelier than a ray
MAX_REJECTED = 6  # proposals of an optimum in one run
MAX_UNBOUNDED_SIGNS = 6  # before an LP is solved to find the ray that x itself did not give


class LimitReached(Exception):
    def __init__(self, status: Status) -> None:
        self.status = status


def limit_reached(control: Control, *, iterating: bool = False) -> Status | None:
    """The iteration limit counts only where another iteration would follow."""
    if control.is_cancelled():
        return Status.INTERRUPTED
    if control.time_limit is not None and control.seconds() >= control.time_limit:
        return Status.TIME_LIMIT
    return Status.ITERATION_LIMIT if iterating and control.iterations >= control.max_iter else None


def check_limits(control: Control, *, iterating: bool = False) -> None:
    if status := limit_reached(control, iterating=iterating):
        raise LimitReached(status)


class Candidates(Protocol):
    """What a run proposes, mapped back to the LP that is verified."""

    on_dual: bool  # whether the run iterates on the dual

    def unbounded_signs(self) -> int: ...
    def current(self) -> tuple[Floats, Floats]: ...
    def primal_rays(self) -> Iterable[Floats]: ...
    def dual_rays(self) -> Iterable[Floats]: ...


class Termination:
    """Each `after_` method returns the outcome, or None if the solve goes on."""

    def __init__(self, verifier: Verifier, solve_auxiliary: SolveAuxiliary) -> None:
        self.verifier, self.tests = verifier, InfeasibilityTests(verifier, solve_auxiliary)
        self._rejected = 0

    def after_events(self, events: int, run: Candidates) -> Outcome | None:
        verifier, tests = self.verifier, self.tests
        if events & MAYBE_OPTIMAL and (outcome := verifier.optimal(*run.current())):
            return outcome
        for y in run.dual_rays() if events & MAYBE_INFEASIBLE else ():
            if outcome := verifier.infeasible(y):
                return outcome
        for d in run.primal_rays() if events & MAYBE_UNBOUNDED else ():
            if outcome := tests.from_improving_ray(d):
                return outcome
        suspect = events & (MAYBE_INFEASIBLE | MAYBE_UNBOUNDED)
        if suspect and run.unbounded_signs() >= MAX_UNBOUNDED_SIGNS:
            return tests.test_feasibility() if run.on_dual else tests.test_boundedness()
        return tests.test_both() if events & SLOW else None

    def has_stalled(self, events: int) -> bool:
        """Also if its own measures are met again and again, and the verifier's are not."""
        self._rejected = self._rejected + 1 if events & MAYBE_OPTIMAL else self._rejected
        stalled = bool(events & STALLED) or self._rejected > MAX_REJECTED
        self._rejected *= not stalled
        return stalled

    def after_failed_attempt(self) -> Outcome | None:
        """A ray is looked for, or the best point is taken if it keeps the promise of `optimal`."""
        far = self.verifier.best_point().strict_error() > NEARLY_OPTIMAL
        return self.tests.test_both() if far else self.verifier.acceptable()

    def within_limits(self, solve: Callable[[], Outcome], control: Control) -> Outcome:
        outer, limits.check = limits.check, partial(check_limits, control)
        try:
            outcome = solve()
        except LimitReached as limit:
            outcome = self.unverified(limit.status)
        finally:
            limits.check = outer
        # Even if the end came with the request to stop: a caller's loop must see that request.
        return self.unverified(Status.INTERRUPTED) if control.interrupted else outcome

    def unverified(self, status: Status) -> Outcome:
        return Outcome(status, self.verifier.best_point())
