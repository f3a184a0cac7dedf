import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import fdipa_gpu as fd
from bench.problems.hock_schittkowski_cases import CASES
from bench.problems.multiplier_programs import KINDS, PROGRAMS, random_program
from bench.problems.smooth_random import planted
from fdipa_gpu.duality import Kernel, augmented_lagrangian, multiplier_method

pytestmark = pytest.mark.filterwarnings("error")

ROOT = Path(__file__).parents[3]
ORDERS = [0.5, 1, 1.5, 2]
ROSEN_SUZUKI = PROGRAMS["Rosen-Suzuki"]
DISC = NonlinearConstraint(lambda x: x @ x, -np.inf, 2, jac=lambda x: 2 * x)


def assert_solves(known, factor=1.0, solver=multiplier_method, **options):
    result = solver(**known.scaled(factor).arguments | options)
    assert (result.success, result.proved) == (True, "local"), result.message
    assert np.max(known.errors(result, factor)) <= 1e-6
    return result


def linear(*c):
    return {"fun": lambda x: x @ c, "jac": lambda x: np.array(c), "x0": np.zeros(len(c))}


@pytest.mark.parametrize("p", ORDERS)
@pytest.mark.parametrize("name", PROGRAMS)
def test_known_solutions(name, p):
    assert_solves(PROGRAMS[name], p=p)


@pytest.mark.parametrize("name", PROGRAMS)
def test_the_quadratic_penalty(name):
    assert_solves(PROGRAMS[name], solver=augmented_lagrangian)


@pytest.mark.parametrize(("p", "factor"), [(0.5, 1e5), (1, 1e-5), (1.5, 1), (2, 1e5)])
@pytest.mark.parametrize("kind", KINDS)
def test_random_programs_at_any_scale(kind, p, factor):
    assert_solves(random_program(kind, ORDERS.index(p)), factor, p=p)


@pytest.mark.parametrize("kind", ["degenerate", "no interior"])
def test_multipliers_that_are_not_unique(kind):
    problem = planted(kind, 1, 6)
    result = multiplier_method(**problem.arguments)
    assert result.success
    assert problem.error(result.x) <= 1e-7
    rows, curves = problem.arguments["constraints"]
    pull = result.multipliers[0] @ rows.A + result.multipliers[1] @ curves.jac(result.x)
    assert pull + result.bound_multipliers == pytest.approx(result.jac, abs=1e-6)


# Numbers 75 and 106 have rows with large terms, which feel a step that x does not.
@pytest.mark.parametrize("number", [6, 39, 48, 71, 75, 106])
@pytest.mark.parametrize("solver", [augmented_lagrangian, multiplier_method])
def test_equalities_and_nonconvex_programs(solver, number):
    result = solver(**CASES[number].arguments())
    assert result.success
    assert CASES[number].error(result.x) <= 1e-6


def test_multipliers_are_reported_as_by_the_smooth_solver():
    arguments = random_program("equalities", 5).arguments
    ours, theirs = multiplier_method(**arguments), fd.smooth.minimize(**arguments)
    for mine, other in zip(ours.multipliers, theirs.multipliers, strict=True):
        assert mine == pytest.approx(other, abs=1e-5)
    assert ours.bound_multipliers == pytest.approx(theirs.bound_multipliers, abs=1e-5)


@pytest.mark.parametrize(
    "options",
    [
        {"p": 0.1},
        {"kernel": "log-barrier", "p": 0.5},
        {"kernel": "hellinger", "p": 2},
        {"kernel": Kernel.from_penalty(*[lambda t: 20 * np.exp(t)] * 3)},
        {"kernel": Kernel.from_divergence(lambda t: -np.log(t), lambda t: -1 / t, lambda t: t**-2)},
        {"jac": None},
        {"hess": CASES[43].arguments(2)["hess"]},
        {"x0": [1e8, -1e8, 1e8, 1e8]},
        {"mu0": 1e12},
        {"mu0": 0, "p": 0.5},
        {"mu0": 1e-300, "p": 0.5, "r": 1e-3},
        {"mu0": 1e-300, "p": 2, "r": 1e-3},
        {"r": 1e-6},  # the exponent passes 1e6 at trial points
    ],
)
def test_options_that_do_not_change_the_answer(options):
    assert_solves(ROSEN_SUZUKI, **options)


def test_a_warm_start():
    cold = assert_solves(ROSEN_SUZUKI, r=1)
    assert assert_solves(ROSEN_SUZUKI, r=1, x0=cold.x, mu0=cold.multipliers).nit < cold.nit / 2


def test_bounds_hold_strictly_and_fix_variables():
    def fun(x):
        assert x[0] == 1
        assert 0 < x[1] < 3
        return x @ [2, 1, 1]

    bounds = [(1, 1), (0, 3), (None, None)]
    result = multiplier_method(
        fun, [5, 5, 5], jac=lambda x: [2, 1, 1], constraints=DISC, bounds=bounds
    )
    assert result.x == pytest.approx([1, 0, -1], abs=1e-7)
    assert result.bound_multipliers == pytest.approx([3, 1, 0], abs=1e-7)


@pytest.mark.parametrize("p", [0.1, 0.5, 1, 2])
def test_a_far_solution_is_not_called_unbounded(p):
    rows = LinearConstraint([[1, 2], [2, 1]], ub=3e9)
    result = multiplier_method(**linear(-1, -1), constraints=rows, p=p)
    assert result.success
    assert result.x == pytest.approx([1e9, 1e9])
    assert result.nfev < 50  # multipliers left in the start's units take 75 to 200


@pytest.mark.parametrize("options", [{"p": 0.5}, {"p": 2}, {"kernel": "quadratic"}])
@pytest.mark.parametrize(
    "program",
    [
        linear(-1, -0.3) | {"constraints": LinearConstraint([1, -1], ub=1)},
        linear(-1, -0.3) | {"constraints": LinearConstraint([1, -1], ub=1), "r": 1},
        linear(-1, 0) | {"constraints": LinearConstraint([1, -3], 1, 1)},
        {
            "fun": lambda x: -np.log1p(x[0] ** 2),
            "jac": lambda x: -2 * x / (1 + x**2),
            "x0": [2],
            "constraints": LinearConstraint([1], 1),
        },
    ],
)
def test_unbounded(program, options):
    result = multiplier_method(**program, **options)
    assert (result.success, result.reason, result.proved) == (False, "unbounded", "nothing")


@pytest.mark.parametrize("upper", [3, np.inf])
def test_infeasible(upper):
    result = multiplier_method(
        **linear(1, 1), constraints=[DISC, LinearConstraint([1, 1], 3, upper)]
    )
    assert (result.success, result.reason) == (False, "infeasible")
    assert "constraints[" in result.message


def test_a_wrong_gradient_is_no_success():
    result = multiplier_method(lambda x: x @ x, [1, 2], jac=lambda x: 1 - 2 * x, constraints=DISC)
    assert (result.success, result.reason) == (False, "stalled")


def test_a_limit_leaves_the_best_iterate_with_its_multipliers():
    seen = []
    result = multiplier_method(**ROSEN_SUZUKI.arguments, max_iter=5, callback=seen.append)
    assert (result.reason, len(result.history["maxcv"])) == ("iteration_limit", 5)
    (state,) = (state for state in seen[1:] if np.array_equal(state.x, result.x))
    assert (result.fun, result.maxcv) == (state.fun, state.maxcv)
    assert result.multipliers[0] == pytest.approx(state.multipliers[0])
    early = multiplier_method(**ROSEN_SUZUKI.arguments, max_evals=2)
    assert (early.reason, early.maxcv) == ("evaluation_limit", 0)
    assert np.isnan(early.multipliers[0]).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(({"p": p}, "p must be") for p in (0, 2.5, np.nan, "1", True)),
        ({"kernel": "exp"}, "kernel must be one of .*'quadratic'"),
        ({"threshold": 0.5}, "threshold must be above 1"),
        ({"r": -1}, "r must be"),
        ({"mu0": -1}, "mu0 must be"),
        ({"mu0": [1, 1]}, "mu0 has 2 entries"),
        ({"mu0": [[1, 1]]}, r"mu0\[0\] has shape"),
        ({"mu0": [[1]]}, "at most 0 on an upper"),
        ({"fun": lambda x: np.nan}, "the objective is nan"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        multiplier_method(**linear(1, 1) | options, constraints=DISC)


def test_the_quadratic_penalty_has_no_order():
    with pytest.raises(ValueError, match="p is an option of multiplier_method"):
        augmented_lagrangian(**linear(1, 1), p=1)


def test_the_example(capsys):
    runpy.run_path(str(ROOT / "examples" / "multiplier_orders.py"))
    assert capsys.readouterr().out.count("[1.5 0.5 0. ], one more unit is worth 0.400000") == 4
