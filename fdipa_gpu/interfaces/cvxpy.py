"""The solver for CVXPY: `problem.solve(solver=FDIPA())`. See docs/interfaces/modelling.md."""

from typing import Any

import numpy as np
from cvxpy import settings
from cvxpy.error import SolverError
from cvxpy.reductions.solution import Solution as CvxpySolution, failure_solution
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from cvxpy.reductions.solvers.utilities import extract_dual_value, get_dual_values

from fdipa_gpu.interfaces.running import run
from fdipa_gpu.options import Options
from fdipa_gpu.problem import Problem
from fdipa_gpu.solution import Solution, Status
from fdipa_gpu.validation import require_type

__all__ = ["FDIPA"]

_STATUSES = {
    Status.OPTIMAL: settings.OPTIMAL,
    Status.INFEASIBLE: settings.INFEASIBLE,
    Status.UNBOUNDED: settings.UNBOUNDED,
    Status.TIME_LIMIT: settings.USER_LIMIT,
    Status.ITERATION_LIMIT: settings.USER_LIMIT,
    Status.INTERRUPTED: settings.USER_LIMIT,
}
_CVXPY_OPTIONS = ("use_quad_obj",)  # CVXPY reads these itself, and passes them on as well
_CITATION = """
@article{herskovits1998feasible,
  author  = {Herskovits, Jos{\\'e}},
  title   = {Feasible Direction Interior-Point Technique for Nonlinear Optimization},
  journal = {Journal of Optimization Theory and Applications},
  volume  = {99},
  year    = {1998},
}
"""


class _NotLinear(SolverError, ValueError):
    """Bad input is a ValueError in this package, where CVXPY's callers catch a SolverError."""


class FDIPA(ConicSolver):
    """Solves whatever CVXPY reduces to a linear program.

    The options of `fdipa_gpu.solve` are keywords of `problem.solve`, or keys of its keyword
    `fdipa_options`, where `method` must go because CVXPY takes that keyword for itself. Afterwards,
    `problem.solver_stats.extra_stats` is the `Solution` of the reduced problem.

    >>> import cvxpy as cp
    >>> from fdipa_gpu.interfaces.cvxpy import FDIPA
    >>> x = cp.Variable()
    >>> print(round(cp.Problem(cp.Minimize(x), [x >= 2]).solve(solver=FDIPA()), 4))
    2.0
    """

    BOUNDED_VARIABLES = True

    def __eq__(self, other: object) -> bool:
        # CVXPY compiles a parametrised problem again whenever the solver compares unequal.
        return type(other) is type(self)

    def __hash__(self) -> int:
        return hash(type(self))

    def name(self) -> str:
        return "FDIPA"

    def import_solver(self) -> None:
        """This module has imported it."""

    def cite(self, data: Any) -> str:
        return _CITATION

    def can_solve(self, problem_form: Any) -> bool:
        """Raises where CVXPY would refuse without a reason. It explains integers itself."""
        if super().can_solve(problem_form):
            return True
        if problem_form.is_mixed_integer():
            return False
        cones = set(problem_form.cones(quad_obj=False)) - set(self.SUPPORTED_CONSTRAINTS)
        raise _NotLinear(
            "FDIPA solves only linear programs, but this problem is quadratic or nonlinear: "
            f"CVXPY reduces it to the cones {', '.join(sorted(cone.__name__ for cone in cones))}. "
            "Piecewise-linear atoms such as abs, max, norm1 and norm_inf are accepted."
        )

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        data, inverse_data = super().apply(problem)
        data[settings.OFFSET] = inverse_data[settings.OFFSET]  # the gap is relative to the total
        return data, inverse_data

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any] | None,
        solver_cache: Any = None,
    ) -> Solution:
        given = {k: v for k, v in (solver_opts or {}).items() if k not in _CVXPY_OPTIONS}
        nested = given.pop("fdipa_options", {})
        require_type("fdipa_options", nested, dict)
        for name in sorted(given.keys() & nested.keys()):
            raise ValueError(f"{name} is both a keyword and in fdipa_options: give one")
        return run(_problem(data), Options().updated(given | nested), show=verbose)

    def invert(self, solution: Solution, inverse_data: Any) -> CvxpySolution:
        if solution.status not in _STATUSES:  # CVXPY's own error would drop the advice
            raise SolverError(f"Solver 'FDIPA' failed with {solution.status}. {solution.message}")
        status = _STATUSES[solution.status]
        statistics = {
            settings.SOLVE_TIME: solution.timings.total,
            settings.NUM_ITERS: solution.iterations or solution.pivots,
            settings.EXTRA_STATS: solution,
        }
        rates = solution.ray if solution.status == Status.INFEASIBLE else solution.row_duals
        duals = {}
        if rates is not None:
            # CVXPY's multiplier of A x <= b is minus the objective's rate of change with b.
            constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
            duals = get_dual_values(0.0 - rates, extract_dual_value, constraints)
        if status not in settings.SOLUTION_PRESENT:
            return failure_solution(status, statistics, duals)
        values = {inverse_data[self.VAR_ID]: np.array(solution.x)}
        return CvxpySolution(status, solution.objective, values, duals, statistics)


def _problem(data: dict[str, Any]) -> Problem:
    """CVXPY's rows are A x = b, then A x <= b."""
    upper = data[settings.B]
    lower = np.where(np.arange(len(upper)) < data[settings.DIMS].zero, upper, -np.inf)
    bounds = data[settings.LOWER_BOUNDS], data[settings.UPPER_BOUNDS]
    offset = np.asarray(data[settings.OFFSET]).item()
    return Problem(data[settings.C], data[settings.A], lower, upper, *bounds, offset=offset)
