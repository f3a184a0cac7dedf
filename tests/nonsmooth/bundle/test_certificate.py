"""The bundle method's `success` on problems made to mislead it."""

import math

import numpy as np
import pytest

from bench.problems.nonsmooth_functions import thesis_function
from bench.problems.nonsmooth_scalable import scalable_function
from fdipa_gpu.nonsmooth import minimize


@pytest.mark.parametrize("decades", [5, 9])
@pytest.mark.parametrize("rotated", [False, True])
@pytest.mark.parametrize("family", ["chained LQ", "max-norm fit", "hinge loss", "ten quadratics"])
def test_badly_scaled_variables(family, rotated, decades):
    function, rng = scalable_function(family, 4, seed=7), np.random.default_rng(decades)
    M = np.diag(np.logspace(0, -decades, 4))
    if rotated:
        M = M @ np.linalg.qr(rng.standard_normal((4, 4)))[0]

    def oracle(x):
        value, slope = function.oracle(function.x0 + M @ x)
        return value, slope @ M

    result = minimize(oracle, np.zeros(4), max_evals=300)
    assert result.success or (rotated and decades == 9)  # there, rounding may be in the way
    assert not result.success or function.error(result.fun) <= 1e-6


@pytest.mark.parametrize("power", [1, 2])
@pytest.mark.parametrize("distance", [1e4, 1e8, 1e11])
def test_a_long_gentle_slope_behind_a_steep_one(power, distance):
    def oracle(x):
        r = np.array([x[0] - 1, x[1] / distance - 1])
        return (abs(r) ** power).sum(), power * abs(r) ** (power - 1) * np.sign(r) / [1, distance]

    result = minimize(oracle, [0, 0])
    assert result.success
    assert result.fun <= 1e-6


@pytest.mark.parametrize("scale", [1e-5, 1e5])
@pytest.mark.parametrize("name", ["CB2", "Mifflin1", "Shor", "Maxquad1", "MaxL", "Davidon2"])
def test_the_accuracy_follows_the_units_of_f(name, scale):
    function = thesis_function(name)
    result = minimize(lambda x: [scale * part for part in function.oracle(x)], function.x0)
    assert result.success
    assert function.error(result.fun / scale) <= 1e-6


@pytest.mark.parametrize("max_evals", [3, 10, None])
def test_the_aggregate_lies_below_f_on_the_polyhedron(max_evals):
    function = scalable_function("fit on a simplex", 10)
    sets = {"bounds": [(0, 1)] * 10, "constraints": function.constraints}
    result = minimize(function.oracle, np.arange(10), max_evals=max_evals, **sets)
    for y in np.random.default_rng(0).dirichlet(np.full(10, 0.3), 200):
        cut = result.fun - result.linearization_error + result.subgradient @ (y - result.x)
        assert cut <= function.oracle(y)[0] + 1e-12
    assert -np.inf < result.lower_bound <= function.optimum + 1e-9
    assert result.proved == ("global" if result.success else "bound")
    assert result.success or max_evals


@pytest.mark.parametrize("exp", [math.exp, np.exp])
def test_a_step_into_overflow_is_shortened(exp):
    def oracle(x):
        with np.errstate(over="ignore"):
            return exp(x[0] - 2000) - x[0], [exp(x[0] - 2000) - 1]

    result = minimize(oracle, [0])
    assert result.success
    assert result.fun == pytest.approx(-1999, rel=1e-6)


def test_a_least_value_that_is_never_reached():
    result = minimize(lambda x: (np.logaddexp(0, -x[0]), -np.exp(-np.logaddexp(0, x))), [0])
    assert result.success
    assert result.fun <= 1e-6


@pytest.mark.parametrize("slope", [0.0, 1.0])
def test_a_start_at_the_optimum(slope):
    result = minimize(lambda x: (abs(x).sum(), np.where(x == 0, slope, np.sign(x))), np.zeros(3))
    assert (result.success, result.fun) == (True, 0)


def test_a_slow_fall_without_end():
    assert (
        minimize(lambda x: (-np.log(x[0]), -1 / x), [1], bounds=[(1, None)]).reason == "unbounded"
    )


def test_subgradients_of_the_wrong_sign_are_noticed():
    result = minimize(lambda x: (x @ x, -2 * x), [1.0, 2.0])
    assert result.nonconvex
    assert not result.success
