"""Nearly parallel columns, such as the powers of a year, in whatever units.

A small change of one such variable undoes a change of another. So their reduced costs can be tiny
although a long step would lower the objective by much.
"""

import numpy as np

from fdipa_kernels.arrays import Floats, Ints, LinearProgram
from fdipa_kernels.jit import Unit, fixed_entry, kernel

MIN_LENGTH = 3
MAX_ANGLE, EXACT = 0.1, 1e-15  # between two columns that count as nearly parallel
CRITICAL = 1e-6  # the product of such angles along a chain of columns
FAR = 1e3
PARTNERS = 8  # the earlier columns of the same length that each is compared with
NEAR_ZERO = 1e-6  # a reduced cost, relative to what the largest dual could make it


def has_parallel_columns(lp: LinearProgram, ends: Ints | None, z: Floats, dual: float) -> bool:
    """Among those without a reduced cost. `dual` is the largest dual's size."""
    ends = lp.matrix.start[1:] if ends is None else ends
    last, previous = np.zeros(len(lp.row_lower) + 1, np.int32), np.empty(len(z), np.int32)
    return _search(lp, ends, z, NEAR_ZERO * dual, last, previous, np.empty(len(z)))


@fixed_entry(Unit.VERIFICATION)
def _search(
    lp: LinearProgram,
    ends: Ints,
    z: Floats,
    small: float,
    last: Ints,
    previous: Ints,
    chain: Floats,
) -> bool:
    """Columns with the same length and ends are linked through `previous`, by index plus 1."""
    A = lp.matrix
    for j in range(len(z)):
        first, length = A.start[j], ends[j] - A.start[j]
        if length < MIN_LENGTH or abs(z[j]) > small * length * abs(A.value[first]):
            continue
        key = (length + 31 * A.index[first] + 961 * A.index[ends[j] - 1]) % len(last)
        previous[j], last[key], chain[j], k = last[key], j + 1, 1.0, last[key] - 1
        for _ in range(PARTNERS):
            if k < 0:
                break
            if ends[k] - A.start[k] == length and _can_go_far(lp, j, k):
                angle = _angle(lp, first, A.start[k], length)
                if angle <= MAX_ANGLE:
                    chain[j] = min(chain[j], chain[k] * (angle if angle > EXACT else 1.0))
            k = previous[k] - 1
        if chain[j] < CRITICAL:
            return True
    return False


@kernel
def _can_go_far(lp: LinearProgram, j: int, k: int) -> bool:
    """Whether the bounds leave room for a long step in which the two columns cancel."""
    A, lower, upper = lp.matrix, lp.col_lower, lp.col_upper
    up, down = upper[k] >= FAR, lower[k] <= -FAR
    if (A.value[A.start[j]] > 0) == (A.value[A.start[k]] > 0):
        up, down = down, up
    return (upper[j] >= FAR and up) or (lower[j] <= -FAR and down)


@kernel
def _angle(lp: LinearProgram, first: int, other: int, length: int) -> float:
    """Roughly: how far the ratios of two columns' entries differ. It is 1 if their rows do."""
    index, value = lp.matrix.index, lp.matrix.value
    ratio, angle = value[first] / value[other], 0.0
    for e in range(length):
        angle = max(angle, abs(value[first + e] / (ratio * value[other + e]) - 1))
        if angle > MAX_ANGLE or index[first + e] != index[other + e]:
            return 1.0
    return angle
