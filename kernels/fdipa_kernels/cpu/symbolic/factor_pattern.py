"""The sparsity pattern of a Cholesky factor, entry by entry, from the elimination tree."""

from typing import NamedTuple

import numpy as np

from fdipa_kernels.arrays import Ints, Longs
from fdipa_kernels.cpu.symbolic.amd import Graph
from fdipa_kernels.cpu.symbolic.supernodes import Tree
from fdipa_kernels.jit import Unit, entry


class Pattern(NamedTuple):
    """The lower triangle by columns, each sorted and starting with its diagonal."""

    start: Longs
    rows: Ints


def complete_pattern(graph: Graph, tree: Tree) -> Pattern:
    start = np.append(0, np.cumsum(tree.length, dtype=np.int64))
    rows = np.empty(start[-1], np.int32)
    _list_rows(graph, tree, start[:-1].copy(), rows, np.empty(len(tree.order), np.int32))
    return Pattern(start, rows)


@entry(Unit.CUDA_HOST)
def _list_rows(graph: Graph, tree: Tree, cursor: Longs, rows: Ints, seen: Ints) -> None:
    """Append each row to the columns of its row subtree. Going row by row leaves them sorted."""
    for i in range(len(seen)):
        rows[cursor[i]], seen[i] = i, i
        cursor[i] += 1
        for e in range(graph.start[tree.order[i]], graph.start[tree.order[i] + 1]):
            j = tree.rank[graph.neighbours[e]]
            while j < i and seen[j] != i:
                rows[cursor[j]], seen[j] = i, i
                cursor[j] += 1
                j = tree.parent[j]
