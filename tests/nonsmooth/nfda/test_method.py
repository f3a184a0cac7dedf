"""NFDA without constraints: the thesis's runs, other functions, and the certificate."""

import numpy as np
import pytest

from bench.problems.nonsmooth_functions import NAMES, TABLE, thesis_functions
from bench.problems.nonsmooth_scalable import FAMILIES, scalable_function
from fdipa_gpu.nonsmooth import minimize

THESIS = thesis_functions()
TOL = 1e-4


def nfda(oracle, x0, **options):
    return minimize(oracle, x0, method="nfda", **options)


def thesis(name):
    return THESIS.get(name) or pytest.skip("TR48 needs FDIPA_DATA")


def distance(A, centre, offset=0.0):
    return lambda x: (offset + abs(A @ (x - centre)).sum(), np.sign(A @ (x - centre)) @ A)


def rotation(size, seed=0):
    return np.linalg.qr(np.random.default_rng(seed).standard_normal((size, size)))[0]


@pytest.mark.parametrize("name", NAMES)
def test_chapter_6(name):
    f = thesis(name)
    result = nfda(f.oracle, f.x0)
    assert result.success
    assert f.error(result.fun) <= TOL
    assert not (result.nonconvex and f.convex)


def test_no_more_calls_than_table_6_2():
    calls = {name: nfda(f.oracle, f.x0).nfev for name, f in THESIS.items() if name in TABLE}
    assert sum(calls.values()) <= sum(TABLE[name][0] for name in calls)


@pytest.mark.parametrize("seed", range(5))
def test_crescent_is_solved_and_seen_not_to_be_convex(seed):
    f = THESIS["Crescent"]
    result = nfda(f.oracle, f.x0 + np.random.default_rng(seed).standard_normal(2))
    assert result.success
    assert f.error(result.fun) <= TOL
    assert result.nonconvex
    assert "local minimum" in result.message


@pytest.mark.parametrize("size", [7, 50])
@pytest.mark.parametrize("family", FAMILIES)
def test_functions_that_the_thesis_lacks(family, size):
    f = scalable_function(family, size, seed=3)
    result = nfda(f.oracle, f.x0, bounds=f.bounds, constraints=f.constraints)
    assert result.success
    assert not result.nonconvex
    assert f.error(result.fun) <= TOL


@pytest.mark.parametrize("scale", [1e-5, 1e5])
@pytest.mark.parametrize("name", ["CB2", "Mifflin1", "Maxquad1", "MaxL", "Goffin"])
def test_a_scaled_function_is_solved_as_well(name, scale):
    f = THESIS[name]
    result = nfda(lambda x: [scale * part for part in f.oracle(x)], f.x0)
    assert result.success
    assert f.error(result.fun / scale) <= TOL
    assert result.nfev <= 1.5 * nfda(f.oracle, f.x0).nfev


@pytest.mark.parametrize("name", ["DEM", "Mifflin2", "Shor", "Maxquad1", "MaxL", "Goffin"])
def test_far_start(name):
    f = THESIS[name]
    result = nfda(f.oracle, 1e6 * np.random.default_rng(0).standard_normal(len(f.x0)))
    assert result.success
    assert f.error(result.fun) <= TOL


@pytest.mark.parametrize(
    ("A", "centre", "least"),
    [
        pytest.param(np.diag([1, 1e-6]), [0, 1e4], 0, id="a long shallow valley"),
        pytest.param(rotation(2), [1e8, -3e8], 0, id="a remote minimum"),
        pytest.param(np.eye(3), 1e6, 1e9, id="a large constant"),
        pytest.param(1e8 * rotation(5), 1e-8, 0, id="a tiny scale"),
        pytest.param(np.logspace(-3, 3, 10)[:, None] * rotation(10), 100, 0, id="ill-conditioned"),
        pytest.param(rotation(4), 0, 2, id="an optimal start"),
    ],
)
def test_success_does_not_come_early(A, centre, least):
    result = nfda(distance(A, np.array(centre), least), np.zeros(len(A)))
    assert result.success
    assert result.fun - least <= TOL * (1 + least)


@pytest.mark.parametrize("slope", [1, 1e-6])
@pytest.mark.parametrize("size", [1, 2, 10])
def test_unbounded_valley(size, slope):
    along, *across = rotation(size)
    off_axis = distance(np.reshape(across, (-1, size)), 0)
    result = nfda(
        lambda x: (off_axis(x)[0] - slope * along @ x, off_axis(x)[1] - slope * along),
        np.ones(size),
    )
    assert (result.success, result.reason) == (False, "unbounded")


@pytest.mark.parametrize("max_cuts", [None, 12])
def test_weights_rebuild_the_certificate(max_cuts):
    f, calls = THESIS["Maxquad2"], []

    def oracle(x):
        calls.append((x, *f.oracle(x)))
        return calls[-1][1:]

    result = nfda(oracle, f.x0, max_cuts=max_cuts)
    points, values, slopes = map(np.array, zip(*calls, strict=True))
    errors = result.fun - values - ((result.x - points) * slopes).sum(axis=1)
    assert result.success
    assert result.weights.min() >= 0
    assert result.weights.sum() == pytest.approx(1)
    assert result.weights @ slopes == pytest.approx(result.subgradient, abs=1e-10)
    assert result.weights @ errors == pytest.approx(result.linearization_error, abs=1e-10)
    max_decrease = result.weights @ errors + result.radius * np.linalg.norm(result.weights @ slopes)
    assert max_decrease <= TOL * (1 + abs(result.fun))
    assert result.history["cuts"].max() <= (max_cuts or 60)
    assert result.nfev > (max_cuts or 0)


def test_iterates_descend_inside_the_epigraph():
    history = nfda(THESIS["Shor"].oracle, THESIS["Shor"].x0).history
    assert (history["z"] > history["fun"]).all()
    assert np.array_equal(np.diff(history["z"]) < 0, history["serious"][1:])
    assert (np.diff(history["z"]) <= 0).all()


def test_tighter_tolerance():
    f = THESIS["Rosen-Suzuki"]
    result = nfda(f.oracle, f.x0, tol=1e-10)
    assert result.success
    assert f.error(result.fun) <= 1e-10


def test_a_step_that_overflows_is_shortened():
    values = []

    def oracle(x):
        with np.errstate(over="ignore"):
            values.append(np.cosh(x - 1e4).sum())
            return values[-1], np.sinh(x - 1e4)

    result = nfda(oracle, [10_003.0, 9_999.0])
    assert np.inf in values
    assert result.success
    assert result.fun == pytest.approx(2, abs=3 * TOL)


def test_constant_function():
    result = nfda(lambda x: (3.0, 0 * x), [1.0, 2.0])
    assert (result.success, result.nfev) == (True, 1)


def test_spent_budget_keeps_the_weights():
    result = nfda(THESIS["MaxL"].oracle, THESIS["MaxL"].x0, max_evals=9)
    assert (result.reason, len(result.weights)) == ("evaluation_limit", 9)


def test_wrong_subgradients_are_no_success():
    assert not nfda(lambda x: (abs(x).sum(), -np.sign(x)), [1.0, 2.0], max_evals=500).success


@pytest.mark.parametrize(
    "option", [{"max_cuts": 3}, {"max_cuts": 9.5}, {"step_fraction": 1}, {"reach": 0}]
)
def test_bad_option(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        nfda(distance(np.eye(1), 0), [1.0], **option)
