"""A starting point in the manner of Mehrotra (1992), made exactly dual feasible."""

import math

from fdipa_kernels import tuning
from fdipa_kernels.arrays import Floats, Floats2D, StandardForm
from fdipa_kernels.cpu.ipm.iterate import Iterate, origin_of
from fdipa_kernels.cpu.kkt.matrix import ConstraintMatrix, residual
from fdipa_kernels.cpu.lowlevel.thread_team import own_rows, team_max
from fdipa_kernels.jit import kernel


@kernel
def set_weights(A: ConstraintMatrix, r: Floats2D, dx: Floats2D, weight: Floats) -> None:
    """The two least-squares estimates may leave a share of the smaller of their first residuals."""
    primal, dual = _residual_norm(A, r[0], dx[0], weight), _residual_norm(A, r[1], dx[1], weight)
    smaller = max(min(primal or dual, dual or primal), tuning.MIN_SHIFT)
    for i in own_rows(A.team):
        weight[i] = 1 / (tuning.ESTIMATE_ACCURACY * smaller)


@kernel
def _residual_norm(A: ConstraintMatrix, r: Floats, x: Floats, scratch: Floats) -> float:
    residual(A, r, x, scratch)
    norm = 0.0
    for i in own_rows(A.team):
        norm = max(norm, abs(scratch[i]))
    return team_max(A.team, norm)


@kernel
def _near_bounds(form: StandardForm, j: int) -> tuple[float, float]:
    lower, upper = form.lower[j], form.upper[j]
    return (
        lower if lower >= -form.infinite_bound else -math.inf,
        upper if upper <= form.infinite_bound else math.inf,
    )


@kernel
def shift_inside(form: StandardForm, point: Iterate, z: Floats) -> None:
    """Complete `point`, given least-squares estimates in its x and y, and z = c - Aᵀy."""
    shift_x, shift_z = _shifts(form, point.x, z)
    big_m = 1.0
    for j in range(len(z)):
        lower, upper = form.lower[j], form.upper[j]
        x, width = point.x[j], upper - lower
        if width < 2 * shift_x:
            x = lower + width / 2
        elif lower >= -form.infinite_bound or x < lower + shift_x:
            x = max(x, lower) + shift_x
        point.x[j] = x = min(x, upper - tuning.UPPER_MARGIN * width) if width < math.inf else x
        big_m = max(big_m, tuning.FIRST_BIG_M * abs(x - origin_of(lower, form.infinite_bound)))
    mu = shift_x * shift_z
    for j in range(len(z)):
        set_working_bounds(form, point, j, big_m)
        product = z[j] * point.p[j] if z[j] > 0 else -z[j] * point.q[j]
        mu += tuning.START_CENTRING * product / len(z)
    for j in range(len(z)):
        pad = mu / (point.q[j] if z[j] > 0 else point.p[j])
        point.zl[j], point.zu[j] = max(z[j], 0.0) + pad, max(-z[j], 0.0) + pad


@kernel
def set_working_bounds(form: StandardForm, point: Iterate, j: int, big_m: float) -> None:
    origin, upper = origin_of(form.lower[j], form.infinite_bound), form.upper[j]
    distance = max(big_m, tuning.MIN_BIG_M * abs(origin))
    point.working_lower[j] = max(form.lower[j], origin - distance)
    near = upper <= form.infinite_bound
    point.working_upper[j] = upper if near else min(upper, origin + distance)
    point.p[j] = max(point.x[j] - point.working_lower[j], tuning.TINY)
    point.q[j] = max(point.working_upper[j] - point.x[j], tuning.TINY)


@kernel
def _shifts(form: StandardForm, x: Floats, z: Floats) -> tuple[float, float]:
    shift_x = shift_z = tuning.MIN_SHIFT
    ranges = weight = 0.0
    for j in range(len(z)):
        lower, upper = _near_bounds(form, j)
        size = abs(x[j] - max(lower, 0.0))
        violation = tuning.PRIMAL_OVERSHOOT * (lower - x[j])
        shift_x = max(shift_x, violation, tuning.MIN_SHIFT_SHARE * size)
        shift_z = max(shift_z, tuning.MIN_SHIFT_SHARE * abs(form.c[j]))
        weight += abs(z[j])
        if upper < math.inf:
            ranges += max(-z[j], 0.0) * (upper - lower)
        elif lower > -math.inf:
            shift_z = max(shift_z, -tuning.DUAL_OVERSHOOT * z[j])
    # Where b is zero, only the ranges of variables with negative z tell the scale of x.
    shift_x = max(shift_x, ranges / (weight + tuning.MIN_SHIFT))
    products = sum_x = sum_z = 0.0
    for j in range(len(z)):
        size_x, size_z = abs(x[j] - max(form.lower[j], 0.0)) + shift_x, abs(z[j]) + shift_z
        products, sum_x, sum_z = products + size_x * size_z, sum_x + size_x, sum_z + size_z
    return shift_x + products / (2 * sum_z), shift_z + products / (2 * sum_x)
