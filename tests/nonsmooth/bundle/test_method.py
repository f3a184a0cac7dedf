"""The bundle method on functions with known optima."""

import runpy
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import fdipa_gpu as fd
from bench.nonlinear import nonsmooth as benchmark
from bench.problems.nonsmooth_functions import NAMES, TABLE, thesis_function, thesis_functions
from bench.problems.nonsmooth_scalable import FAMILIES, scalable_function


def solve(function, **options):
    sets = {"bounds": function.bounds, "constraints": function.constraints}
    return fd.nonsmooth.minimize(function.oracle, function.x0, **sets, **options)


def assert_solves(function, **options):
    result = solve(function, **options)
    assert result.success, result.message
    assert function.error(result.fun) <= 1e-6
    return result


@cache
def thesis_run(name):
    return assert_solves(thesis_function(name))


@pytest.mark.parametrize("name", NAMES)
def test_the_thesis_runs(name, request):
    if name == "TR48":
        request.getfixturevalue("data")
    # EVD52 is convex where the method goes.
    assert thesis_run(name).nonconvex == (name == "Crescent")


def test_no_more_calls_than_the_best_published_code(data):
    assert sum(thesis_run(name).nfev for name in TABLE) <= sum(row[-1] for row in TABLE.values())


@pytest.mark.parametrize("family", FAMILIES)
def test_other_functions(family):
    assert not assert_solves(scalable_function(family, 12, seed=3)).nonconvex


@pytest.mark.parametrize(
    ("family", "size"), [("1-norm fit", 50), ("covering dual", 50), ("chained CB3 II", 1000)]
)
def test_larger_functions(family, size):
    assert_solves(scalable_function(family, size))


def test_the_library_gives_true_subgradients():
    rng = np.random.default_rng(0)
    for function in [*thesis_functions().values(), *(scalable_function(k, 6) for k in FAMILIES)]:
        x = function.x0 + rng.standard_normal(len(function.x0))
        d = 1e-6 * rng.standard_normal(len(x))
        rise = (function.oracle(x + d)[0] - function.oracle(x - d)[0]) / 2
        assert function.oracle(x)[1] @ d == pytest.approx(rise, rel=1e-4, abs=1e-10), function.name


@pytest.mark.parametrize(("name", "max_cuts"), [("Goffin", 10), ("MaxL", 8), ("Shor", 3)])
def test_weights_follow_the_cuts_through_aggregation(name, max_cuts):
    function, calls = thesis_function(name), []

    def oracle(x):
        calls.append((x, *function.oracle(x)))
        return calls[-1][1:]

    result = solve(function._replace(oracle=oracle), max_cuts=max_cuts, max_evals=150)
    points, values, slopes = map(np.array, zip(*calls, strict=True))
    errors = result.fun - values - ((result.x - points) * slopes).sum(axis=1)
    assert result.weights @ slopes == pytest.approx(result.subgradient, abs=1e-10)
    assert result.weights @ errors == pytest.approx(result.linearization_error, abs=1e-10)
    assert function.error(result.fun) < 0.1 * function.error(values[0])
    assert name == "MaxL" or np.count_nonzero(result.weights) > max_cuts


@pytest.mark.parametrize("max_cuts", [1, 2.5, "many", True])
def test_a_bad_bundle_size(max_cuts):
    with pytest.raises(ValueError, match="max_cuts must be a whole number of at least 2"):
        solve(thesis_function("DEM"), max_cuts=max_cuts)


def test_the_example(capsys):
    runpy.run_path(str(Path(__file__).parents[3] / "examples" / "nonsmooth_bundle.py"))
    output = capsys.readouterr().out
    assert output.startswith("22.6002 after")
    assert output.endswith("decide: 1 3 4 8\n")


def test_the_benchmark(capsys, monkeypatch):
    few = {name: thesis_function(name) for name in ("DEM", "LQ", "Badguy")}
    monkeypatch.setattr(benchmark, "thesis_functions", lambda: few)
    arguments = ["--methods", "bundle", "--sizes", "--large"]
    assert benchmark.main(arguments) == 0
    ours = thesis_run("DEM").nfev + thesis_run("LQ").nfev
    assert f"| Total |  | {ours} | 45 | 85 | 24 | 23 |" in capsys.readouterr().out
    few["DEM"] = few["DEM"]._replace(optimum=-4)
    assert benchmark.main(arguments) == 1
