"""The array types at the boundary of compiled code.

Every array is writable and C-contiguous, with float64 values and int32 indices. Any other type
would make numba compile a second copy of the kernels.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int32]
Longs = NDArray[np.int64]
Flags = NDArray[np.bool_]

_SHORT = 4096  # BLAS leaves such vectors to the calling thread


class Csc(NamedTuple):
    """Column j holds `value[e]` in row `index[e]`, for e from `start[j]` up to `start[j + 1]`."""

    start: Ints
    index: Ints  # type: ignore[assignment]  # hides tuple.index, which nothing needs
    value: Floats


class LinearProgram(NamedTuple):
    """Minimise cost·x with row_lower ≤ matrix·x ≤ row_upper and col_lower ≤ x ≤ col_upper.

    The matrix has no stored zeros and no duplicates. Absent bounds are infinite.
    """

    matrix: Csc
    cost: Floats
    row_lower: Floats
    row_upper: Floats
    col_lower: Floats
    col_upper: Floats


class StandardForm(NamedTuple):
    """Minimise c·x with matrix·x = b and lower ≤ x ≤ upper, where lower < upper.

    No lower bound is farther from zero than its upper bound.
    """

    matrix: Csc
    b: Floats
    c: Floats
    lower: Floats
    upper: Floats
    row_scale: Floats  # what each row was multiplied by, to state residuals in the user's units
    horizon: float  # bounds beyond this probably stand for infinity, so the start ignores them


def inner(first: Floats, second: Floats) -> float:
    """A dot product that wakes no thread of BLAS, which would go on spinning beside ours."""
    return float(first.dot(second) if len(first) < _SHORT else (first * second).sum())
