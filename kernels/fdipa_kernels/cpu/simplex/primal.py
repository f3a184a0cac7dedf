"""The primal simplex method, with Devex pricing (Harris 1973). It starts from a feasible basis."""

import numpy as np

from fdipa_kernels.arrays import BASIC, LOWER, UPPER
from fdipa_kernels.cpu.simplex import tuning
from fdipa_kernels.cpu.simplex.basis import (
    entry_of,
    exchange,
    find_column,
    find_inverse_row,
    find_row,
    needs_new_factor,
)
from fdipa_kernels.cpu.simplex.ratio_tests import primal_ratio_test
from fdipa_kernels.cpu.simplex.state import (
    CHECK,
    RUNNING,
    UNBOUNDED,
    Simplex,
    clear_candidates,
    dual_violation,
    note_violation,
    put_on_bound,
    random_factor,
    steepest_candidate,
)
from fdipa_kernels.jit import kernel


@kernel
def start_primal(s: Simplex) -> None:
    """Shift the bounds that rounding has broken, and list the variables that may enter."""
    clear_candidates(s)
    for k in range(s.n + s.m):
        if s.status[k] == BASIC:
            s.lower[k] = s.x[k] if s.x[k] < s.lower[k] - s.primal_tolerance else s.lower[k]
            s.upper[k] = s.x[k] if s.x[k] > s.upper[k] + s.primal_tolerance else s.upper[k]
        note_violation(s, k, dual_violation(s, k), s.dual_tolerance)
    s.factor.work += 3 * (s.n + s.m)


@kernel
def reset_reference(s: Simplex) -> None:
    for k in range(s.n + s.m):
        s.primal_weight[k], s.reference[k] = 1.0, s.status[k] != BASIC
    s.factor.work += (s.n + s.m) / 2


@kernel
def _perturb_bounds(s: Simplex) -> None:
    """Move them away from the basic variables that lie on them."""
    for position in range(s.factor.size):
        k = s.factor.variable[position]
        if s.status[k] == BASIC and s.lower[k] < s.upper[k]:
            room = s.perturbation * (s.primal_unit + abs(s.x[k])) * random_factor(s)
            s.lower[k], s.upper[k] = min(s.lower[k], s.x[k] - room), max(s.upper[k], s.x[k] + room)
    s.degenerate = 0
    s.factor.work += 5 * s.m


@kernel
def primal_pivot(s: Simplex) -> int:
    """One iteration, which may only move a variable to its other bound."""
    if s.degenerate > tuning.MAX_DEGENERATE:
        _perturb_bounds(s)
    entering = steepest_candidate(s, s.primal_weight)
    if entering < 0:
        s.phase = CHECK
        return RUNNING
    sign = 1.0 if s.d[entering] < 0 else -1.0
    find_column(s, entering)
    longest = sign * ((s.upper[entering] if sign > 0 else s.lower[entering]) - s.x[entering])
    leaving, pivot, step = primal_ratio_test(s, sign, max(longest, 0.0))
    if step == np.inf:
        s.ray_variable, s.ray_sign, s.ray_slope = entering, sign, abs(s.d[entering])
        return UNBOUNDED
    if leaving < 0:
        move_values(s, entering, sign * step)
        put_on_bound(s, entering, UPPER if sign > 0 else LOWER)
        s.violation[entering] = 0.0
        return RUNNING
    norm = find_inverse_row(s, leaving)
    find_row(s, leaving)
    if needs_new_factor(s, pivot, entry_of(s.row, entering)):
        return RUNNING
    s.degenerate = 0 if step * abs(pivot) > s.primal_tolerance else s.degenerate + 1
    move_values(s, entering, sign * step)
    dual_step, weight = s.d[entering] / pivot, _entering_weight(s, entering) / pivot**2
    exchange(s, leaving, LOWER if sign * pivot > 0 else UPPER, entering, pivot)
    for e in range(s.row.count):
        k, entry = s.row.index[e], s.row.value[e]
        s.d[k] -= dual_step * entry
        s.primal_weight[k] = max(s.primal_weight[k], weight * entry * entry)
        note_violation(s, k, dual_violation(s, k), s.dual_tolerance)
    s.d[entering], s.violation[entering], s.dual_weight[entering] = 0.0, 0.0, norm / pivot**2
    s.d[leaving], s.primal_weight[leaving] = -dual_step, max(weight, 1.0)
    note_violation(s, leaving, dual_violation(s, leaving), s.dual_tolerance)
    return RUNNING


@kernel
def move_values(s: Simplex, entering: int, step: float) -> None:
    index, value, x = s.column.index, s.column.value, s.x
    for e in range(s.column.count if step != 0 else 0):
        x[index[e]] -= step * value[e]
    x[entering] += step


@kernel
def _entering_weight(s: Simplex, entering: int) -> float:
    """Its exact weight. The dual weights that the pivot changes become estimates."""
    weight = 1.0 * s.reference[entering]
    for e in range(s.column.count):
        k = s.column.index[e]
        weight += s.reference[k] * s.column.value[e] ** 2
        s.dual_weight[k] = -abs(s.dual_weight[k])
    if s.primal_weight[entering] > 9 * max(weight, 1.0):
        reset_reference(s)
        return 1.0
    return weight
