"""Starting points: the basis of an LP whose size has changed, and the partition for crossover."""

import math

import numpy as np

from fdipa_kernels.arrays import BASIC, FREE, LOWER, UPPER, Flags, Floats
from fdipa_kernels.cpu.lu.factor import NONE
from fdipa_kernels.cpu.simplex.state import (
    UNKNOWN_WEIGHT,
    Simplex,
    clear_candidates,
    set_status,
)
from fdipa_kernels.cpu.sparse.lists import Lists
from fdipa_kernels.jit import Unit, fixed_entry, kernel

TINY = 1e-30
MAX_EXPONENT = 100


@fixed_entry(Unit.SIMPLEX)
def extend(s: Simplex) -> None:
    """Take in the LP's new columns as nonbasic, and the slacks of its new rows as basic.

    Neither changes a weight. Each is scaled so that its largest entry is about 1.
    """
    lp, factor, m, n, added = s.lp, s.factor, s.m, s.n, s.lp.n - s.n
    clear_candidates(s)
    for k in range(n + m - 1, n - 1 if added else n + m, -1):
        s.status[k + added], s.scale[k + added] = s.status[k], s.scale[k]
        s.dual_weight[k + added], factor.position[k + added] = s.dual_weight[k], factor.position[k]
    for position in range(factor.size if added else 0):
        factor.variable[position] += added * (factor.variable[position] >= n)
    for j in range(n, lp.n):
        s.status[j], factor.position[j], s.priced = FREE, NONE, False
        s.scale[j] = _equilibrating(lp.columns, j, s.row_scale, m)
    for i in range(m, lp.m):
        k, s.row_scale[i] = lp.n + i, _equilibrating(lp.rows, i, s.scale, lp.n)
        s.status[k], s.moves[k], s.scale[k] = BASIC, 0, 1 / s.row_scale[i]
        s.cost[k], s.d[k], s.dual_weight[k], factor.position[k] = 0.0, 0.0, UNKNOWN_WEIGHT, NONE
    for k in range(lp.n, lp.n + m if added else 0):
        s.moves[k] = 0
    s.m, s.n = lp.m, lp.n


@fixed_entry(Unit.SIMPLEX)
def shrink(s: Simplex, kept: Flags) -> None:
    """Delete the other variables, and the rows of those that are slacks.

    If that leaves too many basic variables, or too few, the next factorisation mends it.
    """
    factor, count, n, intact = s.factor, 0, 0, True
    clear_candidates(s)
    for position in range(factor.size):
        factor.variable[position] = 0  # a retired position may name one that goes
    for k in range(len(kept)):
        if not kept[k]:
            intact &= (s.status[k] == BASIC) == (k >= s.n)
            s.factored &= intact and k < s.n
            continue
        s.status[count], s.moves[count], s.scale[count] = s.status[k], s.moves[k], s.scale[k]
        s.cost[count], s.d[count], s.dual_weight[count] = s.cost[k], s.d[k], s.dual_weight[k]
        factor.position[count] = factor.position[k]
        if s.factored and factor.position[k] != NONE:
            factor.variable[factor.position[k]] = count
        if k >= s.n:
            s.row_scale[count - n] = s.row_scale[k - s.n]
        count, n = count + 1, n + (k < s.n)
    s.m, s.n, s.priced = count - n, n, s.priced and intact
    for k in range(0 if intact else count):
        s.dual_weight[k] = -abs(s.dual_weight[k])


@kernel
def _equilibrating(lists: Lists, k: int, scale: Floats, known: int) -> float:
    largest = 0.0
    for e in range(lists.start[k], lists.end[k]):
        if lists.index[e] < known:
            largest = max(largest, abs(lists.value[e]) * scale[lists.index[e]])
    return math.ldexp(1.0, min(max(1 - math.frexp(largest or 1.0)[1], -MAX_EXPONENT), MAX_EXPONENT))


@fixed_entry(Unit.SIMPLEX)
def partition(s: Simplex, x: Floats, y: Floats, z: Floats, ratio: Floats) -> None:
    """Load an interior optimum, with each variable's primal or dual slack, the lesser, set to zero.

    `ratio` gets each primal slack over the dual one. The largest suggest the basis.
    """
    lp, n, A = s.lp, s.n, s.lp.rows
    for k in range(n + s.m):
        if k < n:
            value, d, lower, upper = x[k], z[k], lp.col_lower[k], lp.col_upper[k]
        else:
            value, d, lower, upper = 0.0, y[k - n], lp.row_lower[k - n], lp.row_upper[k - n]
            for e in range(A.start[k - n], A.end[k - n]):
                value += A.value[e] * x[A.index[e]]
        scale = s.scale[k]
        value, d, lower, upper = value / scale, d * scale, lower / scale, upper / scale
        side = LOWER if value - lower <= upper - value else UPPER
        slack = max(value - lower if side == LOWER else upper - value, 0.0)
        if lower < upper:
            d = max(d, 0.0) if side == LOWER else min(d, 0.0)
        else:
            slack = 0.0
        ratio[k] = (slack + TINY) / (abs(d) + TINY) * (lower < upper)
        if slack > abs(d) or slack == np.inf:
            side, d = FREE, 0.0
        s.x[k] = lower if side == LOWER else upper if side == UPPER else value
        s.d[k], s.lower[k], s.upper[k], s.dual_weight[k] = d, lower, upper, UNKNOWN_WEIGHT
        set_status(s, k, side)
