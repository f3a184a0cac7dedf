import numpy as np
import pytest

import fdipa_gpu as fd
from bench.problems.masters import l1_fit, master
from fdipa_gpu.lp.ipm import central_path
from reference import highs, primal_error


def assert_brackets(problem, point, gap, optimum):
    assert point.status == "optimal"
    assert primal_error(problem, point.x) <= 1e-6
    assert point.bound <= optimum + 1e-9 * (1 + abs(optimum))
    assert point.objective - point.bound <= gap * (1 + abs(point.objective))


@pytest.mark.parametrize("cuts", [4, 80])  # the LP itself is iterated on, and then its dual
@pytest.mark.parametrize("gap", [0.3, 1e-2, 1e-5])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_central_point_is_interior_and_its_bound_holds(cuts, gap, sign):
    problem = master(l1_fit(12), 12, cuts)
    problem = problem.replace(c=sign * problem.c, maximize=sign < 0, offset=3.0)
    point, optimum = fd.Model(problem).central_point(gap), highs(problem).objective
    assert point.status == "optimal"
    assert sign * point.bound < sign * optimum < sign * point.objective
    assert gap / 10 < abs(point.objective - point.bound) / (1 + abs(point.objective)) <= gap
    assert point.centrality >= 0.5
    slack, y = problem.row_upper - problem.A @ point.x, -sign * point.row_duals
    assert (slack * y).min() > 0.25 * (slack * y).mean() > 0
    assert abs(point.x[:-1]).max() < 1


def test_without_an_interior_the_other_bounds_are_centred():
    problem = fd.Problem([1, 2], [[1, 1], [1, 1]], [1, -np.inf], [np.inf, 1], 0, None)
    point = fd.Model(problem).central_point(0.1)
    assert_brackets(problem, point, 0.1, 1)
    products = point.x * point.reduced_costs
    assert products.min() > 0.4 * products.max() > 0.01


def test_netlib_is_centred_for_about_the_price_of_a_solve(data):
    """Most of these have no interior, or a central path that meets the artificial bounds."""
    centred = iterations = plain = 0
    for path in sorted((data / "lp" / "netlib").glob("*.gz"), key=lambda p: p.stat().st_size)[:40]:
        problem = fd.read(path)
        model, optimum = fd.Model(problem), highs(problem).objective
        first, second = model.central_point(0.01), model.central_point(0.1)
        assert_brackets(problem, first, 0.01, optimum)
        assert_brackets(problem, second, 0.1, optimum)
        centred += first.centrality >= 0.5 and first.gap > 1e-4
        iterations += first.iterations
        plain += fd.solve(problem, presolve=False).iterations
    assert centred >= 32
    assert iterations <= 1.5 * plain


@pytest.mark.parametrize("seed", range(8))
def test_the_bound_allows_for_reduced_costs_on_huge_free_variables(seed):
    rng = np.random.default_rng(seed)
    model = fd.Model(fd.Problem([0] * 20 + [1], None, None, None, [-np.inf] * 20 + [-1e6], None))
    for _ in range(8):  # so few cuts leave the level at its bound
        model.add_rows(np.append(1e-5 * rng.normal(size=20), -1), None, -1e-3)
        assert_brackets(model.problem, model.central_point(0.01), 0.01, -1e6)


def test_where_centring_fails_an_optimum_is_returned(monkeypatch):
    def spoil(strategy, task, run):
        run.settings.iteration_budget = 1

    monkeypatch.setattr(central_path._Centring, "_centre", spoil)
    problem = master(l1_fit(5), 5, 30)
    point = fd.Model(problem).central_point(0.1)
    assert_brackets(problem, point, 1e-7, highs(problem).objective)
    assert point.centrality == 0


def test_any_gap_gives_a_centred_point():
    assert fd.Model(fd.Problem([1, 2], [[1, 1]], 1, 3, 0, 5)).central_point(1e300).centrality >= 0.5


def test_a_limit_proves_no_bound():
    point = fd.Model(master(l1_fit(5), 5)).central_point(max_iter=1)
    assert (point.status, point.bound) == ("iteration_limit", -np.inf)
