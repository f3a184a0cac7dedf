"""The simplex method's loop, which Python calls for a limited amount of work at a time."""

import numpy as np

from fdipa_kernels.arrays import BASIC, LOWER, UPPER
from fdipa_kernels.cpu.simplex import tuning
from fdipa_kernels.cpu.simplex.basis import (
    add_rows_to_factor,
    compute_reduced_costs,
    compute_values,
    refactor,
)
from fdipa_kernels.cpu.simplex.crossover import dual_push, primal_push
from fdipa_kernels.cpu.simplex.dual import dual_pivot, perturb_costs, start_dual
from fdipa_kernels.cpu.simplex.primal import primal_pivot, reset_reference, start_primal
from fdipa_kernels.cpu.simplex.state import (
    CHECK,
    CROSSED_BOUNDS,
    CROSSOVER,
    DUAL,
    DUAL_PUSH,
    FAILED,
    OPTIMAL,
    OUT_OF_ROOM,
    PRIMAL,
    RUNNING,
    Simplex,
    dual_violation,
    may_flip,
    primal_violation,
    put_on_bound,
)
from fdipa_kernels.jit import Unit, fixed_entry, inline_kernel, kernel


@fixed_entry(Unit.SIMPLEX)
def advance(s: Simplex, max_work: float, max_pivots: int) -> int:
    """Go on from `s.phase`, until there is a result or `s.factor.work` or `s.pivots` is reached."""
    add_rows_to_factor(s)
    code = RUNNING
    while code == RUNNING:
        if not s.factored and not _refresh(s):
            return OUT_OF_ROOM
        if s.diverged or s.repairs > tuning.MAX_REPAIRS or s.rounds > tuning.MAX_ROUNDS:
            return FAILED
        if s.phase == CHECK:
            code = _check(s)
        elif s.phase == DUAL and s.candidate_count == 0:
            s.phase = CHECK
        elif s.factor.work >= max_work or s.pivots >= max_pivots:
            break
        elif s.phase == DUAL:
            code = dual_pivot(s)
        elif s.phase == PRIMAL:
            code = primal_pivot(s)
        elif s.phase == CROSSOVER:
            s.phase, s.cursor = DUAL_PUSH, 0
        elif s.phase == DUAL_PUSH:
            dual_push(s)
        else:
            primal_push(s)
    return code


@kernel
def _refresh(s: Simplex) -> bool:
    """A new factor, and values from it in place of the updated ones."""
    if not refactor(s):
        return False
    before = s.factor.work
    if s.phase in (DUAL, PRIMAL):
        compute_reduced_costs(s, False)
    if s.phase == DUAL:
        start_dual(s, False)
    elif s.phase == PRIMAL:
        compute_values(s, False)
        start_primal(s)
    s.factor.factor_work += s.factor.work - before
    return True


@kernel
def _check(s: Simplex) -> int:
    """Evaluate the basis on the LP's own data, and choose the method for what is left."""
    if not _load(s):
        return CROSSED_BOUNDS
    refine = s.careful or s.pivots > tuning.REFINED_PIVOTS
    if not s.priced:
        compute_reduced_costs(s, refine)
    s.priced = True
    compute_values(s, refine)
    primal, dual = _measure(s)
    if s.diverged or not primal + dual < np.inf:
        return FAILED
    if primal <= s.primal_tolerance and dual <= s.dual_tolerance:
        return OPTIMAL
    s.perturbation = tuning.PERTURBATION * 0.1 ** max(s.rounds - 1, 0)
    s.rounds, s.degenerate = s.rounds + 1, 0
    if primal <= s.primal_tolerance and not _suits_bound_flips(s):
        s.phase = PRIMAL
        reset_reference(s)
        start_primal(s)
    else:
        s.phase = DUAL
        start_dual(s, True)
        if s.cold:
            perturb_costs(s)
    s.cold = False
    return RUNNING


@kernel
def _suits_bound_flips(s: Simplex) -> bool:
    """Whether flips would make the basis dual feasible. The primal method makes one at a time."""
    flips = 0
    for k in range(s.n + s.m if s.rounds == 1 else 0):
        if dual_violation(s, k) > s.dual_tolerance:
            if not may_flip(s, k):
                return False
            flips += 1
    return flips > max(tuning.FLIPS_PER_ROW * s.m, tuning.MIN_FLIPS)


@kernel
def _load(s: Simplex) -> bool:
    """The LP's costs and bounds, with each nonbasic variable on one. False if two are crossed."""
    lp, n, weight, ordered = s.lp, s.n, 1.0 - s.without_costs, True
    for j in range(n):
        inverse = 1 / s.scale[j]
        lower, upper = lp.col_lower[j] * inverse, lp.col_upper[j] * inverse
        ordered &= _load_variable(s, j, weight * lp.cost[j] * s.scale[j], lower, upper)
    for i in range(s.m):
        lower, upper = lp.row_lower[i] * s.row_scale[i], lp.row_upper[i] * s.row_scale[i]
        ordered &= _load_variable(s, n + i, 0.0, lower, upper)
    s.factor.work += 5 * (n + s.m)
    return ordered


@inline_kernel
def _load_variable(s: Simplex, k: int, cost: float, lower: float, upper: float) -> bool:
    s.priced &= s.cost[k] == cost
    s.cost[k], s.lower[k], s.upper[k] = cost, lower, upper
    if s.status[k] != BASIC:
        put_on_bound(s, k, s.status[k])
    return lower <= upper


@kernel
def _measure(s: Simplex) -> tuple[float, float]:
    """Set the tolerances, and return the largest primal and dual violations, or NaN.

    A fixed variable takes the side that suits its reduced cost, in case its bounds part later.
    """
    primal = dual = largest_value = largest_price = total = 0.0
    for k in range(s.n + s.m):
        primal, dual = max(primal, primal_violation(s, k)), max(dual, dual_violation(s, k))
        largest_value = max(largest_value, abs(s.x[k]))
        largest_price = max(largest_price, abs(s.cost[k]), abs(s.d[k]))
        total += s.x[k] + s.d[k]
        if s.lower[k] == s.upper[k] and s.status[k] != BASIC:
            s.status[k] = UPPER if s.d[k] < 0 else LOWER
    s.primal_unit = min(max(largest_value, primal), 1.0) or 1.0
    s.dual_unit = min(largest_price, 1.0) or 1.0
    if s.precise:
        _set_precise_units(s)
    tolerance = s.tolerance * 3.0 ** max(s.rounds - tuning.STRICT_ROUNDS, 0)
    s.primal_tolerance = max(tolerance * s.primal_unit, s.least_primal_tolerance)
    s.dual_tolerance = max(tolerance * s.dual_unit, s.least_dual_tolerance)
    return primal + 0 * total, dual


@kernel
def _set_precise_units(s: Simplex) -> None:
    """So that bounds hold in the LP's own units too, and reduced costs nearly exactly."""
    for k in range(s.n + s.m):
        s.primal_unit = min(s.primal_unit, 1 / s.scale[k])
        s.dual_unit = min(s.dual_unit, abs(s.cost[k]) * tuning.PRECISE_COST / s.tolerance or 1.0)
    s.primal_unit = max(s.primal_unit, s.primal_error / s.tolerance)
    s.dual_unit = max(s.dual_unit, s.dual_error / s.tolerance)
