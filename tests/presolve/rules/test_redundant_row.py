import pytest
from numpy import inf

import fdipa_gpu as fd
from fdipa_presolve.tape import Kind
from presolve.round_trip import check_reduction, check_round_trip


@pytest.mark.parametrize(
    ("row", "lower", "upper"), [([0, 0], -1, 0), ([1, 1], -inf, inf), ([1, -1], -9, 9)]
)
def test_empty_free_and_implied_rows_are_dropped(row, lower, upper):
    problem = fd.Problem([1, 1], [[1, 2], [3, 1], row], [2, 3, lower], [8, 9, upper], 0, 9)
    check_reduction(problem, (2, 2), Kind.DROPPED_ROW)


def test_one_implied_bound_is_dropped():
    problem = fd.Problem([-1, -1], [[1, 2], [3, 1]], [0, 3], [8, 9], 0, 9)
    assert check_reduction(problem, (2, 2)).row_lower.tolist() == [-inf, 3]


@pytest.mark.parametrize("rhs", [3, -3])
def test_empty_row_that_excludes_zero_is_infeasible(rhs):
    assert check_round_trip(fd.Problem([1], [[0]], rhs, rhs, 0, 1)) == "presolve infeasible"
