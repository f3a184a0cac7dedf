"""Other forms and orderings of a factor, tried where it costs much more than the trial."""

import numpy as np

from fdipa_kernels.arrays import Csc, Flags, Longs
from fdipa_kernels.cpu.symbolic.analysis import Analysis, TooLarge, analyse_split, factor_work
from fdipa_kernels.cpu.symbolic.cost_model import ENTRY_COST
from fdipa_kernels.cpu.symbolic.dissection import nested_dissection
from fdipa_kernels.cpu.symbolic.supernodes import elimination_tree

SHORT = 8  # entries up to which a column is always multiplied out
# A trial must be able to repay itself. These are the flops of one iteration that pay for it, for
# each nonzero of A and for each edge of the graph.
AUGMENTED_TRIAL, DISSECTION_TRIAL = 2500.0, 2500.0
MIN_WORK = 2e7


def with_more_augmented(columns: Csc, rows: Csc, best: Analysis, free: Longs) -> Analysis:
    """Try augmenting every column that is above the mean length, or `free`."""
    nonzeros = int(rows.start[-1])
    if best.work - ENTRY_COST * nonzeros < max(AUGMENTED_TRIAL * nonzeros, MIN_WORK):
        return best
    lengths = np.diff(columns.start)
    long = np.union1d(np.flatnonzero(lengths > max(SHORT, lengths.mean())), free)
    if len(long) <= len(best.dense):
        return best
    try:
        return min(best, analyse_split(columns, rows, long, True), key=lambda a: a.work)
    except TooLarge:
        return best


def with_dissection(best: Analysis) -> Analysis:
    """Try nested dissection, if PyMetis is installed."""
    graph = best.graph
    if best.tree.flops < max(DISSECTION_TRIAL * len(graph.neighbours), MIN_WORK):
        return best
    if (order := nested_dissection(graph)) is None:
        return best
    tree = elimination_tree(graph, order)
    saving = factor_work(best.tree) - factor_work(tree)
    return best._replace(tree=tree, work=best.work - saving) if saving > 0 else best


def with_signs_grouped(best: Analysis) -> tuple[Analysis, Flags]:
    """Also returns which pivots are negative. Supernodes end where the sign changes.

    Columns of the factor with one pattern may come in any order, so augmented ones go first.
    """
    tree, size = best.tree, len(best.tree.order)
    if not best.augmented:
        return best, np.zeros(size, bool)
    rows = size - len(best.dense)
    continues = (tree.parent[:-1] == np.arange(1, size)) & (np.diff(tree.length) < 0)
    key = 2 * np.append(0, np.cumsum(~continues)) + (tree.order < rows)
    if (np.diff(key) < 0).any():
        tree = elimination_tree(best.graph, tree.order[np.argsort(key, kind="stable")])
    return best._replace(tree=tree), tree.order >= rows
