"""The two methods that solve a master LP for each call."""

import numpy as np
import pytest

import fdipa_gpu as fd
from bench.problems.nonsmooth_functions import thesis_function
from bench.problems.nonsmooth_scalable import FAMILIES, scalable_function

both = pytest.mark.parametrize("method", ["cutting-plane", "level"])


def solve(f, method, **options):
    sets = {"bounds": f.bounds, "constraints": f.constraints}
    return fd.nonsmooth.minimize(f.oracle, f.x0, method=method, **sets, **options)


def assert_solved(f, result, tol=1e-6):
    assert (result.success, result.proved) == (True, "global"), result.message
    assert f.error(result.fun) <= 1.1 * tol  # some optima are known to eight digits only
    assert result.lower_bound <= f.optimum + 1e-7 * (1 + abs(f.optimum))


@both
@pytest.mark.parametrize("name", ["CB2", "Mifflin1", "Shor", "Goffin", "Badguy"])
def test_thesis_functions(method, name):
    f = thesis_function(name)
    assert_solved(f, solve(f, method))


def test_tr48(data):
    f = thesis_function("TR48", data)
    assert_solved(f, solve(f, "level"))


@both
@pytest.mark.parametrize("family", FAMILIES)
def test_other_functions(method, family):
    f = scalable_function(family, 4, seed=1)
    assert_solved(f, solve(f, method))


@both
def test_a_tolerance_below_the_lp_s_own(method):
    f = thesis_function("QL")
    assert_solved(f, solve(f, method, tol=1e-11), 1e-11)


@both
def test_a_tolerance_below_rounding_stalls(method):
    f = thesis_function("QL")
    result = solve(f, method, tol=1e-18)
    assert (result.reason, result.proved) == ("stalled", "bound")
    assert f.error(result.lower_bound) < 1e-10


@both
def test_the_master_stays_within_max_cuts(method):
    f = thesis_function("Shor")
    result = solve(f, method, max_cuts=16, tol=1e-4)
    assert_solved(f, result, 1e-4)
    assert result.history["cuts"].max() == 16 < result.nit


def test_kelley_queries_the_optimum_of_the_master():
    points = []

    def oracle(x):
        points.append(x[0])
        return x @ x, 2 * x

    options = {"method": "cutting-plane", "query": "optimum", "bounds": [(-0.4, 0.6)]}
    assert fd.nonsmooth.minimize(oracle, [0.6], **options).success
    assert points[:4] == pytest.approx([0.6, -0.4, 0.1, -0.15], abs=1e-6)  # where tangents meet


def test_central_points_save_calls():
    f = scalable_function("ten quadratics", 6)
    central, optimum = (solve(f, "cutting-plane", query=q) for q in ("central", "optimum"))
    assert_solved(f, optimum)
    assert central.nfev < optimum.nfev


@pytest.mark.parametrize("level", [0.2, 0.8])
def test_the_level_step_is_a_projection(level):
    points, slope = [], np.array([3.0, 4.0])

    def oracle(x):
        points.append(x)
        return slope @ x, slope

    options = {"method": "level", "level": level, "bounds": [(-1, 1)] * 2, "max_evals": 2}
    fd.nonsmooth.minimize(oracle, [0, 0], **options)
    assert points[1] == pytest.approx(-7 * (1 - level) * slope / 25)  # the gap is 7


@pytest.mark.parametrize(
    ("method", "option", "value"),
    [
        ("cutting-plane", "query", "vertex"),
        ("cutting-plane", "max_cuts", 4),
        ("level", "max_cuts", 20.5),
        ("level", "level", 0),
        ("level", "level", 1),
    ],
)
def test_bad_options(method, option, value):
    with pytest.raises(ValueError, match=f"^{option} must"):
        solve(thesis_function("DEM"), method, **{option: value})
