"""Row and column scaling by powers of two, which changes no digit of the data.

A technique is a sequence of passes. A pass divides every row, and then every column, by one
statistic of its magnitudes. The first six techniques follow Ploskas and Samaras (2015).
"""

import math
import sys

import numpy as np

from fdipa_kernels.arrays import Csc, Floats, Floats2D, Ints, Unsigned
from fdipa_kernels.cpu.lowlevel.blas import at
from fdipa_kernels.cpu.sparse.csc import Column, by_length, column_of
from fdipa_kernels.interrupts import checkpoint
from fdipa_kernels.jit import Unit, fixed_entry, inline_kernel, kernel

MEAN, BUCHET_1, BUCHET_2, BUCHET_INF, LARGEST, ROOT_OF_LARGEST, GEOMETRIC_MEAN = range(7)
MAX_SCALE = 2.0**100  # so that absurd data cannot overflow
HUGE = sys.float_info.max
EXPONENT_BITS = 0x7FF << 52
WORK_PER_CALL = 2_000_000  # entries visited between checkpoints, though at least one whole pass

TECHNIQUES = {
    name: np.array(passes, np.int32)
    for name, passes in {
        "none": [],
        "arithmetic": [MEAN],
        "buchet-1": [BUCHET_1] * 4,
        "buchet-2": [BUCHET_2] * 4,
        "buchet-inf": [BUCHET_INF] * 4,
        "entropy": [MEAN] * 8,  # its fixed point minimises the entropy measure
        "equilibration": [LARGEST],
        "geometric": [GEOMETRIC_MEAN] * 4,
        "ruiz": [ROOT_OF_LARGEST] * 8,
        # Its "auto". Entries that are only rounding error, as in many cuts, do not move a mean.
        "simplex": [MEAN, MEAN, LARGEST],
        "auto": [BUCHET_INF] * 3 + [ROOT_OF_LARGEST] * 2,
    }.items()
}


def scale_factors(matrix: Csc, rows: int, technique: str) -> tuple[Floats, Floats]:
    """r and s such that diag(r)·A·diag(s) is the scaled matrix."""
    row_scale, col_scale = np.empty(rows), np.empty(len(matrix.start) - 1)
    order = by_length(matrix.start, 0, len(col_scale))
    passes, sums = TECHNIQUES[technique], np.empty((3, rows))
    step = 1 + WORK_PER_CALL // (1 + len(matrix.value) + rows + len(col_scale))
    for first in range(-1, len(passes), step):
        if first >= 0:
            checkpoint()
        _scale(matrix, order, passes, first, first + step, row_scale, col_scale, sums)
    return row_scale, col_scale


@fixed_entry(Unit.SETUP)
def _scale(
    matrix: Csc,
    order: Unsigned,
    passes: Ints,
    first: int,
    end: int,
    row_scale: Floats,
    col_scale: Floats,
    sums: Floats2D,
) -> None:
    """Make the passes from `first` up to `end`. Pass -1 only gathers the rows' statistics.

    Each visit to a column also adds its entries to the rows' statistics for the next pass.
    """
    high, low, count = sums[0], sums[1], sums[2]
    if first < 0:
        for i in range(len(row_scale)):
            row_scale[i], count[i] = 1.0, 0.0
        for e in range(matrix.start[-1]):
            count[np.uint32(matrix.index[e])] += 1
    for k in range(first, min(end, len(passes))):
        for i in range(len(row_scale)):
            if k >= 0:
                row_scale[i] /= _divisor(passes[k], high[i], low[i], count[i])
            high[i], low[i] = 0.0, HUGE if k + 1 < len(passes) and _is_range(passes[k + 1]) else 0.0
        for j in order:
            column = column_of(matrix, j)
            col_scale[j] = (
                _column_scale(passes[k], column, row_scale, col_scale[j]) if k >= 0 else 1.0
            )
            if k + 1 < len(passes):
                _add_to_rows(passes[k + 1], column, row_scale, col_scale[j], high, low)
    if end >= len(passes):
        for scale in (row_scale, col_scale):
            for k in range(len(scale)):
                scale[k] = _power_of_two(scale[k])


@inline_kernel
def _is_range(statistic: int) -> bool:
    """Whether `high` and `low` are the largest and the smallest magnitude, and not sums."""
    return BUCHET_INF <= statistic <= ROOT_OF_LARGEST


@inline_kernel
def _column_scale(statistic: int, column: Column, row_scale: Floats, scale: float) -> float:
    high = low = 0.0
    if _is_range(statistic):
        high, low = _range(column, row_scale)
        high, low = high * scale, low * scale
    else:
        for e in range(column.length):
            size = abs(column.values[e]) * row_scale[np.uint32(column.rows[e])] * scale
            high, low = _add(statistic, high, low, size)
    return scale / _divisor(statistic, high, low, float(column.length))


@inline_kernel
def _range(column: Column, row_scale: Floats) -> tuple[float, float]:
    high, low, scale = 0.0, HUGE, at(row_scale, 0)
    for e in range(column.length):
        size = abs(column.values[e]) * scale[column.rows[e]]
        high, low = size if size > high else high, size if size < low else low
    return high, low


@inline_kernel
def _add_to_rows(
    statistic: int, column: Column, row_scale: Floats, scale: float, high: Floats, low: Floats
) -> None:
    for e in range(column.length):
        i = np.uint32(column.rows[e])
        size = abs(column.values[e]) * row_scale[i] * scale
        if _is_range(statistic):
            high[i], low[i] = size if size > high[i] else high[i], size if size < low[i] else low[i]
        else:
            high[i], low[i] = _add(statistic, high[i], low[i], size)


@kernel
def _add(statistic: int, high: float, low: float, size: float) -> tuple[float, float]:
    """Add an entry to the two sums of a row or column: of the magnitudes, and of their inverses."""
    if statistic == GEOMETRIC_MEAN:
        return high + math.log(size), low
    if statistic == BUCHET_2:
        size *= size
    return high + size, low + 1 / size


@inline_kernel
def _divisor(statistic: int, high: float, low: float, count: float) -> float:
    if statistic == BUCHET_INF:
        divisor = math.sqrt(high * low)
    elif statistic == ROOT_OF_LARGEST:
        divisor = math.sqrt(high)
    elif statistic == LARGEST:
        divisor = high
    elif statistic == MEAN:
        divisor = high / count
    elif statistic == GEOMETRIC_MEAN:
        divisor = math.exp(high / count)
    elif statistic == BUCHET_2:
        divisor = math.sqrt(math.sqrt(high / low))
    else:
        divisor = math.sqrt(high / low)
    return divisor if 0 < divisor < math.inf else 1.0  # no entries, or an overflow


@inline_kernel
def _power_of_two(scale: float) -> float:
    """The nearest by ratio."""
    bits = np.float64(min(max(scale, 1 / MAX_SCALE), MAX_SCALE) * math.sqrt(2)).view(np.int64)
    return np.int64(bits & EXPONENT_BITS).view(np.float64)
