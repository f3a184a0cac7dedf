"""The pattern of a Cholesky factor, as supernodes: runs of columns stored as one dense panel."""

import functools
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from fdipa_kernels.arrays import Flags, Ints, Ints2D, Longs, Unsigned, inner
from fdipa_kernels.cpu.lowlevel.checkpoints import counted
from fdipa_kernels.cpu.symbolic.amd import NONE, Graph
from fdipa_kernels.interrupts import checkpoint
from fdipa_kernels.jit import Unit, fixed_entry, kernel

MAX_WIDTH = 128  # bounds the unused triangle of a panel, and gives threads panels to share
FULL_WIDTH = 256  # the same in a factor without zeros
# A supernode may store this share of zeros, or this many, to become wider.
ZERO_SHARE = 0.08
FREE_ZEROS = 4
_NO_UPDATES = np.empty((0, 2), np.int32)


class Tree(NamedTuple):
    """An elimination tree in postorder. `order[k]` is the node that becomes column k."""

    order: Ints
    rank: Ints  # the inverse of `order`
    parent: Ints
    length: Ints  # entries in each column of the factor, with the diagonal

    @property
    def flops(self) -> float:
        length = self.length.astype(np.float64)
        return inner(length, length)


class Supernodes(NamedTuple):
    """Supernode s has the columns from `first[s]` up to `first[s + 1]`.

    Its rows, sorted and starting with those columns, begin at `rows[row_start[s]]`. Its panel is
    column-major and begins at `panel_start[s]`.
    """

    first: Ints
    row_start: Longs
    panel_start: Longs
    rows: Unsigned
    owner: Ints  # the supernode of each column
    negative: Flags  # for each column, whether its sign in S is negative: see `ldl`
    update_start: Longs
    updates: Ints2D  # from `update_start`: each earlier supernode with its rows, and their offset


def elimination_tree(graph: Graph, order: Ints) -> Tree:
    """The tree and the column counts, in time near the size of the graph, whatever the fill."""
    checkpoint()
    tree = Tree(*np.empty((4, len(order)), np.int32))
    _analyse(graph, order, tree, np.empty((4, len(order) + 1), np.int32))
    return tree


def supernodes(graph: Graph, tree: Tree, negative: Flags) -> Supernodes:
    checkpoint()
    size = len(tree.order)
    first, owner, seen = (np.empty(size + 1, np.int32) for _ in range(3))
    row_start, panel_start, cursor = (np.zeros(size + 1, np.int64) for _ in range(3))
    result = Supernodes(
        first, row_start, panel_start, seen.view(np.uint32), owner, negative, cursor, _NO_UPDATES
    )
    count = _partition(tree, result)
    rows, update_start = np.empty(row_start[count], np.uint32), np.zeros(count + 1, np.int64)
    # Each update takes a row at least. The room that is not needed stays untouched.
    updates = np.empty((row_start[count] - size, 2), np.int32)
    first, panel_start = first[: count + 1], panel_start[: count + 1]
    result = Supernodes(first, row_start, panel_start, rows, owner, negative, update_start, updates)
    _list_rows(graph, tree, result, cursor, seen)
    return result


@functools.lru_cache(maxsize=64)
def full_supernodes(size: int) -> Supernodes:
    """A factor without zeros. That of size 0 stands for a factor that is never formed."""
    first = [*range(0, size, FULL_WIDTH), size]
    heights = [size - column for column in first[:-1]]
    areas = [height * min(height, FULL_WIDTH) for height in heights]
    updates = [(s, (t - s) * FULL_WIDTH) for t in range(len(heights)) for s in range(t)]
    columns = np.arange(size, dtype=np.int32)
    return Supernodes(
        np.array(first, np.int32),
        np.array([0, *accumulate(heights)], np.int64),
        np.array([0, *accumulate(areas)], np.int64),
        np.concatenate([columns[column:] for column in first]).view(np.uint32),
        columns // np.int32(FULL_WIDTH),
        np.zeros(size, bool),
        np.array([0, *accumulate(range(len(heights)))], np.int64),
        np.array(updates, np.int32).reshape(-1, 2),
    )


@fixed_entry(Unit.ORDERING)
def _analyse(graph: Graph, order: Ints, tree: Tree, work: Ints2D) -> None:
    for k in range(len(order)):
        tree.rank[order[k]] = k
    _find_parents(graph, order, tree.rank, work[0], work[1])
    _postorder(order, work[0], tree, work[1], work[2], work[3])
    _count_columns(graph, tree, work[3], work[0], work[1])


@kernel
def _find_parents(graph: Graph, order: Ints, rank: Ints, parent: Ints, shortcut: Ints) -> None:
    """Liu's algorithm. Roots get the parent `len(order)`."""
    size, unchecked = len(order), 0
    for k in range(size):
        unchecked = counted(unchecked + graph.start[order[k] + 1] - graph.start[order[k]])
        parent[k] = shortcut[k] = size
        for e in range(graph.start[order[k]], graph.start[order[k] + 1]):
            j = rank[graph.neighbours[e]]
            while j < k:
                above, shortcut[j] = shortcut[j], k
                if above == size:
                    parent[j] = k
                j = above


@kernel
def _postorder(order: Ints, parent: Ints, tree: Tree, span: Ints, end: Ints, first: Ints) -> None:
    """Give each subtree a run of columns, which starts at `first` of its root."""
    size = len(order)
    for k in range(size + 1):
        span[k] = 1
    for k in range(size):
        span[parent[k]] += span[k]
    end[size] = size
    for k in range(size - 1, -1, -1):
        column = end[k] = end[parent[k]] - 1
        end[parent[k]] -= span[k]
        tree.order[column], tree.rank[order[k]] = order[k], column
        tree.parent[column] = tree.rank[order[parent[k]]] if parent[k] < size else size
        first[column] = column + 1 - span[k]


@kernel
def _count_columns(graph: Graph, tree: Tree, first: Ints, last_leaf: Ints, group: Ints) -> None:
    """Gilbert, Ng and Peyton (1994): each row's subtree adds 1 at a leaf, and -1 where two meet."""
    size, count = len(tree.order), tree.length
    for j in range(size):
        count[j], last_leaf[j], group[j] = first[j] == j, NONE, j
    for j in range(size):
        for e in range(graph.start[tree.order[j]], graph.start[tree.order[j] + 1]):
            i = tree.rank[graph.neighbours[e]]
            if i > j and first[j] > last_leaf[i]:
                count[j] += 1
                meeting, last_leaf[i] = last_leaf[i], j
                if meeting != NONE:
                    while group[meeting] != meeting:
                        group[meeting] = group[group[meeting]]
                        meeting = group[meeting]
                    count[meeting] -= 1
        if tree.parent[j] < size:
            group[j] = tree.parent[j]
    for j in range(size):
        if tree.parent[j] < size:
            count[tree.parent[j]] += count[j] - 1


@fixed_entry(Unit.ORDERING)
def _partition(tree: Tree, result: Supernodes) -> int:
    size = len(tree.order)
    s = j = result.first[0] = 0
    while j < size:
        end = _supernode_end(tree, result.negative, j, min(j + MAX_WIDTH, size))
        height = end - j + tree.length[end - 1] - 1
        for column in range(j, end):
            result.owner[column] = s
        result.row_start[s + 1] = result.row_start[s] + height
        result.panel_start[s + 1] = result.panel_start[s] + height * (end - j)
        s, j = s + 1, end
        result.first[s] = end
    return s


@kernel
def _supernode_end(tree: Tree, negative: Flags, first: int, limit: int) -> int:
    """Follow the chain of parents while the zeros that it makes the panel store stay few."""
    end, entries = first, 0
    while end < limit and (end == first or _continues(tree, negative, end)):
        run, total = end + 1, entries + tree.length[end]
        while (
            run < limit
            and _continues(tree, negative, run)
            and tree.length[run] < tree.length[run - 1]
        ):
            run, total = run + 1, total + tree.length[run]
        width = run - first
        zeros = width * (width - 1) // 2 + width * tree.length[run - 1] - total
        if zeros > max(FREE_ZEROS, ZERO_SHARE * total):
            break
        end, entries = run, total
    return end


@kernel
def _continues(tree: Tree, negative: Flags, j: int) -> bool:
    return tree.parent[j - 1] == j and negative[j - 1] == negative[j]


@fixed_entry(Unit.ORDERING)
def _list_rows(graph: Graph, tree: Tree, result: Supernodes, cursor: Longs, seen: Ints) -> None:
    """Hand each row to the supernodes of its subtree; going row by row sorts their lists."""
    for s in range(len(result.first) - 1):
        cursor[s] = result.row_start[s]
    count = 0
    for i in range(len(tree.order)):
        target = result.owner[i]
        result.rows[cursor[target]], seen[target] = i, i
        cursor[target] += 1
        for e in range(graph.start[tree.order[i]], graph.start[tree.order[i] + 1]):
            j = tree.rank[graph.neighbours[e]]
            while j < i and seen[result.owner[j]] != i:
                s = result.owner[j]
                count += seen[s] < result.first[target]
                result.rows[cursor[s]], seen[s] = i, i
                cursor[s] += 1
                j = tree.parent[result.first[s + 1] - 1]
        result.update_start[target + 1] = count
    _list_updates(result, cursor)


@kernel
def _list_updates(result: Supernodes, cursor: Longs) -> None:
    """In the order of their sources, in which threads are likeliest to have finished them."""
    for s in range(len(result.first) - 1):
        cursor[s] = result.update_start[s]
    for s in range(len(result.first) - 1):
        last = s
        for k in range(result.row_start[s + 1] - result.row_start[s]):
            target = result.owner[result.rows[result.row_start[s] + k]]
            if target != last:
                result.updates[cursor[target], 0], result.updates[cursor[target], 1] = s, k
                cursor[target] += 1
                last = target
