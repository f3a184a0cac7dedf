import pytest
from numpy import inf

import fdipa_gpu as fd
from fdipa_presolve.tape import Kind
from presolve.round_trip import check_reduction, check_round_trip


@pytest.mark.parametrize("cost", [[1, 9], [-1, -9]])
@pytest.mark.parametrize(("factor", "lower", "upper"), [(0.1, 0.3, 2), (-3, -21, 0)])
def test_parallel_rows_share_their_bounds(cost, factor, lower, upper):
    A = [[1, 2], [3, 1], [factor, 2 * factor]]
    problem = fd.Problem(cost, A, [2, 3, lower], [8, 9, upper], 0, 9)
    check_reduction(problem, (2, 2), Kind.PARALLEL_ROW)


def test_two_inequalities_become_an_equation():
    A = [[1, 2, 3], [3, 1, 1], [-0.1, -0.2, -0.3]]
    reduced = check_reduction(fd.Problem([1, 1, 1], A, [3, 3, -0.3], [inf, 9, inf], 0, 0.9), (2, 3))
    assert reduced.row_lower[0] == reduced.row_upper[0]


@pytest.mark.parametrize("rhs", [-9, -15])
def test_contradictory_rows_are_infeasible(rhs):
    problem = fd.Problem([1, 1, 1], [[1, 2, 3], [-3, -6, -9]], [4, rhs], [4, rhs], 0, 9)
    assert check_round_trip(problem) == "presolve infeasible"


def test_nearly_parallel_rows_stay():
    check_reduction(fd.Problem([1, 1], [[1, 2], [1, 2 + 1e-10], [3, 1]], 2, 8, 0, 9), (3, 2))
