import numpy as np
import pytest
from numpy import inf

import fdipa_gpu as fd
from fdipa_presolve.tape import Kind
from presolve.round_trip import check_reduction, check_round_trip

A = np.array([[1.0, 2], [3, 1], [2, 3]])  # the first two keep x under 3 and y under 4


@pytest.mark.parametrize("row_sign", [1, -1])
@pytest.mark.parametrize("column_sign", [1, -1])
def test_a_row_beyond_the_bounds_that_others_imply_is_dropped(row_sign, column_sign):
    row_bounds = [-inf, np.array([8.0, 9, 19])] if row_sign > 0 else [-np.array([8.0, 9, 19]), inf]
    bounds = (0, inf) if column_sign > 0 else (-inf, 0)
    problem = fd.Problem([-column_sign] * 2, row_sign * column_sign * A, *row_bounds, *bounds)
    reduced = check_reduction(problem, (2, 2), Kind.DROPPED_ROW)
    assert np.isinf([reduced.col_lower, reduced.col_upper]).sum() == 2  # none was stored


def test_a_row_that_could_be_reached_stays():
    check_reduction(fd.Problem([-1, -1], A, None, [8, 9, 18], 0, None), (3, 2))


def test_random_packing_lps_keep_their_optimum():
    for seed in range(60):
        rng = np.random.default_rng(seed)
        matrix = 10 ** rng.uniform(-2, 2, (12, 5)) * (rng.random((12, 5)) < 0.5)
        problem = fd.Problem(-rng.random(5), matrix, None, 10 ** rng.uniform(-2, 3, 12), 0, 1e4)
        assert check_round_trip(problem) == "optimal"
