import numpy as np

import fdipa_gpu as fd
from fdipa_presolve.tape import Kind
from presolve.round_trip import check_reduction, check_round_trip


def test_fixed_column_moves_into_row_bounds_and_offset():
    problem = fd.Problem([1, 1, 5], [[1, 2, 1], [3, 1, -1]], [4, 1], [10, 7], [0, 0, 2], [9, 9, 2])
    reduced = check_reduction(problem, (2, 2), Kind.FIXED_COLUMN)
    assert reduced.offset == 10
    assert reduced.row_lower.tolist() == [2, 3]


def test_all_columns_fixed():
    check_reduction(fd.Problem([1, -2], [[1, 1]], 3, 3, [1, 2], [1, 2]), (0, 0))


def test_fixed_columns_that_miss_a_row_are_infeasible():
    problem = fd.Problem([1, -2], [[1, 1]], 4, 4, [1, 2], [1, 2])
    assert check_round_trip(problem) == "presolve infeasible"


def test_rounding_in_large_terms_is_not_infeasibility():
    x = np.array([1e9 + 0.1, 1e9 + 0.7, 0.3])
    assert x[0] - x[1] + x[2] != -0.3
    check_reduction(fd.Problem([0, 0, 1], [[1, -1, 1]], -0.3, -0.3, x, x), (0, 0))
