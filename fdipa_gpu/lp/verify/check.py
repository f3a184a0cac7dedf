"""`check_solution`: what a claimed solution proves about a problem. See docs/lp/checking.md."""

import math
from dataclasses import dataclass
from numbers import Real

import numpy as np

from fdipa_gpu.claim import Claim, Rounding, check_sizes
from fdipa_gpu.io.common.names import names_of
from fdipa_gpu.lp.result import sense_of
from fdipa_gpu.lp.verify.certificates import farkas_ray, improving_ray
from fdipa_gpu.lp.verify.verifier import crossed_bounds
from fdipa_gpu.lp.verify.violations import Errors, Primal, Violation, dual_errors, primal_errors
from fdipa_gpu.problem import Problem, require_problem
from fdipa_gpu.solution import CHECK_TOL, Solution, Status
from fdipa_gpu.validation import require_type
from fdipa_kernels.arrays import Floats

_SUMMATION_TOL = 1e-14  # two orders of summing the objective may differ by this times Σ|cⱼxⱼ|


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Check:
    """The result of `check_solution`, which is true if the check passed.

    `status` is "failed" if there are `faults`, "unverifiable" if there was nothing to verify, and
    else "passed". `verified` is what was proved, whatever was claimed: "optimal", "feasible",
    "infeasible" or "unbounded" (the last two of the problem), or None. `objective`, the residuals
    and `gap` are recomputed from the problem's data, and NaN where they could not be measured.
    """

    status: str
    verified: str | None
    objective: float
    primal_residual: float
    dual_residual: float
    gap: float
    violations: tuple[Violation, ...]  # the worst first
    faults: tuple[str, ...]
    notes: tuple[str, ...]

    def __bool__(self) -> bool:
        return self.status == "passed"

    def __repr__(self) -> str:
        faults = "".join(f" {fault}" for fault in self.faults)
        return f"<Check: {self.status}, verified {self.verified or 'nothing'}.{faults}>"


def check_solution(
    problem: Problem, claim: Claim | Solution, *, tol: float = CHECK_TOL, relaxed: bool = False
) -> Check:
    """Verify a claim from `read_solution`, or a `Solution`, on the problem's own data.

    Args:
        problem, claim: the LP, and what is said about it.
        tol: the relative error that passes in rows, bounds, reduced costs, gap and objective.
        relaxed: the claim may be about an integer model, of which `problem` is the relaxation.
            Duals that prove nothing are then no fault.

    >>> problem = fd.read("examples/bakery.mps")
    >>> fd.check_solution(problem, fd.solve(problem))
    <Check: passed, verified optimal.>
    """
    require_problem(problem)
    require_type("claim", claim, Claim, Solution)
    if isinstance(tol, bool) or not (isinstance(tol, Real) and 0 < tol < 1):
        raise ValueError(f"tol must be above 0 and below 1, not {tol!r}")
    check_sizes(problem, claim)
    with np.errstate(all="ignore"):
        return _Checker(problem, _as_claim(claim), tol, relaxed).result()


def _as_claim(given: Claim | Solution) -> Claim:
    if isinstance(given, Claim):
        return given
    objective = given.objective if math.isfinite(given.objective) else None
    vectors = {name: getattr(given, name) for name in ("x", "row_duals", "ray")}
    return Claim(format="Solution", status=given.status, objective=objective, **vectors)


class _Checker:
    def __init__(self, problem: Problem, claim: Claim, tol: float, relaxed: bool) -> None:
        self._problem, self._claim, self._tol, self._relaxed = problem, claim, tol, relaxed
        self._faults, self._notes = list[str](), list(claim.notes)
        self._violations: list[Violation] = []
        self._objective = self._primal = self._dual = self._gap = math.nan

    def result(self) -> Check:
        verified = self._verify()
        if self._relaxed:
            self._notes.append("Integrality was not checked: all this is about the LP relaxation.")
        return Check(
            status="failed" if self._faults else "passed" if verified else "unverifiable",
            verified=verified,
            objective=self._objective,
            primal_residual=self._primal,
            dual_residual=self._dual,
            gap=self._gap,
            violations=tuple(sorted(self._violations, key=lambda one: -one.error)),
            faults=tuple(self._faults),
            notes=tuple(self._notes),
        )

    def _verify(self) -> str | None:
        claim = self._claim
        if claim.unknown_columns or claim.unknown_rows:
            self._faults.append("The file has names that the model does not have.")
            if claim.unknown_columns and len(claim.missing_columns) == self._problem.shape[1]:
                return None
        if claim.status == Status.INFEASIBLE:
            return self._infeasibility()
        if claim.x is None:
            self._notes.append("The file has no point to check.")
            return None
        primal = primal_errors(self._problem, claim.x, claim.x_rounding)
        if claim.status == Status.UNBOUNDED:
            return self._unboundedness(primal)
        feasible = self._feasibility(primal)
        self._compare_objective(claim.x, primal.x_noise)
        if not feasible:
            return None
        return "optimal" if self._optimality(primal) else "feasible"

    def _record(self, *kinds: Errors, tol: float) -> None:
        names = names_of(self._problem)
        for errors in kinds:
            by_row = errors.kind.startswith("row")
            self._violations += errors.above(tol, names.rows if by_row else names.columns)

    def _feasibility(self, primal: Primal) -> bool:
        problem, x, rounding = self._problem, primal.bounds.values, self._claim.x_rounding
        self._objective = float(problem.c @ x + problem.offset)
        self._primal = primal.residual()
        if self._primal > self._tol:
            self._record(primal.rows, primal.bounds, tol=self._tol)
            self._faults.append("The point is not feasible.")
            return False
        if (as_printed := primal_errors(problem, x, Rounding()).residual()) > self._tol:
            self._notes.append(
                f"As printed, the point misses by {as_printed:.1e}, "
                f"which its rounding ({rounding}) explains."
            )
        return True

    def _compare_objective(self, x: Floats, x_noise: Floats) -> None:
        claimed, problem = self._claim.objective, self._problem
        if claimed is None:
            return
        noise = abs(problem.c) @ (x_noise + _SUMMATION_TOL * abs(x))
        noise += self._claim.objective_rounding.error(np.array([claimed]))[0]
        value = self._objective
        readings = {
            "": value,
            "leaves out the constant": value - problem.offset,
            "has the constant with the other sign": value - 2 * problem.offset,
        }
        if problem.maximize:
            readings["is negated, as by a solver that only minimises"] = -value
        for difference, reading in readings.items():
            if abs(claimed - reading) <= self._tol * (1 + abs(reading)) + noise < math.inf:
                self._notes += [f"The file's objective {difference}."] if difference else []
                return
        self._faults.append("The objective is not the one that the file claims.")

    def _optimality(self, primal: Primal) -> bool:
        """Any duals that pass are a proof, so trying both signs cannot pass a wrong point."""
        problem, claim, tol = self._problem, self._claim, self._tol
        if claim.row_duals is None:
            self._notes.append("The file has no row duals, so optimality was not checked.")
            return False
        y = sense_of(problem) * claim.row_duals
        dual = dual_errors(problem, primal, y, claim.dual_rounding)
        if dual.error() > tol:
            other = dual_errors(problem, primal, -y, claim.dual_rounding)
            if other.error() <= tol:
                self._notes.append("The duals were negated: the file has the opposite convention.")
                dual = other
        self._dual, self._gap = dual.reduced_costs.largest(), dual.gap
        if dual.error() <= tol:
            return True
        finding = "The duals do not prove the point optimal, with either sign."
        if claim.status != Status.OPTIMAL or self._relaxed:
            self._notes.append(finding)
            return False
        self._faults.append(finding)
        self._record(dual.reduced_costs, tol=tol)
        if dual.gap > tol:  # it may be made up of many small terms
            largest = max(dual.row_gaps.largest(), dual.column_gaps.largest())
            self._record(dual.row_gaps, dual.column_gaps, tol=min(tol, largest / 2))
        return False

    def _infeasibility(self) -> str | None:
        problem, claim = self._problem, self._claim
        if crossing := crossed_bounds(problem):
            self._notes.append(str(crossing.message))
            return "infeasible"
        if claim.ray is not None:
            if farkas_ray(problem._program, claim.ray) is not None:
                return "infeasible"
            if farkas_ray(problem._program, -claim.ray) is not None:
                self._notes.append("The ray was negated: the file has the opposite convention.")
                return "infeasible"
            self._faults.append("The ray does not prove the model infeasible.")
            return None
        if claim.x is not None and not self._relaxed:
            primal = primal_errors(problem, claim.x, Rounding())
            if primal.residual() <= self._tol and self._feasibility(primal):
                self._faults.append("The file says infeasible, but its own point is feasible.")
                return "feasible"
        self._notes.append("The file has no ray, so infeasibility was not checked.")
        return None

    def _unboundedness(self, primal: Primal) -> str | None:
        ray = self._claim.ray
        if ray is None:
            self._notes.append("The file has no ray, so unboundedness was not checked.")
            return None
        feasible = self._feasibility(primal)
        if improving_ray(self._problem._program, ray) is None:
            self._faults.append("The ray is not a feasible direction that improves the objective.")
            return "feasible" if feasible else None
        return "unbounded" if feasible else None
