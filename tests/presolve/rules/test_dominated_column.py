import pytest
from numpy import inf

import fdipa_gpu as fd
from fdipa_presolve.tape import Kind
from presolve.round_trip import check_reduction


def penalised(cost):
    """Columns 2 and 3 hold both row duals in [0, 1], so column 1 is worth 5 at most."""
    return fd.Problem([2, cost, 1, 1], [[1, 2, 1, 0], [2, 3, 0, 1]], [2, 7], inf, 0, inf)


@pytest.mark.parametrize("cost", [5, 6])
def test_column_dearer_than_the_singletons_is_fixed(cost):
    check_reduction(penalised(cost), (2, 3), Kind.FIXED_COLUMN)


def test_cheaper_column_stays():
    check_reduction(penalised(4.5), (2, 4))


def test_row_whose_dual_cannot_vanish_becomes_an_equation():
    A = [[1, 2, 1], [3, 1, 0]]
    problem = fd.Problem([-1, -3, -1], A, [-inf, 3], [8, 9], 0, [9, 9, inf])
    assert check_reduction(problem, (2, 3)).row_lower[0] == 8
