"""The multipliers are the proximal point method's iterates on the dual (Quintana, Prop. 3.5.1).

The program is ½·xᵀQx + c·x under A·x ≤ b, whose dual function has a closed form.
"""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, brentq, nnls

from fdipa_gpu.duality import QuasiDistance, multiplier_method, proximal_point
from fdipa_gpu.duality.multipliers.divergences import KERNELS

RNG = np.random.default_rng(3)
A, ROOT, C = RNG.normal(size=(3, 4)), RNG.normal(size=(4, 4)), RNG.normal(size=4)
Q = ROOT.T @ ROOT + np.eye(4)
B = A @ np.linalg.solve(Q, -C) + [-1.0, 0.3, -0.5]
# The dual function is −½·μᵀHμ − h·μ, plus a constant.
H, h = A @ np.linalg.solve(Q, A.T), B + A @ np.linalg.solve(Q, C)
START, COUNT = np.array([0.5, 1.0, 2.0]), 5
SLOPES = {"kl": np.log, "log-barrier": lambda s: 1 - 1 / s, "hellinger": lambda s: 1 - s**-0.5}


def weight(k):
    return 0.9**k


def multipliers(start=START, **options):
    seen = []
    multiplier_method(
        lambda x: x @ Q @ x / 2 + C @ x,
        np.zeros(4),
        jac=lambda x: Q @ x + C,
        constraints=LinearConstraint(A, ub=B),
        r=weight,
        mu0=[-start],
        max_iter=COUNT,
        callback=lambda state: seen.append(-state.multipliers[0]),
        **options,
    )
    assert len(seen) == COUNT
    assert abs(np.diff(seen, axis=0)).max(axis=1).min() > 1e-4  # they have not just converged
    return np.array(seen)


def dual_iterates(distance, start=START):
    seen = []
    proximal_point(
        lambda mu: mu @ H @ mu / 2 + h @ mu,
        start,
        jac=lambda mu: H @ mu + h,
        distance=distance,
        r=weight,
        max_iter=COUNT,
        callback=lambda state: seen.append(state.x),
    )
    return np.array(seen)


def reference_step(centre, r, p, slope):
    """By coordinate ascent, with none of the package's code."""
    mu = centre.copy()

    def fall(u, i):
        mu[i] = np.exp(u)
        return H[i] @ mu + h[i] + r * centre[i] ** (p - 1) * slope(mu[i] / centre[i])

    for _ in range(500):
        before = mu.copy()
        for i in range(len(mu)):
            mu[i] = np.exp(-60 if fall(-60, i) > 0 else brentq(fall, -60, 10, (i,), xtol=1e-14))
        if abs(mu - before).max() < 1e-12:
            return mu
    raise AssertionError("the reference did not converge")


@pytest.mark.parametrize("kernel", SLOPES)
@pytest.mark.parametrize("p", [0.5, 1, 1.5, 2])
def test_they_equal_the_dual_proximal_iterates(p, kernel):
    expected = [START]
    for k in range(COUNT):
        expected.append(reference_step(expected[-1], weight(k), p, SLOPES[kernel]))
    expected = pytest.approx(np.array(expected[1:]), abs=1e-8)
    assert multipliers(p=p, kernel=kernel) == expected
    assert dual_iterates(QuasiDistance(p, kernel=kernel)) == expected


@pytest.mark.parametrize("p", [1, 2])
def test_past_the_threshold_the_distance_is_that_of_the_continued_kernel(p):
    small = START / 100
    found = multipliers(small, p=p, threshold=1.5)
    distance = QuasiDistance(p, kernel=KERNELS["kl"].continued(1.5))
    assert found == pytest.approx(dual_iterates(distance, small), abs=1e-8)
    assert abs(found - dual_iterates(QuasiDistance(p), small)).max() > 1e-3


def test_the_quadratic_penalty_gives_the_euclidean_proximal_iterates():
    mu = START
    for k, found in enumerate(multipliers(kernel="quadratic")):
        L = np.linalg.cholesky(H + weight(k) * np.eye(3))
        mu = nnls(L.T, np.linalg.solve(L, weight(k) * mu - h))[0]
        assert found == pytest.approx(mu, abs=1e-8)
