import numpy as np
import pytest
from numpy import inf

import fdipa_gpu as fd
from fdipa_presolve.presolver import presolve
from fdipa_presolve.tape import Kind
from presolve.round_trip import check_reduction, check_round_trip


@pytest.mark.parametrize("cost", [[-1, 2, -3], [1, -1, 1], [-5, -1, 1]])
@pytest.mark.parametrize(("sign", "lower", "upper"), [(1, -inf, -8), (-1, 8, inf)])
def test_forcing_row_fixes_its_columns(cost, sign, lower, upper):
    problem = fd.Problem(cost, sign * np.array([[1, -2, 3]]), lower, upper, 0, 4)
    check_reduction(problem, (0, 0), Kind.FORCING_ROW)


def test_row_out_of_reach_is_infeasible():
    problem = fd.Problem([1, 1], [[1, -2]], -inf, -8.001, 0, 4)
    assert check_round_trip(problem) == "presolve infeasible"


def test_farkas_ray_passes_through_a_forcing_row():
    problem = fd.Problem([0, 0, 0], [[1, 1, 0], [1, 0, 1]], [-inf, 2], [0, inf], 0, [inf, inf, 1])
    assert check_round_trip(problem) == "presolve infeasible"


def test_room_that_a_small_coefficient_can_use_is_not_rounding():
    problem = fd.Problem([0, -1], [[1e9, 1e-7]], -inf, 1e9 + 1e-5, [1, 0], [2, 50])
    x, _ = presolve(problem._program).point(np.zeros(0), np.zeros(0))
    assert x.tolist() == [1, 50]
