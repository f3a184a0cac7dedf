"""Newton directions towards given changes of the complementary products:

    A·dx = r,    Aᵀdy + dzl - dzu = s,    zl·dx + p·dzl = tl,    -zu·dx + q·dzu = tu.

With g = s - tl/p + tu/q this is A·Θ·Aᵀ·dy = r + A·Θ·g and dx = Θ·(Aᵀdy - g).
"""

from typing import NamedTuple

from fdipa_kernels.arrays import Floats
from fdipa_kernels.cpu.ipm.iterate import TINY, Iterate
from fdipa_kernels.cpu.lowlevel.thread_team import (
    Team,
    largest,
    own_columns,
    own_rows,
    rank,
    total,
    unrank,
)
from fdipa_kernels.jit import kernel, vector_kernel


class Direction(NamedTuple):
    dx: Floats
    dy: Floats
    dzl: Floats
    dzu: Floats


class Targets(NamedTuple):
    tl: Floats
    tu: Floats


class Reach(NamedTuple):
    """How far a direction can go, at most 1/TINY, and what a whole step adds to the dual."""

    primal: float
    dual: float
    gain: float
    miss: float  # above 1, it meets A·dx = r less well than was asked


@vector_kernel
def aim_at_zero(team: Team, point: Iterate, targets: Targets) -> None:
    for j in own_columns(team):
        targets.tl[j] = -point.p[j] * point.zl[j]
        targets.tu[j] = -point.q[j] * point.zu[j]


@vector_kernel
def deflect(team: Team, alpha: Direction, rho: float, arc: float, targets: Targets) -> None:
    """Raise the targets by rho, less `arc` times the second-order term of `alpha`."""
    for j in own_columns(team):
        targets.tl[j] += rho - arc * alpha.dx[j] * alpha.dzl[j]
        targets.tu[j] += rho + arc * alpha.dx[j] * alpha.dzu[j]


@kernel
def _products(point: Iterate, d: Direction, j: int, tx: float, tz: float) -> tuple[float, float]:
    return (
        (point.p[j] + tx * d.dx[j]) * (point.zl[j] + tz * d.dzl[j]),
        (point.q[j] - tx * d.dx[j]) * (point.zu[j] + tz * d.dzu[j]),
    )


@vector_kernel
def mean_product(team: Team, point: Iterate, d: Direction, tx: float, tz: float) -> float:
    products = 0.0
    for j in own_columns(team):
        below, above = _products(point, d, j, tx, tz)
        products += below + above
    return total(team, products) / (2 * len(point.x))


@vector_kernel
def recentre(
    team: Team,
    point: Iterate,
    d: Direction,
    tx: float,
    tz: float,
    low: float,
    high: float,
    targets: Targets,
) -> None:
    """Pull into [low, high] the products that steps tx and tz along d would give."""
    for j in own_columns(team):
        below, above = _products(point, d, j, tx, tz)
        targets.tl[j] += max(min(max(below, low), high) - below, -high)
        targets.tu[j] += max(min(max(above, low), high) - above, -high)


@vector_kernel
def particular(
    team: Team, point: Iterate, s: Floats, theta: Floats, targets: Targets, dx: Floats
) -> None:
    """dx for dy = 0."""
    for j in own_columns(team):
        dx[j] = theta[j] * (targets.tl[j] / point.p[j] - targets.tu[j] / point.q[j] - s[j])


@vector_kernel
def complete(team: Team, point: Iterate, targets: Targets, d: Direction) -> None:
    for j in own_columns(team):
        d.dzl[j] = (targets.tl[j] - point.zl[j] * d.dx[j]) / point.p[j]
    for j in own_columns(team):
        d.dzu[j] = (targets.tu[j] + point.zu[j] * d.dx[j]) / point.q[j]


@vector_kernel
def ratio_test(team: Team, point: Iterate, residual: Floats, d: Direction, miss: float) -> Reach:
    primal = dual = rank(TINY)
    # With b = A·x + r and Aᵀdy = dzu - dzl, the gain b·dy + l·dzl - u·dzu has no large terms.
    gain = 0.0
    for j in own_columns(team):
        dx, dzl, dzu, p, q = d.dx[j], d.dzl[j], d.dzu[j], point.p[j], point.q[j]
        primal = max(primal, rank(abs(dx) / (p if dx < 0 else q)))
        dual = max(dual, rank(max(-dzl / point.zl[j], -dzu / point.zu[j])))
        gain -= p * dzl + q * dzu
    for i in own_rows(team):
        gain += residual[i] * d.dy[i]
    most_primal, most_dual = largest(team, unrank(primal)), largest(team, unrank(dual))
    return Reach(1 / most_primal, 1 / most_dual, total(team, gain), miss)


@vector_kernel
def mix(places: range, base: Floats, share: float, vector: Floats) -> None:
    """Keep `share` of the vector's difference from `base`."""
    for k in places:
        vector[k] = base[k] + share * (vector[k] - base[k])


@kernel
def move(team: Team, point: Iterate, d: Direction, tx: float, tz: float, step: Floats) -> None:
    for j in own_columns(team):
        change = tx * d.dx[j]
        x, p, q = point.x[j] + change, point.p[j] + change, point.q[j] - change
        # x and its distances round apart. Near a wall the distance has more correct digits.
        near = point.floor[j] + p if p < q else point.ceiling[j] - q
        trusted = min(p, q) <= 2 * abs(x)
        point.x[j], point.p[j], point.q[j] = near if trusted else x, p, q
    for j in own_columns(team):
        point.zl[j] += tz * d.dzl[j]
        point.zu[j] += tz * d.dzu[j]
    for i in own_rows(team):
        step[i] = tz * d.dy[i]
        point.y[i] += step[i]
