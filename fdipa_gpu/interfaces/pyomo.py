"""The solver for Pyomo, which importing this module registers as `SolverFactory("fdipa")`.

See docs/interfaces/modelling.md.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from pyomo.core.base.PyomoModel import ModelSolutions
from pyomo.core.base.suffix import active_import_suffix_generator
from pyomo.opt import OptSolver, SolverFactory

from fdipa_gpu import __version__
from fdipa_gpu.interfaces.pyomo_model import translate
from fdipa_gpu.interfaces.pyomo_results import results_of
from fdipa_gpu.interfaces.running import TO_A_VERTEX, LogPath, is_feasible, run
from fdipa_gpu.problem import Problem
from fdipa_gpu.solution import Solution

__all__ = ["FDIPA"]

# Keywords of `solve` for solvers that run on files, or start from a basis.
_IGNORED = frozenset(
    {"keepfiles", "solnfile", "solver_io", "symbolic_solver_labels", "io_options"}
    | {"file_determinism", "report_timing", "warmstart"}
)


@SolverFactory.register("fdipa", doc="The FDIPA interior-point solver for linear programs")
class FDIPA(OptSolver):
    """Solves a continuous linear Pyomo model.

    Args:
        keywords: those of Pyomo's `OptSolver`. Its `options` are those of `fdipa_gpu.solve`,
            except that `vertex` is True unless you say otherwise.

    After a solve, `problem` and `solution` are the `Problem` and its `Solution`.

    >>> import pyomo.environ as pyo, fdipa_gpu.interfaces.pyomo
    >>> m = pyo.ConcreteModel()
    >>> m.x = pyo.Var(bounds=(2, 5))
    >>> m.cost = pyo.Objective(expr=m.x)
    >>> pyo.check_optimal_termination(pyo.SolverFactory("fdipa").solve(m))
    True
    """

    def __init__(self, **keywords: Any) -> None:
        super().__init__(**{"type": "fdipa"} | keywords)
        self._capabilities.linear = True
        self.problem: Problem | None = None
        self.solution: Solution | None = None

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def version(self) -> tuple[int, ...]:
        return tuple(int(part) for part in __version__.split(".") if part.isdigit())

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        logfile: LogPath = None,
        timelimit: float | None = None,
        options: Mapping[str, Any] | None = None,
        solver_options: Mapping[str, Any] | None = None,
        options_string: str = "",
        suffixes: Iterable[str] | None = None,
        load_solutions: bool = True,
        **others: Any,
    ) -> Any:
        """Solve a model or a block as it stands now, and return Pyomo's `SolverResults`.

        Args:
            tee, logfile: print the iteration log, or write it to a file.
            timelimit: in seconds.
            options, solver_options, options_string: override `self.options` for this call.
            suffixes: any of "dual", "rc" and "slack" to report, beside the model's own.
            load_solutions: False leaves the point in the results, and the model as it was.
        """
        for keyword in sorted(others.keys() - _IGNORED):
            raise ValueError(
                f"solve has no keyword {keyword!r}; the solver's own options go in options={{...}}"
            )
        self.problem = self.solution = None
        given = {**self.options, **(options or {}), **(solver_options or {})}
        given |= self._options_string_to_dict(options_string)
        if timelimit is not None:
            given["time_limit"] = timelimit
        settings = TO_A_VERTEX.updated({k: v for k, v in given.items() if v is not None})
        lp = translate(model)
        self.problem = lp.problem
        solution = self.solution = run(lp.problem, settings, show=tee, log_path=logfile)

        wanted = {name for name, _ in active_import_suffix_generator(model)}.union(suffixes or ())
        results = results_of(model.name, lp, solution, is_feasible(solution, settings), wanted)
        if not hasattr(model, "solutions"):  # a block, to which Pyomo's writers add it too
            model.solutions = ModelSolutions(model)
        if load_solutions:
            model.solutions.load_from(results)
            results.solution.clear()
        return results
