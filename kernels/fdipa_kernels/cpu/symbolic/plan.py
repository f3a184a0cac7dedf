"""All that the normal equations need to know in advance. It depends on A's pattern alone."""

import math
from typing import NamedTuple

import numpy as np

from fdipa_kernels import fill, machine
from fdipa_kernels.arrays import Csc, Floats, Ints, Longs
from fdipa_kernels.cpu.sparse.csc import transposed
from fdipa_kernels.cpu.symbolic.analysis import Analysis, TooLarge, analyse
from fdipa_kernels.cpu.symbolic.cost_model import Forecast, forecast
from fdipa_kernels.cpu.symbolic.ordering_trials import (
    with_dissection,
    with_signs_together,
    with_wider_border,
)
from fdipa_kernels.cpu.symbolic.supernodes import (
    Supernodes,
    full_supernodes,
    no_supernodes,
    supernodes,
)

# With more columns, vectors outgrow the cache, and a pass over the rows must not jump among them.
CACHED_COLUMNS = 50_000
# For an entry of the complete factor with its padding, of an incomplete one, and of a dense column.
ENTRY_BYTES, INCOMPLETE_BYTES, UPDATE_BYTES = 10, 12, 24
DISSECTION_GAIN = 5.0  # the most that nested dissection is expected to divide the work by


_NO_COLUMNS = np.empty(0, np.int64)


class Plan(NamedTuple):
    """Nothing writes to a plan, so threads may share one."""

    order: Ints  # the row of A that each row of the system is; those past A's go with the border
    rank: Ints  # the inverse of `order`
    column_order: Ints | None  # likewise for the columns, if they move
    pattern: Supernodes
    work: float  # predicted flops of an iteration
    dense: Longs = _NO_COLUMNS  # in the system's numbering, as is the next
    border: Longs = _NO_COLUMNS
    entries: int = 0  # of the complete factor, if it is sparse
    room: int = 0  # for an incomplete factor; 0 without PCG
    budget: float = 0.0  # see `fill.work_budget`
    flops: float = 0.0  # of the complete factorisation alone, if it is sparse
    block: int = 0  # how many of the first columns are stored with their zeros

    def by_pivot(self, vector: Floats, filler: float) -> Floats:
        """A vector over A's rows, in the system's order."""
        if len(self.border):
            vector = np.concatenate([vector, np.full(len(self.border), filler)])
        return vector.take(self.order)

    def by_row(self, vector: Floats) -> Floats:
        return vector.take(self.rank[: len(self.rank) - len(self.border)])


class Freedom(NamedTuple):
    """What a plan may do beyond ordering the rows."""

    columns: bool = False  # move them: full ones into a block, those of a large matrix by first row
    border: bool = False


def make_plan(matrix: Csc, row_count: int, method: str, may: Freedom = Freedom()) -> Plan:  # noqa: B008
    """`method` is "cholesky", "pcg" or "auto"."""
    lengths, nonzeros = matrix.start[1:] - matrix.start[:-1], int(matrix.start[-1])
    outlook = forecast(lengths, row_count)
    may_fill = (
        may.columns
        and not _iterates(method, outlook.full, nonzeros)
        and machine.fits(ENTRY_BYTES * row_count * (row_count / 2 + outlook.block))
    )
    if may_fill and outlook.full <= outlook.least:
        return _full_plan(lengths, row_count, outlook)
    set_apart = outlook.set_apart
    while not machine.fits(UPDATE_BYTES * set_apart * (row_count + set_apart)):
        set_apart //= 2
    rows = transposed(matrix, row_count)
    try:
        found = _best_analysis(matrix, rows, method, set_apart, may.border and method != "pcg")
    except TooLarge:
        if method == "cholesky":
            raise
        return _unordered_plan(lengths, row_count, set_apart)
    if may_fill and outlook.full < found.work:
        return _full_plan(lengths, row_count, outlook)
    (graph, tree, long, work, bordered), negative = with_signs_together(found)
    entries, column_order = found.entries, None
    if may.columns and len(lengths) > CACHED_COLUMNS:
        column_order = _by_first_row(matrix, tree.rank)
        long = np.argsort(column_order)[long] if len(long) else long
    room = 0 if bordered else _room(method, work, entries, nonzeros)
    pattern = supernodes(graph, tree, negative) if room in (0, entries) else no_supernodes()
    dense, border = (_NO_COLUMNS, long) if bordered else (long, _NO_COLUMNS)
    budget = fill.work_budget(work, method == "pcg")
    return Plan(
        tree.order,
        tree.rank,
        column_order,
        pattern,
        work,
        dense,
        border,
        entries,
        room,
        budget,
        tree.flops,
    )


def _best_analysis(
    columns: Csc, rows: Csc, method: str, set_apart: int, bordered: bool
) -> Analysis:
    best, nonzeros = analyse(columns, rows, set_apart, bordered), int(rows.start[-1])
    if bordered:
        best = with_wider_border(columns, rows, best)
    if not _iterates(method, best.work / DISSECTION_GAIN, nonzeros):
        best = with_dissection(best)
    direct = not _iterates(method, best.work, nonzeros) and machine.fits(ENTRY_BYTES * best.entries)
    # An incomplete factor has no border.
    return analyse(columns, rows, set_apart) if best.bordered and not direct else best


def _room(method: str, work: float, entries: int, nonzeros: int) -> int:
    """See `Plan.room`. All of `entries` means that the complete factor may follow, beside it."""
    if not _iterates(method, work, nonzeros) and machine.fits(ENTRY_BYTES * entries):
        return 0
    if method == "cholesky":
        raise TooLarge(f"{ENTRY_BYTES * entries / 1e9:.3g} GB")
    room = min(entries, fill.entry_cap(nonzeros))
    if machine.fits((ENTRY_BYTES + INCOMPLETE_BYTES) * room):
        return room
    return max(min(room - 1, int(machine.spare_bytes() / (2 * INCOMPLETE_BYTES))), 1)


def _unordered_plan(lengths: Ints, row_count: int, set_apart: int) -> Plan:
    """For PCG, where even the pattern of A·Aᵀ is too large to hold."""
    order, entries = np.arange(row_count, dtype=np.int32), row_count * (row_count + 1) // 2
    dense = np.argsort(-lengths, kind="stable")[:set_apart].astype(np.int64)
    room = min(_room("pcg", math.inf, entries, int(lengths.sum())), entries - 1)
    return Plan(
        order, order, None, no_supernodes(), math.inf, dense, _NO_COLUMNS, entries, room, math.inf
    )


def _iterates(method: str, work: float, nonzeros: int) -> bool:
    return method == "pcg" or (method == "auto" and fill.prefers_pcg(work, nonzeros))


def _full_plan(lengths: Ints, row_count: int, outlook: Forecast) -> Plan:
    order, column_order = np.arange(row_count, dtype=np.int32), None
    if outlook.block:
        column_order = np.argsort(-lengths, kind="stable").astype(np.int32)
    return Plan(
        order, order, column_order, full_supernodes(row_count), outlook.full, block=outlook.block
    )


def _by_first_row(matrix: Csc, rank: Ints) -> Ints:
    # The extra entry ends the last column. For an empty column, any row will do.
    ranks = np.append(rank[matrix.index[: matrix.start[-1]]], len(rank))
    first = np.minimum.reduceat(ranks, matrix.start[:-1])
    return np.argsort(first, kind="stable").astype(np.int32)
