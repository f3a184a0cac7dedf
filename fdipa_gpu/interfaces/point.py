"""A solution's values as the adapters report them: at a vertex, its zeros are exact."""

from typing import NamedTuple

import numpy as np

from fdipa_gpu.basis import Basis
from fdipa_gpu.problem import Problem
from fdipa_gpu.solution import Solution
from fdipa_kernels.arrays import Floats


class Point(NamedTuple):
    x: Floats
    activities: Floats  # A @ x
    row_duals: Floats
    reduced_costs: Floats


def point_of(problem: Problem, solution: Solution) -> Point | None:
    """None for a status that has no point with duals."""
    x, y, z, basis = solution.x, solution.row_duals, solution.reduced_costs, solution.basis
    if x is None or y is None or z is None:
        return None
    if basis is None:
        return Point(x, problem.A @ x, y, z)
    # Users of simplex codes compare these with ==. Only rounding errors are dropped, as verified.
    nonbasic = [basis.rows == Basis.LOWER, basis.rows == Basis.UPPER]
    return Point(
        x,
        np.select(nonbasic, [problem.row_lower, problem.row_upper], problem.A @ x),
        np.where(basis.rows == Basis.BASIC, 0.0, y),
        np.where(basis.columns == Basis.BASIC, 0.0, z),
    )
