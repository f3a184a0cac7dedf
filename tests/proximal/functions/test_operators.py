"""Every operator against its definition, with SLSQP or NumPy as the reference."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import minimize
from scipy.sparse.linalg import aslinearoperator

from fdipa_gpu import proximal as p

N = 4
rng = np.random.default_rng(0)
TALL, WIDE = rng.standard_normal((7, N)), rng.standard_normal((2, N))
B, C, W = rng.standard_normal(7), rng.standard_normal(N), np.array([0, 0.5, 1, 2])
Q = WIDE.T @ WIDE
SIGNS = np.array(np.meshgrid(*[[-1, 1]] * N)).reshape(N, -1).T
FORMS = [np.asarray, sp.csr_array, sp.coo_matrix, aslinearoperator]


def bowls(x):
    return ((x - TALL) ** 2).sum(axis=1) + B, 2 * (x - TALL)


def zero(x):
    return np.zeros(1)


# An operator, smooth pieces whose maximum is its value, and smooth constraints that are ≥ 0.
CASES = {
    "l1": (p.L1Norm(W), lambda x: SIGNS @ (W * x), None),
    "l2": (p.L2Norm(0.7), lambda x: [0.7 * np.linalg.norm(x)], None),
    "linf": (p.LinfNorm(1.5), lambda x: 1.5 * np.r_[x, -x], None),
    "box": (p.Box(-W, [1, np.inf, 0, 2]), zero, lambda x: np.r_[x + W, [1, 1e3, 0, 2] - x]),
    "simplex": (p.Simplex(2), zero, lambda x: np.r_[x, x.sum() - 2, 2 - x.sum()]),
    "ball 1": (p.Ball(1.5, norm=1), zero, lambda x: 1.5 - SIGNS @ x),
    "ball 2": (p.Ball(1.5), zero, lambda x: [2.25 - x @ x]),
    "ball inf": (p.Ball(0.5, norm=np.inf), zero, lambda x: 0.5 - np.r_[x, -x]),
    "polyhedron": (
        p.Polyhedron(TALL, -1, abs(B), lower=-0.3),
        zero,
        lambda x: np.r_[TALL @ x + 1, abs(B) - TALL @ x, x + 0.3],
    ),
    "quadratic": (p.Quadratic(Q, C), lambda x: [x @ Q @ x / 2 + C @ x], None),
    "linear": (p.Quadratic(None, C), lambda x: [C @ x], None),
    "tall": (p.LeastSquares(TALL, B), lambda x: [((TALL @ x - B) ** 2).sum() / 2], None),
    "wide": (p.LeastSquares(WIDE, B[:2]), lambda x: [((WIDE @ x - B[:2]) ** 2).sum() / 2], None),
    "maximum": (p.Maximum(bowls), lambda x: bowls(x)[0], None),
    "moved norm": (np.float64(3) * p.L1Norm().shifted(C), lambda x: 3 * SIGNS @ (x - C), None),
    "moved quadratic": (2 * p.Quadratic(Q).shifted(C), lambda x: [(x - C) @ Q @ (x - C)], None),
    "moved squares": (
        p.LeastSquares(None, C).shifted(1) * 2,
        lambda x: [sum((x - 1 - C) ** 2)],
        None,
    ),
    "conjugate of a set": (p.Simplex().conjugate(), lambda x: x, None),
    "conjugate of a norm": (p.LinfNorm(2).conjugate(), zero, lambda x: 2 - SIGNS @ x),
}
every_case = pytest.mark.parametrize(("f", "pieces", "inside"), CASES.values(), ids=CASES)


def draws(count, seed):
    rng = np.random.default_rng(seed)
    for _ in range(count):
        yield rng.standard_normal(N) * 10 ** rng.uniform(-1, 1), 10 ** rng.uniform(-1, 1)


@every_case
def test_prox_is_the_minimiser(f, pieces, inside):
    for v, step in draws(3, 1):
        reference = minimize(
            lambda y, v=v, step=step: y[N] + (y[:N] - v) @ (y[:N] - v) / (2 * step),
            np.r_[v, max(pieces(v))],
            method="SLSQP",
            constraints={
                "type": "ineq",
                "fun": lambda y: np.r_[
                    y[N] - np.array(pieces(y[:N])), (inside or zero)(y[:N]) + np.array(1e-10)
                ],
            },
            options={"ftol": 1e-12},
        ).x[:N]
        x = f.prox(v, step)
        assert x == pytest.approx(reference, abs=2e-4)
        assert f(x) == pytest.approx(max(pieces(x)), abs=1e-12)
        if inside and min(inside(v)) < 0:
            assert f(v) == np.inf


@every_case
def test_prox_gives_a_subgradient_and_is_firmly_nonexpansive(f, pieces, inside):
    for (v, step), (w, _) in zip(draws(8, 2), draws(8, 3), strict=True):
        x, y = f.prox(v, step), f.prox(w, step)
        assert (x - y) @ (x - y) <= (x - y) @ (v - w) + 1e-9
        assert f(y) >= f(x) + (v - x) @ (y - x) / step - 1e-9


PAIRS = [
    (p.L1Norm(W), p.Box(-W, W)),
    (p.L2Norm(2), p.Ball(2)),
    (p.LinfNorm(2), p.Ball(2, norm=1)),
    (p.Ball(2, norm=np.inf), p.L1Norm(2)),
    (p.Box(0), p.Box(None, 0)),
    (p.Simplex(), p.Maximum(lambda x: (x, np.eye(N)))),
    (p.Quadratic(TALL.T @ TALL), p.Quadratic(np.linalg.inv(TALL.T @ TALL))),
    (p.Polyhedron(np.eye(N), -W, W), p.L1Norm(W)),
    (p.Box(C, C), p.Quadratic(None, C)),
    (p.Ball(norm=np.inf).shifted(1), p.Maximum(lambda x: ((SIGNS + 1) @ x, SIGNS + 1))),
]


@pytest.mark.parametrize(("f", "conjugate"), PAIRS)
def test_moreau_with_conjugates_known_apart(f, conjugate):
    for v, step in draws(4, 4):
        y = conjugate.prox(v / step, 1 / step)
        assert f.prox(v, step) + step * y == pytest.approx(v, abs=1e-8)
        assert f.conjugate().prox(v / step, 1 / step) == pytest.approx(y, abs=1e-8)
        for point in (v, y):
            assert f.conjugate()(point) == pytest.approx(conjugate(point), abs=1e-7)


def test_a_conjugate_is_infinite_off_the_range_of_q():
    assert p.Quadratic(Q).conjugate()(C) == np.inf
    assert p.Quadratic(Q).conjugate()(Q @ C) == pytest.approx(C @ Q @ C / 2)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("shape", [(150, 120), (120, 150), "band"])
def test_every_form_of_data_gives_the_same_prox(form, shape):
    rng = np.random.default_rng(0)
    A = np.eye(300) - np.eye(300, k=1) if shape == "band" else rng.standard_normal(shape)
    b, v = rng.standard_normal(len(A)), rng.standard_normal(A.shape[1])
    for f in p.LeastSquares(form(A), b), p.Quadratic(form(A.T @ A), -A.T @ b):
        for step in 0.1, 3:
            exact = np.linalg.solve(np.eye(len(v)) + step * A.T @ A, v + step * A.T @ b)
            assert f.prox(v, step) == pytest.approx(exact, abs=1e-8)


def test_projections_of_huge_and_tied_points():
    assert p.Simplex().prox([1e18, 1e18, 0]) == pytest.approx([0.5, 0.5, 0])
    assert p.Ball(norm=1).prox([-1e18, 1, 0]) == pytest.approx([-1, 0, 0])
    assert p.LinfNorm(0).prox([1, -2]) == pytest.approx([1, -2])
    assert p.LinfNorm().prox([3, -3, 1], 2) == pytest.approx([2, -2, 1])


def test_a_used_function_can_be_pickled():
    f = p.LeastSquares(TALL, B)
    x = f.prox(C, 2)
    assert pickle.loads(pickle.dumps(f)).prox(C, 2) == pytest.approx(x)
