"""The active-set method, judged by the optimality conditions of its QP."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog

from fdipa_gpu.driver.constraints import Polyhedron
from fdipa_gpu.nonsmooth.qp.active_set import ActiveSet
from fdipa_gpu.nonsmooth.qp.projection import Empty, Projector, feasible_steps, project


def polyhedron(rng, n, m, spread=0):
    """Degenerate on purpose: repeated and dependent rows, many of them tight at one point."""
    A = rng.integers(-2, 3, (m, n)) * (rng.random((m, n)) < 0.6) * 1.0
    if m > 3:
        A[1], A[2] = A[0], A[0] - 2 * A[3]
    A *= 10 ** rng.uniform(-spread, spread, (m, 1))
    point = rng.standard_normal(n)
    values = np.append(A @ point, point)
    below, above = rng.choice([0, 0.5, np.inf], (2, m + n), p=[0.25, 0.3, 0.45])
    lower, upper = values - below, values + above
    return Polyhedron(sp.csr_array(A), lower[:m], upper[:m], lower[m:], upper[m:]), point


def assert_complementary(region, x, of_bounds, of_rows):
    assert region.violation(x) < 1e-10
    terms = 1 + np.append(abs(x), abs(region.A) @ np.ones(len(x)) * abs(x).max())
    values, multipliers = np.append(x, region.A @ x), np.append(of_bounds, of_rows)
    lower = np.append(region.lower, region.row_lower)
    upper = np.append(region.upper, region.row_upper)
    slack = np.where(multipliers > 0, upper - values, values - lower)
    assert (slack / terms)[multipliers != 0].max(initial=0) < 1e-9


def assert_nearest(projector, region, point):
    x = projector(region, point)
    assert_complementary(region, x, projector.bound_multipliers, projector.row_multipliers)
    normal = region.A.T @ projector.row_multipliers + projector.bound_multipliers
    assert point - x == pytest.approx(normal, abs=1e-8 * (1 + abs(point).max()))


@pytest.mark.parametrize("spread", [0, 4])
def test_projections_cold_and_warm(spread):
    for seed in range(25):
        rng = np.random.default_rng(seed)
        n = int(rng.integers(1, 40))
        region, _ = polyhedron(rng, n, int(rng.integers(0, 30)), spread)
        projector = Projector()
        for size in (1, 10, 1e3, 0.1):
            assert_nearest(projector, region, size * rng.standard_normal(n))


def test_a_projector_follows_new_rows_and_bounds():
    rng, projector = np.random.default_rng(0), Projector()
    A, free = rng.standard_normal((40, 8)), np.full(8, np.inf)
    for m in [*range(1, 41), 20, 5]:
        upper = np.where(rng.random(m) < 0.1, np.inf, rng.random(m))
        region = Polyhedron(A[:m], np.full(m, -np.inf), upper, -free, free)
        assert_nearest(projector, region, 5 * rng.standard_normal(8))


def test_a_far_point_lands_inside():
    for seed in range(20):
        rng = np.random.default_rng(seed)
        region, _ = polyhedron(rng, 6, 12)
        assert region.violation(project(region, 1e12 * rng.standard_normal(6))) < 1e-12


def test_a_large_simplex_agrees_with_sorting():
    n = 5000
    point, one = np.random.default_rng(0).standard_normal(n), np.ones(1)
    region = Polyhedron(sp.csr_array(np.ones((1, n))), one, one, np.zeros(n), np.full(n, np.inf))
    shift = ((np.sort(point)[::-1].cumsum() - 1) / np.arange(1, n + 1)).max()
    assert project(region, point) == pytest.approx(np.maximum(point - shift, 0), abs=1e-12)


def test_empty_exactly_when_highs_says_so():
    empty = []
    for seed in range(80):
        rng = np.random.default_rng(seed)
        A, b = rng.integers(-2, 3, (9, 4)) * 1.0, rng.integers(-3, 4, 9) * 1.0
        box = np.full(4, 2.0)
        region = Polyhedron(sp.csr_array(A), np.full(9, -np.inf), b, -box, box)
        empty.append(linprog(np.zeros(4), A, b, bounds=(-2, 2)).status == 2)
        if not empty[-1]:
            assert_nearest(Projector(), region, rng.standard_normal(4))
            continue
        with pytest.raises(Empty) as caught:
            project(region, rng.standard_normal(4))
        ray = caught.value.ray
        assert ray.min() > -1e-12
        assert -abs(ray @ A) @ box > ray @ b
    assert 10 < sum(empty) < 70


@pytest.mark.parametrize("constrained", [False, True])
@pytest.mark.parametrize("scale", [1e-8, 1, 1e8])
def test_a_growing_bundle_with_duplicate_and_dependent_cuts(constrained, scale):
    for seed in range(4):
        rng = np.random.default_rng(seed)
        n = int(rng.integers(1, 25))
        region = feasible_steps(*polyhedron(rng, n, 8 * constrained))
        if not constrained:
            region = region._replace(lower=np.full(n, -np.inf), upper=np.full(n, np.inf))
        slopes, solver = scale * rng.integers(-2, 3, (40, n)), ActiveSet()
        for k in range(3, 40, 3):
            slopes[k] = slopes[k - 1] if k % 2 else (slopes[k - 1] + slopes[k - 3]) / 2
        for k in range(1, 41):
            errors = scale * rng.choice([0, 0, 0.1, 1], k)
            t = 10 ** rng.uniform(-3, 3) / scale
            d = solver.solve(region, slopes[:k], errors, t)
            of_bounds, of_rows, weights = np.split(solver.multipliers, [n, n + 8 * constrained])
            assert solver.solved
            assert weights.min() >= 0
            assert weights.sum() == pytest.approx(1)
            assert_complementary(region, d, of_bounds, of_rows)
            values = slopes[:k] @ d - errors
            assert values.max() - weights @ values < 1e-9 * scale * (1 + abs(d).max())
            normal = weights @ slopes[:k] + region.A.T @ of_rows + of_bounds
            assert d / t == pytest.approx(-normal, abs=1e-9 * scale)
