"""A starting point from an earlier iterate, of an LP that has changed since."""

import math

from fdipa_kernels.arrays import (
    Floats,
    StandardForm,
)
from fdipa_kernels.cpu.ipm.iterate import TINY, Iterate, origin_of
from fdipa_kernels.cpu.ipm.start import BOX, place_walls
from fdipa_kernels.cpu.sparse.csc import exchange
from fdipa_kernels.jit import Unit, entry, kernel

REFLECTION = 0.3  # the share of a wrong-signed reduced cost that its multiplier starts with
PRIMAL_BIAS = 10.0  # where neither x nor z tells which of them should give way
MARGIN = 0.49  # the most of its range that a variable is pushed from a bound


@entry(Unit.WARM_START)
def complete(form: StandardForm, slacks: int, x: Floats, y: Floats, r: Floats, z: Floats) -> None:
    """Give the last `slacks` entries of x their values, with r = b - A·x and z = c - Aᵀy."""
    A = form.matrix
    for i in range(len(r)):
        r[i] = form.b[i]
    for j in range(len(x)):
        if j >= len(x) - slacks:
            x[j] = r[A.index[A.start[j]]] / A.value[A.start[j]]
        z[j] = form.c[j] - exchange(A, j, x[j], y, r)


@entry(Unit.WARM_START)
def disturbance(form: StandardForm, x: Floats, y: Floats, r: Floats, z: Floats) -> float:
    """How far a point is from optimal, as a mean complementary product."""
    size_x, size_z = _mean_sizes(form, x, z)
    total = 0.0
    for i in range(len(r)):
        total += abs(r[i] * y[i])
    for j in range(len(x)):
        lower, upper = form.lower[j], form.upper[j]
        inside, bound = min(max(x[j], lower), upper), lower if z[j] > 0 else upper
        distance = abs(inside - bound)
        if abs(bound) > form.horizon:
            distance = abs(inside - origin_of(lower, form.horizon)) + size_x
        total += abs(x[j] - inside) * (abs(z[j]) + size_z) + abs(z[j]) * distance
    return total / len(x)


@entry(Unit.WARM_START)
def push_inside(form: StandardForm, point: Iterate, z: Floats, mu: float) -> None:
    """Complete `point`, given its x and y, so that no product is below mu.

    A reduced cost of the wrong sign stays as a dual residual, which the steps then remove. On an
    artificial wall it would make a product far above mu.
    """
    size_x, size_z = _mean_sizes(form, point.x, z)
    push, box = math.sqrt(PRIMAL_BIAS * mu * size_x / size_z), 1.0
    for j in range(len(z)):
        lower, upper = form.lower[j], form.upper[j]
        most = min(push, MARGIN * (upper - lower))
        low = lower + min(most, mu / max(z[j], TINY))
        high = upper - min(most, mu / max(-z[j], TINY))
        point.x[j] = min(max(point.x[j], low), high)
        box = max(box, BOX * abs(point.x[j] - origin_of(lower, form.horizon)))
    for j in range(len(z)):
        place_walls(form, point, j, box)
        zl, zu = mu / point.p[j], mu / point.q[j]
        real_floor, real_ceiling = (
            point.floor[j] == form.lower[j],
            point.ceiling[j] == form.upper[j],
        )
        if real_floor:
            zl = max(zl, z[j] + zu, 0.0 if real_ceiling else -REFLECTION * z[j])
        point.zl[j], point.zu[j] = zl, max(zu, zl - z[j]) if real_ceiling else zu


@kernel
def _mean_sizes(form: StandardForm, x: Floats, z: Floats) -> tuple[float, float]:
    size_x = size_z = 0.0
    for j in range(len(x)):
        inside = min(max(x[j], form.lower[j]), form.upper[j])
        size_x += abs(inside - origin_of(form.lower[j], form.horizon))
        size_z += abs(z[j])
    return size_x / len(x) or 1.0, size_z / len(x) or 1.0
