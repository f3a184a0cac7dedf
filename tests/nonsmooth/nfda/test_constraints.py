"""NFDA with bounds, linear rows and nonsmooth convex constraints."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, linprog

from fdipa_gpu.nonsmooth import minimize

SIZE = 8
COST = np.random.default_rng(0).standard_normal(SIZE)
ONES, INF = np.ones(SIZE), np.inf
STARTS = {"inside": 0 * ONES, "boundary": np.eye(SIZE)[0], "outside": 3 * ONES, "far": 1e6 * COST}


def cheapest(x0, seen=None, **options):
    def oracle(x):
        if seen is not None:
            seen.append(x)
        return COST @ x, COST

    return minimize(oracle, x0, method="nfda", **options)


def assert_reaches(result, least):
    assert result.success, result.message
    assert abs(result.fun - least) <= 1e-4 * (1 + abs(least))


def diamond(radius=1.0, scale=1.0):
    return NonlinearConstraint(
        lambda x: scale * abs(x).sum(), -INF, scale * radius, jac=lambda x: scale * np.sign(x)
    )


NONLINEAR = {
    "diamond": (diamond(), 1),
    "small diamond": (diamond(scale=1e-6), 1),
    "large diamond": (diamond(scale=1e6), 1),
    "ball": (NonlinearConstraint(lambda x: x @ x, -INF, 1, jac=lambda x: 2 * x), 2),
    "vector": (NonlinearConstraint(abs, -INF, 1, jac=lambda x: np.diag(np.sign(x))), INF),
    "concave": ({"type": "ineq", "fun": lambda x: 1 - x @ x, "jac": lambda x: -2 * x}, 2),
}


@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize("name", NONLINEAR)
def test_unit_balls(name, start):
    (constraint, order), seen = NONLINEAR[name], []
    result = cheapest(STARTS[start], seen, constraints=constraint)
    assert_reaches(result, -np.linalg.norm(COST, {1: INF, 2: 2, INF: 1}[order]))
    assert np.linalg.norm(seen, order, axis=1).max() < 1
    assert result.maxcv == 0


@pytest.mark.parametrize("start", STARTS)
def test_simplex_whose_equality_is_two_inequalities(start):
    rows, seen = [LinearConstraint(ONES, 1, INF), LinearConstraint(ONES, -INF, 1)], []
    assert_reaches(
        cheapest(STARTS[start], seen, bounds=Bounds(0, INF), constraints=rows), COST.min()
    )
    assert np.min(seen) >= 0
    assert np.sum(seen, axis=1) == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("seed", range(25))
def test_degenerate_polyhedra(seed):
    """Many rows meet in one point, which at times is all there is."""
    rng = np.random.default_rng(seed)
    A, corner = rng.integers(-2, 3, (4 + seed, SIZE)), rng.integers(-1, 2, SIZE)
    b = A @ corner + (rng.random(len(A)) < 0.3)
    E = rng.standard_normal((seed % 3, SIZE)).repeat(2, axis=0)
    rows = [LinearConstraint(A, -INF, b), LinearConstraint(E, E @ corner, E @ corner)]
    result = cheapest(5 * rng.standard_normal(SIZE), bounds=Bounds(-1, 2), constraints=rows)
    assert_reaches(result, linprog(COST, A, b, E, E @ corner, bounds=(-1, 2)).fun)
    assert (A @ result.x - b).max() <= 1e-8


@pytest.mark.parametrize(("lower", "upper"), [(1, 1), (0, 1e-9), (-1e9, 1e9)])
def test_boxes_of_any_width(lower, upper):
    result = cheapest(0 * ONES, bounds=Bounds(lower, upper))
    assert_reaches(result, np.minimum(lower * COST, upper * COST).sum())


def test_all_kinds_together():
    rows = [LinearConstraint(ONES, 0.5, 0.5), diamond(2)]
    result = cheapest(3 * ONES, bounds=Bounds(-0.3, 0.6), constraints=rows)
    split = [(0, 0.6)] * SIZE + [(0, 0.3)] * SIZE
    least = linprog([*COST, *-COST], [[*ONES, *ONES]], 2, [[*ONES, *-ONES]], 0.5, split).fun
    assert_reaches(result, least)


def test_constraints_that_are_never_negative_are_relaxed():
    excess = NonlinearConstraint(
        lambda x: max(abs(x).sum() - 1, 0), -INF, 0, jac=lambda x: np.sign(x) * (abs(x).sum() > 1)
    )
    for constraint, least in (excess, -abs(COST).max()), (diamond(0), 0):
        result = cheapest(3 * ONES, constraints=constraint)
        assert_reaches(result, least)
        assert result.maxcv <= 1e-8


def test_infeasible():
    result = cheapest(ONES, bounds=Bounds(0.5, 5), constraints=diamond())
    assert (result.reason, result.nfev) == ("infeasible", 0)
    assert result.maxcv == pytest.approx(abs(result.x).sum() - 1)


def test_a_constraint_that_turns_nan_keeps_the_best_point():
    ball = NonlinearConstraint(
        lambda x: x @ x if x @ x < 0.9 else np.nan, -INF, 1, jac=lambda x: 2 * x
    )
    result = cheapest(0 * ONES, constraints=ball)
    assert result.reason == "bad_function"
    assert "constraints[0]'s value is nan" in result.message
    assert result.fun < 0


@pytest.mark.parametrize(
    ("constraint", "words"),
    [
        (NonlinearConstraint(np.sum, -INF, 1), "needs a callable jac"),
        (NonlinearConstraint(np.sum, 1, 1, jac=np.sign), "finite lb and ub in entry 0"),
        (NonlinearConstraint(np.sum, -INF, 1, jac=lambda x: x[1:]), "jac has shape"),
        (NonlinearConstraint(abs, -INF, [1, 2], jac=np.diag), "its fun returns 8 values"),
    ],
)
def test_bad_constraint(constraint, words):
    with pytest.raises(ValueError, match=words):
        cheapest(ONES, constraints=constraint)


def test_example(capsys):
    names = runpy.run_path(str(Path(__file__).parents[3] / "examples/nonsmooth_constrained.py"))
    A, b = names["A"], names["b"]
    rows = np.hstack([A, -A, np.eye(len(b)), -np.eye(len(b))])
    coefficient = 1.0 * (np.arange(rows.shape[1]) < 2 * A.shape[1])
    least = linprog(1 - coefficient, [coefficient], names["BUDGET"], rows, b).fun
    assert_reaches(names["result"], least)
    assert "largest coefficients: 2 7" in capsys.readouterr().out
