"""A starting point in the manner of Mehrotra (1992), made exactly dual feasible."""

import math

from fdipa_kernels.arrays import Floats, StandardForm
from fdipa_kernels.cpu.ipm.iterate import TINY, Iterate, origin_of
from fdipa_kernels.cpu.kkt import normal_equations
from fdipa_kernels.cpu.kkt.normal_equations import NormalEquations
from fdipa_kernels.cpu.kkt.pcg import Workspace
from fdipa_kernels.cpu.lowlevel.thread_team import largest, own_rows
from fdipa_kernels.jit import kernel

# Each push is the largest of: a multiple of the worst violation, a share of the largest entry,
# and a floor.
PRIMAL_OVERSHOOT, DUAL_OVERSHOOT = 1.5, 0.5
LEAST_SHARE = 1e-3
LEAST_PUSH = 1e-6
ESTIMATE = 1e-2  # the accuracy of the least-squares estimates
BOX = 8.0  # the first boxes, in units of the largest variable; wider ones cost iterations
LEAST_BOX = 1e-8  # of the bound that a box starts from, so that rounding cannot close it
MARGIN = 0.1  # the share of its range that a variable keeps from its upper bound
CENTRING = 0.1  # the share of the mean product that every product starts above


@kernel
def anchor(form: StandardForm, x: Floats) -> None:
    """The point that the least-squares estimate stays near."""
    for j in range(len(x)):
        x[j] = min(max(form.lower[j], 0.0), form.upper[j])


@kernel
def allow(system: NormalEquations, sides: Floats, dx: Floats, work: Workspace) -> None:
    """Let the two least-squares estimates miss by a share of what the smaller starts from."""
    left, weight, primal, dual = work.left, work.weight, 0.0, 0.0
    for side in range(2):
        normal_equations.residual(system, sides[side], dx[side], left[side])
    for i in own_rows(system.team):
        primal, dual = max(primal, abs(left[0, i])), max(dual, abs(left[1, i]))
    primal, dual = largest(system.team, primal), largest(system.team, dual)
    for i in own_rows(system.team):
        weight[i] = 1 / (ESTIMATE * max(min(primal or dual, dual or primal), LEAST_PUSH))


@kernel
def _near_bounds(form: StandardForm, j: int) -> tuple[float, float]:
    lower, upper = form.lower[j], form.upper[j]
    return (
        lower if lower >= -form.horizon else -math.inf,
        upper if upper <= form.horizon else math.inf,
    )


@kernel
def push_inside(form: StandardForm, point: Iterate, z: Floats) -> None:
    """Complete `point`, given least-squares estimates in its x and y, and z = c - Aᵀy."""
    push_x, push_z = _pushes(form, point.x, z)
    box = 1.0
    for j in range(len(z)):
        lower, upper = form.lower[j], form.upper[j]
        x, width = point.x[j], upper - lower
        if width < 2 * push_x:
            x = lower + width / 2
        elif lower >= -form.horizon or x < lower + push_x:
            x = max(x, lower) + push_x
        point.x[j] = x = min(x, upper - MARGIN * width) if width < math.inf else x
        box = max(box, BOX * abs(x - origin_of(lower, form.horizon)))
    mu = push_x * push_z
    for j in range(len(z)):
        place_walls(form, point, j, box)
        mu += CENTRING * (z[j] * point.p[j] if z[j] > 0 else -z[j] * point.q[j]) / len(z)
    for j in range(len(z)):
        pad = mu / (point.q[j] if z[j] > 0 else point.p[j])
        point.zl[j], point.zu[j] = max(z[j], 0.0) + pad, max(-z[j], 0.0) + pad


@kernel
def place_walls(form: StandardForm, point: Iterate, j: int, box: float) -> None:
    origin, upper = origin_of(form.lower[j], form.horizon), form.upper[j]
    reach = max(box, LEAST_BOX * abs(origin))
    point.floor[j] = max(form.lower[j], origin - reach)
    point.ceiling[j] = upper if upper <= form.horizon else min(upper, origin + reach)
    point.p[j] = max(point.x[j] - point.floor[j], TINY)
    point.q[j] = max(point.ceiling[j] - point.x[j], TINY)


@kernel
def _pushes(form: StandardForm, x: Floats, z: Floats) -> tuple[float, float]:
    push_x = push_z = LEAST_PUSH
    pull = weight = 0.0
    for j in range(len(z)):
        lower, upper = _near_bounds(form, j)
        size = abs(x[j] - max(lower, 0.0))
        push_x = max(push_x, PRIMAL_OVERSHOOT * (lower - x[j]), LEAST_SHARE * size)
        push_z = max(push_z, LEAST_SHARE * abs(form.c[j]))
        weight += abs(z[j])
        if upper < math.inf:
            pull += max(-z[j], 0.0) * (upper - lower)
        elif lower > -math.inf:
            push_z = max(push_z, -DUAL_OVERSHOOT * z[j])
    # Where b is zero, only the ranges that the costs pull variables across tell the scale of x.
    push_x = max(push_x, pull / (weight + LEAST_PUSH))
    products = sum_x = sum_z = 0.0
    for j in range(len(z)):
        size_x, size_z = abs(x[j] - max(form.lower[j], 0.0)) + push_x, abs(z[j]) + push_z
        products, sum_x, sum_z = products + size_x * size_z, sum_x + size_x, sum_z + size_z
    return push_x + products / (2 * sum_z), push_z + products / (2 * sum_x)
