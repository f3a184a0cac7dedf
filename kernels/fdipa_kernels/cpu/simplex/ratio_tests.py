"""The ratio tests, both in Harris's (1973) two passes.

The first pass finds the longest step that breaks no limit by more than the tolerance. The second
takes the largest pivot among the limits that this step reaches.
"""

import numpy as np

from fdipa_kernels.cpu.simplex import tuning
from fdipa_kernels.cpu.simplex.state import DOWN, UP, Simplex, flip_length
from fdipa_kernels.jit import inline_kernel, kernel


@kernel
def primal_ratio_test(s: Simplex, sign: float, longest: float) -> tuple[int, float, float]:
    """The basic variable that stops x_B - step·sign·column, its pivot, and the step.

    The variable is -1 if none does before `longest`.
    """
    index, value, x, lower, upper = s.column.index, s.column.value, s.x, s.lower, s.upper
    bound, tolerance, min_pivot, count = longest, s.primal_tolerance, s.min_pivot, 0
    for e in range(s.column.count):
        k, size = index[e], abs(value[e])
        above, below = x[k] - lower[k], upper[k] - x[k]
        room = above if sign * value[e] > 0 else below
        if (room <= bound * size) & (size > min_pivot):
            bound = min(bound, max(room + tolerance, 0.0) / size)
            s.breakpoints.index[count], s.ratio_slack[count] = e, room
            count += 1
    leaving, pivot, step = -1, 0.0, longest
    for f in range(count if bound < longest else 0):
        e = s.breakpoints.index[f]
        if s.ratio_slack[f] / abs(value[e]) <= bound and abs(value[e]) > abs(pivot):
            leaving, pivot, step = index[e], value[e], max(s.ratio_slack[f], 0.0) / abs(value[e])
    return leaving, pivot, step


@kernel
def dual_ratio_test(s: Simplex, sign: float, slope: float, longest: float) -> tuple[int, int]:
    """The nonbasic variable that stops d - step·sign·row, or -1 if none does before `longest`.

    The dual objective rises at the rate `slope`. The step passes a variable with two bounds, which
    must then flip to its other bound, as long as that leaves the slope positive (Fourer 1994).
    Returns the variable's place in `breakpoints`, and how many at their front have been passed.
    """
    size, slack, tolerance = s.breakpoints.value, s.ratio_slack, s.dual_tolerance
    end, passed, reach, best = _breakpoints(s, sign, slope, longest), 0, 0.0, -1
    while passed < end:
        bound = np.inf
        for e in range(passed, end):
            bound = min(bound, max(slack[e] + tolerance, 0.0) / size[e])
        if bound >= longest:
            break
        stop, fall = _move_to_front(s, passed, end, max(bound, reach))
        if slope - fall > s.primal_tolerance:
            # Later groups are wider, so that many flips take few passes.
            passed, slope, reach = stop, slope - fall, 3 * max(bound, reach)
        elif reach > bound:
            end, reach = stop, 0.0
        else:
            best = passed
            for e in range(passed, stop):
                best = e if size[e] > size[best] else best
            break
    if best < 0:
        s.ray_slope = slope
        return -1, 0
    needed = 0.0
    for e in range(passed):
        needed = max(needed, tuning.PIVOT_SHARE * min(size[e], 1.0))
    if size[best] < needed:  # stop earlier, at the last large pivot
        best = -1
        for e in range(passed):
            if size[e] >= needed and (best < 0 or slack[e] * size[best] > slack[best] * size[e]):
                best = e
    return best, passed


@inline_kernel
def _breakpoints(s: Simplex, sign: float, slope: float, bound: float) -> int:
    """List the variables that the step may reach. It ends at one that takes all of the slope."""
    index, value, moves, d, count = s.row.index, s.row.value, s.moves, s.d, 0
    tolerance, min_pivot, found = s.dual_tolerance, s.min_pivot, s.breakpoints
    for e in range(s.row.count):
        k, rate = index[e], sign * value[e]
        size, slack, needed = abs(rate), d[k] * np.copysign(1.0, rate), DOWN if rate < 0 else UP
        if (slack <= bound * size) & (moves[k] & needed != 0) & (size > min_pivot):
            found.index[count], found.value[count], s.ratio_slack[count] = k, size, slack
            count += 1
            if size * flip_length(s, k) >= slope:
                bound = min(bound, max(slack + tolerance, 0.0) / size * (1 + 1e-15))
    return count


@inline_kernel
def _move_to_front(s: Simplex, first: int, end: int, step: float) -> tuple[int, float]:
    """Those that a step reaches. Returns where they end, and what they take from the slope."""
    index, size, slack, fall = s.breakpoints.index, s.breakpoints.value, s.ratio_slack, 0.0
    s.factor.work += 3 * (end - first)
    for e in range(first, end):
        if slack[e] / size[e] <= step:
            fall += size[e] * flip_length(s, index[e])
            index[e], index[first] = index[first], index[e]
            size[e], size[first] = size[first], size[e]
            slack[e], slack[first] = slack[first], slack[e]
            first += 1
    return first, fall
