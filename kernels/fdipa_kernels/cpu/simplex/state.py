"""The state of the simplex method.

It works on the scaled form: minimise cost·x with [A, -I]·x = 0 and lower ≤ x ≤ upper. The first n
variables are the LP's columns, and variable n + i is the activity of row i, whose reduced cost is
that row's dual. The scales are powers of two, and are applied as the LP's own entries are read.
"""

import numpy as np

from fdipa_kernels.arrays import BASIC, FREE, LOWER, UPPER, Bytes, Floats, Ints
from fdipa_kernels.cpu.lu.factor import Factor, new_factor
from fdipa_kernels.cpu.simplex import tuning
from fdipa_kernels.cpu.sparse.editable import EditableLp
from fdipa_kernels.cpu.sparse.lists import SparseVector, new_vector
from fdipa_kernels.jit import inline_kernel, kernel
from fdipa_kernels.jit.structs import Struct, struct

# What `advance` does next. CHECK removes all shifts and perturbations, and chooses a method.
CHECK, DUAL, PRIMAL, CROSSOVER, DUAL_PUSH, PRIMAL_PUSH = range(6)
# What it returns.
RUNNING, OPTIMAL, INFEASIBLE, UNBOUNDED, CROSSED_BOUNDS, OUT_OF_ROOM, FAILED = range(7)

UP, DOWN = 1, 2  # the bits of `moves`
UNKNOWN_WEIGHT = -1.0


@struct
class Simplex(Struct):
    """Vectors are by variable, unless their comment says otherwise."""

    lp: EditableLp
    factor: Factor
    status: Bytes
    moves: Bytes  # the directions in which a nonbasic variable can leave its value
    row_scale: Floats  # by row
    scale: Floats  # a variable of the LP is this times the scaled one
    cost: Floats  # with any shifts and perturbations, as are the bounds
    lower: Floats
    upper: Floats
    x: Floats
    d: Floats  # the reduced costs
    # The squared norm of a basic variable's row of B⁻¹. A negative one stands for an estimate,
    # which is not updated; it is made exact when its variable is about to leave.
    dual_weight: Floats
    primal_weight: Floats
    violation: Floats  # squared: of a bound in the dual method, of a reduced cost in the primal
    ratio_slack: Floats  # by entry of `breakpoints`
    scratch: Floats  # zero between uses, as are the next two
    scratch_low: Floats
    unit: Floats
    low: Floats
    reference: Bytes  # the framework of the primal weights
    listed: Bytes
    candidates: Ints  # the listed variables, among which are all those with a violation
    rhs: SparseVector
    column: SparseVector  # B⁻¹ times the entering column
    inverse_row: SparseVector  # the leaving variable's row of B⁻¹, by row
    row: SparseVector  # that row times the nonbasic columns that can move
    other: SparseVector
    breakpoints: SparseVector  # the candidates of the dual ratio test, with their pivots' sizes
    candidate_count: int
    next_candidate: int
    m: int  # the LP's size when `extend` last saw it
    n: int
    phase: int
    factored: bool  # whether the factor is that of the basis
    priced: bool  # whether d has been computed for this basis and these costs
    careful: bool  # whether to refine solves, and to pivot more stably
    precise: bool  # whether every solve is refined in extended precision
    diverged: bool  # whether that has failed
    without_costs: bool  # to find a feasible point
    cold: bool  # whether the first round starts with a perturbation
    tolerance: float
    primal_tolerance: float
    dual_tolerance: float
    least_primal_tolerance: float
    least_dual_tolerance: float
    min_pivot: float
    primal_error: float  # what a refined value may be off by
    dual_error: float
    primal_unit: float  # the largest value, but at most 1
    dual_unit: float
    perturbation: float  # relative
    pivots: int
    degenerate: int  # pivots since the last progress
    rounds: int
    repairs: int
    cursor: int  # the next variable to push
    ray_variable: int  # the one that could not be made feasible, or that has no limit
    ray_sign: float
    ray_slope: float  # the violation or the reduced cost that is behind it
    random_state: int


def new_simplex(variables: int, capacity: int) -> Simplex:
    """With room for this many variables, and for `capacity` entries in the factor."""
    factor = new_factor(variables, capacity)
    size = len(factor.x)  # a vector may hold each position, and branch-free loops write one more
    return Simplex(
        EditableLp(),
        factor,
        *np.zeros((2, size), np.int8),
        *np.zeros((15, size)),
        *np.zeros((2, size), np.int8),
        np.empty(size, np.int32),
        *(new_vector(size) for _ in range(6)),
    )


@inline_kernel
def set_status(s: Simplex, k: int, status: int) -> None:
    moves = UP if status == LOWER else DOWN if status == UPPER else UP | DOWN
    s.status[k], s.moves[k] = status, moves * (status != BASIC and s.lower[k] < s.upper[k])


@inline_kernel
def put_on_bound(s: Simplex, k: int, wanted: int) -> None:
    """Make k nonbasic: on the wanted bound, or else the one nearer to zero, or else at zero."""
    lower, upper = s.lower[k], s.upper[k]
    if not ((wanted == LOWER and lower > -np.inf) or (wanted == UPPER and upper < np.inf)):
        wanted = FREE if is_free(s, k) else UPPER if abs(upper) < abs(lower) else LOWER
    s.x[k] = lower if wanted == LOWER else upper if wanted == UPPER else 0.0
    set_status(s, k, wanted)


@inline_kernel
def is_free(s: Simplex, k: int) -> bool:
    """Whether it has no bounds, or far ones, on which it is put only if the optimum needs that."""
    return min(-s.lower[k], s.upper[k]) * s.scale[k] >= tuning.FAR_BOUND


@inline_kernel
def flip_length(s: Simplex, k: int) -> float:
    """From a nonbasic variable's bound to its other, or infinite if it is on neither."""
    return s.upper[k] - s.lower[k] if s.status[k] != FREE else np.inf


@inline_kernel
def may_flip(s: Simplex, k: int) -> bool:
    return flip_length(s, k) * s.scale[k] < tuning.FAR_BOUND


@inline_kernel
def primal_violation(s: Simplex, k: int) -> float:
    return max(s.lower[k] - s.x[k], s.x[k] - s.upper[k])


@inline_kernel
def dual_violation(s: Simplex, k: int) -> float:
    """The rate at which the cost falls if k moves as it may."""
    return max(-s.d[k] * (s.moves[k] & UP), s.d[k] * (s.moves[k] >> 1))


@inline_kernel
def note_violation(s: Simplex, k: int, violation: float, tolerance: float) -> None:
    violated, listed = violation > tolerance, s.listed[k]
    s.violation[k] = violation * violation if violated else 0.0
    s.candidates[s.candidate_count], s.listed[k] = k, listed | violated
    s.candidate_count += violated & (not listed)


@kernel
def clear_candidates(s: Simplex) -> None:
    for e in range(s.candidate_count):
        s.listed[s.candidates[e]] = False
    s.candidate_count = s.next_candidate = 0


@kernel
def steepest_candidate(s: Simplex, weight: Floats) -> int:
    """The one with the largest violation for its weight, or -1. Those without a violation go.

    Where a whole list would take longer than a pivot, its parts take turns (partial pricing).
    """
    candidates, violation, count = s.candidates, s.violation, s.candidate_count
    part = max(tuning.MIN_PRICED, int(tuning.PRICED_SHARE * s.factor.work / (s.pivots + 1)))
    first = s.next_candidate if part < count and s.next_candidate < count else 0
    best, largest = -1, 0.0
    for start in (first, 0):  # if nothing follows `first`, the list starts again
        e, priced = start, 0
        while e < count and (best < 0 or priced < part):
            k, priced = candidates[e], priced + 1
            if violation[k] > largest * abs(weight[k]):
                best, largest = k, violation[k] / abs(weight[k])
            violated = s.listed[k] = violation[k] > 0
            count -= not violated
            candidates[e] = k if violated else candidates[count]
            e += violated
        s.factor.work += 3 * priced
        s.candidate_count, s.next_candidate = count, e
        if best >= 0:
            break
    return best


@inline_kernel
def random_factor(s: Simplex) -> float:
    """Between 1 and 2, from a linear congruential generator, so that results repeat."""
    s.random_state = (s.random_state * 1103515245 + 12345) & (2**31 - 1)
    return 1 + s.random_state / 2**31
