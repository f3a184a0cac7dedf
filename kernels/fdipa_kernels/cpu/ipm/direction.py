"""Newton directions and the ratio test. With tl and tu the wanted changes of p·zl and q·zu:

    A·dx = r,    Aᵀdy + dzl - dzu = s,    zl·dx + p·dzl = tl,    -zu·dx + q·dzu = tu.

With g = s - tl/p + tu/q this is A·Θ·Aᵀ·dy = r + A·Θ·g and dx = Θ·(Aᵀdy - g).
"""

from typing import NamedTuple

from fdipa_kernels.arrays import Floats
from fdipa_kernels.cpu.ipm.iterate import Iterate
from fdipa_kernels.cpu.lowlevel.thread_team import Team, own_columns, own_rows, team_max, team_sum
from fdipa_kernels.cpu.vectors import from_bits, to_bits
from fdipa_kernels.jit import kernel, vector_kernel
from fdipa_kernels.tuning import TINY

BUFFERS = 3  # the directions that a back end stores at one time


class Direction(NamedTuple):
    dx: Floats
    dy: Floats
    dzl: Floats
    dzu: Floats


class ComplementarityRhs(NamedTuple):
    tl: Floats
    tu: Floats


class StepLengths(NamedTuple):
    """The longest steps along a direction that keep p, q and zl, zu positive, at most 1/TINY."""

    primal: float
    dual: float
    ascent: float  # what a full step adds to the dual objective
    solve_error: float  # above 1, the direction meets A·dx = r less well than was asked


@vector_kernel
def set_affine_rhs(team: Team, point: Iterate, rhs: ComplementarityRhs) -> None:
    for j in own_columns(team):
        rhs.tl[j] = -point.p[j] * point.zl[j]
        rhs.tu[j] = -point.q[j] * point.zu[j]


@vector_kernel
def deflect(
    team: Team, alpha: Direction, rho: float, weight: float, rhs: ComplementarityRhs
) -> None:
    """Add rho to the right-hand side, less `weight` times the second-order term of `alpha`."""
    for j in own_columns(team):
        rhs.tl[j] += rho - weight * alpha.dx[j] * alpha.dzl[j]
        rhs.tu[j] += rho + weight * alpha.dx[j] * alpha.dzu[j]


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
    return team_sum(team, products) / (2 * len(point.x))


@vector_kernel
def correct_centrality(
    team: Team,
    point: Iterate,
    d: Direction,
    tx: float,
    tz: float,
    low: float,
    high: float,
    rhs: ComplementarityRhs,
) -> None:
    """Pull into [low, high] the products that steps tx and tz along d would give."""
    for j in own_columns(team):
        below, above = _products(point, d, j, tx, tz)
        rhs.tl[j] += max(min(max(below, low), high) - below, -high)
        rhs.tu[j] += max(min(max(above, low), high) - above, -high)


@vector_kernel
def particular(
    team: Team, point: Iterate, s: Floats, theta: Floats, rhs: ComplementarityRhs, dx: Floats
) -> None:
    """dx for dy = 0."""
    for j in own_columns(team):
        dx[j] = theta[j] * (rhs.tl[j] / point.p[j] - rhs.tu[j] / point.q[j] - s[j])


@vector_kernel
def recover_dz(team: Team, point: Iterate, rhs: ComplementarityRhs, d: Direction) -> None:
    for j in own_columns(team):
        d.dzl[j] = (rhs.tl[j] - point.zl[j] * d.dx[j]) / point.p[j]
    for j in own_columns(team):
        d.dzu[j] = (rhs.tu[j] + point.zu[j] * d.dx[j]) / point.q[j]


@vector_kernel
def ratio_test(team: Team, point: Iterate, r: Floats, d: Direction, error: float) -> StepLengths:
    """The inverse of the largest ratio of a decrease to the value that it decreases."""
    primal = dual = to_bits(TINY)
    # With b = A·x + r and Aᵀdy = dzu - dzl, the ascent b·dy + l·dzl - u·dzu has no large terms.
    ascent = 0.0
    for j in own_columns(team):
        dx, dzl, dzu, p, q = d.dx[j], d.dzl[j], d.dzu[j], point.p[j], point.q[j]
        primal = max(primal, to_bits(abs(dx) / (p if dx < 0 else q)))
        dual = max(dual, to_bits(max(-dzl / point.zl[j], -dzu / point.zu[j])))
        ascent -= p * dzl + q * dzu
    for i in own_rows(team):
        ascent += r[i] * d.dy[i]
    most_primal, most_dual = team_max(team, from_bits(primal)), team_max(team, from_bits(dual))
    return StepLengths(1 / most_primal, 1 / most_dual, team_sum(team, ascent), error)


@kernel
def take_step(team: Team, point: Iterate, d: Direction, tx: float, tz: float, step: Floats) -> None:
    for j in own_columns(team):
        change = tx * d.dx[j]
        x, p, q = point.x[j] + change, point.p[j] + change, point.q[j] - change
        # x and its distances round apart. Near a bound the distance has more correct digits.
        near = point.working_lower[j] + p if p < q else point.working_upper[j] - q
        trusted = min(p, q) <= 2 * abs(x)
        point.x[j], point.p[j], point.q[j] = near if trusted else x, p, q
    for j in own_columns(team):
        point.zl[j] += tz * d.dzl[j]
        point.zu[j] += tz * d.dzu[j]
    for i in own_rows(team):
        step[i] = tz * d.dy[i]
        point.y[i] += step[i]
