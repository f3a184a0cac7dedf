"""Arguments, results, faults, and use through SciPy."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy import inf
from scipy import optimize
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, rosen, rosen_der

from bench.problems.hock_schittkowski_cases import CASES
from fdipa_gpu.smooth import minimize

TARGET = np.array([3.0, -2, 4, 1, -5, 2])
DISC = {"type": "ineq", "fun": lambda x, radius: radius**2 - x @ x, "args": (1,)}
ON_DISC = [0.7864152, 0.6176983]


def with_bounds(rhs):
    """Active are two bounds, a fixed variable, a row, an equality and a nonlinear row."""
    upper, lower, fixed, row, equal, curve = rhs
    return minimize(
        lambda x: (x - TARGET) @ (x - TARGET) + x[2] * x[3],
        np.zeros(6),
        jac=lambda x: 2 * (x - TARGET) + [0, 0, x[3], x[2], 0, 0],
        bounds=Bounds([0, lower, fixed, -inf, -inf, -inf], [upper, 5, fixed, inf, inf, inf]),
        constraints=[
            NonlinearConstraint(
                lambda x: x[4] ** 2 + x[5] ** 2, 0.1, curve, lambda x: [0, 0, 0, 0, *2 * x[4:]]
            ),
            LinearConstraint(
                sp.csr_array([[0, 0, 0, 1, 1, 0], [1, 0, 0, 0, 0, 1]]), [row, equal], [9, equal]
            ),
        ],
    )


def test_multipliers_are_rates_of_change():
    rhs = np.array([1, 0, 2, 1, 1.5, 2])
    result = with_bounds(rhs)
    rates = [(with_bounds(rhs + e).fun - with_bounds(rhs - e).fun) / 2e-3 for e in 1e-3 * np.eye(6)]
    found = np.r_[result.bound_multipliers[:3], result.multipliers[1], result.multipliers[0]]
    assert abs(found).min() > 0.1
    assert found == pytest.approx(rates, abs=1e-4)
    assert (result.bound_multipliers[3:] == 0).all()


def test_differences_do_not_invent_the_multiplier_of_a_fixed_variable():
    result = minimize(rosen, [0, 0], bounds=[(2, 2), (None, 3)])
    assert result.x[0] == 2
    assert result.bound_multipliers == pytest.approx([np.nan, -200], nan_ok=True)


def test_counts_history_and_callback():
    calls, states = [], []

    def both(x, scale):
        calls.append(x)
        return scale * rosen(x), scale * rosen_der(x)

    result = minimize(both, [2, 2], jac=True, args=3, constraints=DISC, callback=states.append)
    assert result.x == pytest.approx(ON_DISC, abs=1e-6)
    assert (result.proved, result.nfev, result.nit) == ("local", len(calls), len(states))
    assert result.phase1_iterations > 0
    assert result.optimality <= 1e-8
    assert [state.fun for state in states] == list(result.history["fun"])
    assert (np.diff(result.history["fun"]) <= 1e-12).all()
    assert all(x @ x < 1 for x in calls)


@pytest.mark.parametrize("number", [43, 77, 100])
def test_hessians_save_iterations_even_without_those_of_the_constraints(number):
    case = CASES[number]
    plain, exact = minimize(**case.arguments()), minimize(**case.arguments(2))
    partly = minimize(**case.arguments(), hess=case.arguments(2)["hess"])
    assert max(case.error(exact.x), case.error(partly.x)) <= 1e-6
    assert exact.nhev > 0
    assert max(exact.nit, partly.nit) < plain.nit


@pytest.mark.parametrize("number", [1, 12, 22, 35, 43])
def test_the_classic_variant(number):
    result = minimize(**CASES[number].arguments(), variant="classic")
    assert result.success
    assert CASES[number].error(result.x) <= 1e-6


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"max_iter": 3}, "iteration_limit"),
        ({"max_evals": 9}, "evaluation_limit"),
        ({"time_limit": 1e-9}, "time_limit"),
        ({"callback": lambda state: state.nit == 2}, "interrupted"),
    ],
)
def test_an_early_end_has_every_field(options, reason):
    result = minimize(rosen, [2, 2], constraints=DISC, **options)
    assert (result.success, result.reason) == (False, reason)
    assert set(result) == set(minimize(rosen, [2, 2], constraints=DISC))
    assert result.maxcv == max(result.x @ result.x - 1, 0)


@pytest.mark.parametrize(
    ("spoilt", "cause"),
    [
        ({"fun": np.nan}, "objective is nan"),
        ({"fun": [1, 2]}, "objective has shape"),
        ({"jac": [np.nan, 0]}, "gradient is nan"),
        ({"jac": [1, 2, 3]}, "gradient has shape"),
        ({"row": np.nan}, "constraints[0]'s value is nan"),
        ({"row": [1, 2]}, "constraints[0]'s value has shape"),
    ],
)
def test_a_fault_on_the_way_keeps_the_best_point(spoilt, cause):
    def spoil(name, function):
        return lambda x: spoilt[name] if name in spoilt and x[0] < 1 else function(x)

    result = minimize(
        spoil("fun", lambda x: x @ x),
        [9, 9],
        jac=spoil("jac", lambda x: 2 * x),
        constraints=NonlinearConstraint(spoil("row", sum), -inf, 99, lambda x: [1, 1]),
    )
    assert result.reason == "bad_function"
    assert cause in result.message
    assert result.fun == result.x @ result.x <= 162


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fun": lambda x: np.nan}, "objective is nan"),
        ({"fun": 3}, "fun must be callable"),
        ({"jac": "exact"}, "jac must be"),
        ({"jac": True}, r"must return \(value, gradient\)"),
        ({"hess": np.eye(2)}, "hess must be callable"),
        ({"tol": 0}, "tol must be"),
        ({"maxiters": 3}, "maxiters"),
        ({"variant": "fast"}, "variant must be"),
        ({"variant": "classic", "bounds": [(0, 0), (0, 1)]}, r"bound of x\[0\]"),
        ({"constraints": NonlinearConstraint(sum, [0, 0], 1)}, r"constraints\[0\].lb has shape"),
        ({"constraints": NonlinearConstraint(sum, 2, 1)}, "above its upper bound"),
        ({"constraints": NonlinearConstraint(lambda x: None, 0, 1)}, "returned None"),
        ({"constraints": NonlinearConstraint(lambda x: inf, 0, 1)}, "value is inf"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        minimize(**{"fun": rosen, "x0": [0, 0]} | options)


@pytest.mark.parametrize(
    "derivatives",
    [
        {},
        {"jac": lambda x, a: a * rosen_der(x), "hess": optimize.BFGS()},
        {"jac": lambda x, a: a * rosen_der(x), "hess": lambda x, a: a * optimize.rosen_hess(x)},
        {"hessp": lambda x, p, a: a * optimize.rosen_hess_prod(x, p)},
    ],
)
def test_as_a_method_of_scipy(derivatives):
    result = optimize.minimize(
        lambda x, a: a * rosen(x),
        [0, 0],
        args=(2,),
        method=minimize,
        constraints=[DISC],
        bounds=[(0, None), (None, 5)],
        tol=1e-7,
        **derivatives,
    )
    assert result.success
    assert result.x == pytest.approx(ON_DISC, abs=1e-6)


def test_scipy_callbacks_and_options(capsys):
    def through(**more):
        return optimize.minimize(rosen, [-1.2, 1], jac=rosen_der, method=minimize, **more)

    def stop(intermediate_result):
        if intermediate_result.fun < 1:
            raise StopIteration

    points = []
    assert through(callback=points.append, options={"maxiter": 4.0, "disp": True}).nit == 4
    assert np.shape(points) == (4, 2)
    assert "nit = 4" in capsys.readouterr().out
    assert through(callback=stop).reason == "interrupted"
    assert through(tol=1e-2).nit < through().nit
    with pytest.warns(optimize.OptimizeWarning, match="iprint"):
        assert through(options={"iprint": 2}).success
