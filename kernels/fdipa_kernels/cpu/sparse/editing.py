"""Sparse matrices joined and cut. The results are new, and keep their indices sorted."""

from collections.abc import Sequence

import numpy as np

from fdipa_kernels.arrays import Csc, Flags, Ints
from fdipa_kernels.cpu.lowlevel.blas import at
from fdipa_kernels.jit import Unit, entry


def stacked(blocks: Sequence[tuple[Csc, int]]) -> Csc:
    """One below the other. Each comes with its number of rows."""
    start = sum((block.start for block, _ in blocks[1:]), blocks[0][0].start)
    result = Csc(start, np.empty(start[-1], np.int32), np.empty(start[-1]))
    cursor, first = start.copy(), 0
    for block, rows in blocks:
        _append(block, first, cursor, result)
        first += rows
    return result


@entry(Unit.WARM_START)
def _append(block: Csc, first_row: int, cursor: Ints, result: Csc) -> None:
    for j in range(len(block.start) - 1):
        start, length = block.start[j], block.start[j + 1] - block.start[j]
        rows, into_rows = at(block.index, start), at(result.index, cursor[j])
        values, into_values = at(block.value, start), at(result.value, cursor[j])
        for e in range(length):
            into_rows[e], into_values[e] = first_row + rows[e], values[e]
        cursor[j] += length


def side_by_side(left: Csc, right: Csc) -> Csc:
    return Csc(
        np.concatenate([left.start, left.start[-1] + right.start[1:]]),
        np.concatenate([left.index, right.index]),
        np.concatenate([left.value, right.value]),
    )


def with_rows(matrix: Csc, kept: Flags) -> Csc:
    entries, rank = np.flatnonzero(kept[matrix.index]), kept.cumsum(dtype=np.int32) - np.int32(1)
    start = entries.searchsorted(matrix.start).astype(np.int32)
    return Csc(start, rank[matrix.index[entries]], matrix.value[entries])


def with_columns(matrix: Csc, kept: Flags) -> Csc:
    lengths = np.diff(matrix.start)
    entries, start = kept.repeat(lengths), np.append(0, lengths[kept].cumsum()).astype(np.int32)
    return Csc(start, matrix.index[entries], matrix.value[entries])
