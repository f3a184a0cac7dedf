"""`fd.duality.relax_lp`: Lagrangian relaxation of some of an LP's rows.

The nonsmooth methods need a finite dual. So once a subproblem is unbounded, the variables get a
box, which grows until it holds an optimum. Bounds never come from the boxed subproblem: the best
multipliers are moved to where the true one is bounded, and that is solved.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from fdipa_gpu.driver.result import End, Reason
from fdipa_gpu.duality.inner_lps import proved_value, solve_model
from fdipa_gpu.duality.lagrangian.domain import Domain
from fdipa_gpu.duality.lagrangian.dual import UNBOUNDED_DUAL, Answer, Dual
from fdipa_gpu.duality.sense import minimised
from fdipa_gpu.lp.model import Model
from fdipa_gpu.lp.verify.certificates import improving_ray
from fdipa_gpu.problem import Problem, require_problem
from fdipa_gpu.solution import Solution, Status
from fdipa_gpu.validation import as_indices
from fdipa_kernels.arrays import Floats, Longs

BOX_GROWTH, MAX_BOXES = 10.0, 10
FARKAS_GROWTH = 100.0  # each time the multipliers grow by this, they are tried as a Farkas ray
FARKAS_MARGIN = 1e-6  # relative to its terms: by how much that ray must exclude every point
# Row bounds are relaxed by this fraction, or rounding would tilt a flat ray of the dual upwards.
ROW_SLACK = 1e-8
MAX_ROW_NORM = 10.0  # a row's entries count up to this, which keeps its violation below `tol`
BOX_TOO_SMALL = "The subproblem is unbounded, or its box is too small."
CUT_SHORT = (Reason.TIME_LIMIT, Reason.INTERRUPTED, Reason.INFEASIBLE)


def relax_lp(problem: Problem, rows: ArrayLike | slice, **options: Any) -> OptimizeResult:
    """Solve an LP by relaxing rows. The result's `multipliers` are signed like `row_duals`.

    Args:
        problem: its other rows and its bounds form the subproblem.
        rows: those to relax, as indices, names, a slice or a mask.
        options: as for `relax`.

    >>> round(fd.duality.relax_lp(fd.Problem([1, 2], [[1, 1]], 3, None, 0, 2), [0]).fun, 4)
    4.0
    """
    require_problem(problem)
    indices, lp = _row_indices(problem, rows), minimised(problem)
    A = sp.csr_array(lp.A)[indices]
    # z = 1 then prices a row at about the size of the costs, however the row is scaled.
    counts = np.diff(A.indptr)
    sizes = np.where(counts, abs(A).sum(axis=1), 1) / np.maximum(counts, 1)
    units = (abs(lp.c).sum() / max(np.count_nonzero(lp.c), 1) or 1.0) / sizes
    sign = -1 if problem.maximize else 1
    dual = Dual(lp.row_lower[indices], lp.row_upper[indices], units, sign, **options)
    dual.driver.fields["ray"] = None
    return dual.run(_Subproblem(dual, lp, indices, A).solve, convex=True)


def _row_indices(problem: Problem, rows: Any) -> Longs:
    rows = [rows] if isinstance(rows, str) else rows
    if isinstance(rows, list | tuple) and any(isinstance(row, str) for row in rows):
        known = {name: k for k, name in enumerate(problem.row_names or ())}
        for k, name in enumerate(rows):
            if name not in known:
                raise ValueError(f"rows[{k}] is {name!r}: the problem has no row of that name")
        rows = [known[name] for name in rows]
    return as_indices("rows", rows, problem.shape[0])


class _Subproblem:
    """The LP without the relaxed rows, and the rounds of the dual method in growing boxes."""

    def __init__(self, dual: Dual, lp: Problem, indices: Longs, A: sp.csr_array) -> None:
        self._dual, self._lp, self._A = dual, lp, A
        self._true = Model(lp.replace(offset=0))
        self._true.delete_rows(indices)
        self._kept, self._priced = self._true.problem, sp.csr_array(A.T @ dual.to_y)
        self._model, self._farkas_at = self._true, FARKAS_GROWTH
        self._domain: Domain | None = None
        norms = np.minimum(abs(A).sum(axis=1), MAX_ROW_NORM) @ abs(dual.to_y)
        dual.slack = min(ROW_SLACK, dual.tol / MAX_ROW_NORM**2) * (abs(dual.rhs) + norms)

    def solve(self) -> End:
        dual, lp = self._dual, self._lp
        if (lp.row_lower > lp.row_upper).any():
            return End(Reason.INFEASIBLE, "A row's lower bound is above its upper bound.")
        end = dual.maximise(self._answer)
        if end.reason == Reason.STALLED and not (self._domain or dual.closes(dual.recovered)):
            # Near a kink, answers within the LP's tolerance can make the cuts contradict each
            # other. A run from the best point starts without them.
            end = dual.maximise(self._answer)
        if self._domain is None:
            return end
        for radius in _first_radius(lp) * BOX_GROWTH ** np.arange(MAX_BOXES):
            start, self._farkas_at = dual.z, FARKAS_GROWTH * max(abs(dual.z).max(), 1)
            self._box(radius)
            end = dual.maximise(self._answer)
            if end.message in (BOX_TOO_SMALL, UNBOUNDED_DUAL):
                dual.z = start
            elif end.reason in CUT_SHORT:
                return end
            elif final := self._certify(end, self._domain):
                return final
            elif end.reason not in (Reason.CONVERGED, Reason.STALLED):
                return end
        return End(Reason.STALLED, f"The gap is open with variables of up to {radius:.3g}.")

    def _box(self, radius: float) -> None:
        lower, upper = self._kept.col_lower, self._kept.col_upper
        centre = np.clip(0.0, lower, upper)
        lower = np.where(np.isinf(lower), centre - radius, lower)
        upper = np.where(np.isinf(upper), centre + radius, upper)
        self._model = Model(self._kept.replace(col_lower=lower, col_upper=upper))

    def _solve(self, model: Model, cost: Floats, z: Floats) -> Solution:
        model.set_costs(cost - self._priced @ z)
        return solve_model(model, self._dual.driver)

    def _read(self, solution: Solution, shift: Floats | float = 0.0) -> Answer:
        x, lp, A = solution.x, self._lp, self._A
        assert x is not None
        error = solution.objective - proved_value(solution) + abs(shift * x).sum()
        return Answer(x, float(lp.c @ x + lp.offset), A @ x, abs(A) @ abs(x), error)

    def _answer(self, z: Floats) -> Answer:
        boxed = self._model is not self._true
        if (size := abs(z).max()) > self._farkas_at:
            self._farkas_at = FARKAS_GROWTH * size
            self._try_farkas(z / size, boxed)
        solution = self._solve(self._model, self._lp.c, z)
        if solution.status == Status.OPTIMAL:
            answer = self._read(solution)
            if not boxed:
                self._dual.prove(answer, z)
            return answer
        if solution.status == Status.INFEASIBLE and not boxed:
            raise End(Reason.INFEASIBLE, "No point meets the bounds and the rows that are kept.")
        self._domain = self._domain or Domain(self._dual, self._kept, self._priced)
        raise End(Reason.STALLED, BOX_TOO_SMALL)

    def _try_farkas(self, z: Floats, boxed: bool) -> None:
        """End the run if the rows, added up with these multipliers, hold at no point."""
        zero = 0 * self._lp.c
        if not self._excludes(self._model, zero, z):
            return
        if boxed:
            inside = self._domain and self._domain.project(z, zero)
            if not (inside and self._excludes(self._true, inside[1], inside[0])):
                raise End(Reason.STALLED, BOX_TOO_SMALL)
        raise End(Reason.INFEASIBLE, "No point of the subproblem meets the relaxed rows.")

    def _excludes(self, model: Model, shift: Floats, z: Floats) -> bool:
        solution = self._solve(model, shift, z)
        if solution.status != Status.OPTIMAL:
            return False
        answer, dual = self._read(solution, shift), self._dual
        terms = (abs(dual.rhs) + answer.terms @ abs(dual.to_y)) @ abs(z)
        return bool(dual.slope(answer) @ z - answer.error > FARKAS_MARGIN * (terms + self._unit(z)))

    def _unit(self, z: Floats) -> float:
        """The priced rows' change over a unit step."""
        return float((abs(self._priced) @ abs(z)).max(initial=0))

    def _certify(self, end: End, domain: Domain) -> End | None:
        """The end, if the true subproblem agrees with the boxed one, or the LP is unbounded."""
        dual, lp = self._dual, self._lp
        if inside := domain.project(dual.z, lp.c):
            z, shift = inside
            solution = self._solve(self._true, lp.c + shift, z)
            if solution.status == Status.OPTIMAL:
                dual.prove(self._read(solution, shift), z)
        if dual.recovered is None:
            return None
        ray = None if inside else improving_ray(lp._program, domain.ray(lp.c))
        if ray is not None and dual.violation(dual.recovered) <= dual.tol:
            dual.driver.fields["ray"] = ray
            return End(Reason.UNBOUNDED, "x is feasible, and the objective improves along `ray`.")
        reached = dual.value(dual.recovered, dual.z)
        return end if reached - dual.bound <= dual.allowed(reached) else None


def _first_radius(lp: Problem) -> float:
    """A guess at the variables' size, from the row bounds."""
    rhs = abs(np.nan_to_num([lp.row_lower, lp.row_upper], posinf=0, neginf=0)).max(axis=0)
    sizes = abs(lp.A).max(axis=1).toarray()
    return BOX_GROWTH * float((rhs[sizes > 0] / sizes[sizes > 0]).max(initial=0) or 1)
