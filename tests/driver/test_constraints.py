import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import Bounds, LinearConstraint

from fdipa_gpu.driver.constraints import as_constraints


@pytest.mark.parametrize("bounds", [Bounds(0, [1, np.inf]), [(0, 1), (0, None)]])
def test_bounds(bounds):
    polyhedron = as_constraints(bounds, None, 2).polyhedron
    assert (polyhedron.lower.tolist(), polyhedron.upper.tolist()) == ([0, 0], [1, np.inf])
    assert polyhedron.violation(np.array([3.0, 0])) == 0.5


def test_constraints_are_sorted_by_kind_and_keep_their_indices():
    scaled = {"type": "ineq", "fun": lambda x, a: a * x[0], "args": (3,)}
    given = [LinearConstraint([1, 2], 0, 1), scaled, LinearConstraint(sp.eye_array(2), ub=4)]
    sets = as_constraints(None, given, 2)
    assert sets.rows == {0: slice(0, 1), 2: slice(1, 3)}
    assert sets.polyhedron.row_upper.tolist() == [1, 4, 4]
    assert (sets.nonlinear[1].fun([2, 0]), sets.nonlinear[1].ub) == (6, np.inf)


@pytest.mark.parametrize(
    ("bounds", "constraints", "cause"),
    [
        ([(0, 1)] * 3, None, "x0 has 2 entries"),
        ([(0, 1), (2, 1)], None, r"bounds.lb\[1\] is 2.0"),
        ((0, 1), None, "for each variable"),
        (None, LinearConstraint([1, 2, 3], 0), "has 3 columns"),
        (None, LinearConstraint([1, np.nan], 0), r"constraints\[0\]: A\[0, 1\] is nan"),
        (None, LinearConstraint([1, 1], 2, 1), "above its upper bound"),
        (None, [{"type": "less", "fun": sum}], "needs a 'type'"),
        (None, sum, "constraints must be"),
    ],
)
def test_bad_input(bounds, constraints, cause):
    with pytest.raises(ValueError, match=cause):
        as_constraints(bounds, constraints, 2)
