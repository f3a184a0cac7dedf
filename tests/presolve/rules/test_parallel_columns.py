import pytest
from numpy import inf

import fdipa_gpu as fd
from fdipa_presolve.tape import Kind
from presolve.round_trip import check_reduction, check_round_trip


@pytest.mark.parametrize("cost", [[1, 1, -1], [1, -1, 1]])
def test_split_free_variable_is_rejoined(cost):
    problem = fd.Problem(cost, [[1, 2, -2], [3, 1, -1]], [-4, 3], [8, 9], 0, [9, inf, inf])
    reduced = check_reduction(problem, (2, 2), Kind.PARALLEL_COLUMN)
    assert (reduced.col_lower[1], reduced.col_upper[1]) == (-inf, inf)


@pytest.mark.parametrize("sign", [1, -1, 0])
def test_boxed_columns_add_their_ranges(sign):
    problem = fd.Problem([0, sign, 2 * sign], [[1, 2, 4], [3, 1, 2]], [2, 3], [8, 9], 0, [9, 1, 1])
    assert check_reduction(problem, (2, 2), Kind.PARALLEL_COLUMN).col_upper[1] == 3


@pytest.mark.parametrize("cost", [[1, 1, 3], [1, 2, 3]])
def test_dearer_column_gives_way_to_an_unbounded_one(cost):
    problem = fd.Problem(cost, [[1, 2, 4], [3, 1, 2]], [2, 3], [8, 9], 0, inf)
    check_reduction(problem, (2, 2), Kind.FIXED_COLUMN)


def test_columns_that_cancel_at_a_gain_are_an_improving_ray():
    problem = fd.Problem([1, 1, -2], [[1, 2, -2], [3, 1, -1]], [2, 3], [8, 9], 0, inf)
    assert check_round_trip(problem) == "presolve unbounded"
