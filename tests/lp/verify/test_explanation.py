import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import Bounds, LinearConstraint, milp

import fdipa_gpu as fd
from fdipa_gpu.io.common.names import names_of
from fdipa_gpu.lp.verify.data_ranges import scaling_warnings


def planted(seed, scale=1.0):
    """Many easy rows, and r0 to r2, which cannot hold together."""
    random = np.random.default_rng(seed)
    A = random.normal(size=(40, 12))
    A[2] = -(A[0] + 2 * A[1])
    upper = np.concatenate([[0, 0, -1], 50 + random.random(37)])
    return fd.Problem(random.normal(size=12), (A.T * scale).T, None, upper * scale, -99, 99)


def is_feasible(problem, conflicts):
    """By HiGHS, with these limits alone."""
    rows, columns = names_of(problem)
    places = {
        "row": {n: k for k, n in enumerate(rows)},
        "bound": {n: k for k, n in enumerate(columns)},
    }
    limits = {kind: np.outer([-np.inf, np.inf], np.ones(len(places[kind]))) for kind in places}
    for one in conflicts:
        limits[one.kind][int(one.side == "upper"), places[one.kind][one.name]] = one.limit
    constraints = LinearConstraint(problem.A, *limits["row"])
    return milp(0 * problem.c, constraints=constraints, bounds=Bounds(*limits["bound"])).success


@pytest.mark.parametrize("seed", range(3))
def test_a_dense_ray_is_sparsified_to_the_planted_conflict(seed):
    problem = planted(seed)
    solution = fd.solve(problem, presolve=False)
    assert len(fd.explain(problem, solution, time_limit=0).conflicts) > 3
    conflicts = fd.explain(problem, solution, time_limit=60).conflicts
    shifts = {one.name: one.shift for one in conflicts}
    assert shifts == pytest.approx({"r0": 1, "r1": 0.5, "r2": 1})
    shares = [one.share for one in conflicts]
    assert (shares, sum(shares)) == (sorted(shares, reverse=True), pytest.approx(1))
    for factor, feasible in ((0.99, False), (1.01, True)):
        first = conflicts[0]._replace(limit=conflicts[0].limit + factor * conflicts[0].shift)
        assert is_feasible(problem, [first, *conflicts[1:]]) == feasible


def test_the_order_does_not_depend_on_the_units_of_the_rows():
    problems = planted(0), planted(0, 10.0 ** np.resize([4, -4, 0], 40))
    plain, scaled = (fd.explain(p, fd.solve(p), time_limit=60).conflicts for p in problems)
    assert [one.name for one in plain] == [one.name for one in scaled]
    assert [one.share for one in plain] == pytest.approx([one.share for one in scaled])


@pytest.mark.parametrize("name", ["bgetam", "bgprtr", "box1", "cplex1", "galenet", "itest6"])
def test_netlib_conflicts_are_infeasible_and_need_every_member(name, data):
    problem = fd.read(data / "lp/infeasible" / f"{name}.mps.gz")
    conflicts = fd.explain(problem, fd.solve(problem), time_limit=60).conflicts
    assert not is_feasible(problem, conflicts)
    assert all(is_feasible(problem, set(conflicts) - {one}) for one in conflicts)


def test_crossed_bounds_and_an_empty_row():
    crossed = fd.Problem([1, 1], None, None, None, [0, 3], [1, 2])
    found = fd.explain(crossed, fd.solve(crossed)).conflicts
    assert [one[:4] for one in found] == [("bound", "c1", "lower", 3), ("bound", "c1", "upper", 2)]
    empty = fd.Problem([1], [[0]], 2, None, 0, 1)
    assert fd.explain(empty, fd.solve(empty)).conflicts == (("row", "r0", "lower", 2, 1, 2),)


@pytest.mark.parametrize("maximize", [False, True])
def test_an_improving_ray_is_sparsified_to_one_of_many(maximize):
    """Each even column gains 3 a unit, and drags its neighbour down at a loss of 2."""
    A, costs = sp.kron(sp.eye_array(10), [[2, 1]]), np.tile([3.0, 1.0], 10)
    problem = fd.Problem(costs if maximize else -costs, A, 1, 1, np.tile([0, -np.inf], 10), None)
    problem = problem.replace(maximize=maximize)
    solution = fd.solve(problem, presolve=False)
    first, second = fd.explain(problem, solution, time_limit=60).columns
    assert int(second.name[1:]) == int(first.name[1:]) + 1
    assert (*first[1:], *second[1:]) == pytest.approx((0.5, 3, -1, -2))


def test_rows_whose_squares_overflow():
    problem = fd.Problem([1, 1], [[1e160, 1e160]], None, -1, [1, 0], None)
    shares = [one.share for one in fd.explain(problem, fd.solve(problem)).conflicts]
    assert shares == pytest.approx([1 / 3] * 3)


def test_unbounded_without_rows():
    problem = fd.Problem([1, 1], None, None, None, None, 0)
    (column,) = fd.explain(problem, fd.solve(problem)).columns
    assert column[1:] == (-1, 1)


def test_there_must_be_something_to_explain():
    problem = planted(0)
    easy = problem.replace(row_upper=50)
    with pytest.raises(ValueError, match="not optimal"):
        fd.explain(easy, fd.solve(easy))
    with pytest.raises(ValueError, match="proves nothing"):
        fd.explain(easy, fd.solve(problem))


def test_scaling_warnings_name_the_extremes():
    problem = fd.Problem([1, 0, 2], [[1, 0, 5], [2, 0, 3]], None, 1, 0, None)
    assert scaling_warnings(problem) == []
    assert scaling_warnings(fd.Problem([0], None, None, None, None, None)) == []
    changes = {"c": [1e-9, 0, 1e3], "row_upper": [1, 1e12], "col_lower": [0, -1e15, 0]}
    matrix, costs, sides, bounds = scaling_warnings(
        problem.replace(A=[[1, 0, 1e-7], [-1e6, 0, 3]], **changes)
    )
    assert "from 1e-07 (row 'r0', column 'c2') to -1e+06 (row 'r1', column 'c0')" in matrix
    assert "from 1e-09 (column 'c0') to 1e+03 (column 'c2')" in costs
    assert "1e+12 (row 'r1')" in sides
    assert "-1e+15 (column 'c1')" in bounds
