import numpy as np
import pytest
from scipy.special import kl_div

from fdipa_gpu.duality import BregmanDistance, Kernel, QuasiDistance
from fdipa_gpu.duality.multipliers.divergences import KERNELS

X, Y = np.random.default_rng(0).uniform(0.05, 8, (2, 6))
K = 20.0
OWN = {
    "kl": [
        Kernel.from_penalty(lambda t: K * np.exp(t) - 1, *[lambda t: K * np.exp(t)] * 2),
        Kernel.from_divergence(lambda t: t * np.log(t) - t, np.log, lambda t: 1 / t, c=K),
    ],
    "log-barrier": [
        Kernel.from_penalty(
            lambda t: -np.log(1 - t), lambda t: 1 / (1 - t), lambda t: (1 - t) ** -2
        ),
        Kernel.from_divergence(lambda t: -np.log(t), lambda t: -1 / t, lambda t: t**-2),
    ],
    "hellinger": [
        Kernel.from_penalty(
            lambda t: 1 / (1 - t), lambda t: (1 - t) ** -2, lambda t: 2 * (1 - t) ** -3
        )
    ],
}


@pytest.mark.parametrize("p", [0, 0.5, 1, 1.5, 2])
def test_closed_forms(p):
    assert QuasiDistance(p)(X, Y) == pytest.approx(Y ** (p - 1) @ kl_div(X, Y))
    barrier, hellinger = X / Y - np.log(X / Y) - 1, (X**0.5 - Y**0.5) ** 2
    assert QuasiDistance(p, kernel="log-barrier")(X, Y) == pytest.approx(Y**p @ barrier)
    assert QuasiDistance(p, kernel="hellinger")(X, Y) == pytest.approx(Y ** (p - 1) @ hellinger)


def test_a_shifted_kernel_gives_the_defining_sum():
    def phi(t):
        return t**2 - np.log(t)

    def slope(t):
        return 2 * t - 1 / t

    p, c = 0.7, 3.0
    kernel = Kernel.from_divergence(phi, slope, lambda t: 2 + t**-2, c=c)
    terms = Y**p / c * (phi(c * X / Y) - phi(c)) - Y ** (p - 1) * slope(c) * (X - Y)
    assert QuasiDistance(p, kernel=kernel)(X, Y) == pytest.approx(terms.sum())


@pytest.mark.parametrize(("name", "own"), [(k, one) for k, some in OWN.items() for one in some])
def test_numerical_conjugates_match_the_closed_forms(name, own):
    s, t = np.geomspace(1e-12, 1e4, 41), np.r_[-np.geomspace(1e-3, 100, 20), 0, 0.5, 0.99]
    for side, at in (("divergence", s), ("penalty", t)):
        found, expected = (np.array(getattr(one, side)(at)) for one in (own, KERNELS[name]))
        assert found[0] == pytest.approx(expected[0], rel=1e-9, abs=1e-12)
        assert found[1:] == pytest.approx(expected[1:], rel=1e-8, abs=1e-14)


@pytest.mark.parametrize("name", KERNELS)
def test_a_continued_kernel_stays_conjugate_and_finite(name):
    kernel, t = KERNELS[name].continued(10), np.array([-30, -1, 0, 0.5, 1, 3, 1e3, 1e100])
    theta, s, bend = kernel.penalty(t)
    phi, slope, inverse = kernel.divergence(s)
    assert np.isfinite(theta).all()
    assert theta + phi == pytest.approx(s * t)  # Fenchel's equality
    assert slope == pytest.approx(t)
    assert bend * inverse == pytest.approx(1)
    assert theta[:4] == pytest.approx(KERNELS[name].penalty(t[:4])[0])


@pytest.mark.parametrize(
    "distance",
    [QuasiDistance(p, kernel=name) for p in (0.5, 2) for name in KERNELS]
    + [BregmanDistance(name) for name in ("entropy", "burg", "euclidean")],
)
def test_it_is_a_divergence_with_that_gradient(distance):
    assert distance(Y, Y) == pytest.approx(0, abs=1e-13)
    assert 0 < distance((X + Y) / 2, Y) < distance(X, Y) / 2
    slopes = [(distance(X + h, Y) - distance(X - h, Y)) / 2e-6 for h in 1e-6 * np.eye(len(X))]
    assert distance.gradient(X, Y) == pytest.approx(slopes, rel=1e-6, abs=1e-7)


def test_bregman_distances():
    assert BregmanDistance("entropy")(X, Y) == pytest.approx(kl_div(X, Y).sum())
    assert BregmanDistance("burg")(X, Y) == pytest.approx((X / Y - np.log(X / Y) - 1).sum())
    assert BregmanDistance("euclidean")(X, Y) == pytest.approx((X - Y) @ (X - Y) / 2)
    M = np.eye(6) + 0.3
    own = BregmanDistance(lambda x: x @ M @ x, jac=lambda x: 2 * M @ x)
    assert own(X, Y) == pytest.approx((X - Y) @ M @ (X - Y))


@pytest.mark.filterwarnings("error")
def test_on_the_boundary():
    assert QuasiDistance(2)([0, 1], [3, 1]) == pytest.approx(9)
    assert BregmanDistance()(0, 3) == pytest.approx(3)
    assert QuasiDistance(kernel="log-barrier")(0, 3) == BregmanDistance("burg")(0, 3) == np.inf


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: QuasiDistance(-1), "p must be"),
        (lambda: QuasiDistance(kernel="KL"), "kernel must be one of"),
        (lambda: QuasiDistance()([1, -1], [1, 1]), r"x\[1\] is -1"),
        (lambda: QuasiDistance()([1, 1], [0, 1]), r"y\[0\] is 0"),
        (lambda: QuasiDistance()([1, 1], [1]), "one length"),
        (lambda: BregmanDistance(np.exp), "jac must be callable"),
        (lambda: BregmanDistance("burg", jac=np.exp), "go with a function"),
        (lambda: BregmanDistance(np.exp, jac=np.sum)(X, Y), "jac has shape"),
        (lambda: Kernel.from_penalty(np.exp, np.exp, np.cosh), "curvature is not the derivative"),
        (lambda: Kernel.from_divergence(np.sin, np.cos, lambda t: -np.sin(t)), "above 0"),
        (lambda: Kernel.from_penalty(np.cosh, np.sinh, np.cosh), "increasing"),
        (lambda: Kernel.from_penalty(float, np.exp, np.exp), "arrays"),
        (lambda: KERNELS["kl"].continued(1), "above 1"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
