"""LPs that are infeasible only by rounding get the optimum that was meant."""

import numpy as np
import pytest
import scipy.sparse as sp

import fdipa_gpu as fd
from reference import PROMISE, assert_solved, optimality_errors

WAYS = pytest.mark.parametrize("options", [{}, {"vertex": True}, {"method": "simplex"}], ids=str)


def split(excess):
    """Two shares that must add up to a little less than they are."""
    rows = {"row_names": ["first", "second", "total", "other"]}
    A = [[1, 0, 0], [0, 1, 0], [1, 1, 0], [0, 0, 1]]
    return fd.Problem([1, 2, 1], A, [0.25, 0.75, 0, 5], [9, 9, 1 - excess, 9], 0, None, **rows)


def assert_meant(problem, solution, objective):
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(objective, rel=1e-6))
    assert max(optimality_errors(problem, solution.x, solution.row_duals)) <= PROMISE
    assert fd.check_solution(problem, solution).verified == "optimal"


@WAYS
def test_only_the_rows_in_conflict_are_missed_and_they_are_named(options):
    problem = split(5e-7)
    solution = fd.solve(problem, **options)
    assert_meant(problem, solution, 6.75)
    assert "x misses row 'total', row 'second', row 'first', by 2.0e-07 at most" in solution.message
    assert solution.x[2] == 5
    assert solution.primal_residual == pytest.approx(1e-7, rel=0.01)
    assert (solution.basis is None) == (not options)


@WAYS
@pytest.mark.parametrize("tol", [1e-8, 1e-4])
def test_more_than_the_promise_allows_is_infeasible_whatever_the_tolerance(options, tol):
    assert_solved(split(6e-6), fd.solve(split(6e-6), tol=tol, **options), "infeasible")


def test_a_tighter_tolerance_allows_less():
    assert fd.solve(split(5e-7), tol=1e-10).status == "infeasible"


def test_small_data_are_judged_by_their_own_size():
    problem = fd.Problem([1], [[1], [1]], [2e-8, 0], [3e-8, 1e-8], 0, None)
    assert fd.solve(problem).status == "infeasible"


@WAYS
def test_bounds_that_cross_by_rounding(options):
    problem = fd.Problem([1, 2], [[1, 1]], 1, None, [0.1 + 0.2, 0], [0.3, 5], col_names=["a", "b"])
    solution = fd.solve(problem, **options)
    assert_meant(problem, solution, 1.7)
    assert "a bound of column 'a', by 5.6e-17" in solution.message
    assert list(fd.ranging(problem, fd.solve(problem, vertex=True)).cost[1]) == [0, np.inf]
    problem = problem.replace(row_lower=1 + 1e-9, row_upper=1, col_lower=0)
    assert_meant(problem, fd.solve(problem, **options), 1.7)


@WAYS
def test_a_bound_is_missed_only_where_rows_do_not_suffice(options):
    problem = fd.Problem([1, 1], [[3e6, -1e6]], 0, 0, [0, 1], [0.3333333, 2])
    solution = fd.solve(problem, **options)
    assert_meant(problem, solution, 4 / 3)
    assert "a bound of column" in solution.message


@WAYS
def test_many_separate_inconsistencies(options):
    A = sp.kron(sp.eye(100), [[1], [1]])
    problem = fd.Problem(np.ones(100), A, [1 + 1e-8, 0] * 100, [2, 1] * 100, 0, None)
    assert_meant(problem, fd.solve(problem, **options), 100)


@WAYS
def test_a_real_conflict_beside_a_slight_one_is_infeasible(options):
    problem = split(5e-7)
    problem = problem.replace(col_upper=[9, 9, 4])
    assert_solved(problem, fd.solve(problem, **options), "infeasible")


def test_an_objective_near_zero_leaves_no_gap():
    A = np.vstack([np.kron(np.eye(4), np.ones(4)), np.kron(np.ones(4), np.eye(4))])
    for seed in range(30):
        rng = np.random.default_rng(seed)
        totals = (A @ rng.uniform(0, 1000, 16)).astype(np.float32)
        problem = fd.Problem(rng.uniform(1, 10, 16), A, totals, totals, 0, None)
        first = fd.solve(problem, vertex=True)
        assert fd.ranging(problem, first).cost.shape == (16, 2)
        problem = problem.replace(offset=1 - first.objective)
        assert_meant(problem, fd.solve(problem), 1)


def test_in_a_model_and_in_a_batch():
    model = fd.Model(split(0))
    model.solve()
    for excess, status in ((5e-7, "optimal"), (1e-3, "infeasible"), (5e-8, "optimal")):
        model.set_row_bounds(upper=1 - excess, rows=2)
        assert model.solve().status == fd.solve_batch([model.problem])[0].status == status
    assert model.central_point().bound == pytest.approx(6.75, rel=0.02)
