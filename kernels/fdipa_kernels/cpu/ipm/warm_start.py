"""A starting point from an earlier iterate, of an LP that has changed since."""

import math

from fdipa_kernels.arrays import Floats, StandardForm
from fdipa_kernels.cpu.ipm.iterate import Iterate, origin_of
from fdipa_kernels.cpu.ipm.start import set_working_bounds
from fdipa_kernels.cpu.sparse.csc import subtract_and_dot
from fdipa_kernels.jit import Unit, entry, kernel
from fdipa_kernels.tuning import FIRST_BIG_M, TINY

REFLECTION = 0.3  # the share of a wrong-signed reduced cost that its multiplier starts with
PRIMAL_BIAS = 10.0  # where neither x nor z tells which of them should give way
MARGIN = 0.49  # the most of its range that a variable is shifted from a bound


@entry(Unit.WARM_START)
def complete_point(
    form: StandardForm, slacks: int, x: Floats, y: Floats, r: Floats, z: Floats
) -> None:
    """Give the last `slacks` entries of x their values, with r = b - A·x and z = c - Aᵀy."""
    A = form.matrix
    for i in range(len(r)):
        r[i] = form.b[i]
    for j in range(len(x)):
        if j >= len(x) - slacks:
            x[j] = r[A.index[A.start[j]]] / A.value[A.start[j]]
        z[j] = form.c[j] - subtract_and_dot(A, j, x[j], y, r)


@entry(Unit.WARM_START)
def infeasibility(form: StandardForm, x: Floats, y: Floats, r: Floats, z: Floats) -> float:
    """How far a point is from meeting the optimality conditions, in the units of mu."""
    size_x, size_z = _mean_sizes(form, x, z)
    total = 0.0
    for i in range(len(r)):
        total += abs(r[i] * y[i])
    for j in range(len(x)):
        lower, upper = form.lower[j], form.upper[j]
        inside, bound = min(max(x[j], lower), upper), lower if z[j] > 0 else upper
        distance = abs(inside - bound)
        if abs(bound) > form.infinite_bound:
            distance = abs(inside - origin_of(lower, form.infinite_bound)) + size_x
        total += abs(x[j] - inside) * (abs(z[j]) + size_z) + abs(z[j]) * distance
    return total / len(x)


@entry(Unit.WARM_START)
def shift_inside(form: StandardForm, point: Iterate, z: Floats, mu: float) -> None:
    """Complete `point`, given its x and y, so that no product is below mu.

    A reduced cost of the wrong sign stays as a dual residual, which the steps then remove. On an
    artificial bound it would make a product far above mu.
    """
    size_x, size_z = _mean_sizes(form, point.x, z)
    shift, big_m = math.sqrt(PRIMAL_BIAS * mu * size_x / size_z), 1.0
    for j in range(len(z)):
        lower, upper = form.lower[j], form.upper[j]
        most = min(shift, MARGIN * (upper - lower))
        low = lower + min(most, mu / max(z[j], TINY))
        high = upper - min(most, mu / max(-z[j], TINY))
        point.x[j] = min(max(point.x[j], low), high)
        big_m = max(big_m, FIRST_BIG_M * abs(point.x[j] - origin_of(lower, form.infinite_bound)))
    for j in range(len(z)):
        set_working_bounds(form, point, j, big_m)
        zl, zu = mu / point.p[j], mu / point.q[j]
        real_upper = point.working_upper[j] == form.upper[j]
        if point.working_lower[j] == form.lower[j]:
            zl = max(zl, z[j] + zu, 0.0 if real_upper else -REFLECTION * z[j])
        point.zl[j], point.zu[j] = zl, max(zu, zl - z[j]) if real_upper else zu


@kernel
def _mean_sizes(form: StandardForm, x: Floats, z: Floats) -> tuple[float, float]:
    size_x = size_z = 0.0
    for j in range(len(x)):
        inside = min(max(x[j], form.lower[j]), form.upper[j])
        size_x += abs(inside - origin_of(form.lower[j], form.infinite_bound))
        size_z += abs(z[j])
    return size_x / len(x) or 1.0, size_z / len(x) or 1.0
