from itertools import product

import numpy as np
import pytest
import scipy.sparse as sp
from numpy import inf

import fdipa_gpu as fd
import reference
from fdipa_presolve import storage
from fdipa_presolve.presolver import presolve
from presolve.round_trip import (
    INTERIOR,
    check_reduction,
    check_round_trip,
    reduced_problem,
    sparse_problem,
)

MAX_NETLIB_NONZEROS = 15_000  # HiGHS would make the larger ones slow


@pytest.mark.parametrize("options", [{}, INTERIOR], ids=["vertex", "interior"])
@pytest.mark.parametrize("generate", [reference.random_problem, sparse_problem])
def test_random_problems_of_every_status_come_back(generate, options):
    first = 1000 * bool(options)
    found = {check_round_trip(generate(seed), **options) for seed in range(first, first + 1000)}
    assert found == {
        "optimal",
        "infeasible",
        "unbounded",
        "presolve infeasible",
        "presolve unbounded",
    }


def test_bad_scaling_causes_no_false_status():
    rays = 0
    for seed in range(1000):
        problem, rng = sparse_problem(seed), np.random.default_rng(seed)
        r, s = (10 ** rng.uniform(-4, 4, size) for size in problem.shape)
        scaled = fd.Problem(
            problem.c * s,
            r[:, None] * problem.A.toarray() * s,
            problem.row_lower * r,
            problem.row_upper * r,
            problem.col_lower / s,
            problem.col_upper / s,
        )
        presolved = presolve(scaled._program)
        if presolved.farkas_ray is not None:
            assert reference.proves_infeasible(problem, presolved.farkas_ray * r)
            rays += 1
        if presolved.improving_ray is not None:
            assert reference.is_improving_ray(problem, presolved.improving_ray * s)
            rays += 1
    assert rays > 100


def test_points_far_from_the_optimum_stay_feasible_and_lose_no_gap():
    checked = 0
    for seed in range(400):
        problem = sparse_problem(seed, size=40)
        presolved = presolve(problem._program)
        if presolved.farkas_ray is not None or presolved.improving_ray is not None:
            continue
        reduced = reduced_problem(presolved)
        # Without costs any feasible x is optimal, and with zero bounds any feasible y is.
        x = reference.highs(reduced.replace(c=0 * reduced.c), **INTERIOR)
        names = "row_lower", "row_upper", "col_lower", "col_upper"
        cone = {n: np.where(np.isinf(b := getattr(reduced, n)), b, 0) for n in names}
        y = reference.highs(reduced.replace(**cone))
        if x.status == y.status == "optimal" and x.x.size:
            gap = reference.optimality_errors(reduced, x.x, y.row_duals)[2]
            values, duals = presolved.point(x.x, y.row_duals)
            errors = reference.optimality_errors(problem, values, duals)
            assert errors[0] <= reference.PROMISE
            assert max(reference.error_by_terms(problem, values), errors[1]) <= 1e-7
            assert errors[2] <= gap + 1e-7
            checked += gap > 1e-3
    assert checked > 30


def test_a_point_goes_into_presolve_as_it_came_out():
    checked = 0
    for generate, seed in product([reference.random_problem, sparse_problem], range(300)):
        presolved, rng = presolve(generate(seed)._program), np.random.default_rng(seed)
        lp = presolved.reduced
        if presolved.farkas_ray is None and presolved.improving_ray is None:
            x = rng.standard_normal(len(lp.cost)).clip(lp.col_lower, lp.col_upper)
            y = rng.standard_normal(len(lp.row_lower))
            y[np.isinf(np.where(y > 0, lp.row_lower, lp.row_upper))] = 0
            back = presolved.restrict(*presolved.point(x, y))
            assert back[0] == pytest.approx(x)
            assert back[1] == pytest.approx(y)
            checked += x.any() and y.any() and len(presolved._tape) > 0
    assert checked > 100


def test_input_is_unchanged_and_postsolve_repeats():
    for seed in range(50):
        lp = sparse_problem(seed)._program
        arrays = (*lp.matrix, *lp[1:])
        before = [array.copy() for array in arrays]
        presolved = presolve(lp)
        x, y = np.ones(len(presolved.reduced.cost)), np.ones(len(presolved.reduced.row_lower))
        np.testing.assert_equal(presolved.point(x, y), presolved.point(x, y))
        np.testing.assert_equal(arrays, before)


def test_point_of_the_wrong_shape_is_refused():
    presolved = presolve(fd.Problem([1], None, None, None, 0, 1)._program)
    with pytest.raises(ValueError, match="do not fit"):
        presolved.point(np.zeros(1), np.zeros(0))


def test_no_rows_and_no_columns():
    check_reduction(fd.Problem([], None, None, None, None, None), (0, 0))


def test_long_chain_of_singletons_is_followed_to_its_end():
    size = 5000
    A = sp.diags_array([np.ones(size), -np.ones(size - 1)], offsets=[0, 1])
    check_reduction(fd.Problem(np.ones(size), A, 1, 1, 0, inf), (0, 0))


def test_substitution_stops_when_storage_runs_out(monkeypatch):
    problems = [sparse_problem(seed, size=60) for seed in range(100)]
    roomy = sum(len(presolve(problem._program).reduced.cost) for problem in problems)
    monkeypatch.setattr(storage, "ENTRIES_PER_NONZERO", 2)
    assert sum(len(presolve(problem._program).reduced.cost) for problem in problems) > roomy
    assert "optimal" in {check_round_trip(problem) for problem in problems}


def test_netlib_comes_back(data):
    solved = 0
    for path in sorted((data / "lp" / "netlib").glob("*.mps.gz")):
        problem = fd.read(path)
        if problem.A.nnz <= MAX_NETLIB_NONZEROS:
            assert check_round_trip(problem, reference.PROMISE, **INTERIOR) == "optimal", path.name
            solved += 1
    assert solved > 50
