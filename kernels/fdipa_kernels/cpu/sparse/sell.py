"""Products with many short columns, from a copy of them in sliced ELLPACK form.

In compressed form, starting and ending the loop over a column costs more than its few entries, and
each sum waits for its last addition. A slice interleaves four columns of about one length.
"""

from typing import NamedTuple

import numpy as np

from fdipa_kernels.arrays import Floats, Ints, Unsigned, UnsignedCsc
from fdipa_kernels.cpu.lowlevel.blas import at, index_at
from fdipa_kernels.cpu.sparse.csc import SORTED_LENGTH, SORTED_RUN, by_length, column_dot, column_of
from fdipa_kernels.jit import Unit, fixed_entry, vector_kernel

WIDTH = 4
UNSLICED = SORTED_LENGTH  # the length of a slice that is incomplete, or has a column this long


class Slices(NamedTuple):
    columns: Unsigned  # see `by_length`; each slice has the next four
    lengths: Ints  # of each slice; its shorter columns are padded with zeros
    rows: Unsigned
    values: Floats


def sliced(matrix: UnsignedCsc, first: int, end: int) -> Slices:
    """For the columns from `first` up to `end` of an unsigned matrix."""
    padding = WIDTH * SORTED_LENGTH * ((end - first) // SORTED_RUN + 1)  # lengths rise in a run
    room = int(matrix.start[end] - matrix.start[first]) + padding
    rows = np.empty(room, np.uint32)
    lengths = np.empty(-((first - end) // WIDTH), np.int32)
    slices = Slices(by_length(matrix.start, first, end), lengths, rows, np.empty(room))
    _interleave(matrix, slices)
    return slices


@fixed_entry(Unit.SETUP)
def _interleave(matrix: UnsignedCsc, slices: Slices) -> None:
    rows, values = at(slices.rows, 0), at(slices.values, 0)
    for s in range(len(slices.lengths)):
        columns, length = at(slices.columns, WIDTH * s), UNSLICED
        if WIDTH * (s + 1) <= len(slices.columns):
            length = min(column_of(matrix, columns[WIDTH - 1]).length, UNSLICED)
        slices.lengths[s] = length
        if length == UNSLICED:
            continue
        for lane in range(WIDTH):
            column = column_of(matrix, columns[lane])
            for e in range(length):
                real = e < column.length
                rows[WIDTH * e + lane] = index_at(column.rows, e) if real else np.uint64(0)
                values[WIDTH * e + lane] = column.values[e] if real else 0.0
        rows, values = at(rows, WIDTH * length), at(values, WIDTH * length)


@vector_kernel
def products(matrix: UnsignedCsc, slices: Slices, vector: Floats, into: Floats) -> None:
    """into[j] ← column j · vector, for the columns of `slices`."""
    rows, values, v = at(slices.rows, 0), at(slices.values, 0), at(vector, 0)
    for s in range(len(slices.lengths)):
        columns, length = at(slices.columns, WIDTH * s), slices.lengths[s]
        if length == UNSLICED:
            for lane in range(min(WIDTH, len(slices.columns) - WIDTH * s)):
                into[columns[lane]] = column_dot(matrix, columns[lane], vector)
            continue
        a = b = c = d = 0.0
        for _ in range(length):
            a, b = a + values[0] * v[index_at(rows, 0)], b + values[1] * v[rows[1]]
            c, d = c + values[2] * v[rows[2]], d + values[3] * v[rows[3]]
            rows, values = at(rows, WIDTH), at(values, WIDTH)
        into[columns[0]], into[columns[1]], into[columns[2]], into[columns[3]] = a, b, c, d
