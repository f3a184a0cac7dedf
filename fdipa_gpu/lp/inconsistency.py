"""LPs that are infeasible only by the rounding of their data.

If some point keeps the promise of `optimal`, the optimum that was meant is of more use than a ray.
The rows that a Farkas ray names are widened by just what it proves to be missing, and the LP is
solved again, until it is feasible or a ray shows that the promise cannot be kept.
"""

from collections.abc import Callable

import numpy as np

from fdipa_gpu.lp.result import Outcome
from fdipa_gpu.lp.verify.certificates import matrix_of
from fdipa_gpu.lp.verify.residuals import PROMISED_FEASIBILITY, kkt_residuals, unit_of
from fdipa_gpu.lp.verify.verifier import Verifier
from fdipa_gpu.options import DEFAULT_TOL
from fdipa_gpu.problem import Problem
from fdipa_gpu.solution import Status
from fdipa_kernels.arrays import Floats, LinearProgram

SHARE = 0.9  # of the promise, that widening may use. A loose `tol` allows no more than the default
MARGIN, ROUNDING = 1.001, 4e-16  # beyond what a ray proves; the second keeps that from being lost
MAX_RAYS = 30  # after these, all rows and bounds are widened alike, by each of these shares in turn
EVEN_SHARES = (1e-3, 1e-2, 0.1, 1.0)
NAMED = 4  # rows and bounds in the message


def allowed_inconsistency(tol: float) -> float:
    return SHARE * PROMISED_FEASIBILITY * min(tol, DEFAULT_TOL)


def may_be_rounding(outcome: Outcome, tol: float) -> bool:
    """Whether an infeasible outcome leaves room for a point that keeps the promise."""
    infeasible = outcome.status == Status.INFEASIBLE
    return infeasible and outcome.inconsistency <= allowed_inconsistency(tol)


class Widening:
    """Bounds are held as two vectors over the rows and then the columns: lower, and minus upper."""

    def __init__(self, problem: Problem, offset: float, tol: float) -> None:
        self._problem, self._offset, self._tol = problem, offset, tol
        lp, self._rows = problem._program, problem.shape[0]
        self._given = np.array(
            [np.r_[lp.row_lower, lp.col_lower], -np.r_[lp.row_upper, lp.col_upper]]
        )
        finite = np.where(np.isfinite(self._given), self._given, 0.0)
        self._sizes = unit_of(*finite) + abs(finite)
        self._ray: Floats | None = None  # the last that bounds were widened against
        self._limit = allowed_inconsistency(tol)
        # Crossed bounds meet in the middle.
        self._uncrossed = np.maximum(self._given.sum(axis=0), 0.0) / 2 / self._sizes
        self._relative = self._uncrossed

    def solve(self, solve: Callable[[LinearProgram], Outcome], infeasible: Outcome) -> Outcome:
        """`infeasible` stands unless a widened LP has an answer that holds on the given one."""
        if self._relative.max(initial=0) > self._limit:
            return infeasible
        outcome = solve(self._widened())
        for _ in range(MAX_RAYS):
            if outcome.status != Status.INFEASIBLE or not self._widen_against(outcome.ray):
                break
            outcome = solve(self._widened())
        if outcome.status == Status.INFEASIBLE:
            outcome = self._widen_evenly(solve, outcome)
        if outcome.status in (Status.TIME_LIMIT, Status.INTERRUPTED):
            return infeasible if outcome.status == Status.TIME_LIMIT else outcome
        return self._on_given_data(outcome) or self._with_other_duals(outcome) or infeasible

    def _bounds(self) -> Floats:
        return self._given - self._relative * self._sizes

    def _widened(self) -> LinearProgram:
        (lower, upper), m = self._bounds(), self._rows
        upper = np.maximum(0.0 - upper, lower)
        return LinearProgram(
            *self._problem._program[:2], lower[:m], upper[:m], lower[m:], upper[m:]
        )

    def _weights(self, ray: Floats) -> Floats:
        """Of each bound in the inequality that a Farkas ray proves."""
        both = np.r_[ray, -(ray @ matrix_of(self._problem._program))]
        return np.where(np.isfinite(self._given), np.maximum([both, -both], 0.0), 0.0)

    def _missing(self, weights: Floats, bounds: Floats) -> float:
        return float(weights[weights > 0] @ bounds[weights > 0])

    def _widen_against(self, ray: Floats | None) -> bool:
        """The rows alone if they suffice, so that x stays within its bounds."""
        assert ray is not None
        weights, self._ray = self._weights(ray), ray
        missing, of_rows = self._missing(weights, self._bounds()), weights.copy()
        of_rows[:, self._rows :] = 0.0
        for chosen in (of_rows, weights):
            share = MARGIN * missing / (chosen * self._sizes).sum() + ROUNDING
            if (wider := self._relative + share * (chosen > 0)).max() <= self._limit:
                self._relative = wider
                return True
        return False

    def _widen_evenly(self, solve: Callable[[LinearProgram], Outcome], outcome: Outcome) -> Outcome:
        for share in EVEN_SHARES:
            if outcome.status != Status.INFEASIBLE or outcome.ray is None:
                break
            weights = self._weights(outcome.ray)
            self._relative = np.maximum(self._uncrossed, share * self._limit)
            if self._missing(weights, self._bounds()) <= 0:  # or else the last ray still holds
                outcome = solve(self._widened())
        return outcome

    def _on_given_data(self, outcome: Outcome) -> Outcome | None:
        if outcome.status not in (Status.OPTIMAL, Status.UNBOUNDED) or not outcome.point:
            return None
        given, (x, y) = self._problem._program, outcome.point[:2]
        # With the bounds that x has, or it would be moved.
        lp = given._replace(
            col_lower=np.minimum(given.col_lower, x), col_upper=np.maximum(given.col_upper, x)
        )
        optimal = outcome.status == Status.OPTIMAL
        point = (
            kkt_residuals(lp, self._offset, x, y)
            if optimal
            else Verifier(lp, 0.0, self._tol).feasibility_of(x)
        )
        values = np.r_[matrix_of(given) @ x, x]
        missed = np.maximum(self._given - [values, -values], 0.0) * (self._relative > 0)
        outside = missed[:, self._rows :].sum(axis=0)
        primal = max(point.primal, float((outside / (1 + abs(x))).max(initial=0)))
        gap = point.gap + float(abs(point.z) @ outside) / (1 + abs(point.value))
        if max(primal, point.dual, gap) > PROMISED_FEASIBILITY * self._tol:
            return None
        note = self._note(missed.max(axis=0))
        return outcome._replace(point=point._replace(primal=primal, gap=gap), note=note)

    def _with_other_duals(self, outcome: Outcome) -> Outcome | None:
        """Duals times misses can make a gap. On equations, a multiple of the ray takes it away."""
        if outcome.status != Status.OPTIMAL or not outcome.point or self._ray is None:
            return None
        point = kkt_residuals(self._problem._program, self._offset, *outcome.point[:2])
        times = (point.value - point.bound) / self._missing(self._weights(self._ray), self._given)
        point = outcome.point._replace(y=point.y + times * self._ray)
        return self._on_given_data(outcome._replace(point=point, basis=None))

    def _note(self, missed: Floats) -> str:
        worst = np.argsort(-missed, kind="stable")[: max(np.count_nonzero(missed), 1)]
        names = [self._name(int(k)) for k in worst[:NAMED]]
        more = f" and {len(worst) - NAMED:,} more" if len(worst) > NAMED else ""
        return (
            f" The data are slightly inconsistent, so x misses {', '.join(names)}{more}, "
            f"by {missed.max():.1e} at most."
        )

    def _name(self, k: int) -> str:
        rows, columns, j = self._problem.row_names, self._problem.col_names, k - self._rows
        if j < 0:
            return f"row {rows[k] if rows else k!r}"
        return f"a bound of column {columns[j] if columns else j!r}"
