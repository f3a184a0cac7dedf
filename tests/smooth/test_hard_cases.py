"""Starts, regions and objectives that break a plain method, and the status of hopeless ones."""

import numpy as np
import pytest
from numpy import inf
from scipy.optimize import Bounds, LinearConstraint as Rows, NonlinearConstraint, rosen, rosen_der

from bench.problems.hock_schittkowski_cases import CASES
from fdipa_gpu.smooth import minimize

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning:.*test_hard_cases")


def square(x):
    return x @ x


def ring(low, high, centre=0):
    return NonlinearConstraint(lambda x: square(x - centre), low, high, lambda x: 2 * (x - centre))


REGIONS = {  # constraints, bounds, x0, the point nearest to (1, 2)
    "start on the boundary": (Rows([1, 1], ub=1), Bounds(0), [1, 0], [0, 1]),
    "start far away": (ring(-inf, 1.25), None, [1e6, -1e6], [0.5, 1]),
    "start where the violation is greatest": (ring(20, inf), None, [0, 0], [2, 4]),
    "start where an equality has no slope": (ring(20, 20), None, [0, 0], [2, 4]),
    "region far away": (Rows([1, 1], 2e9 + 1), None, [0, 0], [1e9, 1e9 + 1]),
    "wedge": (Rows([[1, 1e-5], [-1, 1e-5]], [2, 0]), None, [0, 0], [1, 1e5]),
    "thin slab": (Rows([1, 1], 1, 1 + 1e-9), None, [0, 3], [0, 1]),
    "no interior": ([Rows([1, 1], lb=1), Rows([1, 1], ub=1)], None, [0, 3], [0, 1]),
    "no curved interior": ([ring(20, inf), ring(0, 20)], None, [0, 3], [2, 4]),
    "one point": (Rows([1, 1], 0, 0), Bounds(0), [1, 3], [0, 0]),
    "dependent": (Rows([[1, 1], [2, 2], [0, 0]], [1, 2, 0], [1, 2, 0]), None, [3, 0], [0, 1]),
    "bounds an ulp apart": ((), [(2, np.nextafter(2, 3)), (None, 0)], [3, 3], [2, 0]),
    "all fixed": (ring(0, 10), [(2, 2), (1, 1)], [0, 0], [2, 1]),
}


@pytest.mark.parametrize("jac", [None, lambda x: 2 * (x - [1, 2])], ids=["differences", "jac"])
@pytest.mark.parametrize("name", REGIONS)
def test_awkward_regions(name, jac):
    constraints, bounds, x0, expected = REGIONS[name]
    result = minimize(
        lambda x: square(x - [1, 2]), x0, jac=jac, constraints=constraints, bounds=bounds
    )
    assert result.success
    assert result.x == pytest.approx(expected, rel=1e-6, abs=1e-4)


OBJECTIVES = {  # fun, jac, x0, the least point
    "small and far": (lambda x: 1e-5 * rosen(x), lambda x: 1e-5 * rosen_der(x), [1e3, -1e3], 1),
    "large constant": (lambda x: rosen(x) + 1e9, rosen_der, [-1.2, 1], 1),
    "shifted": (lambda x: rosen(x - 1e3), None, [1e3 - 1.2, 1e3 + 1], 1001),
    "steep start": (lambda x: sum(np.exp(x) - x), lambda x: np.exp(x) - 1, [100, -50], 0),
    "undefined below 0": (lambda x: sum(x - np.log(x)), lambda x: 1 - 1 / x, [10, 1e-9], 1),
    "start at the answer": (rosen, None, [1, 1], 1),
    "single precision": (lambda x: np.float32(rosen(x) + 1), rosen_der, [3, 4], 1),
}


@pytest.mark.parametrize("name", OBJECTIVES)
def test_awkward_objectives(name):
    fun, jac, x0, expected = OBJECTIVES[name]
    result = minimize(fun, x0, jac=jac)
    assert result.success
    assert result.x == pytest.approx([expected] * 2, abs=1e-5)


def test_linearised_equalities_that_contradict_the_bounds():
    # Wächter and Biegler's example, on which many interior methods jam.
    equalities = NonlinearConstraint(lambda x: [x[0] ** 2 - x[1] - 1, x[0] - x[2] - 0.5], 0, 0)
    result = minimize(
        lambda x: x[0], [-2, 3, 1], constraints=equalities, bounds=Bounds([-inf, 0, 0])
    )
    assert result.success
    assert result.x == pytest.approx([1, 0, 0.5], abs=1e-7)


def test_full_steps_follow_a_circle():
    # Powell's example of the Maratos effect: a straight step raises both f and the violation.
    result = minimize(
        lambda x: 2 * square(x) - x[0],
        [np.cos(0.3), np.sin(0.3)],
        jac=lambda x: 4 * x - [1, 0],
        hess=lambda x: 4 * np.eye(2),
        constraints=ring(1, 1),
    )
    assert result.x == pytest.approx([1, 0], abs=1e-7)
    assert (result.history["step"] == 1).all()


@pytest.mark.parametrize("scale", [0.5, 0.8, 1.5])
def test_a_merit_function_without_a_least_value_is_not_followed(scale):
    case = CASES[56]._replace(start=scale * np.array(CASES[56].start))
    result = minimize(**case.arguments(), max_iter=100)
    assert result.success
    assert case.error(result.x) <= 1e-6


def test_many_more_rows_than_variables():
    t = np.linspace(-1, 1, 1001)
    powers, ones = np.vander(t, 3), np.ones((len(t), 1))
    rows = Rows(np.block([[powers, ones], [-powers, ones]]), np.r_[t**3, -(t**3)])
    result = minimize(lambda x: x[3], np.zeros(4), jac=lambda x: [0, 0, 0, 1], constraints=rows)
    assert result.x == pytest.approx([0, 0.75, 0, 0.25], abs=1e-7)  # Chebyshev's cubic


@pytest.mark.parametrize(
    ("constraints", "bounds"),
    [
        ([Rows([1, 1], lb=1 + 1e-6), Rows([1, 1], ub=1)], None),
        (Rows([1, 1], 3, 3), Bounds(0, 1)),
        (Rows([[1, 1], [2, 2]], [1, 3], [1, 3]), None),
        ([ring(-inf, 1), ring(-inf, 1, 3)], None),
        (ring(-1, -1), None),
        (ring(0, 1), [(2, 2), (1, 1)]),
    ],
)
def test_infeasible(constraints, bounds):
    result = minimize(square, [1, 5], jac=lambda x: 2 * x, constraints=constraints, bounds=bounds)
    assert (result.success, result.reason) == (False, "infeasible")
    assert "constraints[" in result.message
    assert result.maxcv > 1e-7
    assert np.isnan(result.multipliers[0]).all()


@pytest.mark.parametrize(
    ("fun", "options"),
    [
        (lambda x: x[0] + 2 * x[1], {}),
        (lambda x: 1e12 + x[0], {"jac": lambda x: [1, 0]}),
        (lambda x: x[0], {"jac": lambda x: [1, 0], "hess": lambda x: np.zeros((2, 2))}),
        (lambda x: -np.exp(x[0]), {}),
        (lambda x: -np.log(x[0]), {}),
        (lambda x: -1 / x[0], {"jac": lambda x: [x[0] ** -2, 0], "bounds": Bounds(0)}),
        (lambda x: -sum(x), {"jac": lambda x: [-1, -1], "constraints": Rows([1, -1], -1, 1)}),
        (lambda x: -sum(x), {"constraints": Rows([1, -2], 1, 1)}),
        (lambda x: -x[0], {"constraints": NonlinearConstraint(lambda x: x[1] - x[0] ** 2, 0, 0)}),
    ],
)
def test_unbounded(fun, options):
    result = minimize(fun, [1, 2], **options)
    assert (result.success, result.reason) == (False, "unbounded")


@pytest.mark.parametrize("jac", [lambda x: -x, lambda x: 2 * x + 1])
def test_a_wrong_gradient_is_no_success(jac):
    result = minimize(square, [3, 3], jac=jac)
    assert result.reason == "stalled"
    assert "derivatives" in result.message


def test_differences_that_rounding_flattens_are_no_success():
    result = minimize(lambda x: np.float32(rosen(x) + 1), [3, 4])
    assert not result.success or rosen(result.x) <= 1e-6
