"""A forest over the sources, the destinations and a root, in that order.

Routes run from a source to a destination. An arc from a source to the root carries its surplus,
and one from the root to a destination its unmet demand. The root is never a child, so the arc
between a node and its parent points upward exactly if the node is a source.
"""

from typing import NamedTuple

import numpy as np

from fdipa_kernels.arrays import Longs
from fdipa_kernels.jit import inline_kernel, kernel

NONE = -1


class Forest(NamedTuple):
    parent: Longs
    arc: Longs  # where the flow between a node and its parent is stored
    child: Longs  # the first one
    after: Longs  # the next sibling
    before: Longs
    mark: Longs  # scratch for `apex`; the last entry counts its calls


def new_forest(nodes: int) -> Forest:
    parent, arc, child, after, before = np.full((5, nodes), NONE, np.int64)
    return Forest(parent, arc, child, after, before, np.zeros(nodes + 1, np.int64))


@kernel
def cut(forest: Forest, node: int) -> None:
    parent, before, after = forest.parent[node], forest.before[node], forest.after[node]
    if parent == NONE:
        return
    if before == NONE:
        forest.child[parent] = after
    else:
        forest.after[before] = after
    if after != NONE:
        forest.before[after] = before
    forest.parent[node] = NONE


@kernel
def attach(forest: Forest, node: int, parent: int, arc: int) -> None:
    """Make `node` the top of its tree, and put that below `parent`, which is in another."""
    while node != NONE:
        above, its_arc = forest.parent[node], forest.arc[node]
        cut(forest, node)
        first = forest.child[parent]
        forest.parent[node], forest.arc[node] = parent, arc
        forest.before[node], forest.after[node], forest.child[parent] = NONE, first, node
        if first != NONE:
            forest.before[first] = node
        node, parent, arc = above, node, its_arc


@inline_kernel
def top_of(forest: Forest, node: int) -> int:
    while forest.parent[node] != NONE:
        node = forest.parent[node]
    return node


@kernel
def apex(forest: Forest, a: int, b: int) -> int:
    """The lowest common ancestor, if there is one. The two climb in turns."""
    mark = forest.mark
    mark[-1] += 1
    while a != NONE or b != NONE:
        if a != NONE:
            if mark[a] == mark[-1]:
                return a
            mark[a] = mark[-1]
            a = forest.parent[a]
        a, b = b, a
    return NONE


@inline_kernel
def next_node(forest: Forest, node: int, top: int) -> int:
    """The next node in a preorder walk of the tree below `top`."""
    if forest.child[node] != NONE:
        return forest.child[node]
    while node != top and forest.after[node] == NONE:
        node = forest.parent[node]
    return NONE if node == top else forest.after[node]
