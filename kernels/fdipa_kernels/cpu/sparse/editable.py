"""An LP whose matrix is held by columns and by rows, and is edited in place."""

import numpy as np

from fdipa_kernels.arrays import Csc, Flags, Floats, Ints, LinearProgram, Longs
from fdipa_kernels.cpu.sparse.csc import transposed
from fdipa_kernels.cpu.sparse.lists import (
    Lists,
    append,
    length,
    lists_of,
    new_lists,
    open_list,
    reserve,
)
from fdipa_kernels.jit import Unit, fixed_entry, kernel
from fdipa_kernels.jit.structs import Struct, struct

ROW_VECTORS, COLUMN_VECTORS = ("row_lower", "row_upper"), ("cost", "col_lower", "col_upper")
SPARE = 16  # rows, columns or entries beyond a doubling, so that small LPs seldom move


@struct
class EditableLp(Struct):
    """A `LinearProgram` of m rows and n columns. Its arrays may be longer, and its indices rise."""

    columns: Lists
    rows: Lists
    cost: Floats
    row_lower: Floats
    row_upper: Floats
    col_lower: Floats
    col_upper: Floats
    m: int
    n: int
    nonzeros: int

    @classmethod
    def view_of(cls, lp: LinearProgram) -> "EditableLp":
        """It shares the arrays of `lp`, and so is only for reading."""
        m, n, matrix = len(lp.row_lower), len(lp.cost), lp.matrix
        return cls(
            lists_of(matrix), lists_of(transposed(matrix, m)), *lp[1:], m, n, len(matrix.value)
        )

    @classmethod
    def copy_of(cls, lp: LinearProgram) -> "EditableLp":
        result = cls.view_of(lp)
        result._move(result.m, result.n, 0)
        return result

    def in_place(self) -> tuple[LinearProgram, Ints]:
        """The LP without a copy, and where each column ends: there are gaps between them."""
        m, n, A = self.m, self.n, self.columns
        rows, columns = (
            (self.row_lower[:m], self.row_upper[:m]),
            (self.col_lower[:n], self.col_upper[:n]),
        )
        return LinearProgram(Csc(A.start, A.index, A.value), self.cost[:n], *rows, *columns), A.end

    def matrix(self) -> Csc:
        """A copy without gaps."""
        packed = new_lists(self.n + 1, self.nonzeros)
        _copy(self.columns, self.n, packed, 0.0)
        packed.start[-1] = self.nonzeros
        return Csc(packed.start, packed.index, packed.value)

    def make_room(self, m: int, n: int) -> None:
        """For the vectors of this many rows and columns."""
        if m > len(self.row_lower) or n > len(self.cost):
            self._move(m, n, 0)

    def set_entries(self, by_rows: bool, chosen: Ints, block: Csc, m: int, n: int) -> None:
        """Put column k of `block` into the row or column `chosen[k]`, and take on the size m by n.

        A zero removes its entry. The last compiled call makes the whole change, so Ctrl-C cannot
        leave half of it.
        """
        extra = len(block.value)
        while not _set_entries(self, by_rows, chosen, block, m, n, np.zeros(max(m, n), np.int32)):
            self._move(m, n, extra)
            extra = 2 * extra + SPARE

    def keep(self, rows: Flags, columns: Flags) -> None:
        """Delete all the others."""
        _keep(self, rows, columns, np.empty(self.m + self.n, np.int32))

    def _move(self, m: int, n: int, extra: int) -> None:
        """Into new arrays, with room to double. This reclaims what moved lists have left."""
        capacity = 4 * (self.nonzeros + extra) + 2 * (m + n) + SPARE
        for name, vectors, count, size in (
            ("rows", ROW_VECTORS, self.m, 2 * m + SPARE),
            ("columns", COLUMN_VECTORS, self.n, 2 * n + SPARE),
        ):
            lists = new_lists(size, capacity)
            _copy(getattr(self, name), count, lists, 0.25 if extra else 0.0)
            setattr(self, name, lists)
            for vector in vectors:
                old, new = getattr(self, vector)[:size], np.empty(size)
                new[: len(old)] = old
                setattr(self, vector, new)


@fixed_entry(Unit.EDITS)
def are_within(values: Floats, limit: float, allowed: float) -> bool:
    """Whether each is smaller in size than the limit, or else is the allowed value."""
    within = True
    for value in values:
        within &= abs(value) < limit or value == allowed
    return within


@fixed_entry(Unit.EDITS)
def are_distinct(indices: Longs, seen: Flags) -> bool:
    """Whether they are different subscripts of `seen`, which is all False, and none is negative."""
    for k in indices:
        if not 0 <= k < len(seen) or seen[k]:
            return False
        seen[k] = True
    return True


@fixed_entry(Unit.EDITS)
def is_canonical(block: Csc, size: int) -> bool:
    """Whether the indices rise within each column and stay below `size`, and values are finite."""
    start, index, value = block
    if start[0] != 0 or start[-1] != len(index) or len(index) != len(value):
        return False
    for k in range(len(start) - 1):
        if not start[k] <= start[k + 1] <= len(index):
            return False
        last = -1
        for e in range(start[k], start[k + 1]):
            if not (last < index[e] < size and abs(value[e]) < np.inf):
                return False
            last = index[e]
    return True


@fixed_entry(Unit.EDITS)
def _copy(lists: Lists, count: int, into: Lists, spare: float) -> None:
    for k in range(count):
        open_list(into, k, length(lists, k) + int(spare * length(lists, k)))
        for e in range(lists.start[k], lists.end[k]):
            append(into, k, lists.index[e], lists.value[e])


@fixed_entry(Unit.EDITS)
def _set_entries(
    lp: EditableLp, by_rows: bool, chosen: Ints, block: Csc, m: int, n: int, counts: Ints
) -> bool:
    """False means that there is no room, and that nothing has changed. `counts` is zero."""
    major, minor = (lp.rows, lp.columns) if by_rows else (lp.columns, lp.rows)
    start, index, value = block
    for k in range(len(chosen)):
        counts[chosen[k]] += start[k + 1] - start[k]
    if not _reserve_all(major, chosen, counts):
        return False
    for i in index:
        counts[i] += 1
    if not _reserve_all(minor, index, counts):
        return False
    for k in range(len(chosen)):
        for e in range(start[k], start[k + 1]):
            lp.nonzeros += _put(major, chosen[k], index[e], value[e])
            _put(minor, index[e], chosen[k], value[e])
    lp.m, lp.n = m, n
    return True


@kernel
def _reserve_all(lists: Lists, chosen: Ints, counts: Ints) -> bool:
    for k in chosen:
        if not reserve(lists, k, counts[k]):
            return False
        counts[k] = 0
    return True


@kernel
def _put(lists: Lists, k: int, i: int, new: float) -> int:
    """Set one entry. Returns the change in the number of nonzeros."""
    index, value, end = lists.index, lists.value, np.int64(lists.end[k])
    low, high = np.int64(lists.start[k]), end
    if low < end and index[end - 1] < i:
        low = end
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if index[middle] < i else (low, middle)
    change = int(new != 0) - int(low < end and index[low] == i)
    if change > 0:
        for e in range(end, low, -1):
            index[e], value[e] = index[e - 1], value[e - 1]
    elif change < 0:
        for e in range(low + 1, end):
            index[e - 1], value[e - 1] = index[e], value[e]
    if new != 0:
        index[low], value[low] = i, new
    lists.end[k] += change
    return change


@fixed_entry(Unit.EDITS)
def _keep(lp: EditableLp, rows: Flags, columns: Flags, scratch: Ints) -> None:
    new_rows, new_columns = scratch[: lp.m], scratch[lp.m :]
    for kept, new in ((rows, new_rows), (columns, new_columns)):
        count = 0
        for k in range(len(kept)):
            new[k], count = count if kept[k] else -1, count + kept[k]
    lp.m = _keep_lists(lp.rows, new_rows, new_columns)
    lp.n = _keep_lists(lp.columns, new_columns, new_rows)
    lp.nonzeros = 0
    for old, i in enumerate(new_rows):
        if i >= 0:
            lp.row_lower[i], lp.row_upper[i] = lp.row_lower[old], lp.row_upper[old]
            lp.nonzeros += length(lp.rows, i)
    for old, j in enumerate(new_columns):
        if j >= 0:
            lp.col_lower[j], lp.col_upper[j] = lp.col_lower[old], lp.col_upper[old]
            lp.cost[j] = lp.cost[old]


@kernel
def _keep_lists(lists: Lists, new_list: Ints, new_index: Ints) -> int:
    count = 0
    for old, k in enumerate(new_list):
        first, last, limit = lists.start[old], lists.end[old], lists.limit[old]
        lists.start[old] = lists.end[old] = lists.limit[old] = 0
        if k >= 0:
            lists.start[k], lists.end[k], lists.limit[k] = first, first, limit
            for e in range(first, last):
                if new_index[lists.index[e]] >= 0:
                    append(lists, k, new_index[lists.index[e]], lists.value[e])
            count += 1
    return count
