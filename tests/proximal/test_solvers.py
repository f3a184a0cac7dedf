import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog, lsq_linear, nnls
from scipy.sparse.linalg import aslinearoperator
from scipy.special import expit
from sklearn.linear_model import Lasso, LogisticRegression

from fdipa_gpu import proximal as p

N = 8
rng = np.random.default_rng(0)
TALL, WIDE = rng.standard_normal((30, N)), rng.standard_normal((4, N))
B, C, AWAY = rng.standard_normal(30), rng.standard_normal(N), rng.standard_normal(N)
LABELS = np.sign(TALL @ C + 3 * B)
SINGULAR = WIDE.T @ WIDE
FORMS = [np.asarray, sp.csr_array, aslinearoperator]


def lasso_reference(A, b, weight):
    model = Lasso(weight / len(b), fit_intercept=False, tol=1e-13, max_iter=10**6)
    return model.fit(A, b).coef_


def logistic(scale):
    def f(x):
        margins = LABELS * (TALL @ x)
        return scale * np.logaddexp(0, -margins).sum(), -scale * (LABELS * expit(-margins)) @ TALL

    return f


def bowls(scale):
    centers = np.array([C + AWAY, C - AWAY])
    return p.Maximum(
        lambda x: (scale * ((x - centers) ** 4).sum(1), 4 * scale * (x - centers) ** 3)
    )


def lp(c, **rows):
    return linprog(c, bounds=rows.pop("bounds", (None, None)), **rows).x


def squares(s):
    return s * p.LeastSquares(WIDE, B[:4])


SPARSE = lasso_reference(WIDE, B[:4], 0.3)
SPLIT = lp(np.ones(2 * N), A_eq=np.c_[WIDE, -WIDE], b_eq=B[:4], bounds=(0, None))
ROBUST = lp(
    np.r_[np.zeros(N), np.ones(30)],
    A_ub=np.block([[TALL, -np.eye(30)], [-TALL, -np.eye(30)]]),
    b_ub=np.r_[B, -B],
)[:N]
CLASSIFIER = LogisticRegression(fit_intercept=False, tol=1e-12, solver="newton-cholesky")
# A solve for a scale of the objective and a start, and its solution.
PROBLEMS = {
    "lasso": (lambda s, x: p.lasso(s**0.5 * WIDE, s**0.5 * B[:4], 0.3 * s, x), SPARSE),
    "gradient": (lambda s, x: p.proximal_gradient(squares(s), p.L1Norm(0.3 * s), x), SPARSE),
    "gradient, plain": (
        lambda s, x: p.proximal_gradient(
            s * p.LeastSquares(TALL, B), p.Box(0), x, accelerate=False
        ),
        nnls(TALL, B)[0],
    ),
    "gradient, least value 0": (
        lambda s, x: p.proximal_gradient(s * p.LeastSquares(TALL, TALL @ C), None, x),
        C,
    ),
    "gradient, all 0": (
        lambda s, x: p.proximal_gradient(lambda x: (s * x @ x, 2 * s * x), None, x),
        0 * C,
    ),
    "gradient, logistic": (
        lambda s, x: p.proximal_gradient(logistic(s), p.Quadratic(s * np.eye(N)), x),
        CLASSIFIER.fit(TALL, LABELS).coef_[0],
    ),
    "point, norm": (lambda s, x: p.proximal_point(p.L1Norm(s).shifted(C), x), C),
    "point, squares": (
        lambda s, x: p.proximal_point(s * p.LeastSquares(TALL, B), x),
        np.linalg.lstsq(TALL, B)[0],
    ),
    "point, maximum": (lambda s, x: p.proximal_point(bowls(s), x), C),
    "admm": (lambda s, x: p.admm(squares(s), p.L1Norm(0.3 * s), x), SPARSE),
    "admm, robust fit": (lambda s, x: p.admm(None, p.L1Norm(s).shifted(B), x, A=TALL), ROBUST),
    "admm, basis pursuit": (
        lambda s, x: p.admm(p.L1Norm(s), p.Box(B[:4], B[:4]), x, A=WIDE),
        SPLIT[:N] - SPLIT[N:],
    ),
    "admm, LP": (
        lambda s, x: p.admm(p.Quadratic(None, s * C), p.Box(None, abs(B)), x, A=TALL),
        lp(C, A_ub=TALL, b_ub=abs(B)),
    ),
    "admm, conjugate": (
        lambda s, x: p.admm(squares(s), p.Ball(0.3 * s, norm=np.inf).conjugate(), x),
        SPARSE,
    ),
}


@pytest.mark.parametrize(("scale", "far"), [(1, 0), (1e5, 1), (1e-5, 1), (1e-20, 1), (1, 1e8)])
@pytest.mark.parametrize("name", PROBLEMS)
def test_scale_and_start_do_not_matter(name, scale, far):
    solve, expected = PROBLEMS[name]
    result = solve(scale, far * AWAY)
    assert result.success, result.message
    assert result.x == pytest.approx(expected, abs=1e-5)
    assert len(result.history["residual"]) == result.nit


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("shape", [(60, 250), (250, 120)])
def test_every_lasso_agrees_with_scikit_learn(form, shape):
    rng = np.random.default_rng(1)
    A, b = rng.standard_normal(shape), rng.standard_normal(shape[0])
    weight = 0.1 * abs(A.T @ b).max()
    x, f, g = lasso_reference(A, b, weight), p.LeastSquares(form(A), b), p.L1Norm(weight)
    least = f(x) + g(x)
    for result in p.lasso(form(A), b, weight), p.proximal_gradient(f, g), p.admm(f, g):
        assert result.success
        assert result.x == pytest.approx(x, abs=1e-6)
        assert list(result.x != 0) == list(x != 0)
        assert result.fun == pytest.approx(least, rel=1e-8)
        assert least * (1 - 1e-6) <= result.lower_bound <= least * (1 + 1e-12)


@pytest.mark.parametrize("form", [np.asarray, np.asfortranarray, sp.csc_array, sp.csr_matrix])
@pytest.mark.parametrize("seed", range(6))
def test_lasso_with_awkward_columns_and_weights(form, seed):
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((40, 150 if seed % 2 else 20))
    A = (A + seed * A[:, :1]) * 10 ** rng.uniform(-2, 2, A.shape[1])
    A[:, 1], A[:, 2], A[:, 3] = 1, 0, A[:, 4]
    b, weights = rng.standard_normal(40), np.full(A.shape[1], 10.0 ** (1 - seed))
    weights[1] = 0  # an intercept
    result = p.lasso(form(A), b, weights)
    pull = A.T @ (b - A @ result.x)
    misses = np.where(result.x, abs(pull - weights * np.sign(result.x)), abs(pull) - weights)
    assert result.success
    assert misses.max() < 1e-8


@pytest.mark.parametrize("form", FORMS)
def test_total_variation_and_its_multipliers(form):
    signal = np.repeat([0.0, 2, -1], 40) + 0.2 * np.random.default_rng(2).standard_normal(120)
    D = np.diff(np.eye(120), axis=0)
    dual = lsq_linear(D.T, signal, (-1, 1), method="bvls", tol=1e-14).x
    result = p.admm(p.LeastSquares(None, signal), p.L1Norm(), A=form(D))
    assert result.success
    assert result.x == pytest.approx(signal - D.T @ dual, abs=1e-6)
    assert result.dual == pytest.approx(dual, abs=1e-6)


@pytest.mark.parametrize("form", FORMS)
def test_two_nonsmooth_terms_with_a_map(form):
    result = p.admm(p.Box(-10, 10), p.L1Norm().shifted(B), A=form(TALL))
    assert result.x == pytest.approx(ROBUST, abs=1e-6)
    assert result.lower_bound == pytest.approx(abs(TALL @ ROBUST - B).sum(), rel=1e-5)


@pytest.mark.parametrize("method", [p.proximal_gradient, p.admm])
@pytest.mark.parametrize("far", [0, 1e6])
def test_columns_of_very_different_sizes(method, far):
    sizes = np.logspace(-5, 5, N)
    result = method(p.LeastSquares(TALL * sizes, B), p.Box(0), far * abs(AWAY))
    assert result.success
    assert result.x * sizes == pytest.approx(nnls(TALL, B)[0], abs=1e-5)


@pytest.mark.parametrize("condition", [1e6, 1e10, 1e14, 1e18])
@pytest.mark.parametrize("offset", [0, 1])
def test_a_stiff_variable_does_not_hide_an_unconverged_one(condition, offset):
    curvatures = np.array([condition, 1])

    def f(x):
        return curvatures @ (x - 1) ** 2 / 2 + offset, curvatures * (x - 1)

    hidden = p.Quadratic(aslinearoperator(np.diag(curvatures)), -offset * np.array([0, 1.0]))
    by_gradient = p.proximal_gradient(f, None, [3, 3], max_iter=300)
    for result, slow in [
        (by_gradient, 1),
        (p.admm(hidden, p.Ball(100), [3, 3], max_iter=300), offset),
        (p.proximal_point(hidden, [3, 3], max_iter=300), offset),
    ]:
        assert not result.success or result.x[1] == pytest.approx(slow, abs=1e-4)
        assert result.success or condition > 1e10 or result is by_gradient


def test_a_large_constant_or_a_blocked_slope_does_not_end_the_solve():
    def f(x):
        return 1e12 + 1e9 * x[0] + np.cosh(x[1] - 5), [1e9, np.sinh(x[1] - 5)]

    result = p.proximal_gradient(f, p.Box(0), [1, 1])
    assert result.success
    assert result.x == pytest.approx([0, 5], abs=1e-6)


def test_steps_that_leave_the_domain_are_shortened():
    def barrier(x):
        return (100 * x - np.log(x)).sum() if x.min() > 0 else np.nan, 100 - 1 / x

    assert p.proximal_gradient(barrier, None, [5, 1]).x == pytest.approx([0.01, 0.01])


def test_acceleration_saves_iterations():
    f = p.LeastSquares(TALL + 2 * TALL[:, :1], B)
    fast, plain = (p.proximal_gradient(f, accelerate=choice) for choice in (True, False))
    assert fast.x == pytest.approx(plain.x, abs=1e-5)
    assert 3 * fast.nit < plain.nit


UNBOUNDED = {
    "gradient, linear": lambda s: p.proximal_gradient(p.Quadratic(None, s * C), p.Box(0)),
    "gradient, valley": lambda s: p.proximal_gradient(s * p.Quadratic(SINGULAR, C)),
    "point, valley": lambda s: p.proximal_point(s * p.Quadratic(SINGULAR, C)),
    "point, maximum": lambda s: p.proximal_point(p.Maximum(lambda x: (s * WIDE @ x, s * WIDE)), C),
    "admm, valley": lambda s: p.admm(s * p.Quadratic(SINGULAR, C), p.L1Norm(0.01 * s)),
    "admm, cone": lambda s: p.admm(p.Quadratic(None, s * C), p.Box(0)),
    "admm, null space": lambda s: p.admm(p.Quadratic(None, s * C), p.Box(-1, 1), A=WIDE),
    "admm, null space from afar": lambda s: p.admm(
        s * p.Quadratic(SINGULAR, C), p.Box(-1, 1), 1e8 * AWAY, A=TALL[:2]
    ),
}
INFEASIBLE = {
    "two sets": lambda s: p.admm(p.Simplex(), p.Ball(0.3), s * C),
    "rows": lambda s: p.admm(s * p.Quadratic(SINGULAR, C), p.Box(None, B - 1), A=TALL),
    "equations": lambda s: p.admm(p.L1Norm(s), p.Box(B, B), A=TALL),
    "empty": lambda s: p.proximal_gradient(squares(s), p.Polyhedron(TALL, B, B)),
}


@pytest.mark.parametrize("scale", [1e-5, 1e5])
@pytest.mark.parametrize("name", [*UNBOUNDED, *INFEASIBLE])
def test_problems_without_a_solution(name, scale):
    result = (UNBOUNDED | INFEASIBLE)[name](scale)
    assert not result.success
    assert np.isfinite(result.fun) or name == "empty"
    assert result.reason == ("unbounded" if name in UNBOUNDED else "infeasible")


def test_a_far_start_in_the_null_space():
    f, g = p.Quadratic(SINGULAR, TALL[0] + WIDE[1]), p.Box(-1, 1)
    near, far = (p.admm(f, g, x, A=TALL[:2], max_iter=1000) for x in (None, 1e8 * AWAY))
    assert far.success
    assert far.fun == pytest.approx(near.fun, rel=1e-6)


def test_sets_that_barely_meet_are_not_called_infeasible():
    result = p.admm(p.Simplex(), p.Ball(N**-0.5 + 1e-6), 100 * C)
    assert result.success
    assert result.x == pytest.approx(1 / N, abs=1e-3)


@pytest.mark.parametrize("method", [p.proximal_gradient, p.admm])
def test_limits_and_the_callback_give_the_best_point(method):
    f, g, seen = squares(1), p.L1Norm(0.3), []
    result = method(f, g, max_iter=3, callback=lambda state: seen.append(state.fun))
    assert (result.reason, result.nit) == ("iteration_limit", 3)
    assert result.fun == pytest.approx(min(seen)) == f(result.x) + g(result.x)
    assert method(f, g, callback=lambda state: True).reason == "interrupted"
    assert method(f, g, time_limit=1e-9).reason == "time_limit"


@pytest.mark.parametrize("method", [p.proximal_gradient, p.admm])
def test_a_tol_below_rounding_ends_at_rounding(method):
    result = method(squares(1), p.L1Norm(0.3), tol=1e-17)
    assert result.success
    assert result.x == pytest.approx(SPARSE, abs=1e-10)


def test_a_solve_repeats_exactly():
    f, g = bowls(1), p.Polyhedron(TALL, None, abs(B))
    first, second = (p.admm(f, g, max_iter=5) for _ in range(2))
    assert list(first.x) == list(second.x)
