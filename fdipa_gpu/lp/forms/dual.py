"""The dual of an LP, whose normal equations have one row for each of the LP's columns.

A row and a column are both a bounded product gᵀx. Each finite bound gets a multiplier u:

    minimise -Σ bound·u    subject to    Σ g·u = c,

with u ≥ 0 at a lower bound, u ≤ 0 at an upper one, and one free u where the two are equal.
Its optimum is the negative of the LP's, and its row duals are -x.
"""

import math
from typing import NamedTuple

import numpy as np

from fdipa_kernels.arrays import Csc, Floats, Ints, LinearProgram
from fdipa_kernels.cpu.lowlevel.blas import at
from fdipa_kernels.cpu.sparse.csc import subtract_and_dot, transposed
from fdipa_kernels.cpu.symbolic.cost_model import forecast
from fdipa_kernels.jit import Unit, entry

ADVANTAGE = 1.5  # by which the predicted work of the dual must be less
MAX_ENTRIES = np.iinfo(np.int32).max


class Dual(NamedTuple):
    lp: LinearProgram
    owner: Ints  # of each multiplier: a row of the LP, or, past the rows, a column
    primal: LinearProgram

    def row_duals(self, multipliers: Floats) -> Floats:
        m = len(self.primal.row_lower)
        return np.asarray(np.bincount(self.owner, multipliers, m)[:m], float)

    def multipliers(self, y: Floats) -> Floats:
        """Those that go with the row duals y. The columns' own make up the equations."""
        result = np.empty(len(self.owner))
        _split_duals(self.lp, self.owner, y, self.lp.row_lower.copy(), result)
        return result


def cheaper_dual(lp: LinearProgram) -> Dual | None:
    """The dual, if the LP is tall and an iteration on the dual is predicted to cost less."""
    m, n = len(lp.row_lower), len(lp.cost)
    if not m > n > 0 or 2 * (len(lp.matrix.value) + n) > MAX_ENTRIES:
        return None
    rows = transposed(lp.matrix, m)
    if ADVANTAGE * _work(rows, n) > _work(lp.matrix, m):
        return None
    return _dual(lp, rows)


def _work(matrix: Csc, row_count: int) -> float:
    estimate = forecast(matrix.start[1:] - matrix.start[:-1], row_count)
    return min(estimate.likely, estimate.full)


def _dual(lp: LinearProgram, rows: Csc) -> Dual:
    m, n = len(lp.row_lower), len(lp.cost)
    most, room = 2 * (m + n), 2 * (len(rows.value) + n)
    matrix = Csc(np.zeros(most + 1, np.int32), np.empty(room, np.int32), np.empty(room))
    (cost, lower, upper), owner = np.empty((3, most)), np.empty(most, np.int32)
    count = _fill(lp, rows, LinearProgram(matrix, cost, lp.cost, lp.cost, lower, upper), owner)
    end = matrix.start[count]
    matrix = Csc(matrix.start[: count + 1], matrix.index[:end], matrix.value[:end])
    dual = LinearProgram(matrix, cost[:count], lp.cost, lp.cost, lower[:count], upper[:count])
    return Dual(dual, owner[:count], lp)


@entry(Unit.DUAL_FORM)
def _fill(lp: LinearProgram, rows: Csc, dual: LinearProgram, owner: Ints) -> int:
    m, k, start = len(lp.row_lower), 0, dual.matrix.start
    for i in range(m + len(lp.cost)):
        lower = lp.row_lower[i] if i < m else lp.col_lower[i - m]
        upper = lp.row_upper[i] if i < m else lp.col_upper[i - m]
        for is_upper in range(1 if lower == upper else 2):
            bound = upper if is_upper else lower
            if math.isinf(bound):
                continue
            owner[k], dual.cost[k] = i, -bound
            dual.col_lower[k] = 0.0 if bound < upper else -math.inf
            dual.col_upper[k] = 0.0 if bound > lower else math.inf
            index, value = at(dual.matrix.index, start[k]), at(dual.matrix.value, start[k])
            if i < m:
                length = rows.start[i + 1] - rows.start[i]
                columns, entries = at(rows.index, rows.start[i]), at(rows.value, rows.start[i])
                for e in range(length):
                    index[e], value[e] = columns[e], entries[e]
            else:
                length, index[0], value[0] = 1, i - m, 1.0
            start[k + 1] = start[k] + length
            k += 1
    return k


@entry(Unit.DUAL_FORM)
def _split_duals(dual: LinearProgram, owner: Ints, y: Floats, z: Floats, result: Floats) -> None:
    for k in range(len(owner)):
        net = y[owner[k]] if owner[k] < len(y) else z[owner[k] - len(y)]
        result[k] = min(max(net, dual.col_lower[k]), dual.col_upper[k])
        if owner[k] < len(y):
            subtract_and_dot(dual.matrix, k, result[k], dual.row_lower, z)
