"""The symbolic analysis that a same-pattern batch shares: the terms of every sparse sum.

The products with A, the assembly, the Cholesky factorisation and both triangular solves are each
listed as sums of products of two entries. The pattern is that of [A, I]. Each LP uses the columns
that it has not fixed, and the slacks of its inequalities. Rows are numbered by their level in the
elimination tree, so that the rows of a level are contiguous, and so are its entries of the factor.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from fdipa_kernels.arrays import Ints, Longs
from fdipa_kernels.cpu.symbolic.amd import Graph, minimum_degree
from fdipa_kernels.cpu.symbolic.factor_pattern import complete_pattern
from fdipa_kernels.cpu.symbolic.supernodes import Tree, elimination_tree

WARP = 32  # the most lanes that share one sum
MAX_THREADS_PER_LP = 128
COLUMNS_PER_THREAD = 4
TERMS_PER_LANE = 8  # at which a sum gets more lanes even though none is idle


class Outline(NamedTuple):
    """The cheap half of the analysis, which tells what the rest would cost."""

    start: Longs  # of the columns of [A, I]
    rows: Longs
    graph: Graph
    tree: Tree
    terms: int  # of all the sums


class Tables(NamedTuple):
    """See `Schedule` in sums.cuh."""

    stages: Ints
    start: Ints
    left: Ints
    right: Ints
    column_of: Ints
    pivot_of: Ints


class Schedule(NamedTuple):
    order: Longs  # the row of A that each row on the device is
    columns: int
    levels: int
    threads: int
    tables: Tables


class _Sums(NamedTuple):
    """Term t adds to sum `target[t]`. The sums between two `cuts` are independent: one stage."""

    target: Any
    left: Any
    right: Any
    cuts: Any


def outline(start: Ints, index: Ints, row_count: int, most_terms: int) -> Outline | None:
    """None if the schedule would have more terms than this."""
    slacks = np.arange(row_count)
    rows = np.append(index[: start[-1]], slacks).astype(np.int64)
    columns = np.append(start, start[-1] + 1 + slacks)
    terms = 2 * len(rows) + _triangles(np.diff(columns))
    if terms > most_terms:
        return None
    matrix = sp.csc_array((np.ones(len(rows)), rows, columns), (row_count, len(columns) - 1))
    joined = sp.csr_array(matrix @ matrix.T)
    joined.setdiag(0)
    joined.eliminate_zeros()
    graph = Graph(joined.indptr.astype(np.int64), joined.indices.astype(np.int32))
    tree = elimination_tree(graph, minimum_degree(graph))
    below = tree.length.astype(np.int64) - 1
    terms += 2 * int(below.sum()) + _triangles(below)
    return Outline(columns, rows, graph, tree, terms) if terms <= most_terms else None


def schedule(shape: Outline) -> Schedule:
    m, n = len(shape.tree.order), len(shape.start) - 1
    levels = _levels(shape.tree.parent)
    moved = np.argsort(levels, kind="stable")  # children still come first, so the fill is the same
    order, new_index = shape.tree.order[moved].astype(np.int64), np.argsort(moved)
    row_cuts = np.append(0, np.cumsum(np.bincount(levels)))

    factor = complete_pattern(shape.graph, shape.tree)
    keys = np.sort(np.repeat(new_index, shape.tree.length) * m + new_index[factor.rows])
    pivot_of, factor_row = np.divmod(keys, max(m, 1))
    below = np.flatnonzero(factor_row > pivot_of)
    row_of, column_of = np.argsort(order)[shape.rows], np.repeat(np.arange(n), np.diff(shape.start))

    def updates(entries: Any, columns: Any, rows: Any, cuts: Any) -> _Sums:
        """The product of entries (i, k) and (j, k) is a term of the factor's entry (i, j)."""
        left, right = (entries[k] for k in _pairs(columns[entries]))
        key = np.minimum(rows[left], rows[right]) * m + np.maximum(rows[left], rows[right])
        return _Sums(np.searchsorted(keys, key), left, right, cuts)

    entries = np.arange(len(row_of))
    sums = [  # in the order of the enums in sums.cuh
        _Sums(row_of, entries, column_of, [0, m]),
        _Sums(column_of, entries, row_of, [0, n]),
        updates(entries, column_of, row_of, [0, len(keys)]),
        updates(below, pivot_of, factor_row, np.searchsorted(pivot_of, row_cuts)),
        _Sums(factor_row[below], below, pivot_of[below], row_cuts),
        _Sums(pivot_of[below], below, factor_row[below], row_cuts),
    ]
    threads = min(max(n // (COLUMNS_PER_THREAD * WARP), 1) * WARP, MAX_THREADS_PER_LP)
    tables = (*_pack(sums, threads), column_of, pivot_of)
    return Schedule(
        order, n, len(row_cuts) - 1, threads, Tables(*(t.astype(np.int32) for t in tables))
    )


def _triangles(lengths: Longs) -> int:
    return int(lengths @ (lengths + 1)) // 2


def _levels(parent: Ints) -> Longs:
    levels = [0] * len(parent)
    for child, above in enumerate(parent.tolist()):
        if above < len(levels):  # not a root
            levels[above] = max(levels[above], levels[child] + 1)
    return np.array(levels, np.int64)


def _pairs(groups: Longs) -> tuple[Longs, Longs]:
    """All pairs k ≤ l at which the sorted `groups` are equal."""
    indices = np.arange(len(groups))
    counts = np.searchsorted(groups, groups, side="right") - indices
    first = np.repeat(indices, counts)
    return first, first + np.arange(len(first)) - np.repeat(np.cumsum(counts) - counts, counts)


def _pack(kinds: list[_Sums], threads: int) -> tuple[Any, Any, Any, Any]:
    stages, lengths, left, right, first = [], [np.zeros(1, np.int64)], [], [], 0
    for sums in kinds:
        by_target = np.argsort(sums.target, kind="stable")
        left.append(sums.left[by_target])
        right.append(sums.right[by_target])
        lengths.append(np.bincount(sums.target, minlength=sums.cuts[-1]))
        for low, high in pairwise(sums.cuts):
            stages += [first + low, high - low, _lanes(lengths[-1][low:high], threads), low]
        first += sums.cuts[-1]
    start = np.cumsum(np.concatenate(lengths))
    return np.array(stages), start, np.concatenate(left), np.concatenate(right)


def _lanes(lengths: Longs, threads: int) -> int:
    """The lanes for each sum: several if the sums are long, or too few to occupy the block."""
    if not lengths.any():
        return 1
    wanted = max(threads / len(lengths), lengths.mean() / TERMS_PER_LANE)
    return 1 << int(np.log2(max(min(wanted, lengths.max() / 2, WARP), 1)))
