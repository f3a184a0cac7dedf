"""The primal-dual point of FDIPA-LP, and the passes over it that involve no linear solve.

Every variable has two working bounds. Each is its real bound, or an artificial (big-M) one where
that is absent or far away. With p and q the distances from x to its lower and upper working bound,

    A·x = b,    Aᵀy + zl - zu = c,    p·zl = q·zu = 0

are the optimality conditions. p, q, zl and zu stay positive. A cold start meets the second
condition, and the steps keep it; a warm start or the regularisation leaves a residual in it.
"""

from typing import NamedTuple

from fdipa_kernels.arrays import Floats, StandardForm
from fdipa_kernels.cpu.kkt.matrix import ConstraintMatrix
from fdipa_kernels.cpu.lowlevel import thread_team
from fdipa_kernels.cpu.lowlevel.thread_team import Team, own_columns, own_rows, team_max, team_sum
from fdipa_kernels.cpu.sparse import dense_block
from fdipa_kernels.cpu.sparse.csc import column_dot_and_size
from fdipa_kernels.cpu.sparse.sell import products
from fdipa_kernels.cpu.vectors import from_bits, to_bits
from fdipa_kernels.jit import kernel, vector_kernel
from fdipa_kernels.tuning import TINY


class Iterate(NamedTuple):
    x: Floats
    y: Floats
    p: Floats
    q: Floats
    zl: Floats
    zu: Floats
    working_lower: Floats
    working_upper: Floats


class Residuals(NamedTuple):
    primal: Floats  # b - A·x
    dual: Floats  # c - Aᵀy - zl + zu
    aty: Floats  # Aᵀy
    magnitude: Floats  # 1 + Σ|aᵢⱼxⱼ| in the user's units, to which a row's residual is relative


class Measures(NamedTuple):
    """What the iteration knows about its point."""

    objective: float
    dual_objective: float  # from the real bounds alone
    complementarity: float  # on the real bounds
    mu: float  # the mean complementary product, over all working bounds
    residual: float  # the largest of any row, relative to its magnitude
    big_m_use: float  # the largest share of the way to an artificial bound that x has gone
    x_norm: float  # the largest |x|
    farkas_margin: float  # y, or its last step, proves infeasibility up to this multiple of big M


@kernel
def origin_of(lower: float, infinite_bound: float) -> float:
    """The point from which a variable's artificial bounds are measured."""
    return lower if lower >= -infinite_bound else 0.0


@kernel
def measure(
    A: ConstraintMatrix, form: StandardForm, point: Iterate, step: Floats, residuals: Residuals
) -> Measures:
    """Refresh the residuals. `step` is the last change of y."""
    primal, magnitude = residuals.primal, residuals.magnitude
    thread_team.barrier(A.team)
    for i in A.row_slices.columns:
        activity, size = column_dot_and_size(A.rows, i, point.x)
        primal[i], magnitude[i] = form.b[i] - activity, form.row_scale[i] + size
    products(A.columns, A.column_slices, point.y, residuals.dual)
    for j in range(len(A.block)):
        residuals.dual[j] = dense_block.column_dot(A.block, j, point.y)
    dense_block.subtract_with_magnitudes(A.block, point.x, primal, magnitude)
    return summarise(A.team, form, point, step, residuals)


@kernel
def summarise(
    team: Team, form: StandardForm, point: Iterate, step: Floats, residuals: Residuals
) -> Measures:
    """The rest of `measure`, with Aᵀy in `residuals.dual`."""
    measures = _sum_up(team, form, point, step, residuals)
    for j in own_columns(team):
        aty = residuals.aty[j] = residuals.dual[j]
        residuals.dual[j] = form.c[j] - aty - point.zl[j] + point.zu[j]
    return measures


@vector_kernel
def _sum_up(
    team: Team, form: StandardForm, point: Iterate, step: Floats, residuals: Residuals
) -> Measures:
    """`residuals.aty` is still Aᵀy from before the step."""
    residual = big_m_use = x_norm = to_bits(0.0)
    objective = real = gaps = b_y = b_step = 0.0
    for i in own_rows(team):
        residual = max(residual, to_bits(abs(residuals.primal[i]) / residuals.magnitude[i]))
        b_y += form.b[i] * point.y[i]
        b_step += form.b[i] * step[i]
    bound, y_ray, step_ray = b_y, (b_y, 0.0), (b_step, 0.0)
    for j in own_columns(team):
        x, zl, zu = point.x[j], point.zl[j], point.zu[j]
        lower, upper = point.working_lower[j], point.working_upper[j]
        origin, aty = origin_of(form.lower[j], form.infinite_bound), residuals.dual[j]
        below, above = point.p[j] * zl, point.q[j] * zu
        real_lower, real_upper = lower == form.lower[j], upper == form.upper[j]
        objective += form.c[j] * x
        gaps += below + above
        real += (below if real_lower else 0.0) + (above if real_upper else 0.0)
        x_norm = max(x_norm, to_bits(abs(x)))
        is_real, ahead = (real_lower, lower) if x < origin else (real_upper, upper)
        big_m_use = max(big_m_use, to_bits(0.0 if is_real else (x - origin) / (ahead - origin)))
        # The multiplier of an artificial bound is a dual infeasibility, so it counts at the origin.
        low, high = lower if real_lower else origin, upper if real_upper else origin
        bound += low * zl - high * zu
        y_ray = _add_to_ray(y_ray, aty, low, high, lower, upper)
        step_ray = _add_to_ray(step_ray, aty - residuals.aty[j], low, high, lower, upper)
    return Measures(
        team_sum(team, objective),
        team_sum(team, bound),
        team_sum(team, real),
        team_sum(team, gaps) / (2 * len(form.c)),
        team_max(team, from_bits(residual)),
        team_max(team, from_bits(big_m_use)),
        team_max(team, from_bits(x_norm)),
        max(_farkas_margin(team, y_ray), _farkas_margin(team, step_ray)),
    )


@kernel
def _farkas_margin(team: Team, ray: tuple[float, float]) -> float:
    return team_sum(team, ray[0]) / (team_sum(team, ray[1]) + TINY)


@vector_kernel
def _add_to_ray(
    ray: tuple[float, float], aty: float, low: float, high: float, lower: float, upper: float
) -> tuple[float, float]:
    """Add a column to a dual ray's objective, and to what the artificial bounds take from that."""
    up, down = max(aty, 0.0), min(aty, 0.0)
    return ray[0] - up * high - down * low, ray[1] + up * (upper - high) + down * (lower - low)


@kernel
def enlarge_bounds(
    team: Team, form: StandardForm, point: Iterate, share: float, factor: float, big_m_ratio: float
) -> None:
    """Move artificial bounds outwards, at most to the real ones: see `Backend.enlarge_bounds`."""
    min_big_m = 0.0
    for j in own_columns(team):
        offset = point.x[j] - origin_of(form.lower[j], form.infinite_bound)
        min_big_m = max(min_big_m, big_m_ratio * abs(offset))
    min_big_m = team_max(team, min_big_m)
    for j in own_columns(team):
        origin = origin_of(form.lower[j], form.infinite_bound)
        offset, lower, upper = point.x[j] - origin, point.working_lower[j], point.working_upper[j]
        above, below = upper - origin, origin - lower
        above = max(factor * above if offset > share * above else above, min_big_m)
        below = max(factor * below if -offset > share * below else below, min_big_m)
        point.working_upper[j] = max(min(origin + above, form.upper[j]), upper)
        point.working_lower[j] = min(max(origin - below, form.lower[j]), lower)
        point.p[j] += lower - point.working_lower[j]
        point.q[j] += point.working_upper[j] - upper


@vector_kernel
def set_theta(team: Team, point: Iterate, regularisation: float, theta: Floats) -> None:
    for j in own_columns(team):
        theta[j] = 1 / (point.zl[j] / point.p[j] + point.zu[j] / point.q[j] + regularisation)
