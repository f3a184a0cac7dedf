"""PuLP's interface to the solver: `model.solve(FDIPA())`. See docs/interfaces/modelling.md."""

import copy
from typing import Any

import pulp

from fdipa_gpu.interfaces.assembly import Bounded, Linear, assemble, integer_refusal
from fdipa_gpu.interfaces.point import point_of
from fdipa_gpu.interfaces.running import TO_A_VERTEX, LogPath, is_feasible, run
from fdipa_gpu.options import Options
from fdipa_gpu.problem import Problem
from fdipa_gpu.solution import Solution, Status

__all__ = ["FDIPA"]

# PuLP 4 keeps the model in Rust, makes a new object at each access, and returns statistics.
_PULP_4 = hasattr(pulp, "LpSolveStats")
# The name of each status in PuLP 3, and in PuLP 4.
_STATUSES = {
    Status.OPTIMAL: ("LpStatusOptimal", "Optimal"),
    Status.INFEASIBLE: ("LpStatusInfeasible", "Infeasible"),
    Status.UNBOUNDED: ("LpStatusUnbounded", "Unbounded"),
    Status.TIME_LIMIT: ("LpStatusNotSolved", "TimeLimit"),
    Status.ITERATION_LIMIT: ("LpStatusNotSolved", "IterationLimit"),
    Status.INTERRUPTED: ("LpStatusNotSolved", "Interrupted"),
    Status.NUMERICAL_ERROR: ("LpStatusUndefined", "NumericalError"),
}
_CONCLUSIVE = (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED)
# PuLP's usual keywords for branch and bound, and for solvers that run on files.
_IGNORED = ("gapRel", "gapAbs", "maxNodes", "warmStart", "keepFiles")
_RELAX = "Use FDIPA(mip=False) to solve the relaxation."


class _NotLinear(pulp.PulpSolverError, ValueError):
    """Bad input is a ValueError in this package, where PuLP's callers catch its own error."""


class FDIPA(pulp.LpSolver):
    """Solves a PuLP model that has no integer variables, under PuLP 3 or 4.

    Args:
        mip: False solves the relaxation of an integer model, which is otherwise refused.
        msg: print the iteration log and a summary.
        timeLimit: in seconds.
        logPath: a file for the log.
        options: those of `fdipa_gpu.solve`, except that `vertex` is True unless you say otherwise.

    After a solve, `problem` and `solution` are the `Problem` and its `Solution`.

    >>> import pulp, fdipa_gpu.interfaces.pulp
    >>> model = pulp.LpProblem("least")
    >>> model += model.add_variable("x", 2)
    >>> _ = model.solve(fdipa_gpu.interfaces.pulp.FDIPA(msg=False))
    >>> round(pulp.value(model.objective), 4)
    2.0
    """

    name = "FDIPA"

    def __init__(
        self,
        *,
        mip: bool = True,
        msg: bool = True,
        timeLimit: float | None = None,
        logPath: LogPath = None,
        **options: Any,
    ) -> None:
        super().__init__(mip=mip, msg=msg, timeLimit=timeLimit, logPath=logPath)
        self.optionsDict.update((k, v) for k, v in options.items() if v is not None)
        self.problem: Problem | None = None
        self.solution: Solution | None = None
        self._options({})  # so that a mistake shows on the line that made it

    def available(self) -> bool:
        return True

    def copy(self) -> "FDIPA":
        duplicate = copy.copy(self)
        duplicate.optionsDict = dict(self.optionsDict)
        return duplicate

    def actualSolve(self, lp: Any, **options: Any) -> Any:
        """The status under PuLP 3, and an `LpSolveStats` under PuLP 4."""
        start = pulp.apis.core.clocks() if _PULP_4 else None
        self.problem = self.solution = None
        settings = self._options(options)
        variables, constraints = lp.variables(), _constraints(lp)
        if self.mip:
            _refuse_discrete(lp, variables)
        problem = self.problem = _problem(lp, variables, constraints)
        log_path = self.optionsDict.get("logPath")
        solution = self.solution = run(problem, settings, show=self.msg, log_path=log_path)
        _load(problem, solution, variables, constraints)

        feasible = solution.status == Status.OPTIMAL or (
            solution.status not in _CONCLUSIVE and is_feasible(solution, settings)
        )
        in_3, in_4 = _STATUSES[solution.status]
        if _PULP_4:
            return self.buildStats(lp, pulp.LpSolveStatus[in_4], bool(feasible), start=start)
        stopped_feasible = feasible and solution.status != Status.OPTIMAL
        quality = pulp.LpSolutionIntegerFeasible if stopped_feasible else None
        lp.assignStatus(getattr(pulp, in_3), quality)
        return lp.status

    def actualResolve(self, lp: Any, **options: Any) -> Any:
        """PuLP 3's default would lose the status."""
        return self.actualSolve(lp, **options)

    def _options(self, overrides: dict[str, Any]) -> Options:
        given = {k: v for k, v in self.optionsDict.items() if k not in (*_IGNORED, "logPath")}
        if self.timeLimit is not None:
            if "time_limit" in given:
                raise ValueError("both timeLimit and time_limit are set: give one")
            given["time_limit"] = self.timeLimit
        return TO_A_VERTEX.updated(given | overrides)


def _constraints(lp: Any) -> list[Any]:
    return list(lp.constraints() if callable(lp.constraints) else lp.constraints.values())


def _refuse_discrete(lp: Any, variables: list[Any]) -> None:
    if names := [v.name for v in variables if v.cat != pulp.LpContinuous and not _fixed_whole(v)]:
        raise _NotLinear(integer_refusal(names, _RELAX))
    if lp.has_sos() if _PULP_4 else lp.sos1 or lp.sos2:
        raise _NotLinear(f"FDIPA cannot solve a model with special ordered sets. {_RELAX}")


def _fixed_whole(variable: Any) -> bool:
    value = variable.lowBound
    return value is not None and value == variable.upBound and float(value).is_integer()


def _identity(variable: Any) -> int:
    return variable.id if _PULP_4 else id(variable)


def _problem(lp: Any, variables: list[Any], constraints: list[Any]) -> Problem:
    indices = {_identity(variable): j for j, variable in enumerate(variables)}

    def linear(expression: Any, constant: float = 0.0) -> Linear:
        terms = list(expression.items())
        return Linear([indices[_identity(v)] for v, _ in terms], [a for _, a in terms], constant)

    goal = lp.objective
    return assemble(
        Linear([], []) if goal is None else linear(goal, goal.constant),
        [
            (Bounded(row.name or f"_C{i}", row.getLb(), row.getUb()), linear(row))
            for i, row in enumerate(constraints, start=1)
        ],
        [Bounded(v.name, v.lowBound, v.upBound) for v in variables],
        maximize=lp.sense == pulp.LpMaximize,
    )


def _load(
    problem: Problem, solution: Solution, variables: list[Any], constraints: list[Any]
) -> None:
    point = point_of(problem, solution)
    if point is None:
        # An earlier solve's figures must not pass for this one's. PuLP 4 ignores these writes.
        for variable in variables:
            variable.varValue = variable.dj = None
        for row in constraints:
            row.pi = row.slack = None
        return
    x, activities, y, z = (vector.tolist() for vector in point)
    for variable, value, cost in zip(variables, x, z, strict=True):
        variable.varValue, variable.dj = value, cost
    for row, activity, dual in zip(constraints, activities, y, strict=True):
        row.pi, row.slack = dual, 0.0 - row.constant - activity


if hasattr(pulp.apis, "addSolver"):  # for `pulp.getSolver("FDIPA")`
    pulp.apis.addSolver(FDIPA)
