"""The storage of an LU factor with Forrest–Tomlin updates.

The basis B consists of m columns of [A, -I]. Variable j < n is column j of A, and variable n + i is
the slack of row i. With rows and columns in pivot order,

    R·L⁻¹·B = U·D,

where L and U have unit diagonals, D is diagonal, and R is a product of row etas, one for each
update. A place in the pivot order is a *position*. An update retires the position of the leaving
variable and adds one at the end. The entries of a retired position stay where they are, and the
solves ignore what they add to it, so an update deletes nothing.
"""

import numpy as np

from fdipa_kernels.arrays import Floats, Ints, Longs
from fdipa_kernels.cpu.sparse.lists import Lists, SparseVector, new_lists, new_vector
from fdipa_kernels.jit.structs import Struct, struct

NONE = -1
MAX_UPDATES = 2000


@struct
class Buckets(Struct):
    """Rows or columns in doubly linked lists, one for each number of entries."""

    first: Ints
    following: Ints
    previous: Ints  # for the first of a list, ~count


@struct
class Active(Struct):
    """The submatrix that is still to be eliminated. Its columns are numbered from zero."""

    variable: Ints  # by column
    position: Ints  # by column, once it has a pivot
    column_count: Ints
    row_count: Ints
    stack: Ints
    largest: Floats  # the largest magnitude in each column, or -1 if it is not known
    multiplier: Floats  # by row; zero between pivots
    columns: Lists
    rows: Lists  # only the pattern
    column_buckets: Buckets
    row_buckets: Buckets
    dense: Floats
    width: int  # the number of columns at the start
    rows_left: int
    columns_left: int
    entries: int


@struct
class Factor(Struct):
    lower: Lists  # by columns, as is `upper`; indices are positions, and diagonals are left out
    lower_rows: Lists
    upper: Lists
    upper_rows: Lists  # without the columns that updates have added
    etas: Lists  # by the position that each adds
    # The rows of those added columns, as linked lists of entries of `upper`.
    first_entry: Ints
    next_entry: Ints
    column_of_entry: Ints
    inverse: Floats  # of D; zero at a retired position
    retired: Ints  # by added position: the one that it replaced, or itself if it is a new row's
    row: Ints  # by position, as is `variable`
    variable: Ints
    position_of_row: Ints
    position: Ints  # by variable, or NONE
    x: Floats  # by position, during a solve; otherwise zero
    marks: Longs  # a bit for each position at which x may be nonzero
    spike: SparseVector  # R·L⁻¹ times the entering column
    eta: SparseVector  # the leaving variable's row of (U·D)⁻¹
    active: Active
    m: int
    base: int  # the number of positions after the last factorisation
    size: int  # and now
    first_lower: int  # the columns of L before this one are empty
    threshold: float  # a pivot is at least this share of the largest entry in its column
    min_pivot: float  # a column with no such entry left depends on the others
    rounding: float  # a smaller entry is taken as cancelled; in a solve, times at most 1
    drop: float  # what the present solve takes as zero
    work: float  # a running count of operations, each worth about a nanosecond
    factor_work: float  # that of the last factorisation
    update_entries: int
    update_work: float  # what those entries have cost since


def new_factor(variables: int, capacity: int) -> Factor:
    """With room for this many variables, and for `capacity` entries in each part."""
    size = variables + MAX_UPDATES + 1

    def ints(count: int, length: int) -> list[Ints]:
        return list(np.empty((count, length), np.int32))

    active = Active(
        *ints(5, size),
        np.empty(size),
        np.zeros(size),
        new_lists(size, 2 * capacity),
        new_lists(size, 2 * capacity),
        Buckets(*ints(3, size)),
        Buckets(*ints(3, size)),
        np.empty(capacity),
    )
    return Factor(
        *(new_lists(size, capacity) for _ in range(5)),
        np.empty(size, np.int32),
        *ints(2, capacity),
        np.empty(size),
        *ints(5, size),
        np.zeros(size),
        np.zeros(size // 64 + 5, np.int64),
        new_vector(size),
        new_vector(size),
        active,
    )
