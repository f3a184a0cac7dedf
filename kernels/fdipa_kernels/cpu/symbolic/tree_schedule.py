"""How a team shares out a factor: whole subtrees at the bottom, and single supernodes on top."""

import numpy as np

from fdipa_kernels.arrays import Floats, Ints, Ints2D
from fdipa_kernels.cpu.symbolic.supernodes import Supernodes
from fdipa_kernels.jit import Unit, entry

# A task is a row of three: the first supernode, the end, and the thread that solves with them.
FIRST, END, THREAD = range(3)
TOP = -1  # in place of a thread

LARGEST_SHARE, SMALLEST_SHARE = 0.35, 0.01  # of a thread's load, that one task holds
SUPERNODE_WEIGHT = 30.0  # beside its entries


def schedule(pattern: Supernodes, size: int) -> Ints:
    """The tasks, each after those that it needs."""
    count = len(pattern.first) - 1
    if size == 1:
        return np.array([[0, count, 0]], np.int32)
    weight = np.diff(pattern.panel_start) + SUPERNODE_WEIGHT
    load, tasks = weight.sum() / size, np.empty((count, 3), np.int32)
    parent = np.empty(count, np.int32)
    tasks = tasks[: _cut(pattern, weight.copy(), load, parent, tasks)]
    bottom, before = tasks[tasks[:, THREAD] != TOP], np.append(0, weight.cumsum())
    weights = before[bottom[:, END]] - before[bottom[:, FIRST]]
    order = np.argsort(-weights, kind="stable")
    bottom = bottom[order]
    _assign(bottom, weights[order], np.zeros(size))
    return np.concatenate([bottom, tasks[tasks[:, THREAD] == TOP]])


@entry(Unit.ORDERING)
def _cut(pattern: Supernodes, subtree: Floats, load: float, parent: Ints, tasks: Ints2D) -> int:
    count = len(subtree)
    for s in range(count):
        below = pattern.row_start[s] + pattern.first[s + 1] - pattern.first[s]
        parent[s] = pattern.owner[pattern.rows[below]] if below < pattern.row_start[s + 1] else s
        subtree[parent[s]] += subtree[s] if parent[s] != s else 0.0
    made, first, held, most = 0, 0, 0.0, LARGEST_SHARE * load
    for s in range(count):
        top = subtree[s] > most
        if top or parent[s] == s or subtree[parent[s]] > most:
            held += subtree[s]
            if held > SMALLEST_SHARE * load or s + 1 == count or subtree[s + 1] > most:
                tasks[made, FIRST], tasks[made, END] = first, s + 1
                tasks[made, THREAD] = TOP if top else 0
                made, first, held = made + 1, s + 1, 0.0
    return made


@entry(Unit.ORDERING)
def _assign(tasks: Ints2D, weights: Floats, loads: Floats) -> None:
    for k in range(len(tasks)):
        idlest = 0
        for thread in range(len(loads)):
            idlest = thread if loads[thread] < loads[idlest] else idlest
        tasks[k, THREAD] = idlest
        loads[idlest] += weights[k]
