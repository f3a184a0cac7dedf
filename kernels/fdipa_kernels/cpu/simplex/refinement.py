"""Solves with the basis, refined in twice the working precision.

The factor only has to gain a digit or so in each step. So the results are exact as floats until the
basis's condition number nears 1e15, and an entry that should be zero cannot pass for a small one.
"""

import numpy as np

from fdipa_kernels.arrays import BASIC, Floats
from fdipa_kernels.cpu.lowlevel.compensated import add_product, two_sum
from fdipa_kernels.cpu.lu.solves import btran, ftran
from fdipa_kernels.cpu.simplex import tuning
from fdipa_kernels.cpu.simplex.state import Simplex
from fdipa_kernels.cpu.sparse.lists import length, push
from fdipa_kernels.jit import kernel

ENTRY_WORK = 4


@kernel
def refined_values(s: Simplex, x: Floats) -> float:
    """Set the basic entries of x so that [A, -I]·x = 0. Returns the size of their errors."""
    A, n, high, low, x_low, last = s.lp.columns, s.n, s.scratch, s.scratch_low, s.low, np.inf
    for k in range(n + s.m):
        x[k], x_low[k] = 0.0 if s.status[k] == BASIC else x[k], 0.0
    first = second = change = 0.0
    while change <= tuning.CONTRACTION * last:
        for j in range(n):
            if x[j] != 0:
                for e in range(A.start[j], A.end[j]):
                    i, entry = A.index[e], -A.value[e] * s.scale[j] * s.row_scale[A.index[e]]
                    high[i], low[i] = add_product(high[i], low[i], entry, x[j], x_low[j])
                s.factor.work += ENTRY_WORK * length(A, j)
        s.rhs.count = 0
        for i in range(s.m):
            total, error = add_product(high[i], low[i], 1.0, x[n + i], x_low[n + i])
            high[i] = low[i] = 0.0
            if total + error != 0:
                push(s.rhs, i, total + error)
        ftran(s.factor, s.rhs, s.other, False)
        last, change = change or np.inf, _add_correction(s, x, x_low)
        first, second = first or change, second or change * (first > 0)
        if change <= tuning.REFINED_ERROR * first:
            break
    return _error(s, first, second, change)


@kernel
def refined_reduced_costs(s: Simplex, cost: Floats, d: Floats) -> float:
    """d = cost - [A, -I]ᵀy, with basic entries of zero. Returns the size of its errors."""
    y, y_low, last = s.scratch, s.scratch_low, np.inf
    first = second = change = 0.0
    while change <= tuning.CONTRACTION * last:
        s.rhs.count = 0
        for position in range(s.factor.size):
            if s.factor.inverse[position] != 0:
                k = s.factor.variable[position]
                push(s.rhs, k, _reduced_cost(s, k, cost[k]))
        btran(s.factor, s.rhs, s.other, False)
        last, change = change or np.inf, _add_correction(s, y, y_low)
        first, second = first or change, second or change * (first > 0)
        if change <= tuning.REFINED_ERROR * first:
            break
    for k in range(s.n + s.m):
        d[k] = 0.0 if s.status[k] == BASIC else _reduced_cost(s, k, cost[k])
    for i in range(s.m):
        y[i] = y_low[i] = 0.0
    return _error(s, first, second, change)


@kernel
def _reduced_cost(s: Simplex, k: int, cost: float) -> float:
    A, y, y_low, high, low = s.lp.columns, s.scratch, s.scratch_low, cost, 0.0
    if k >= s.n:
        high, low = add_product(high, low, 1.0, y[k - s.n], y_low[k - s.n])
        return high + low
    for e in range(A.start[k], A.end[k]):
        i = A.index[e]
        entry = -A.value[e] * s.scale[k] * s.row_scale[i]
        high, low = add_product(high, low, entry, y[i], y_low[i])
    s.factor.work += ENTRY_WORK * (1 + length(A, k))
    return high + low


@kernel
def _add_correction(s: Simplex, high: Floats, low: Floats) -> float:
    """Add `other`, and return its largest entry."""
    largest = 0.0
    for e in range(s.other.count):
        k, value = s.other.index[e], s.other.value[e]
        total, error = two_sum(high[k], value)
        high[k], low[k] = two_sum(total, error + low[k])
        largest = max(largest, abs(value))
    s.factor.work += s.n + ENTRY_WORK * s.m
    return largest


@kernel
def _error(s: Simplex, size: float, first_correction: float, last_correction: float) -> float:
    """The first correction is the error of a plain solve. Twice the precision has 1e-16 of it."""
    s.diverged |= not last_correction <= tuning.MAX_REFINED_ERROR * size
    return max(tuning.REFINED_ERROR * size, 1e-16 * first_correction, last_correction)
