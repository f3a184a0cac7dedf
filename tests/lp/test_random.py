"""Seeded small LPs of every status, against HiGHS."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import fdipa_gpu as fd
from fdipa_gpu.options import CHOICES
from fdipa_kernels.cpu.symbolic import plan
from reference import assert_solved, highs, optimality_errors, random_problem


def check(problem, expected, **options):
    for presolve in (True, False):
        solution = fd.solve(problem, presolve=presolve, **options)
        assert_solved(problem, solution, expected.status, expected.objective)


@pytest.mark.parametrize(("size", "count"), [(9, 3000), (30, 1000)])
def test_every_status_is_right_and_every_ray_valid(size, count):
    seen = Counter()
    for seed in range(count):
        problem = random_problem(seed, size)
        expected = highs(problem)
        seen[expected.status] += 1
        try:
            check(problem, expected)
        except AssertionError as error:
            raise AssertionError(f"seed {seed}") from error
    assert min(seen[status] for status in ("optimal", "infeasible", "unbounded")) > count / 10


@settings(max_examples=400)
@given(st.integers(0, 10**6))
def test_units_do_not_change_the_answer(seed):
    problem = random_problem(seed)
    rng = np.random.default_rng(seed)
    rows, columns = (10 ** rng.uniform(-3.5, 4.5, size) for size in problem.shape)
    rescaled = problem.replace(
        A=rows[:, None] * problem.A.toarray() * columns,
        c=problem.c * columns,
        row_lower=problem.row_lower * rows,
        row_upper=problem.row_upper * rows,
        col_lower=problem.col_lower / columns,
        col_upper=problem.col_upper / columns,
    )
    check(rescaled, highs(problem))


@pytest.mark.parametrize(("seed", "exponent"), [(22334, 7), *((k, 5 + k % 5) for k in range(400))])
def test_huge_bounds_in_place_of_none(seed, exponent):
    problem = random_problem(seed)
    rng = np.random.default_rng(seed)
    changes = {}
    for side in ("row_lower", "row_upper", "col_lower", "col_upper"):
        bound = getattr(problem, side)
        chosen = np.isinf(bound) & (rng.random(len(bound)) < 0.6)
        changes[side] = np.where(chosen, np.sign(bound) * 10.0**exponent, bound)
    problem = problem.replace(**changes)
    expected = highs(problem)
    for presolve in (True, False):
        solution = fd.solve(problem, presolve=presolve)
        if expected.status != "optimal":
            assert_solved(problem, solution, expected.status)
            continue
        # Here the gap holds rounding error times 1e9, for which the promise is 100 tol.
        assert solution.status == "optimal"
        assert max(optimality_errors(problem, solution.x, solution.row_duals)) <= 1e-6
        assert solution.objective == pytest.approx(expected.objective, rel=1e-7, abs=1e-7)


@pytest.mark.parametrize("scaling", CHOICES["scaling"])
def test_no_scaling_changes_the_answer(scaling):
    for seed in range(60):
        problem = random_problem(seed, 15)
        check(problem, highs(problem), scaling=scaling)


def test_classic_never_gives_a_wrong_verdict():
    solved = Counter()
    for seed in range(200):
        problem = random_problem(seed)
        expected, solution = highs(problem), fd.solve(problem, variant="classic", presolve=False)
        if solution.status not in ("numerical_error", "iteration_limit"):
            assert_solved(problem, solution, expected.status, expected.objective)
            solved[expected.status] += solution.iterations > 0
    assert min(solved[status] for status in ("optimal", "infeasible", "unbounded")) >= 20


@pytest.mark.parametrize("linear_solver", ["cholesky", "pcg"])
def test_neither_the_linear_solver_nor_sorted_columns_change_the_answer(linear_solver, monkeypatch):
    monkeypatch.setattr(plan, "CACHED_COLUMNS", 0)
    rng = np.random.default_rng(0)
    A = np.hstack([np.eye(200)[:, ::-1], rng.random((200, 3)), -np.eye(200)])
    b = rng.random(200)
    with_dense_columns = fd.Problem(rng.random(403), A, b, b, 0, None)
    for problem in (with_dense_columns, *(random_problem(seed, 20) for seed in range(300))):
        check(problem, highs(problem), linear_solver=linear_solver)
