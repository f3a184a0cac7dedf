"""Recording the pivots of an elimination.

Until it ends, a row of U holds columns of the active submatrix, and a column of L holds rows of A.
"""

from fdipa_kernels.cpu.lu.factor import Factor
from fdipa_kernels.cpu.sparse.lists import Lists, open_list
from fdipa_kernels.jit import inline_kernel, kernel


@kernel
def add_pivot(factor: Factor, row: int, variable: int, value: float) -> int:
    """Give them the next position, with an empty row of U and column of L, and return it."""
    k = factor.size
    factor.row[k], factor.variable[k], factor.inverse[k] = row, variable, 1 / value
    factor.position_of_row[row] = factor.position[variable] = k
    open_list(factor.upper_rows, k, 0)
    open_list(factor.lower, k, 0)
    factor.size += 1
    return k


@inline_kernel
def add_column_pivot(factor: Factor, row: int, column: int, value: float) -> int:
    k = factor.active.position[column] = add_pivot(
        factor, row, factor.active.variable[column], value
    )
    return k


@inline_kernel
def extend_last(lists: Lists, k: int, index: int, value: float) -> None:
    """Add an entry to list k, which is the last that was opened."""
    e = lists.used
    lists.index[e], lists.value[e] = index, value
    lists.used = lists.end[k] = e + 1


@inline_kernel
def has_room(factor: Factor, entries: int) -> bool:
    """For this many more in L and in U. Half of the space is left for updates."""
    return 2 * (max(factor.lower.used, factor.upper_rows.used) + entries) <= factor.lower.capacity
