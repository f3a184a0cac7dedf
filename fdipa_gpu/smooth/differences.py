"""Finite differences that stay where the function may be evaluated."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fdipa_gpu.driver.measures import EPSILON
from fdipa_gpu.driver.returns import fault
from fdipa_kernels.arrays import Floats

Probe = Callable[[Floats], Any]  # the function's value, or None where it has none


class Scheme(NamedTuple):
    order: int
    step: float  # relative


FORWARD, CENTRAL = Scheme(1, EPSILON ** (1 / 2)), Scheme(2, EPSILON ** (1 / 3))
FINE, COARSE = Scheme(2, FORWARD.step), Scheme(2, 1e-3)
STEP_FACTORS = 10.0 ** -np.arange(9)
TILT = 2.0  # this multiple of the inward direction outweighs a unit step out of any constraint


def sizes(x: Floats) -> Floats:
    """The unit of each variable: steps, gradients and tolerances are measured in these."""
    return np.maximum(abs(x), 1.0)


def differences(
    what: str,
    probe: Probe,
    x: Floats,
    value: Any,
    free: np.ndarray,
    scheme: Scheme,
    inward: Callable[[], Floats] | None = None,
) -> Floats:
    """The derivative, with x's axis last, and 0 for variables that are not `free`.

    In a corner both steps along an axis may be infeasible. The axis is then tilted towards
    `inward()`, whose own derivative is subtracted again.
    """
    derivative = np.zeros((*np.shape(value), len(x)))
    order, tilt, tilt_slope = scheme.order, None, None
    for j in np.flatnonzero(free):
        axis = np.zeros(len(x))
        axis[j] = size = sizes(x[j])
        for factor in STEP_FACTORS:
            step = (x[j] + factor * scheme.step * size - x[j]) / size  # one that x can take
            slope = _slope(probe, x, value, axis, step, order)
            if slope is None and inward is not None:
                tilt = TILT * inward() if tilt is None else tilt
                step /= max(abs(tilt / sizes(x)).max(), 1.0)
                if tilt_slope is None:
                    tilt_slope = _slope(probe, x, value, tilt, step, order)
                if tilt_slope is not None:
                    slope = _slope(probe, x, value, axis + tilt, step, order)
                    slope = None if slope is None else slope - tilt_slope
            if slope is not None and np.isfinite(slope).all():
                derivative[..., j] = slope / size
                break
        else:
            cause = "its neighbours are not finite or not inside the constraints; give its jac"
            raise fault(f"the slope of {what} in x[{j}] cannot be estimated, since {cause}", x)
    return derivative


def _slope(probe: Probe, x: Floats, value: Any, ray: Floats, step: float, order: int) -> Any:
    ahead = probe(x + step * ray)
    behind = probe(x - step * ray) if ahead is None or order == 2 else None
    if ahead is not None and behind is not None:
        return (ahead - behind) / (2 * step)
    near, step = (behind, -step) if ahead is None else (ahead, step)
    if near is None:
        return None
    if order == 1:
        return (near - value) / step
    far = probe(x + 2 * step * ray)
    return None if far is None else (4 * (near - value) - (far - value)) / (2 * step)
