"""The primal-dual point of FDIPA-LP, and the passes over it that involve no linear solve.

Every variable has a box. Its walls are the real bounds, or artificial ones where those are absent
or far away. With p and q the distances from x to the walls,

    A·x = b,    Aᵀy + zl - zu = c,    p·zl = q·zu = 0

are the optimality conditions. The second holds at every iterate, and p, q, zl, zu stay positive.
"""

from typing import NamedTuple

from fdipa_kernels.arrays import Floats, StandardForm
from fdipa_kernels.cpu.kkt.normal_equations import NormalEquations
from fdipa_kernels.cpu.lowlevel.thread_team import (
    Team,
    barrier,
    largest,
    own_columns,
    own_rows,
    rank,
    total,
    unrank,
)
from fdipa_kernels.cpu.sparse import dense_block
from fdipa_kernels.cpu.sparse.csc import column_terms
from fdipa_kernels.cpu.sparse.sell import products
from fdipa_kernels.jit import kernel, vector_kernel

TINY = 1e-100  # keeps a divisor from zero


class Iterate(NamedTuple):
    x: Floats
    y: Floats
    p: Floats
    q: Floats
    zl: Floats
    zu: Floats
    floor: Floats
    ceiling: Floats


class Residuals(NamedTuple):
    primal: Floats  # b - A·x
    dual: Floats  # c - Aᵀy - zl + zu, which is rounding error only
    lifted: Floats  # Aᵀy
    terms: Floats  # what each row's residual is relative to


class Measures(NamedTuple):
    """What the iteration knows about its point."""

    objective: float
    dual_objective: float  # from the real bounds alone
    complementarity: float  # on the real bounds
    mu: float  # the mean product, over all bounds
    residual: float  # the largest of any row, relative to that row's terms
    crowding: float  # the largest share of its box that a variable has used
    extent: float  # the largest |x|
    farkas: float  # how many boxes away y, or its last step, rules out every solution


@kernel
def origin_of(lower: float, horizon: float) -> float:
    """The point from which a variable's artificial walls are measured."""
    return lower if lower >= -horizon else 0.0


@kernel
def measure(
    system: NormalEquations, form: StandardForm, point: Iterate, step: Floats, residuals: Residuals
) -> Measures:
    """Refresh the residuals. `step` is the last change of y."""
    barrier(system.team)
    for i in system.row_slices.columns:
        activity, terms = column_terms(system.rows, i, point.x)
        residuals.primal[i], residuals.terms[i] = form.b[i] - activity, form.row_scale[i] + terms
    products(system.columns, system.column_slices, point.y, residuals.dual)
    for j in range(len(system.block)):
        residuals.dual[j] = dense_block.column_dot(system.block, j, point.y)
    dense_block.subtract_with_terms(system.block, point.x, residuals.primal, residuals.terms)
    return summarise(system.team, form, point, step, residuals)


@kernel
def summarise(
    team: Team, form: StandardForm, point: Iterate, step: Floats, residuals: Residuals
) -> Measures:
    """The rest of `measure`, with Aᵀy in `residuals.dual`."""
    measures = _sum_up(team, form, point, step, residuals)
    for j in own_columns(team):
        lifted = residuals.lifted[j] = residuals.dual[j]
        residuals.dual[j] = form.c[j] - lifted - point.zl[j] + point.zu[j]
    return measures


@vector_kernel
def _sum_up(
    team: Team, form: StandardForm, point: Iterate, step: Floats, residuals: Residuals
) -> Measures:
    """`residuals.lifted` is still Aᵀy from before the step."""
    residual = crowding = extent = rank(0.0)
    objective = real = gaps = priced = step_priced = 0.0
    for i in own_rows(team):
        residual = max(residual, rank(abs(residuals.primal[i]) / residuals.terms[i]))
        priced += form.b[i] * point.y[i]
        step_priced += form.b[i] * step[i]
    bound, whole, last = priced, (priced, 0.0), (step_priced, 0.0)
    for j in own_columns(team):
        x, zl, zu, floor, ceiling = (
            point.x[j],
            point.zl[j],
            point.zu[j],
            point.floor[j],
            point.ceiling[j],
        )
        origin, lifted = origin_of(form.lower[j], form.horizon), residuals.dual[j]
        below, above = point.p[j] * zl, point.q[j] * zu
        real_floor, real_ceiling = floor == form.lower[j], ceiling == form.upper[j]
        objective += form.c[j] * x
        gaps += below + above
        real += (below if real_floor else 0.0) + (above if real_ceiling else 0.0)
        extent = max(extent, rank(abs(x)))
        real_wall, wall = (real_floor, floor) if x < origin else (real_ceiling, ceiling)
        crowding = max(crowding, rank(0.0 if real_wall else (x - origin) / (wall - origin)))
        # A multiplier of an artificial wall is priced at the origin: it is a dual infeasibility.
        low, high = floor if real_floor else origin, ceiling if real_ceiling else origin
        bound += low * zl - high * zu
        whole = _price(whole, lifted, low, high, floor, ceiling)
        last = _price(last, lifted - residuals.lifted[j], low, high, floor, ceiling)
    return Measures(
        total(team, objective),
        total(team, bound),
        total(team, real),
        total(team, gaps) / (2 * len(form.c)),
        largest(team, unrank(residual)),
        largest(team, unrank(crowding)),
        largest(team, unrank(extent)),
        max(_boxes_away(team, whole), _boxes_away(team, last)),
    )


@kernel
def _boxes_away(team: Team, ray: tuple[float, float]) -> float:
    return total(team, ray[0]) / (total(team, ray[1]) + TINY)


@vector_kernel
def _price(
    ray: tuple[float, float], lifted: float, low: float, high: float, floor: float, ceiling: float
) -> tuple[float, float]:
    """Add a column to a ray's gain, and to what the artificial walls would take from that."""
    up, down = max(lifted, 0.0), min(lifted, 0.0)
    return ray[0] - up * high - down * low, ray[1] + up * (ceiling - high) + down * (floor - low)


@kernel
def widen(
    team: Team, form: StandardForm, point: Iterate, share: float, factor: float, spread: float
) -> None:
    """Move the artificial walls outwards, as far as the real bounds: see `Backend.widen`."""
    least = 0.0
    for j in own_columns(team):
        offset = point.x[j] - origin_of(form.lower[j], form.horizon)
        least = max(least, spread * abs(offset))
    least = largest(team, least)
    for j in own_columns(team):
        origin = origin_of(form.lower[j], form.horizon)
        offset, floor, ceiling = point.x[j] - origin, point.floor[j], point.ceiling[j]
        above, below = ceiling - origin, origin - floor
        above = max(factor * above if offset > share * above else above, least)
        below = max(factor * below if -offset > share * below else below, least)
        point.ceiling[j] = max(min(origin + above, form.upper[j]), ceiling)
        point.floor[j] = min(max(origin - below, form.lower[j]), floor)
        point.p[j] += floor - point.floor[j]
        point.q[j] += point.ceiling[j] - ceiling


@vector_kernel
def weigh(team: Team, point: Iterate, damping: float, theta: Floats) -> None:
    for j in own_columns(team):
        theta[j] = 1 / (point.zl[j] / point.p[j] + point.zu[j] / point.q[j] + damping)


@kernel
def copy(source: Floats, into: Floats) -> None:
    for k in range(len(into)):
        into[k] = source[k]


@vector_kernel
def copy_part(places: range, source: Floats, into: Floats) -> None:
    for k in places:
        into[k] = source[k]
