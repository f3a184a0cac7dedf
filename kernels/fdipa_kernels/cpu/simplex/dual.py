"""The dual simplex method, with steepest-edge pricing (Forrest and Goldfarb 1992).

It needs no first phase: a reduced cost of the wrong sign is mended by a bound flip or a shift of
its cost, and the primal method later undoes what the shifts have caused (Koberstein 2005).
"""

import numpy as np

from fdipa_kernels.arrays import LOWER, UPPER, Floats
from fdipa_kernels.cpu.lu.solves import ftran
from fdipa_kernels.cpu.simplex import tuning
from fdipa_kernels.cpu.simplex.basis import (
    compute_values,
    entry_of,
    exchange,
    find_column,
    find_inverse_row,
    find_row,
    needs_new_factor,
)
from fdipa_kernels.cpu.simplex.ratio_tests import dual_ratio_test
from fdipa_kernels.cpu.simplex.state import (
    CHECK,
    DOWN,
    INFEASIBLE,
    RUNNING,
    UP,
    Simplex,
    clear_candidates,
    dual_violation,
    may_flip,
    note_violation,
    primal_violation,
    put_on_bound,
    random_factor,
    steepest_candidate,
)
from fdipa_kernels.cpu.sparse.lists import SparseVector, push
from fdipa_kernels.jit import inline_kernel, kernel


@kernel
def start_dual(s: Simplex, has_values: bool) -> None:
    """Make the reduced costs feasible, and list the basic variables that are not."""
    for k in range(s.n + s.m):
        if dual_violation(s, k) > s.dual_tolerance:
            if may_flip(s, k) and abs(s.d[k]) > _perturbation(s, k):
                put_on_bound(s, k, UPPER if s.d[k] < 0 else LOWER)
                has_values = False
            else:
                _shift_cost(s, k, -s.d[k])
                _perturb_cost(s, k)
    if not has_values:
        compute_values(s, False)
    clear_candidates(s)
    for position in range(s.factor.size):
        k = s.factor.variable[position]
        note_violation(s, k, primal_violation(s, k), s.primal_tolerance)
    s.factor.work += s.n + 3 * s.m


@kernel
def perturb_costs(s: Simplex) -> None:
    for k in range(s.n + s.m):
        if abs(s.d[k]) < _perturbation(s, k) or s.cold:
            _perturb_cost(s, k)
    s.degenerate = 0
    s.factor.work += 3 * (s.n + s.m)


@inline_kernel
def _perturbation(s: Simplex, k: int) -> float:
    return s.perturbation * (s.dual_unit + abs(s.cost[k]))


@kernel
def _perturb_cost(s: Simplex, k: int) -> None:
    if s.moves[k] in (UP, DOWN):
        _shift_cost(s, k, (1 if s.moves[k] == UP else -1) * _perturbation(s, k) * random_factor(s))


@inline_kernel
def _shift_cost(s: Simplex, k: int, shift: float) -> None:
    s.cost[k] += shift
    s.d[k] += shift


@kernel
def dual_pivot(s: Simplex) -> int:
    """One iteration."""
    if s.degenerate > tuning.MAX_DEGENERATE:
        perturb_costs(s)
    leaving = _choose_leaving(s)
    if leaving < 0:
        s.phase = CHECK
        return RUNNING
    side = UPPER if s.x[leaving] > s.upper[leaving] else LOWER
    sign, bound = (1.0, s.upper[leaving]) if side == UPPER else (-1.0, s.lower[leaving])
    find_row(s, leaving)
    chosen, passed = dual_ratio_test(s, sign, abs(s.x[leaving] - bound), np.inf)
    if chosen < 0:
        s.ray_variable, s.ray_sign = leaving, sign
        return INFEASIBLE
    entering = s.breakpoints.index[chosen]
    find_column(s, entering)
    pivot, in_row = entry_of(s.column, leaving), entry_of(s.row, entering)
    if needs_new_factor(s, pivot, in_row):
        return RUNNING
    if not pivot * in_row > 0:  # both are rounding error, which must not stop the step
        s.moves[entering] = 0
        return RUNNING
    step = max(s.ratio_slack[chosen], 0.0) / abs(in_row)
    s.degenerate = 0 if s.ratio_slack[chosen] > s.dual_tolerance else s.degenerate + 1
    _flip_bounds(s, chosen, passed, step)
    move_reduced_costs(s, leaving, sign * step)
    _shift_cost(s, entering, -s.d[entering])
    _update_weights(s, leaving, entering, pivot)
    change = (s.x[leaving] - bound) / pivot
    _move_values(s, s.column, change)
    s.x[entering] += change
    s.x[leaving], s.violation[leaving] = bound, 0.0
    note_violation(s, entering, primal_violation(s, entering), s.primal_tolerance)
    exchange(s, leaving, side, entering, pivot)
    return RUNNING


@kernel
def _choose_leaving(s: Simplex) -> int:
    """Its row of B⁻¹ gives its exact weight. If that was underrated, another may be better."""
    while True:
        k = steepest_candidate(s, s.dual_weight)
        if k < 0:
            return k
        assumed, s.dual_weight[k] = abs(s.dual_weight[k]), find_inverse_row(s, k)
        if not s.dual_weight[k] > tuning.WEIGHT_ERROR * assumed:
            return k


@kernel
def move_reduced_costs(s: Simplex, leaving: int, step: float) -> None:
    index, value, d = s.row.index, s.row.value, s.d
    for e in range(s.row.count if step != 0 else 0):
        d[index[e]] -= step * value[e]
    d[leaving] -= step


@kernel
def _move_values(s: Simplex, column: SparseVector, step: float) -> None:
    for e in range(column.count):
        k = column.index[e]
        s.x[k] -= step * column.value[e]
        note_violation(s, k, primal_violation(s, k), s.primal_tolerance)


@kernel
def _flip_bounds(s: Simplex, chosen: int, passed: int, step: float) -> None:
    """Of the variables whose reduced costs the step takes past zero."""
    A, total, rhs, n = s.lp.columns, s.scratch, s.rhs, s.n
    rhs.count = 0
    for f in range(passed):
        k = s.breakpoints.index[f]
        if f == chosen or s.ratio_slack[f] > step * s.breakpoints.value[f]:
            continue
        before = s.x[k]
        put_on_bound(s, k, UPPER if s.status[k] == LOWER else LOWER)
        change = (s.x[k] - before) * s.scale[k]
        if k >= n:
            _accumulate(rhs, total, k - n, -change)
        else:
            for e in range(A.start[k], A.end[k]):
                _accumulate(rhs, total, A.index[e], change * A.value[e])
    for e in range(rhs.count):
        i = rhs.index[e]
        rhs.value[e], total[i] = total[i] * s.row_scale[i], 0.0
    if rhs.count:
        ftran(s.factor, rhs, s.other, False)
        _move_values(s, s.other, 1.0)


@inline_kernel
def _accumulate(pattern: SparseVector, total: Floats, i: int, value: float) -> None:
    if total[i] == 0:
        push(pattern, i, 0.0)
    total[i] = total[i] + value or 1e-300  # not zero, so that it is listed once


@kernel
def _update_weights(s: Simplex, leaving: int, entering: int, pivot: float) -> None:
    weight, products, column, other = s.dual_weight, s.scratch, s.column, s.other
    ftran(s.factor, s.inverse_row, other, False)
    for e in range(other.count):
        products[other.index[e]] = other.value[e]
    new, twice = weight[leaving] / pivot**2, 2 / pivot
    for e in range(column.count):
        k, entry = column.index[e], column.value[e]
        updated = weight[k] + entry * (entry * new - twice * products[k])
        updated = updated if updated > tuning.MIN_WEIGHT else -tuning.MIN_WEIGHT
        weight[k] = updated if weight[k] > 0 else weight[k]
    for e in range(other.count):
        products[other.index[e]] = 0.0
    weight[entering] = new
    s.factor.work += 2 * (other.count + column.count)
