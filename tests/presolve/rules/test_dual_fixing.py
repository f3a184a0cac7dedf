import numpy as np
import pytest
from numpy import inf

import fdipa_gpu as fd
from fdipa_presolve.presolver import presolve
from fdipa_presolve.tape import Kind
from presolve.round_trip import check_reduction, check_round_trip


@pytest.mark.parametrize(("cost", "value"), [(1, -1), (-1, 2), (0, 0)])
def test_empty_column_follows_its_cost(cost, value):
    presolved = presolve(fd.Problem([cost], None, None, None, -1, 2)._program)
    assert presolved.point(np.zeros(0), np.zeros(0))[0].tolist() == [value]


def test_column_that_only_hinders_goes_to_its_bound():
    problem = fd.Problem([1, 1, 1], [[1, 2, -1], [3, 1, -2]], [2, 3], inf, [0, 0, 1], 9)
    check_reduction(problem, (2, 2), Kind.FIXED_COLUMN)


@pytest.mark.parametrize(("sign", "lower", "upper"), [(1, 1, inf), (-1, -inf, -1)])
def test_column_without_cost_or_bound_absorbs_its_rows(sign, lower, upper):
    A = [[1, 2, sign], [3, 1, 2 * sign]]
    problem = fd.Problem([1, 1, 0], A, [2, 7], inf, [0, 0, lower], [9, 9, upper])
    check_reduction(problem, (0, 0), Kind.ABSORBING_COLUMN)


def test_improving_ray_drags_an_absorbing_column_along():
    problem = fd.Problem([-1, 0], [[-1, 2], [-3, 1]], 1, inf, 0, inf)
    assert check_round_trip(problem) == "presolve unbounded"
