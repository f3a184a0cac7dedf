"""Crossover from an interior optimum to a vertex (Megiddo 1991; Bixby and Saltzman 1994).

At the start each variable either lies on a bound or has no reduced cost. Dual pushes take the
reduced cost of each basic variable to zero, and primal pushes take each nonbasic variable to a
bound. A push that is blocked ends in a pivot. Neither kind changes the other's vector, so the point
stays optimal. The order of the steps follows Schork and Gondzio (2020).
"""

import numpy as np

from fdipa_kernels.arrays import BASIC, FREE, LOWER, UPPER
from fdipa_kernels.cpu.lu.solves import find_eta
from fdipa_kernels.cpu.simplex.basis import (
    entry_of,
    exchange,
    find_column,
    find_inverse_row,
    find_row,
    needs_new_factor,
)
from fdipa_kernels.cpu.simplex.dual import move_reduced_costs
from fdipa_kernels.cpu.simplex.primal import move_values
from fdipa_kernels.cpu.simplex.ratio_tests import dual_ratio_test, primal_ratio_test
from fdipa_kernels.cpu.simplex.state import CHECK, PRIMAL_PUSH, Simplex, is_free, put_on_bound
from fdipa_kernels.cpu.sparse.lists import push
from fdipa_kernels.jit import kernel


@kernel
def dual_push(s: Simplex) -> None:
    k, total = s.cursor, s.n + s.m
    while k < total and not (s.status[k] == BASIC and abs(s.d[k]) > s.dual_tolerance):
        k += 1
    s.cursor = k
    if k == total:
        s.phase, s.cursor = PRIMAL_PUSH, 0
        return
    sign, step = np.copysign(1.0, s.d[k]), abs(s.d[k])
    find_inverse_row(s, k)
    find_row(s, k)
    chosen, _ = dual_ratio_test(s, sign, 0.0, step)
    if chosen < 0:
        move_reduced_costs(s, k, sign * step)
        return
    entering = s.breakpoints.index[chosen]
    find_column(s, entering)
    pivot, in_row = entry_of(s.column, k), entry_of(s.row, entering)
    if needs_new_factor(s, pivot, in_row):
        return
    move_reduced_costs(s, k, sign * max(s.ratio_slack[chosen], 0.0) / abs(in_row))
    s.d[entering] = 0.0
    if pivot * in_row > 0:
        exchange(s, k, LOWER if s.x[k] <= s.lower[k] else UPPER, entering, pivot)
    s.cursor += 1


@kernel
def primal_push(s: Simplex) -> None:
    k, total = s.cursor, s.n + s.m
    while k < total and s.status[k] != FREE:
        k += 1
    s.cursor = k
    if k == total:
        s.phase = CHECK
        return
    side = LOWER if s.x[k] - s.lower[k] <= s.upper[k] - s.x[k] else UPPER
    side = FREE if is_free(s, k) else side
    change = (s.lower[k] if side == LOWER else s.upper[k] if side == UPPER else 0.0) - s.x[k]
    sign = np.copysign(1.0, change)
    find_column(s, k)
    leaving, pivot, step = primal_ratio_test(s, sign, abs(change))
    if leaving >= 0 and needs_new_factor(s, pivot, _pivot_by_row(s, leaving)):
        return
    move_values(s, k, sign * step)
    if leaving >= 0:
        exchange(s, leaving, LOWER if sign * pivot > 0 else UPPER, k, pivot)
    else:
        put_on_bound(s, k, side)
    s.cursor += 1


@kernel
def _pivot_by_row(s: Simplex, leaving: int) -> float:
    """Prepare the update of the factor. Its eta times its spike is the pivot."""
    eta, spike, x, pivot = s.factor.eta, s.factor.spike, s.factor.x, 0.0
    s.rhs.count = 0
    push(s.rhs, leaving, 1.0)
    find_eta(s.factor, s.rhs)
    for e in range(eta.count):
        x[eta.index[e]] = eta.value[e]
    for e in range(spike.count):
        pivot += x[spike.index[e]] * spike.value[e]
    for e in range(eta.count):
        x[eta.index[e]] = 0.0
    return pivot
