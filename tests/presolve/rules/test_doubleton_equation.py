import pytest

import fdipa_gpu as fd
from fdipa_presolve.tape import Kind
from presolve.round_trip import check_reduction, check_round_trip

A = [[1, 2, 1], [3, 1, 2], [1, 0, -2]]


@pytest.mark.parametrize("cost", [[9, 1, 0], [-9, 1, 0], [0, 1, 9], [0, 1, -9]])
def test_doubleton_merges_two_columns(cost):
    problem = fd.Problem(cost, A, [5, 9, 0], [12, 15, 0], [1, 0, 0], [9, 9, 1.5])
    check_reduction(problem, (2, 2), Kind.SUBSTITUTION)


def test_doubleton_whose_bounds_clash_is_infeasible():
    problem = fd.Problem([1, 1, 1], A, [0, 0, 0], [99, 99, 0], [4, 0, 0], [9, 9, 1.5])
    assert check_round_trip(problem) == "presolve infeasible"


def test_tiny_coefficient_is_not_the_pivot():
    problem = fd.Problem([1, 1, 1], [*A[:2], [1e-7, 0, 1]], [5, 9, 1], [12, 15, 1], 0, 9)
    assert abs(check_reduction(problem, (2, 2)).A).max() <= 3


def test_cancellation_leaves_no_entry():
    rows = [[0.1, -0.3, 0, 0], [1 / 3, -1, 1, 2], [0, 1, 3, 1], [1, 1, 1, 1]]
    problem = fd.Problem([1, 1, 1, 1], rows, [0, 2, 3, 4], [0, 8, 9, 9], 0, 9)
    assert check_reduction(problem, (3, 3)).A.nnz == 8
