"""What cutting-plane, level and subgradient all promise."""

import dataclasses
import re
import runpy
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import Bounds, LinearConstraint, linprog

import fdipa_gpu as fd
from bench.problems.nonsmooth_functions import thesis_function
from fdipa_gpu.driver.constraints import Polyhedron
from fdipa_gpu.nonsmooth.cutting_planes import master_lp
from fdipa_gpu.nonsmooth.lower_bound import CentredModel

TOLS = {"cutting-plane": 1e-6, "level": 1e-6, "subgradient": 1e-4}
WITH_LP = ["cutting-plane", "level"]
every_method = pytest.mark.parametrize("method", TOLS)
minimize = fd.nonsmooth.minimize


def distance_to(centre):
    return lambda x: (abs(x - centre).sum(), np.sign(x - centre))


def assert_certified(result, optimum, tol):
    assert (result.success, result.proved) == (True, "global"), result.message
    assert result.history["lower_bound"].max() <= optimum + 1e-9 * (1 + abs(optimum))
    assert 0 <= result.fun - result.lower_bound <= tol * (1 + abs(result.fun))


def random_pieces(seed):
    """A maximum of affine pieces with bounds and rows of every kind, and HiGHS's optimum."""
    rng = np.random.default_rng(seed)
    G, h, A = rng.standard_normal((30, 5)), rng.standard_normal(30), rng.standard_normal((3, 5))
    A *= np.array([[1e3], [1], [1e-3]])
    lower, upper = np.array([0, -np.inf, -1, -np.inf, 0.5]), np.array([np.inf, 0, 1, np.inf, 0.5])
    inside = A @ np.clip(rng.standard_normal(5), lower, upper)
    rows = LinearConstraint(A, inside - [0, np.inf, 1e-4], inside + np.array([0, 0.1, 1e-4]))
    wide = np.column_stack([A, np.zeros(3)])
    least = linprog(
        [0] * 5 + [1],
        np.vstack([np.column_stack([G, -np.ones(30)]), wide[1:], -wide[2:]]),
        np.concatenate([-h, rows.ub[1:], -rows.lb[2:]]),
        wide[:1],
        inside[:1],
        [*zip(lower, upper, strict=True), (None, None)],
    ).fun

    def oracle(x):
        assert (lower <= x).all()
        assert (x <= upper).all()
        assert (np.maximum(rows.lb - A @ x, A @ x - rows.ub) <= 1e-9 * (abs(A) @ abs(x))).all()
        return (G @ x + h).max(), G[np.argmax(G @ x + h)]

    return oracle, {"bounds": Bounds(lower, upper), "constraints": rows}, least


@every_method
@pytest.mark.parametrize("seed", range(2))
def test_bounds_and_rows_of_every_kind(method, seed):
    oracle, sets, least = random_pieces(seed)
    assert_certified(minimize(oracle, np.full(5, 9.0), method=method, **sets), least, TOLS[method])


@pytest.mark.parametrize("method", WITH_LP)
def test_the_bound_holds_whatever_duals_the_lp_gives(method, monkeypatch):
    name, calls = "solve" if method == "level" else "central_point", []
    rng, real = np.random.default_rng(0), getattr(master_lp.Model, name)

    def spoilt(*arguments, **options):
        calls.append(point := real(*arguments, **options))
        noise = rng.standard_normal((2, len(point.row_duals)))
        duals = point.row_duals * (1 + 0.3 * noise[0]) + 1e-3 * noise[1]
        return dataclasses.replace(point, row_duals=duals)

    monkeypatch.setattr(master_lp.Model, name, spoilt)
    oracle, sets, least = random_pieces(0)
    result = minimize(oracle, np.zeros(5), method=method, max_evals=15, **sets)
    assert calls
    assert -np.inf < result.history["lower_bound"].max() <= least


def test_a_small_slope_along_a_free_variable_gives_no_bound():
    free = Polyhedron(sp.csr_array((0, 1)), *np.zeros((2, 0)), *np.array([[-np.inf], [np.inf]]))
    model = CentredModel(np.array([[1.0], [-1.0]]), np.array([0.0, 2.0]), free)
    found = model.aggregate(np.array([1, 1 + 1e-12]), np.zeros(0))
    assert found.max_decrease(free.lower, free.upper) == np.inf
    corrected = model.corrected(found, -np.ones(1), np.ones(1))
    assert corrected.max_decrease(free.lower, free.upper) == pytest.approx(1)


@every_method
def test_the_weights_reproduce_the_bound(method):
    f, cuts = thesis_function("Rosen-Suzuki"), []

    def oracle(x):
        value, slope = f.oracle(x)
        cuts.append([value - slope @ x, *slope])
        return value, slope

    options = {"tol": 1e-2} if method == "subgradient" else {"max_cuts": 16, "tol": 1e-3}
    result = minimize(oracle, f.x0, method=method, **options)
    assert result.success
    assert result.nfev > options.get("max_cuts", 0)  # so some cuts were folded
    assert result.weights.min() >= 0
    assert result.weights.sum() == pytest.approx(1)
    assert result.weights @ cuts == pytest.approx([result.lower_bound, 0, 0, 0, 0], abs=1e-9)


@every_method
@pytest.mark.parametrize("scale", [1e-5, 1e5])
def test_the_scale_of_f_does_not_matter(method, scale):
    f = thesis_function("DEM")
    result = minimize(lambda x: [scale * part for part in f.oracle(x)], f.x0, method=method)
    assert_certified(result, scale * f.optimum, TOLS[method])
    assert f.error(result.fun / scale) <= 5 * TOLS[method]


@every_method
def test_far_starts_and_far_optima(method):
    f = thesis_function("DEM")
    assert_certified(minimize(f.oracle, [1e6, -3e5], method=method), f.optimum, TOLS[method])
    far = minimize(distance_to(np.array([1e7, -3.0])), [0, 0], method=method)
    assert_certified(far, 0, TOLS[method])


@every_method
def test_a_step_that_overflows_is_taken_back(method):
    values = []

    def oracle(point):
        x = point + 1e4
        with np.errstate(over="ignore"):
            values.append(np.exp(x[0]) - x[0])
            return values[-1], np.exp(x) - 1

    assert_certified(minimize(oracle, [-1e5], method=method), 1, TOLS[method])
    assert np.inf in values


@every_method
def test_nan_ends_the_solve(method):
    def oracle(x):
        return (abs(x[0]) if x[0] > 2 else np.nan), np.sign(x)

    result = minimize(oracle, [5], method=method)
    assert result.reason == "bad_function"
    assert "value is nan" in result.message
    assert 2 < result.x[0] <= 5


@every_method
def test_an_unbounded_function_has_no_bound(method):
    slope = 1e-3

    def oracle(x):
        return abs(x[0]) - slope * x[1], [np.sign(x[0]), -slope]

    result = minimize(oracle, [1, 0], method=method, max_evals=120)
    assert (result.success, result.proved, result.lower_bound) == (False, "nothing", -np.inf)
    assert result.reason == "unbounded" or method == "subgradient"


@every_method
def test_a_bound_in_a_box_is_not_called_global(method):
    def oracle(x):
        return abs(x[0]) - 1e-15 * x[1], [np.copysign(1, x[0]), -1e-15]

    result = minimize(oracle, [3, 0], method=method)
    assert (result.success, result.proved, result.lower_bound) == (True, "local", -np.inf)
    assert result.box.ub[1] >= 1e6
    assert result.fun - TOLS[method] <= result.box_bound <= -0.999e-15 * result.box.ub[1]
    assert "Beyond" in result.message


@pytest.mark.parametrize("method", WITH_LP)
def test_an_early_end_gives_the_box_and_its_bound(method):
    result = minimize(distance_to(1e9), [0, 0], method=method, max_iter=3)
    assert (result.reason, result.lower_bound) == ("iteration_limit", -np.inf)
    assert result.box_bound == pytest.approx((1e9 - result.box.ub).sum(), abs=1e-4)


@every_method
@pytest.mark.parametrize("name", ["Crescent", "EVD52"])
def test_no_false_certificate_on_the_nonconvex_functions(method, name):
    f = thesis_function(name)
    result = minimize(f.oracle, f.x0, method=method, max_evals=200)
    assert result.lower_bound <= f.optimum + 1e-6
    assert not result.success or f.error(result.fun) <= TOLS[method]


@every_method
@pytest.mark.parametrize(
    "oracle", [lambda x: (-x @ x, -2 * x), lambda x: (x @ x, -2 * x)], ids=["concave", "wrong sign"]
)
def test_cuts_that_contradict_values(method, oracle):
    result = minimize(oracle, [1, 2], method=method)
    assert (result.reason, result.proved, result.lower_bound) == (
        "bad_function",
        "nothing",
        -np.inf,
    )
    assert "not convex" in result.message
    assert "weights" not in result


def test_a_certificate_is_probed():
    def oracle(x):  # Kelley's points are 1, 0 and -1, which all miss the dip
        return abs(x[0]) - (-0.8 < x[0] < -0.7), [1 if x[0] > -1e-3 else -1]

    result = minimize(oracle, [1], method="cutting-plane", query="optimum", bounds=[(-1, 1)])
    assert result.reason == "bad_function"
    assert result.x == pytest.approx([-0.75], abs=1e-3)


@every_method
def test_a_noisy_oracle_is_not_called_nonconvex(method):
    rng, exact = np.random.default_rng(0), distance_to(np.array([1, 2, 3]))

    def oracle(x):
        value, slope = exact(x)
        return 1 + value + 1e-8 * rng.standard_normal(), slope

    result = minimize(oracle, np.zeros(3), method=method)
    assert result.success
    assert result.lower_bound <= 1 + 1e-7


@every_method
@pytest.mark.parametrize(
    ("oracle", "bounds", "least"),
    [
        (lambda x: (3, 0 * x), None, 3),
        (lambda x: (0, 0 * x), None, 0),
        (distance_to(5), Bounds(1, 1), 8),
    ],
    ids=["constant", "zero", "fixed"],
)
def test_an_optimal_start_takes_one_call(method, oracle, bounds, least):
    result = minimize(oracle, [0, 0], method=method, bounds=bounds)
    assert_certified(result, least, 1e-12)
    assert result.nfev == 1


def test_the_example(capsys):
    e = runpy.run_path(str(Path(__file__).parents[3] / "examples" / "lagrangian_bound.py"))
    loads = sp.block_diag(e["hours"][:, None])
    once = np.tile(np.eye(e["JOBS"]), e["MACHINES"])
    least = linprog(e["cost"].ravel(), loads, e["capacity"], once, np.ones(e["JOBS"])).fun
    printed = re.findall(r"\d+\.\d\d", capsys.readouterr().out)
    assert list(map(float, printed)) == pytest.approx([least] * 6, rel=2e-4)
    assert (loads @ e["mixed"].ravel() <= e["capacity"] + 1e-9).all()
