import numpy as np
import pytest
from numpy import inf

import fdipa_gpu as fd
from fdipa_presolve.presolver import presolve
from fdipa_presolve.tape import Kind
from presolve.round_trip import check_reduction, check_round_trip


@pytest.mark.parametrize("cost", [[9, 1], [-9, 1], [0, 1]])
@pytest.mark.parametrize(("value", "lower", "upper"), [(2, 2, 4), (-2, -4, -2)])
def test_singleton_row_becomes_bounds(cost, value, lower, upper):
    problem = fd.Problem(cost, [[1, 2], [3, 1], [value, 0]], [3, 5, lower], [8, 9, upper], 0, 9)
    reduced = check_reduction(problem, (2, 2), Kind.BOUNDS_FROM_ROW)
    assert (reduced.col_lower[0], reduced.col_upper[0]) == (1, 2)


def test_dual_goes_to_the_tightest_row():
    presolved = presolve(fd.Problem([6], [[1], [2], [3]], [1, 4, 3], inf, 0, inf)._program)
    x, y = presolved.point(np.zeros(0), np.zeros(0))
    assert (x.tolist(), y.tolist()) == ([2], [0, 3, 0])


def test_contradictory_singleton_rows_are_infeasible():
    problem = fd.Problem([0], [[2], [-1]], [4, -1], inf, -inf, inf)
    assert check_round_trip(problem) == "presolve infeasible"
