"""The array types at the boundary of compiled code.

An entry is compiled for the types in its annotations, and any other would compile a second copy.
An array is a writable, contiguous vector, unless `Annotated` gives a function that makes another.
"""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int32]
Longs = NDArray[np.int64]
Unsigned = NDArray[np.uint32]  # numba tests each signed subscript for being negative
Bytes = NDArray[np.int8]
Flags = NDArray[np.bool_]
Floats2D = Annotated[Floats, lambda: np.empty((0, 0))]
Ints2D = Annotated[Ints, lambda: np.empty((0, 0), np.int32)]
Longs2D = Annotated[Longs, lambda: np.empty((0, 0), np.int64)]

# A variable's place in a basis, numbered as HiGHS does. FREE is nonbasic and on neither bound.
LOWER, BASIC, UPPER, FREE = range(4)

_SHORT = 4096  # BLAS leaves such vectors to the calling thread


class Csc(NamedTuple):
    """Column j holds `value[e]` in row `index[e]`, for e from `start[j]` up to `start[j + 1]`."""

    start: Ints
    index: Ints  # type: ignore[assignment]  # hides tuple.index, which nothing needs
    value: Floats


UnsignedCsc = Annotated[Csc, lambda: Csc(*np.empty((2, 0), np.uint32), np.empty(0))]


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
    infinite_bound: float  # larger bounds probably stand for infinity, so the start ignores them


def inner(first: Floats, second: Floats) -> float:
    """A dot product that wakes no thread of BLAS, which would go on spinning beside ours."""
    return float(first.dot(second) if len(first) < _SHORT else (first * second).sum())
