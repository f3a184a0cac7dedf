"""`ranging`: the sensitivity of an optimal basis to each cost and each row's bound."""

from dataclasses import dataclass

import numpy as np

from fdipa_gpu.basis import joined_basis
from fdipa_gpu.lp.control import Control
from fdipa_gpu.lp.result import sense_of
from fdipa_gpu.lp.simplex.driver import SimplexRun
from fdipa_gpu.lp.simplex.workspace import Workspace
from fdipa_gpu.options import Options
from fdipa_gpu.problem import Problem, require_problem
from fdipa_gpu.solution import CHECK_TOL, Solution, Status
from fdipa_gpu.validation import require_type
from fdipa_kernels.arrays import BASIC, Floats, LinearProgram
from fdipa_kernels.cpu.simplex.ranging import find_ranges
from fdipa_kernels.cpu.sparse.editable import EditableLp

VARIABLES_PER_CALL = 256  # Ctrl-C is heard between calls


@dataclass(frozen=True, eq=False)
class Ranging:
    """The result of `ranging`. Each row of an array is an interval, whose ends may be infinite.

    Attributes:
        cost: n by 2. The basis stays optimal while one cost moves within its interval.
        rhs: m by 2. The same for the bound that each row lies on; an equation's two move together.
            For a row that lies on neither, it is the nearer bound, which may move up to the row's
            activity. Within the interval, the row's dual is the objective's rate of change.
    """

    cost: Floats
    rhs: Floats


def ranging(problem: Problem, solution: Solution) -> Ranging:
    """How far each cost, and each row's active bound, can move while the basis stays optimal.

    Args:
        problem: the LP.
        solution: an optimum of it with a basis, from `solve(problem, vertex=True)` or a `Model`.

    >>> problem = fd.Problem([3, 2], [[2, 1], [1, 1]], None, [10, 8], 0, None, maximize=True)
    >>> ranges = fd.ranging(problem, fd.solve(problem, vertex=True))
    >>> print(ranges.cost.tolist(), ranges.rhs.tolist())
    [[2.0, 4.0], [1.5, 3.0]] [[8.0, 16.0], [5.0, 10.0]]
    """
    require_problem(problem)
    require_type("solution", solution, Solution)
    if solution.status != Status.OPTIMAL:
        raise ValueError(f"ranging needs an optimal solution, but this one is {solution.status}")
    if solution.basis is None:
        raise ValueError("ranging needs a solution with a basis: solve with vertex=True")
    status = joined_basis(solution.basis, problem.shape)
    workspace = Workspace(EditableLp.view_of(_as_solved(problem, solution)), "auto", status)
    sense, (m, n) = sense_of(problem), problem.shape
    run = SimplexRun(workspace, sense * problem.offset, Control(Options(), sense))
    with np.errstate(all="ignore"):
        if not (run.is_optimal() and np.array_equal(workspace.status() == BASIC, status == BASIC)):
            raise ValueError("the solution's basis is not optimal for this problem")
    ranges = np.empty((n + m, 2))
    for first in range(0, n + m, VARIABLES_PER_CALL):
        find_ranges(workspace.state, first, min(first + VARIABLES_PER_CALL, n + m), ranges)
    return Ranging(np.sort(sense * ranges[:n]) + 0.0, ranges[n:] + 0.0)


def _as_solved(problem: Problem, solution: Solution) -> LinearProgram:
    """Where the data are inconsistent by rounding, the bounds that x misses are moved to it."""
    lp, x, bounds = problem._program, solution.x, []
    assert x is not None
    for lower, upper, values in ((*lp[2:4], problem.A @ x), (*lp[4:], x)):
        missed = np.maximum(lower - values, values - upper) / (1 + abs(values))
        moved = (missed > 0) & (missed <= CHECK_TOL) & (solution.primal_residual > 0)
        bounds += [np.where(moved & ((values < lower) | (lower >= upper)), values, lower)]
        bounds += [np.where(moved & ((values > upper) | (lower >= upper)), values, upper)]
    return LinearProgram(lp.matrix, lp.cost, *bounds)
