"""A `Solution` as the `SolverResults` that Pyomo loads into a model."""

import math
from collections.abc import Collection
from typing import Any

from pyomo.core import SymbolMap, maximize, minimize
from pyomo.opt import SolutionStatus, SolverResults, SolverStatus, TerminationCondition

from fdipa_gpu.interfaces.point import point_of
from fdipa_gpu.interfaces.pyomo_model import Translation
from fdipa_gpu.solution import Solution, Status
from fdipa_kernels.arrays import Floats

# As with Pyomo's classic solvers, none of these makes loading raise.
_STATUSES = {
    Status.OPTIMAL: (SolverStatus.ok, TerminationCondition.optimal),
    Status.INFEASIBLE: (SolverStatus.warning, TerminationCondition.infeasible),
    Status.UNBOUNDED: (SolverStatus.warning, TerminationCondition.unbounded),
    Status.TIME_LIMIT: (SolverStatus.aborted, TerminationCondition.maxTimeLimit),
    Status.ITERATION_LIMIT: (SolverStatus.aborted, TerminationCondition.maxIterations),
    Status.INTERRUPTED: (SolverStatus.aborted, TerminationCondition.userInterrupt),
    Status.NUMERICAL_ERROR: (SolverStatus.warning, TerminationCondition.solverFailure),
}
_POINTS = {Status.OPTIMAL: SolutionStatus.optimal, Status.NUMERICAL_ERROR: SolutionStatus.bestSoFar}


def results_of(
    name: str, lp: Translation, solution: Solution, feasible: bool, suffixes: Collection[str]
) -> Any:
    results = SolverResults()
    solver, summary, problem = results.solver, results.problem, lp.problem
    solver.name = "FDIPA"
    solver.status, solver.termination_condition = _STATUSES[solution.status]
    solver.message = solver.termination_message = solution.message
    solver.wallclock_time = solver.time = solution.timings.total
    solver.statistics.black_box.number_of_iterations = solution.iterations or solution.pivots

    summary.name = name
    summary.sense = maximize if problem.maximize else minimize
    summary.number_of_objectives = int(lp.objective is not None)
    summary.number_of_constraints = len(lp.constraints)
    summary.number_of_variables = summary.number_of_continuous_variables = len(lp.variables)
    summary.number_of_nonzeros = problem.A.nnz
    summary.lower_bound, summary.upper_bound = -math.inf, math.inf
    if solution.status == Status.OPTIMAL:
        summary.lower_bound = summary.upper_bound = solution.objective
    elif feasible and solution.status != Status.UNBOUNDED:
        setattr(summary, "lower_bound" if problem.maximize else "upper_bound", solution.objective)
    _add_point(results, lp, solution, suffixes)
    return results


def _add_point(
    results: Any, lp: Translation, solution: Solution, suffixes: Collection[str]
) -> None:
    if (values := point_of(lp.problem, solution)) is None:
        return
    x, activities, y, z = values
    point = results.solution.add()
    point.status = _POINTS.get(solution.status, SolutionStatus.stoppedByLimit)
    symbols = results._smap = SymbolMap()  # where `model.solutions.load_from` looks for it

    def record(table: Any, component: Any, entry: dict[str, float]) -> None:
        symbol = component.name
        while symbol in symbols.bySymbol:  # variables of another model may share a name
            symbol += "'"
        symbols.addSymbol(component, symbol)
        table[symbol] = {k: v for k, v in entry.items() if k == "Value" or k.lower() in suffixes}

    if lp.objective is not None:
        record(point.objective, lp.objective, {"Value": solution.objective})
    for variable, value, cost in zip(lp.variables, x.tolist(), z.tolist(), strict=True):
        record(point.variable, variable, {"Value": value, "Rc": cost})
    if "dual" in suffixes or "slack" in suffixes:
        rows = zip(lp.constraints, y.tolist(), _slacks(lp, activities), strict=True)
        for constraint, dual, slack in rows:
            record(point.constraint, constraint, {"Dual": dual, "Slack": slack})


def _slacks(lp: Translation, activity: Floats) -> list[float]:
    """Each row's bound less its body. Of a range, the farther bound counts, as in Pyomo."""
    gaps = zip(lp.problem.row_upper - activity, lp.problem.row_lower - activity, strict=True)
    return [float(max(filter(math.isfinite, pair), key=abs, default=math.inf)) for pair in gaps]
