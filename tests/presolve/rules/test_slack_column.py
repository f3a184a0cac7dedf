import pytest
from numpy import inf

import fdipa_gpu as fd
from fdipa_presolve.tape import Kind
from presolve.round_trip import check_reduction, check_round_trip


@pytest.mark.parametrize("cost", [[1, 1, 0], [-1, -1, 0], [0, 0, 0]])
@pytest.mark.parametrize(("value", "rhs"), [(2, 8), (-2, 2)])
def test_slack_turns_an_equation_into_a_range(cost, value, rhs):
    problem = fd.Problem(cost, [[1, 2, value], [3, 1, 0]], [rhs, 3], [rhs, 9], 0, [9, 9, 3])
    reduced = check_reduction(problem, (2, 2), Kind.SLACK_COLUMN)
    assert (reduced.row_lower[0], reduced.row_upper[0]) == (2, 8)


def test_improving_ray_moves_the_slack():
    problem = fd.Problem([-1, -1, 0], [[1, -2, 1], [-3, 1, 0]], [1, -inf], 1, 0, inf)
    assert check_round_trip(problem) == "unbounded"
