"""One way to factor A·Θ·Aᵀ: which columns stay out of it, the order of its rows, and the work."""

from typing import NamedTuple

import numpy as np

from fdipa_kernels import machine
from fdipa_kernels.arrays import Csc, Ints, Longs, inner
from fdipa_kernels.cpu.lowlevel.blas import at
from fdipa_kernels.cpu.lowlevel.checkpoints import counted
from fdipa_kernels.cpu.symbolic import cost_model
from fdipa_kernels.cpu.symbolic.amd import NONE, Graph, minimum_degree
from fdipa_kernels.cpu.symbolic.cost_model import ENTRY_COST, SCATTER_COST
from fdipa_kernels.cpu.symbolic.supernodes import Tree, elimination_tree
from fdipa_kernels.jit import Unit, fixed_entry

EDGE_BYTES = 12  # in the graph and in the ordering's copies of it
_NO_COLUMNS, _NO_NODES = np.empty(0, np.int64), np.empty(0, np.int32)


class TooLarge(MemoryError):
    def __init__(self, need: str) -> None:
        super().__init__(
            f"The Cholesky factor of this LP would need {need}, and "
            f"{machine.available_bytes() / 1e9:.3g} GB of memory are available. "
            "With linear_solver='auto' or 'pcg', an incomplete factor is used instead."
        )

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return MemoryError, (str(self),)


class Analysis(NamedTuple):
    graph: Graph  # of the rows, joined by the columns multiplied out, and of augmented columns
    tree: Tree
    dense: Longs  # the other columns
    work: float  # predicted for one iteration, in flops
    augmented: bool  # whether those are augmented columns, and so the last nodes of the graph

    @property
    def entries(self) -> int:
        return int(self.tree.length.sum())


def analyse(
    columns: Csc, rows: Csc, set_apart: int | None = None, augmented: bool = False
) -> Analysis:
    """Choose by predicted work whether to set the longest columns apart: see `Forecast`."""
    lengths = columns.start[1:] - columns.start[:-1]
    if set_apart is None:
        set_apart = cost_model.forecast(lengths, len(rows.start) - 1).set_apart
    if not set_apart:
        return analyse_split(columns, rows, _NO_COLUMNS, False)
    dense = np.argsort(-lengths, kind="stable")[:set_apart].astype(np.int64)
    split, long = analyse_split(columns, rows, dense, augmented), lengths[dense].astype(float)
    if split.work < cost_model.clique_work(long[0]) + SCATTER_COST * inner(long, long) / 2:
        return split  # the long columns alone would cost more
    try:
        return min(analyse_split(columns, rows, _NO_COLUMNS, False), split, key=lambda a: a.work)
    except TooLarge:
        return split


def analyse_split(columns: Csc, rows: Csc, dense: Longs, augmented: bool) -> Analysis:
    row_count, nonzeros = len(rows.start) - 1, int(rows.start[-1])
    lengths, node = np.subtract(columns.start[1:], columns.start[:-1], dtype=float), _NO_NODES
    if len(dense):
        lengths[dense], node = 0, np.zeros(len(lengths), np.int32)
        node[dense] = row_count + np.arange(len(dense)) if augmented else NONE
    extra, products = dense if augmented else _NO_COLUMNS, inner(lengths, lengths)
    size = row_count + len(extra)
    # An upper bound spares a pass to count, and pages that stay untouched cost nothing.
    edges = min(int(products), row_count**2) + 2 * nonzeros * augmented
    edges = edges if machine.fits(EDGE_BYTES * edges) else int(machine.spare_bytes() / EDGE_BYTES)
    graph = Graph(np.zeros(size + 1, np.int64), np.empty(edges + size + 1, np.int32))
    if not _connect(columns, rows, node, extra, graph, np.empty(size, np.int32)):
        raise TooLarge(f"more than {edges * EDGE_BYTES / 1e9:.3g} GB to order its rows")
    graph = Graph(graph.start, graph.neighbours[: graph.start[-1]])
    tree = elimination_tree(graph, minimum_degree(graph))
    work = factor_work(tree) + ENTRY_COST * nonzeros + SCATTER_COST * products / 2
    if len(dense) and not augmented:
        work += cost_model.update_work(len(dense), size, float(tree.length.sum()))
    return Analysis(graph, tree, dense, work, augmented)


def factor_work(tree: Tree) -> float:
    length = tree.length.astype(np.float64)
    return inner(length, length + ENTRY_COST)


@fixed_entry(Unit.ORDERING)
def _connect(columns: Csc, rows: Csc, node: Ints, extra: Longs, graph: Graph, seen: Ints) -> bool:
    """Join the rows that share a column, if there is room.

    `node` is empty, or gives 0 for such a column, NONE for a dense one, or an augmented one's node.
    """
    index, marks, neighbours, count = at(columns.index, 0), at(seen, 0), at(graph.neighbours, 0), 0
    row_count, unchecked = len(seen) - len(extra), 0
    for i in range(len(seen)):
        marks[i] = NONE
    for i in range(len(seen)):
        if count + len(seen) >= len(graph.neighbours):
            return False
        marks[i], is_row = i, i < row_count
        for e in range(rows.start[i] if is_row else 0, rows.start[i + 1] if is_row else 1):
            j = rows.index[e] if is_row else extra[i - row_count]
            if is_row and len(node) and node[j]:
                neighbours[count] = node[j]
                count += node[j] != NONE
                continue
            unchecked += columns.start[j + 1] - columns.start[j]
            for f in range(columns.start[j], columns.start[j + 1]):
                other = neighbours[count] = index[f]
                count += marks[other] != i  # no branch: it could not be predicted
                marks[other] = i
        graph.start[i + 1], unchecked = count, counted(unchecked)
    return True
