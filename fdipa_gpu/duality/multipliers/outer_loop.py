"""The outer loop of the multiplier and proximal methods: solve a subproblem, test, update."""

from collections.abc import Callable
from enum import Enum, auto
from typing import Any, Protocol

import numpy as np

from fdipa_gpu.driver.arguments import positive
from fdipa_gpu.driver.loop import Method
from fdipa_gpu.driver.result import End, Reason
from fdipa_gpu.duality.multipliers.divergences import Curve
from fdipa_gpu.duality.multipliers.inner_solver import Estimate, Subproblems
from fdipa_gpu.duality.multipliers.relaxed_program import RelaxedProgram
from fdipa_gpu.smooth.differences import sizes
from fdipa_gpu.smooth.stall import MIN_PROGRESS, StallCounter

Schedule = Callable[[int], float]  # r, by the number of iterations done

EXACT_FRACTION = 1e-2  # of `tol`, the error at which a subproblem counts as solved
STEPS, STEPS_PER_VARIABLE = 200, 10  # of one subproblem
MAX_GROWTH = 1e3  # growth of x within one subproblem, at which its units no longer hold
MAX_STALLED, MAX_STUCK = 30, 3  # iterations without progress; those with unsolved subproblems


class Scheme(Protocol):
    """What sets one outer method apart. If `fixed`, r is the user's and subproblems are exact."""

    rows: np.ndarray
    fixed: bool

    def term(self, done: int) -> Curve:
        """What the next subproblem adds to f, as a function of the `rows`."""

    def tolerance(self, estimate: Estimate) -> float:
        """The error at which the subproblem may be left."""

    def advance(self, estimate: Estimate) -> dict[str, Any]:
        """Move the centre to the subproblem's solution, and give the iteration's figures."""

    def lower_r(self) -> None:
        """Called after a subproblem diverged, before it restarts from a feasible point."""


class _Outcome(Enum):
    SOLVED = auto()
    STUCK = auto()
    DIVERGED = auto()


def as_schedule(r: Any) -> Schedule | None:
    if r is None:
        return None
    if callable(r):
        return lambda done: positive(f"r({done})", r(done))
    constant = positive("r", r)
    return lambda done: constant


def iterate(program: RelaxedProgram, scheme: Scheme) -> Method:
    inner = Subproblems(program, scheme.rows)
    done = stalled = stuck = 0
    least, lowest = np.inf, program.point.fun
    while True:
        start = program.point
        outcome, estimate, steps = _solve(program, scheme, inner, scheme.term(done))
        if outcome is _Outcome.DIVERGED:
            if not program.return_to_feasibility():
                program.move_to(start)
            stalled = 0 if program.point.fun < lowest - abs(lowest) else stalled + 1
            lowest = min(lowest, program.point.fun)
            if scheme.fixed or stalled > MAX_STALLED:
                return _NO_MINIMUM
            scheme.lower_r()
            inner.reset()
            continue
        y = estimate.multipliers
        kkt = program.best_residual(y)
        error, end = program.error(kkt), program.converged(program.kkt_residual(y))
        program.record(kkt, error)
        yield program.step(kkt, steps=steps, **scheme.advance(estimate))
        done += 1
        if outcome is _Outcome.STUCK or estimate.error <= EXACT_FRACTION * program.tol:
            end = end or program.at_rounding(program.binding(y), estimate.d)
        if end:
            return end
        if error < MIN_PROGRESS * least:
            least, stalled, stuck = error, 0, 0
        # Under the user's r, progress may be slow, and rounding in a subproblem is no failure.
        stalled += not scheme.fixed
        stuck += outcome is _Outcome.STUCK and estimate.error > np.sqrt(program.tol)
        if stalled > MAX_STALLED or stuck > MAX_STUCK:
            return program.failure(kkt, inner.undefined)
        if outcome is _Outcome.STUCK:
            inner.reset()


def _solve(
    program: RelaxedProgram, scheme: Scheme, inner: Subproblems, term: Curve
) -> tuple[_Outcome, Estimate, int]:
    start, steps, stalls = program.point.x, 0, StallCounter()
    far = MAX_GROWTH * program.far
    if not scheme.fixed:
        far = min(far, MAX_GROWTH * sizes(start).max())
    while True:
        estimate = inner.estimate(term)
        if abs(program.point.x).max() > far:
            return _Outcome.DIVERGED, estimate, steps
        if estimate.error <= scheme.tolerance(estimate) or _exact(program, estimate):
            return _Outcome.SOLVED, estimate, steps
        if program.feasible and program.converged(program.kkt_residual(estimate.multipliers)):
            return _Outcome.SOLVED, estimate, steps
        if steps >= STEPS + STEPS_PER_VARIABLE * len(start):
            return _Outcome.SOLVED, estimate, steps
        decrease = None if stalls.stalled(estimate.error) else inner.move(estimate)
        if decrease is None:
            return _Outcome.STUCK, estimate, steps
        steps += 1
        if decrease:
            stalls.reset()


def _exact(program: RelaxedProgram, estimate: Estimate) -> bool:
    """A step that is nothing to x may still matter to a row with large terms."""
    if not estimate.error <= EXACT_FRACTION * program.tol:
        return False
    x, _, _, _, jacobian = program.point
    allowed = program.region.tolerances(x, jacobian, EXACT_FRACTION * program.tol)
    return bool((abs(jacobian @ estimate.d) <= allowed / 2).all())


_NO_MINIMUM = End(
    Reason.STALLED,
    "A subproblem has no minimum, though the program was not found to be unbounded. "
    "Lower r, or add bounds.",
)
