import numpy as np
import pytest

import fdipa_gpu as fd
from fdipa_gpu.lp.verify.residuals import KktResiduals
from fdipa_gpu.lp.verify.verifier import Verifier


@pytest.fixture(params=[False, True], ids=["min", "max"])
def lp(request):
    """Rows of every kind but ranges, bounds of every kind, and a unique optimum and duals."""
    rng = np.random.default_rng(3)
    A = rng.normal(size=(6, 8))
    x = np.array([0.0, 4.0, 1.0, -2.0, 0.5, -1.0, 3.0, 2.0])
    col_lower = [0, 1, 0, -np.inf, -1, -1, -np.inf, 0]
    col_upper = [np.inf, 4, np.inf, np.inf, 1, 5, 3, np.inf]
    row_lower = A @ x - [0, np.inf, 0, 0, np.inf, 2]
    row_upper = A @ x + [0, 0, np.inf, 0, 3, np.inf]
    c = A.T @ [1.5, -2, 0.5, -1, 0, 0] + [1, -2, 0, 0, 0, 3, -0.5, 0]
    c = -c if request.param else c
    bounds = row_lower, row_upper, col_lower, col_upper
    return fd.Problem(c, A, *bounds, offset=7.0, maximize=request.param)


@pytest.fixture
def assignment():
    """Tied costs, so that the middle of the set of optima is fractional. Rows are <= and >=."""
    ones, eye = np.ones(8), np.eye(8)
    costs = np.random.default_rng(0).integers(1, 3, 64)
    A = np.vstack([np.kron(eye, ones), np.kron(ones, eye)])
    return fd.Problem(costs, A, np.repeat([-np.inf, 1], 8), np.repeat([1, np.inf], 8), 0, None)


@pytest.fixture(
    params=[({}, True), ({"vertex": False}, False), ({"method": "simplex"}, True)],
    ids=["default", "interior", "simplex"],
)
def choice(request):
    """Options, and whether they give a vertex where that is the default."""
    return request.param


@pytest.fixture(
    params=[
        ("time_limit", {"time_limit": 0}),
        ("iteration_limit", {"max_iter": 1}),
        ("interrupted", {"callback": lambda state: True}),
        ("numerical_error", {}),
    ],
    ids=lambda param: param[0],
)
def early_end(request, monkeypatch):
    """A status without a verdict, and the options that bring `lp` to it."""
    if request.param[0] == "numerical_error":
        monkeypatch.setattr(KktResiduals, "strict_error", lambda self: 1.0)
        monkeypatch.setattr(Verifier, "acceptable_vertex", lambda self: None)
    return request.param
