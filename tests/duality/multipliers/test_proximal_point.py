from itertools import pairwise

import numpy as np
import pytest
from scipy.optimize import nnls

from fdipa_gpu.duality import BregmanDistance, Kernel, QuasiDistance, proximal_point

pytestmark = pytest.mark.filterwarnings("error")

RNG = np.random.default_rng(0)
A, B, M = RNG.normal(size=(12, 8)), RNG.normal(size=12), np.eye(8) + 0.3
LOG_QUADRATIC = Kernel.from_divergence(
    lambda t: t**2 - np.log(t), lambda t: 2 * t - 1 / t, lambda t: 2 + t**-2
)
DISTANCES = [
    *(QuasiDistance(p) for p in (0.5, 1, 1.5, 2)),
    QuasiDistance(0.5, kernel="log-barrier"),
    QuasiDistance(2, kernel=LOG_QUADRATIC),
    *map(BregmanDistance, ("entropy", "burg", "euclidean")),
    BregmanDistance(lambda x: x @ M @ x, jac=lambda x: 2 * M @ x, hess=lambda x: 2 * M),
]


def iterates(fun, jac, x0, count, **options):
    seen = [np.array(x0, float)]
    proximal_point(fun, x0, jac=jac, max_iter=count, callback=lambda s: seen.append(s.x), **options)
    assert len(seen) == count + 1
    return np.array(seen)


@pytest.mark.parametrize("distance", DISTANCES)
@pytest.mark.parametrize(("start", "factor"), [(1, 1), (1e6, 1e5), (1e-30, 1e-5)])
def test_nonnegative_least_squares(distance, start, factor):
    def fun(x):
        assert (x > 0).all()
        return factor * ((A @ x - B) ** 2).sum(), 2 * factor * (A @ x - B) @ A

    result, best = (
        proximal_point(fun, np.full(8, start), jac=True, distance=distance),
        nnls(A, B)[0],
    )
    assert (result.success, result.proved) == (True, "local")
    assert result.x == pytest.approx(best, abs=1e-6)
    assert result.bound_multipliers / factor == pytest.approx(2 * (A @ best - B) @ A, abs=1e-6)


@pytest.mark.parametrize("p", [0.5, 1, 1.5, 2])
def test_iterates_on_a_linear_function(p):
    c = np.array([0.2, 0.5])
    x = iterates(lambda x: c @ x, lambda x: c, [2, 3], 4, distance=QuasiDistance(p), r=2)
    assert x[1:] == pytest.approx(x[:-1] * np.exp(-c * x[:-1] ** (1 - p) / 2), rel=1e-8)


def test_a_schedule_for_r_with_burgs_entropy():
    c = np.array([0.2, 0.5])
    options = {"distance": BregmanDistance("burg"), "r": lambda k: 0.5**k}
    x = iterates(lambda x: c @ x, lambda x: c, [2, 3], 4, **options)
    assert np.diff(1 / x, axis=0) == pytest.approx(np.outer(2.0 ** np.arange(4), c), rel=1e-8)


@pytest.mark.parametrize("distance", DISTANCES)
def test_each_iterate_solves_its_subproblem(distance):
    def fun(x):
        return ((A @ (x - 2)) ** 2).sum()

    def jac(x):
        return 2 * A @ (x - 2) @ A

    x = iterates(fun, jac, np.linspace(1, 3, 8), 3, distance=distance, r=5)
    for old, new in pairwise(x):
        assert jac(new) == pytest.approx(-5 * distance.gradient(new, old), abs=1e-7)
        assert fun(new) + 5 * distance(new, old) < fun(old)


def test_without_a_gradient():
    result = proximal_point(lambda x, c: ((x - c) ** 2).sum(), [1, 1], args=([3, -2],))
    assert result.success
    assert result.x == pytest.approx([3, 0], abs=1e-6)


def test_unbounded():
    result = proximal_point(lambda x: x[0] - x[1], [1, 1], jac=lambda x: [1, -1])
    assert (result.success, result.reason) == (False, "unbounded")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"x0": [1, 0]}, r"x0\[1\] is 0.0: the start must be positive"),
        ({"distance": "kl"}, "distance must be"),
        ({"distance": BregmanDistance(np.exp, jac=np.exp)}, "needs the hess"),
        ({"r": 0}, "r must be"),
        ({"r": lambda k: -1}, r"r\(0\) must be"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        proximal_point(**{"fun": np.sum, "x0": [1, 1]} | options)
