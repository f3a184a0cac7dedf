"""The device's layout of a factor L: sparse leading columns by levels, then a dense part."""

from typing import NamedTuple

import numpy as np

from fdipa_kernels.arrays import Ints, Longs
from fdipa_kernels.cpu.symbolic.factor_pattern import Pattern
from fdipa_kernels.jit import Unit, entry

TRAILING_DENSITY = 0.3  # a column this full is cheaper to treat as dense
MIN_TRAILING_COLUMNS = 16
MAX_ENTRIES = 2**31 - 1  # the kernels number the entries with an int


class Layout(NamedTuple):
    """The entries below the diagonal in the first `leading` columns. The rest of L is dense."""

    size: int
    leading: int
    start: Ints
    rows: Ints
    columns: Ints  # of each entry
    levels: Ints  # a row depends only on columns of lower levels; the dense part has the last one


def lay_out(pattern: Pattern) -> Layout:
    lengths = np.diff(pattern.start)
    size, leading = len(lengths), _leading_columns(lengths)
    require_addressable(size + int(pattern.start[leading]) + (size - leading) ** 2)
    start = (pattern.start[: leading + 1] - np.arange(leading + 1)).astype(np.int32)
    rows = np.delete(pattern.rows[: pattern.start[leading]], pattern.start[:leading])
    columns = np.repeat(np.arange(leading, dtype=np.int32), lengths[:leading] - 1)
    levels = np.zeros(size, np.int32)
    _find_levels(rows, columns, levels)
    levels[leading:] = levels[:leading].max(initial=-1) + 1
    return Layout(size, leading, start, rows, columns, levels)


def _leading_columns(lengths: Longs) -> int:
    """Start the dense part where its columns together exceed TRAILING_DENSITY by the most."""
    surplus = np.cumsum(lengths[::-1] - TRAILING_DENSITY * np.arange(1, len(lengths) + 1))
    width = int(np.argmax(np.append(0, surplus)))
    return len(lengths) - (width if width >= MIN_TRAILING_COLUMNS else 0)


def require_addressable(entries: int) -> None:
    if entries > MAX_ENTRIES:
        raise MemoryError(
            f"the factor needs {entries:,} entries, and the CUDA kernels address {MAX_ENTRIES:,}; "
            'try linear_solver="pcg"'
        )


@entry(Unit.CUDA_HOST)
def _find_levels(rows: Ints, columns: Ints, levels: Ints) -> None:
    for e in range(len(rows)):
        levels[rows[e]] = max(levels[rows[e]], levels[columns[e]] + 1)
