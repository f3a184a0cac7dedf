import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint

import fdipa_gpu as fd
from bench.problems.nonsmooth_functions import thesis_function
from fdipa_gpu.nonsmooth.subgradient.method import LP_VARIABLES


def minimize(oracle, x0, **options):
    return fd.nonsmooth.minimize(oracle, x0, method="subgradient", **options)


@pytest.mark.parametrize(
    ("options", "lengths"),
    [
        ({"step": "constant", "step_size": 0.25}, [10, 5, 2.5]),
        ({"step": "constant-length", "step_size": 2}, [2, 2, 2]),
        ({"step": "diminishing", "step_size": 2}, [2, 2 / 2**0.5, 2 / 3**0.5]),
        ({"step": "square-summable", "step_size": 2}, [2, 1, 2 / 3]),
        ({"optimum": 0}, [10, 5, 2.5]),
        ({"optimum": 0, "relaxation": 0.5}, [5, 3.75, 2.8125]),
    ],
)
def test_the_rules_take_their_steps(options, lengths):
    points = []

    def oracle(x):
        points.append(x[0])
        return x @ x, 2 * x

    minimize(oracle, [20], max_evals=4, **options)
    assert -np.diff(points) == pytest.approx(lengths)


@pytest.mark.parametrize("step", ["constant", "constant-length", "diminishing", "square-summable"])
def test_default_step_sizes_ignore_the_scale_of_f(step):
    f, options = thesis_function("QL"), {"step": step, "max_evals": 200, "tol": 1e-12}
    plain = minimize(f.oracle, f.x0, **options)
    scaled = minimize(lambda x: [2.0**-17 * part for part in f.oracle(x)], f.x0, **options)
    assert scaled.x == pytest.approx(plain.x)
    assert plain.fun - f.optimum < 0.05 * (f.oracle(f.x0)[0] - f.optimum)
    assert (plain.success, plain.reason) == (False, "evaluation_limit")


@pytest.mark.parametrize("name", ["CB3", "LQ", "Rosen-Suzuki", "MaxL", "Badguy"])
def test_the_default_rule(name):
    f = thesis_function(name)
    result = minimize(f.oracle, f.x0)
    assert (result.success, result.proved) == (True, "global")
    assert result.lower_bound <= f.optimum + 1e-9
    assert f.error(result.fun) <= 1e-4


@pytest.mark.parametrize("claimed", [-3, 0])
def test_success_does_not_rest_on_the_given_optimum(claimed):
    f = thesis_function("DEM")
    result = minimize(f.oracle, f.x0, optimum=claimed)
    assert result.success
    assert -3.001 < result.lower_bound <= -3 <= result.fun < -2.999


def test_an_optimum_that_is_too_low_proves_nothing():
    f = thesis_function("Shor")
    result = minimize(f.oracle, f.x0, optimum=0, max_evals=200)
    assert not result.success
    assert result.lower_bound <= f.optimum


@pytest.mark.parametrize("on_simplex", [False, True])
def test_the_mean_cut_certifies_where_there_is_no_lp(on_simplex):
    size = LP_VARIABLES + 50
    centre = np.random.default_rng(0).dirichlet(np.ones(size)) + on_simplex / size
    rows = LinearConstraint(np.ones((1, size)), 1, 1) if on_simplex else None

    def oracle(x):
        return 1 + (x - centre) @ (x - centre), 2 * (x - centre)

    result = minimize(oracle, np.ones(size), bounds=Bounds(0, 1), constraints=rows, tol=1e-2)
    assert (result.success, result.proved) == (True, "global")
    assert result.lower_bound <= 1 + on_simplex / size <= result.fun + 1e-12


def test_no_bounds_and_no_lp_give_no_certificate():
    centre = np.linspace(-1, 1, LP_VARIABLES + 50)

    def oracle(x):
        return abs(x - centre).sum(), np.sign(x - centre)

    result = minimize(oracle, 5 * centre[::-1] ** 2, max_evals=600)
    assert result.fun < 1e-2
    assert (result.success, result.lower_bound) == (False, -np.inf)


def test_steps_too_short_to_move():
    result = minimize(lambda x: (abs(x[0]), np.sign(x)), [1], step="constant", step_size=1e-30)
    assert result.reason == "stalled"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"step": "armijo"}, "step must be one of"),
        ({"step": "polyak"}, "needs optimum"),
        ({"optimum": np.nan}, "needs optimum"),
        ({"step_size": 1}, "step_size has no meaning with step='target'"),
        ({"step": "constant", "optimum": 0}, "optimum has no meaning"),
        ({"step": "constant", "relaxation": 1}, "relaxation has no meaning"),
        ({"step": "constant", "step_size": -1}, "step_size must"),
        ({"relaxation": 2}, "relaxation must be below 2"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        minimize(lambda x: (x @ x, 2 * x), [1], **options)
