"""Published and random problems, with one set of defaults."""

import runpy
from pathlib import Path

import numpy as np
import pytest

from bench.nonlinear.smooth import SOLVERS, run, summary
from bench.problems.hock_schittkowski_cases import CASES
from bench.problems.smooth_random import KINDS, planted
from fdipa_gpu.smooth import minimize

SOME = [7, 15, 32, 43, 71, 114]


def error(case, x):
    return min(case.error(x, value) for value in (case.optimum, *case.others))


@pytest.mark.parametrize("number", CASES)
def test_hock_schittkowski(number):
    result = minimize(**CASES[number].arguments())
    assert result.success
    assert error(CASES[number], result.x) <= 1e-6
    assert result.nfev <= 80


@pytest.mark.parametrize("number", SOME)
@pytest.mark.parametrize(("order", "scale"), [(0, 1), (2, 1), (1, 1e5), (1, 1e-5)])
def test_other_derivatives_and_scales_never_leave_the_inequalities(number, order, scale):
    case = CASES[number]
    arguments = case._replace(f=lambda *x: scale * case.f(*x)).arguments(order)
    inequalities, fun = case._replace(eq=None, linear=None), arguments["fun"]

    def guarded(x):
        assert inequalities.violation(x) == 0
        return fun(x)

    result = minimize(**arguments | {"fun": guarded})
    assert result.success
    assert error(case, result.x) <= 1e-6


def test_the_benchmark_counts_fewer_evaluations_than_slsqp():
    cases = [CASES[number] for number in (12, 38, 64, 93, 113)]
    runs = [[run(one, c.arguments(), c.error) for c in cases] for one in SOLVERS.values()]
    _, count, solved, _, false, evaluations, *_ = summary("", runs)
    assert (count, solved, false) == (5, "5 / 5", "0 / 0")
    ours, theirs = map(int, evaluations.split(" / "))
    assert ours < theirs


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", KINDS)
def test_planted_optima(kind, seed):
    problem = planted(kind, seed)
    result = minimize(**problem.arguments)
    assert result.success
    assert problem.error(result.x) <= 1e-6


@pytest.mark.parametrize("kind", ["plain", "linear", "degenerate"])
def test_multipliers_meet_the_optimality_conditions(kind):
    given = planted(kind, 7).arguments
    result, (rows, curves) = minimize(**given), given["constraints"]
    x, (of_rows, of_curves) = result.x, result.multipliers
    combined = of_rows @ rows.A + of_curves @ curves.jac(x) + result.bound_multipliers
    assert combined == pytest.approx(given["jac"](x), abs=1e-6)
    for y, values, bounds in (
        (of_rows, rows.A @ x, rows),
        (of_curves, curves.fun(x), curves),
        (result.bound_multipliers, x, given["bounds"]),
    ):
        active = np.where(y > 0, bounds.lb, np.where(y < 0, bounds.ub, values))
        assert abs(y * (values - active)).max() <= 1e-6


def test_the_thesis_examples():
    results = runpy.run_path(str(Path(__file__).parents[2] / "examples/smooth_thesis.py"))[
        "results"
    ]
    expected = {"I": [3 / 7, 2 / 7], "II": [0, -np.sqrt(2)], "III": [2.80589, -20.62508]}
    assert len(results) == 6
    for (name, _), result in results.items():
        assert result.success
        assert result.x == pytest.approx(expected[name], abs=1e-5)
