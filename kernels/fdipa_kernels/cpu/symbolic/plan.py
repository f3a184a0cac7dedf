"""The choice of the linear solver, and its symbolic factorisation. Both follow from A's pattern.

The candidates are a dense factor; a sparse one, with any long columns kept out of A·Θ·Aᵀ; and PCG.
The least predicted work decides between the first two. PCG is taken on request, where `fill` finds
the complete factor too costly, or where that would not fit in memory. The method "augmented" is the
sparse factor, with the free columns kept out as well.
"""

import math
from typing import NamedTuple

import numpy as np

from fdipa_kernels import fill, machine
from fdipa_kernels.arrays import Csc, Floats, Ints, Longs
from fdipa_kernels.cpu.sparse.csc import transposed
from fdipa_kernels.cpu.symbolic import ordering_trials
from fdipa_kernels.cpu.symbolic.analysis import Analysis, TooLarge, analyse, analyse_split
from fdipa_kernels.cpu.symbolic.cost_model import Forecast, forecast
from fdipa_kernels.cpu.symbolic.supernodes import Supernodes, full_supernodes, supernodes

# With more columns, vectors outgrow the cache, and a pass over the rows must not jump among them.
CACHED_COLUMNS = 50_000
# For an entry of the complete factor with its padding, of an incomplete one, and of a dense column.
ENTRY_BYTES, INCOMPLETE_BYTES, UPDATE_BYTES = 10, 12, 24
DISSECTION_GAIN = 5.0  # the most that nested dissection is expected to divide the work by
DIRECT = ("cholesky", "augmented")  # the methods that never turn to PCG
NO_COLUMNS = np.empty(0, np.int64)


class SymbolicFactor(NamedTuple):
    """Nothing writes to it, so threads and solves may share one."""

    order: Ints  # the row of A that each row of the system is; past A's come the augmented columns
    rank: Ints  # the inverse of `order`
    column_order: Ints | None  # likewise for the columns, if they move
    pattern: Supernodes
    work: float  # predicted flops of an iteration
    dense: Longs = NO_COLUMNS  # long columns for the product-form update, by their new numbers
    augmented: Longs = NO_COLUMNS  # or else those that keep an unknown of their own
    entries: int = 0  # of the complete factor, if it is sparse
    incomplete_room: int = 0  # the entries that an incomplete factor may have; 0 without PCG
    budget: float = 0.0  # see `fill.work_budget`
    flops: float = 0.0  # of the complete factorisation alone, if it is sparse
    block: int = 0  # how many of the first columns are stored with their zeros
    named_augmented: bool = False  # whether the method is "augmented", whatever the work
    free: Longs = NO_COLUMNS  # the augmented columns that are so for want of bounds

    def by_pivot(self, vector: Floats, filler: float) -> Floats:
        """A vector over A's rows, in the system's order."""
        if len(self.augmented):
            vector = np.concatenate([vector, np.full(len(self.augmented), filler)])
        return vector.take(self.order)

    @property
    def column_rank(self) -> Ints | None:
        return None if self.column_order is None else _inverse(self.column_order)


class Freedom(NamedTuple):
    """What the analysis may do beyond ordering the rows."""

    columns: bool = False  # move them: full ones into a block, those of a large matrix by first row
    augmented: bool = False  # let long columns keep their unknowns


ROWS_ONLY = Freedom()


def analyse_pattern(
    matrix: Csc, row_count: int, method: str, may: Freedom = ROWS_ONLY, free: Longs = NO_COLUMNS
) -> SymbolicFactor:
    """`method` is "cholesky", "pcg", "auto", or "augmented", which augments the `free` columns."""
    lengths, nonzeros = matrix.start[1:] - matrix.start[:-1], int(matrix.start[-1])
    estimate = forecast(lengths, row_count)
    may_be_dense = (
        may.columns
        and method != "augmented"
        and not _wants_pcg(method, estimate.full, nonzeros)
        and machine.fits(ENTRY_BYTES * row_count * (row_count / 2 + estimate.block))
    )
    if may_be_dense and estimate.full <= estimate.least:
        return _dense_factor(lengths, row_count, estimate)
    set_apart = estimate.set_apart
    while not machine.fits(UPDATE_BYTES * set_apart * (row_count + set_apart)):
        set_apart //= 2
    rows = transposed(matrix, row_count)
    try:
        if method == "augmented":
            found = _augmented_analysis(matrix, rows, set_apart, free)
        else:
            found = _best_analysis(
                matrix, rows, method, set_apart, may.augmented and method != "pcg"
            )
    except TooLarge:
        if method in DIRECT:
            raise
        return _unordered_pcg(lengths, row_count, set_apart)
    if may_be_dense and estimate.full < found.work:
        return _dense_factor(lengths, row_count, estimate)
    (graph, tree, long, work, augmented), negative = ordering_trials.with_signs_grouped(found)
    entries, column_order = found.entries, None
    if may.columns and len(lengths) > CACHED_COLUMNS:
        column_order = _by_first_row(matrix, tree.rank)
        long, free = (_inverse(column_order)[some].astype(np.int64) for some in (long, free))
    room = 0 if augmented and method not in DIRECT else _room(method, work, entries, nonzeros)
    pattern = supernodes(graph, tree, negative) if room in (0, entries) else full_supernodes(0)
    dense, extra = (NO_COLUMNS, long) if augmented else (long, NO_COLUMNS)
    budget = fill.work_budget(work, method == "pcg")
    sizes = entries, room, budget, tree.flops
    symbolic = SymbolicFactor(
        tree.order, tree.rank, column_order, pattern, work, dense, extra, *sizes
    )
    return symbolic._replace(named_augmented=True, free=free) if method == "augmented" else symbolic


def _best_analysis(
    columns: Csc, rows: Csc, method: str, set_apart: int, augmented: bool
) -> Analysis:
    best, nonzeros = analyse(columns, rows, set_apart, augmented), int(rows.start[-1])
    if augmented:
        best = ordering_trials.with_more_augmented(columns, rows, best, NO_COLUMNS)
    if not _wants_pcg(method, best.work / DISSECTION_GAIN, nonzeros):
        best = ordering_trials.with_dissection(best)
    direct = _is_direct(method, best.work, best.entries, nonzeros)
    # An incomplete factor has no augmented columns.
    return analyse(columns, rows, set_apart) if best.augmented and not direct else best


def _augmented_analysis(columns: Csc, rows: Csc, set_apart: int, free: Longs) -> Analysis:
    long = np.argsort(-np.diff(columns.start), kind="stable")[:set_apart]
    best = analyse_split(columns, rows, np.union1d(long, free), True)
    best = ordering_trials.with_more_augmented(columns, rows, best, free)
    return ordering_trials.with_dissection(best)


def _room(method: str, work: float, entries: int, nonzeros: int) -> int:
    """The `incomplete_room`. All of `entries` means that the complete factor may follow it."""
    if _is_direct(method, work, entries, nonzeros):
        return 0
    if method in DIRECT:
        raise TooLarge(f"{ENTRY_BYTES * entries / 1e9:.3g} GB")
    room = min(entries, fill.entry_cap(nonzeros))
    if machine.fits((ENTRY_BYTES + INCOMPLETE_BYTES) * room):
        return room
    return max(min(room - 1, int(machine.spare_bytes() / (2 * INCOMPLETE_BYTES))), 1)


def _unordered_pcg(lengths: Ints, row_count: int, set_apart: int) -> SymbolicFactor:
    """For PCG, where even the pattern of A·Aᵀ is too large to hold."""
    order, entries = np.arange(row_count, dtype=np.int32), row_count * (row_count + 1) // 2
    dense = np.argsort(-lengths, kind="stable")[:set_apart].astype(np.int64)
    room = min(_room("pcg", math.inf, entries, int(lengths.sum())), entries - 1)
    pattern, sizes = full_supernodes(0), (entries, room, math.inf)
    return SymbolicFactor(order, order, None, pattern, math.inf, dense, NO_COLUMNS, *sizes)


def _is_direct(method: str, work: float, entries: int, nonzeros: int) -> bool:
    return not _wants_pcg(method, work, nonzeros) and machine.fits(ENTRY_BYTES * entries)


def _wants_pcg(method: str, work: float, nonzeros: int) -> bool:
    return method == "pcg" or (method == "auto" and fill.prefers_pcg(work, nonzeros))


def _dense_factor(lengths: Ints, row_count: int, estimate: Forecast) -> SymbolicFactor:
    order, column_order = np.arange(row_count, dtype=np.int32), None
    if estimate.block:
        column_order = np.argsort(-lengths, kind="stable").astype(np.int32)
    return SymbolicFactor(
        order, order, column_order, full_supernodes(row_count), estimate.full, block=estimate.block
    )


def _inverse(order: Ints) -> Ints:
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order))
    return rank


def _by_first_row(matrix: Csc, rank: Ints) -> Ints:
    # The extra entry ends the last column. For an empty column, any row will do.
    ranks = np.append(rank[matrix.index[: matrix.start[-1]]], len(rank))
    first = np.minimum.reduceat(ranks, matrix.start[:-1])
    return np.argsort(first, kind="stable").astype(np.int32)
