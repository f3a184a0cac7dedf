"""The pattern of a factor, laid out for the device: a sparse head in levels, and a dense tail."""

from typing import NamedTuple

import numpy as np

from fdipa_kernels.arrays import Ints, Longs
from fdipa_kernels.cpu.symbolic.amd import Graph
from fdipa_kernels.cpu.symbolic.supernodes import Tree
from fdipa_kernels.jit import Unit, entry

TAIL_DENSITY = 0.3  # a column this full is cheaper to treat as dense
LEAST_TAIL = 16
MOST_ITEMS = 2**31 - 1  # the kernels number the entries with an int


class Pattern(NamedTuple):
    """The lower triangle by columns, each sorted and starting with its diagonal."""

    start: Longs
    rows: Ints


class Layout(NamedTuple):
    """The entries below the diagonal in the first `head` columns. The rest is a full triangle."""

    size: int
    head: int
    start: Ints
    rows: Ints
    owner: Ints  # the column of each entry
    levels: Ints  # a row waits only for columns of lower levels; the tail has the last one


def complete_pattern(graph: Graph, tree: Tree) -> Pattern:
    start = np.append(0, np.cumsum(tree.length, dtype=np.int64))
    _require_room(int(start[-1]))
    rows = np.empty(start[-1], np.int32)
    _list_rows(graph, tree, start[:-1].copy(), rows, np.empty(len(tree.order), np.int32))
    return Pattern(start, rows)


def lay_out(pattern: Pattern) -> Layout:
    lengths = np.diff(pattern.start)
    size, head = len(lengths), _head_size(lengths)
    _require_room(size + int(pattern.start[head]) + (size - head) ** 2)
    start = (pattern.start[: head + 1] - np.arange(head + 1)).astype(np.int32)
    rows = np.delete(pattern.rows[: pattern.start[head]], pattern.start[:head])
    owner = np.repeat(np.arange(head, dtype=np.int32), lengths[:head] - 1)
    levels = np.zeros(size, np.int32)
    _find_levels(rows, owner, levels)
    levels[head:] = levels[:head].max(initial=-1) + 1
    return Layout(size, head, start, rows, owner, levels)


def _head_size(lengths: Longs) -> int:
    """Start the tail where its columns together exceed TAIL_DENSITY by the most."""
    surplus = np.cumsum(lengths[::-1] - TAIL_DENSITY * np.arange(1, len(lengths) + 1))
    width = int(np.argmax(np.append(0, surplus)))
    return len(lengths) - (width if width >= LEAST_TAIL else 0)


def _require_room(items: int) -> None:
    if items > MOST_ITEMS:
        raise MemoryError(
            f"the factor needs {items:,} entries, and the CUDA kernels address {MOST_ITEMS:,}; "
            'try linear_solver="pcg"'
        )


@entry(Unit.CUDA_HOST)
def _list_rows(graph: Graph, tree: Tree, cursor: Longs, rows: Ints, seen: Ints) -> None:
    """Hand each row to the columns of its subtree; going row by row sorts their lists."""
    for i in range(len(seen)):
        rows[cursor[i]], seen[i] = i, i
        cursor[i] += 1
        for e in range(graph.start[tree.order[i]], graph.start[tree.order[i] + 1]):
            j = tree.rank[graph.neighbours[e]]
            while j < i and seen[j] != i:
                rows[cursor[j]], seen[j] = i, i
                cursor[j] += 1
                j = tree.parent[j]


@entry(Unit.CUDA_HOST)
def _find_levels(rows: Ints, owner: Ints, levels: Ints) -> None:
    for e in range(len(rows)):
        levels[rows[e]] = max(levels[rows[e]], levels[owner[e]] + 1)
