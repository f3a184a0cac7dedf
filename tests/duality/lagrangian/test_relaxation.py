import itertools

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, linear_sum_assignment, milp

import fdipa_gpu as fd
from fdipa_gpu.duality import relax, relax_lp
from fdipa_gpu.nonsmooth.api import METHODS
from reference import highs, is_improving_ray, primal_error, random_problem

each_method = pytest.mark.parametrize("method", METHODS)


def accuracy(method):
    return 1e-4 if method in ("nfda", "subgradient") else 1e-6


@each_method
def test_an_assignment_with_budgets_is_bounded_by_its_lp(method):
    rng, n = np.random.default_rng(0), 6
    cost, uses = rng.uniform(1, 10, (n, n)), rng.uniform(1, 10, (2, n, n))

    def assign(y):
        x = np.zeros((n, n))
        x[linear_sum_assignment(cost - np.tensordot(y, uses, 1))] = 1
        return x, (cost * x).sum(), (uses * x).sum(axis=(1, 2))

    result = relax(assign, None, [28, 28], method=method)
    A = np.vstack([uses.reshape(2, -1), np.kron(np.eye(n), np.ones(n)), np.tile(np.eye(n), n)])
    limits = np.r_[-np.inf, -np.inf, np.ones(2 * n)], np.r_[28, 28, np.ones(2 * n)]
    lp = highs(fd.Problem(cost.ravel(), A, *limits, 0, 1))
    whole = milp(cost.ravel(), constraints=LinearConstraint(A, *limits), integrality=1)
    assert (result.success, result.proved) == (True, "bound")
    assert result.lower_bound <= lp.objective + 1e-9 < whole.fun
    assert [result.lower_bound, result.fun] == pytest.approx([lp.objective] * 2, accuracy(method))
    assert result.violation <= accuracy(method)
    assert result.x == pytest.approx(np.tensordot(result.weights, result.points, 1))
    assert result.multipliers == pytest.approx(lp.row_duals[:2], abs=1e3 * accuracy(method))
    assert result.feasible_fun == pytest.approx((cost * result.feasible_x).sum())
    assert result.feasible_fun >= whole.fun - 1e-9


def test_a_knapsack_subproblem_beats_the_lp_bound():
    rng = np.random.default_rng(1)
    worth, A = rng.uniform(1, 10, 8), rng.uniform(1, 10, (3, 8))
    sets = np.array(list(itertools.product((0, 1), repeat=8)))
    sets = sets[sets @ A[0] <= 9]

    def pack(y):
        x = sets[np.argmax(sets @ (worth - y @ A[1:]))]
        return x, worth @ x, A[1:] @ x

    states = []
    result = relax(pack, [-np.inf, 10], [12, 14], maximize=True, callback=states.append)
    limits = [-np.inf, 10, 1], [12, 14, 1]
    rows = np.vstack([A[1:] @ sets.T, np.ones(len(sets))])
    hull = highs(fd.Problem(sets @ worth, rows, *limits, 0, None, maximize=True))
    limits = [-np.inf, -np.inf, 10], [9, 12, 14]
    lp = highs(fd.Problem(worth, A, *limits, 0, 1, maximize=True))
    whole = milp(
        -worth, constraints=LinearConstraint(A, *limits), integrality=1, bounds=Bounds(0, 1)
    )
    assert -whole.fun <= result.upper_bound < lp.objective - 0.1
    assert [result.upper_bound, result.fun] == pytest.approx([hull.objective] * 2)
    assert result.multipliers == pytest.approx(hull.row_duals[:2], abs=1e-4)
    assert result.history["fun"] == pytest.approx([state.fun for state in states])
    assert states[-1].fun == pytest.approx(result.upper_bound)


def choose(y):
    """x is 0, 1 or 2, and f is x²."""
    x = min(range(3), key=lambda x: x**2 - y[0] * x)
    return x, x**2, x


def test_what_is_proved():
    assert relax(choose, 1, 1).proved == "global"  # by a solution of the subproblem itself
    mixed = relax(choose, 1.5, 1.5)
    assert (mixed.proved, mixed.feasible_x) == ("bound", None)
    assert (mixed.x, mixed.lower_bound) == pytest.approx((1.5, 2.5))
    guess = relax(choose, 1, 1, exact=False)
    assert (guess.proved, guess.lower_bound) == ("nothing", -np.inf)
    curved = relax(lambda y: (y / 2, y @ y / 4, y / 2), [1, -np.inf], [2, -3], convex=True)
    assert curved.proved == "global"
    assert curved.x == pytest.approx([1, -3], abs=1e-3)


@each_method
def test_infeasible_rows_and_an_empty_subproblem(method):
    assert relax(choose, 3, None, method=method).reason == "infeasible"
    assert relax(lambda y: None, 3, None, method=method).reason == "infeasible"


def test_a_wrong_sign_gives_no_bound():
    result = relax(lambda y: choose(3 - y), 1.5, 1.5, max_evals=50)
    assert (result.reason, result.proved) == ("bad_function", "nothing")


def test_an_exception_carries_the_bound_so_far():
    def failing(y):
        return choose(y) if not y.any() else 1 / 0

    with pytest.raises(ZeroDivisionError) as caught:
        relax(failing, 1.5, None)
    assert (caught.value.result.lower_bound, caught.value.result.x) == (0, 0)


def check_lp(problem, rows, method="bundle"):
    result, expected = relax_lp(problem, rows, method=method), highs(problem)
    if expected.status != "optimal":
        assert result.reason == expected.status
        assert expected.status == "infeasible" or is_improving_ray(problem, result.ray)
        return result
    sign, tol = -1 if problem.maximize else 1, accuracy(method)
    bound, size = result["upper_bound" if sign < 0 else "lower_bound"], 1 + abs(expected.objective)
    assert result.proved == "global"
    assert -1e-8 <= sign * (expected.objective - bound) / size <= tol
    assert result.fun == pytest.approx(problem.c @ result.x + problem.offset)
    assert result.fun == pytest.approx(expected.objective, abs=2 * tol * size)
    assert primal_error(problem, result.x) <= 2 * tol
    return result


def first_half(problem):
    return slice((problem.shape[0] + 1) // 2)


def has_a_row_bound(problem):
    rows = first_half(problem)
    return np.isfinite([problem.row_lower[rows], problem.row_upper[rows]]).any()


# 18 has a flat ray in its dual, and 174 is unbounded along a mix of the subproblem's rays.
# In 28 the answers near the optimum contradict each other, within the LP's tolerance.
@pytest.mark.parametrize(
    "seed", [k for k in (*range(60), 174) if has_a_row_bound(random_problem(k))]
)
def test_random_lps_of_any_status_against_highs(seed):
    problem = random_problem(seed)
    check_lp(problem, first_half(problem))


def mixed_rows(upper, maximize):
    """An inequality of each kind, a range and an equality, in unlike units, and a kept row."""
    A = np.array(
        [[1, 2, 1, 0], [3e3, 0, 1e3, 1e3], [0, 1e-3, -1e-3, 1e-3], [1, 1, 1, 1], [1, -1, 0, 0]]
    )
    limits = [-np.inf, 4e3, -1e-3, 5, -np.inf], [6, np.inf, 5e-4, 5, 1]
    c, names = np.array([1, -2, 3, 1.5]) * (-1 if maximize else 1), list("abcde")
    return fd.Problem(c, A, *limits, 0, upper, offset=7, maximize=maximize, row_names=names)


@pytest.mark.parametrize("method", [m for m in METHODS if m != "subgradient"])
@pytest.mark.parametrize(("upper", "maximize"), [(4, True), (None, False)])
def test_each_method_with_bounded_and_unbounded_subproblems(method, upper, maximize):
    problem = mixed_rows(upper, maximize)
    result = check_lp(problem, ["a", "b", "c", "d"], method)
    assert result.multipliers == pytest.approx(highs(problem).row_duals[:4], rel=1e-2, abs=1e-2)


def test_subgradients_on_an_lp():
    check_lp(fd.Problem([1, 2, 4], [[1, 1, 1], [1, -1, 0]], [2, 0], None, 0, 0.9), 0, "subgradient")


@pytest.mark.parametrize("name", ["afiro", "share2b"])
def test_netlib_with_every_third_row_relaxed(data, name):
    check_lp(fd.read(data / "lp" / "netlib" / f"{name}.mps.gz"), slice(0, None, 3))


def test_polyak_takes_the_optimum_in_the_users_sense():
    def mirrored(y):
        x, fun, row = choose(-y)
        return x, -fun, row

    result = relax(mirrored, 1.5, 1.5, maximize=True, method="subgradient", optimum=-2.5)
    assert result.upper_bound == pytest.approx(-2.5, abs=1e-4)


def test_an_optimum_far_outside_the_first_box():
    chain = np.eye(4) - 30 * np.eye(4, k=-1)
    problem = fd.Problem([0, 0, 0, 1], chain, None, [1, 0, 0, 0], 0, None, maximize=True)
    assert check_lp(problem, [0, 3]).fun == pytest.approx(27000, rel=1e-5)


@pytest.mark.parametrize("upper", [4, None])
def test_limits_leave_only_true_bounds(upper):
    problem = mixed_rows(upper, False)
    for options, reason in [
        ({"max_evals": 3}, "evaluation_limit"),
        ({"max_iter": 2}, "iteration_limit"),
        ({"time_limit": 1e-9}, "time_limit"),
        ({"callback": lambda state: True}, "interrupted"),
    ]:
        result = relax_lp(problem, slice(4), **options)
        assert result.reason == reason
        assert result.lower_bound <= highs(problem).objective + 1e-7
        assert len(result.history["fun"]) == result.nit


def test_optimal_multipliers_give_the_bound_at_once():
    problem = mixed_rows(4, True)
    expected = highs(problem)
    result = relax_lp(problem, slice(4), multipliers=expected.row_duals[:4], max_evals=1)
    assert result.upper_bound == pytest.approx(expected.objective)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: relax(choose, 2, 1), "above its upper"),
        (lambda: relax(choose, None, None), "nothing to price"),
        (lambda: relax(choose, [1, 2], [1, 2, 3]), "lower has shape"),
        (lambda: relax(choose, [1, 2], None), r"At y = .*a\(x\) has shape"),
        (lambda: relax(lambda y: (1, 2), 1, 2), "must return"),
        (lambda: relax(choose, 1, None, multipliers=-1), "side that the row lacks"),
        (lambda: relax(choose, 1, None, method="newton"), "method must be"),
        (lambda: relax(choose, 1, None, rho=1), "no option 'rho'"),
        (lambda: relax(choose, 1, None, exact="no"), "exact must be"),
        (lambda: relax_lp(mixed_rows(4, True), ["z"]), "no row of that name"),
        (lambda: relax_lp(mixed_rows(4, True), [9]), "there are 5 rows"),
        (lambda: relax_lp("model.mps", [0]), "must be a Problem"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_any_real_optimum_is_turned_to_the_sense_of_the_dual():
    plain, given = (
        relax(choose, 2, None, method="subgradient", optimum=optimum, max_evals=2)
        for optimum in (4, np.int64(4))
    )
    assert given.lower_bound == plain.lower_bound > 0


def test_a_large_constant_in_f_does_not_hide_a_violation():
    curvature = np.array([1.0, 7.0, 40.0])

    def quadratic(y):
        x = y / curvature
        return x, 1e4 + curvature @ x**2 / 2, x

    result = relax(quadratic, [1, 2, 3], [1, 2, 3], convex=True)
    assert result.proved == "global"
    assert result.x == pytest.approx([1, 2, 3], abs=1e-5)
