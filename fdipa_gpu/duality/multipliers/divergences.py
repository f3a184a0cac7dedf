"""Kernels: the function φ behind a quasi-distance, and its conjugate θ behind a penalty."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import xlogy

from fdipa_gpu.driver.arguments import choice, function, positive
from fdipa_kernels.arrays import Floats

Jet = tuple[Floats, Floats, Floats]  # values, first derivatives and second derivatives
Curve = Callable[[Floats], Jet]  # a function that returns its two derivatives too
Elementwise = Callable[[Floats], Any]

KNOTS = np.linspace(-230, 230, 9201)  # logarithms of the points that bracket a conjugate's argument
MAX_REFINEMENTS = 60
STEP_TOL = 1e-13  # a relative Newton step after which only rounding is left
SAMPLES = np.array([-0.1, 0.0, 0.1])  # from the centre, where a user's derivatives are checked
CHECK_STEP, CHECK_TOLERANCE = 1e-5, 1e-4


class Kernel(NamedTuple):
    """A convex function and its conjugate, each giving its values and two derivatives.

    Both are held with the shift c taken out, so that `divergence` is least, and 0, at 1:

        divergence(s) = (φ(c·s) − φ(c))/c − φ'(c)·(s − 1)        penalty(t) = (θ(t) − θ(0))/c

    Build one with `from_divergence` or `from_penalty`, which find the conjugate numerically.

    >>> kernel = fd.duality.Kernel.from_penalty(np.exp, np.exp, np.exp)  # the same as "kl"
    >>> round(fd.duality.QuasiDistance(kernel=kernel)([2], [1]), 6)
    0.386294
    """

    divergence: Curve
    penalty: Curve

    @classmethod
    def from_divergence(
        cls, phi: Elementwise, slope: Elementwise, curvature: Elementwise, *, c: float = 1.0
    ) -> "Kernel":
        """From a strictly convex φ on t > 0 and its two derivatives, all taking arrays."""
        c = positive("c", c)
        given = _checked("phi", (phi, slope, curvature), c, c)
        value_c, slope_c, _ = given(np.array([c]))

        def divergence(s: Floats) -> Jet:
            value, first, second = given(c * s)
            return (value - value_c) / c - slope_c * (s - 1), first - slope_c, c * second

        return cls(divergence, _conjugate(divergence, np.exp(KNOTS), 0.0))

    @classmethod
    def from_penalty(
        cls, theta: Elementwise, slope: Elementwise, curvature: Elementwise
    ) -> "Kernel":
        """From an increasing, strictly convex θ and its two derivatives. The shift is c = θ'(0)."""
        given = _checked("theta", (theta, slope, curvature), 0.0, 1.0)
        value_0, c, _ = given(np.zeros(1))
        if not c[0] > 0:
            raise ValueError(f"theta must be increasing, but its slope at 0 is {c[0]:g}")

        def penalty(t: Floats) -> Jet:
            value, first, second = given(t)
            return (value - value_0) / c, first / c, second / c

        return cls(_conjugate(penalty, np.sinh(KNOTS), np.inf), penalty)

    def continued(self, threshold: float) -> "Kernel":
        """The same kernel up to the ratio `threshold`, and a parabola from there on.

        The two functions stay conjugate. The penalty then has no pole and does not overflow.
        """
        if not positive("threshold", threshold) > 1:
            raise ValueError(f"threshold must be above 1, not {threshold!r}")
        _, joint, second = self.divergence(np.array([float(threshold)]))
        if not (np.isfinite(joint[0]) and 0 < second[0] < np.inf):
            raise ValueError(f"the kernel is not strictly convex at the threshold {threshold:g}")
        return Kernel(_continued(self.divergence, threshold), _continued(self.penalty, joint[0]))


def _continued(curve: Curve, joint: float) -> Curve:
    def continued(t: Floats) -> Jet:
        value, first, second = curve(np.minimum(t, joint))
        past = np.maximum(t - joint, 0)
        rise = second * past
        return value + (first + rise / 2) * past, first + rise, second

    return continued


def _checked(name: str, parts: tuple[Elementwise, ...], centre: float, unit: float) -> Curve:
    names = (name, "slope", "curvature")
    for label, part in zip(names, parts, strict=True):
        function(label, part)

    def curve(t: Floats) -> Jet:
        with np.errstate(all="ignore"):
            value, first, second = (np.zeros(t.shape) + part(t) for part in parts)
        return value, first, second

    points, step = centre + unit * SAMPLES, unit * CHECK_STEP
    try:
        at, ahead, behind = (np.array(curve(points + move)) for move in (0, step, -step))
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} and its derivatives must map arrays to arrays: {error}") from None
    if not (np.isfinite(at).all() and (at[2] > 0).all()):
        raise ValueError(f"{name} must be finite, with a curvature above 0, around {centre:g}")
    for k in (1, 2):
        estimate = (ahead - behind)[k - 1] / (2 * step)
        if not abs(estimate - at[k]).max() <= CHECK_TOLERANCE * abs(at[k]).max():
            raise ValueError(f"{names[k]} is not the derivative of {names[k - 1]} near {centre:g}")
    return curve


@np.errstate(all="ignore")
def _conjugate(curve: Curve, knots: Floats, flat: float) -> Curve:
    """Inverts the slope by Newton's method between two knots.

    `flat` is the conjugate's curvature below the least slope that `curve` has.
    """
    values, slopes, hess = curve(knots)
    middle = len(knots) // 2
    # Past a pole or an overflow, a formula may give anything.
    broken = ~(np.isfinite(values) & np.isfinite(slopes))
    broken[middle + 1 :] |= (hess[middle + 1 :] < 0) | (slopes[middle + 1 :] < slopes[middle:-1])
    first = np.flatnonzero(broken[:middle]).max(initial=-1) + 1
    slopes[middle:][np.logical_or.accumulate(broken[middle:])] = np.inf
    knots, slopes = knots[first:], np.maximum.accumulate(slopes[first:])

    @np.errstate(all="ignore")
    def conjugate(t: Floats) -> Jet:
        wanted = np.clip(t, slopes[0], slopes[-1])
        above = np.clip(np.searchsorted(slopes, wanted), 1, len(knots) - 1)
        low, high = knots[above - 1], knots[above]
        s, close = np.fmax(np.interp(wanted, slopes, knots), low), STEP_TOL * (abs(low) + abs(high))
        for _ in range(MAX_REFINEMENTS):
            value, slope, second = curve(s)
            valid = np.isfinite(value) & (second >= 0) & (slope >= slopes[above - 1])
            short = valid & (slope <= wanted)
            low, high = np.where(short, s, low), np.where(short, high, s)
            newton = np.where(slope == wanted, s, s + (wanted - slope) / second)
            inside = valid & (low <= newton) & (newton <= high)
            last, s = s, np.where(inside, newton, (low + high) / 2)
            if not (abs(s - last) > close).any():
                break
        height = np.where(t > slopes[-1], np.inf, t * last - value)
        return height, s, np.where(t <= slopes[0], flat, 1 / second)

    return conjugate


def _exponential(t: Floats) -> Jet:
    grown = np.exp(t)
    return np.expm1(t), grown, grown


def _log_barrier(t: Floats) -> Jet:
    t = np.minimum(t, 1)
    return -np.log1p(-t), 1 / (1 - t), (1 - t) ** -2.0


def _hyperbolic(t: Floats) -> Jet:
    room = np.maximum(1 - t, 0)
    return t / room, room**-2.0, 2 * room**-3.0


KERNELS = {
    "kl": Kernel(lambda s: (xlogy(s, s) - (s - 1), np.log(s), 1 / s), _exponential),
    "log-barrier": Kernel(lambda s: (s - 1 - np.log(s), 1 - 1 / s, s**-2.0), _log_barrier),
    "hellinger": Kernel(lambda s: ((s**0.5 - 1) ** 2, 1 - s**-0.5, s**-1.5 / 2), _hyperbolic),
}


def as_kernel(kernel: Any) -> Kernel:
    return kernel if isinstance(kernel, Kernel) else KERNELS[choice("kernel", kernel, KERNELS)]
