"""The predicted work of one iteration, in flops of a dense factorisation."""

import math
from typing import NamedTuple

from fdipa_kernels.arrays import Ints
from fdipa_kernels.jit import Unit, fixed_entry, kernel

SHORT_COLUMN = 40  # entries up to which a column is never set apart from the factor
SCATTER_COST = 16.0  # of one multiplication outside BLAS
ENTRY_COST = 80.0  # of one entry of L, or of A, over an iteration's solves
BLOCK_ENTRY_COST = 20.0  # the same where it needs no index
UPDATE_COST = 10.0  # of one entry of L, or one pair of dense columns in a row, in their update
BLOCK_COST = 3e4  # an iteration's share of setting a block up, and of its calls to BLAS
ANALYSIS_COST = 1e5  # an iteration's share of the least that an ordering takes
ROW_COST = 6e3  # what a sparse factor's ordering and short loops add to that, for each row


class Forecast(NamedTuple):
    """What the lengths of the columns tell, before any ordering."""

    set_apart: int  # how many of the longest columns should stay out of a sparse factor
    likely: float  # the work with a sparse factor
    least: float  # and what it is at least
    block: int  # how many of the longest columns a full factor should treat as a dense block
    full: float  # the work with that factor


def forecast(lengths: Ints, row_count: int) -> Forecast:
    ascending = lengths.copy()
    ascending.sort()
    return Forecast(*_forecast(ascending, row_count))


@kernel
def clique_work(size: float) -> float:
    return size**3 / 3 + ENTRY_COST * size**2 / 2


@kernel
def update_work(rank: int, row_count: int, entries: float) -> float:
    return rank * (UPDATE_COST * (entries + row_count * rank) + 3 * ENTRY_COST * row_count)


@fixed_entry(Unit.SETUP)
def _forecast(ascending: Ints, row_count: int) -> tuple[int, float, float, int, float]:
    size, count, nonzeros = float(row_count), len(ascending), 0.0
    block, unblocked, blocked, in_block = 0, 0.0, BLOCK_COST, size * (size + BLOCK_ENTRY_COST)
    set_apart, best, likely, least = 0, math.inf, math.inf, math.inf
    products = long_products = length = 0.0
    for kept in range(count + 1):
        following = float(ascending[kept]) if kept < count else math.inf
        if following > SHORT_COLUMN:
            rank = count - kept
            work = _filled_work(long_products, rank, row_count)
            if work <= best:
                set_apart, best = rank, work
            likely = min(likely, _filled_work(products, rank, row_count))
            work = clique_work(length) + update_work(rank, row_count, length**2 / 2)
            least = min(least, work + SCATTER_COST * products)
        if kept < count:
            length, nonzeros = following, nonzeros + following
            products += length**2 / 2
            long_products += length**2 / 2 if length > SHORT_COLUMN else 0.0
            scattered = SCATTER_COST * length**2 / 2 + ENTRY_COST * length
            block, unblocked = block + (in_block < scattered), unblocked + scattered
            blocked += min(in_block, scattered)
    passes = ENTRY_COST * nonzeros + ANALYSIS_COST
    full = size**3 / 3 + BLOCK_ENTRY_COST * size**2 / 2 + min(blocked, unblocked)
    least += ROW_COST * size
    return set_apart, likely + passes, least + passes, block * (blocked < unblocked), full


@kernel
def _filled_work(products: float, rank: int, row_count: int) -> float:
    """With `rank` columns set apart, and the others taken to overlap as little as they can."""
    entries = min(products, row_count**2 / 2)
    factor = clique_work(math.sqrt(2 * entries)) + SCATTER_COST * products
    return factor + update_work(rank, row_count, entries)
