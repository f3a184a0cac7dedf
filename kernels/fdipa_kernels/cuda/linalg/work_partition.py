"""Sharing out sums of very unequal length among threads.

An item, such as a row of a product, gets a team of lanes in proportion to its cost. Items of one
level and one team size form batches that fill a block. Levels must run in order; within a level,
nothing depends on anything else.
"""

from typing import NamedTuple

import numpy as np

from fdipa_kernels.arrays import Floats, Ints, Longs
from fdipa_kernels.cuda.runtime.device import Device, DeviceArray

WARP = 32
THREADS = 256  # MOST_THREADS of teams.cuh
GRAIN = 8  # terms of a sum for each lane
SQUEEZE = 4  # a level's longest item may get this many times fewer lanes, to fit in one batch
THIN = 4  # batches up to which one block does a level sooner than a launch of its own would


class Launch(NamedTuple):
    """Block b runs `each` batches, one after another, from batch `first + b·each`."""

    first: int
    each: int
    blocks: int
    threads: int


class Schedule(NamedTuple):
    batches: DeviceArray  # for each, its first place in `items`, its size and its lanes
    items: DeviceArray
    launches: list[Launch]


def block_size(threads: float) -> int:
    """The least power of two, from a warp up to THREADS, that gives this many."""
    return min(THREADS, max(WARP, 1 << (max(int(threads), 1) - 1).bit_length()))


def blocks_for(count: int, each: int) -> int:
    return -(-count // each)


def one_level(device: Device, items: Ints, costs: Floats | Ints) -> Schedule:
    """For items that are all independent: at most one launch, with a block for each batch."""
    batches, items, _ = _form_batches(items, np.zeros(len(items), np.int32), costs)
    threads = block_size((batches[:, 1] * batches[:, 2]).max(initial=0))
    launches = [Launch(0, 1, len(batches), threads)] if len(items) else []
    return Schedule(device.upload(batches.ravel()), device.upload(items), launches)


def by_levels(device: Device, items: Ints, levels: Ints, costs: Floats | Ints) -> Schedule:
    """A launch for each wide level, and a launch of one block for each run of thin ones."""
    batches, items, batch_levels = _form_batches(items, levels, costs)
    level_first, level_size = _runs(batch_levels)
    thin = level_size <= THIN
    opens = ~thin
    opens[1:] |= ~thin[:-1]
    opens[:1] = True
    bounds = np.append(level_first[opens], len(batches)).tolist()
    used, launches = batches[:, 1] * batches[:, 2], []
    for first, end, merged in zip(bounds[:-1], bounds[1:], thin[opens], strict=True):
        each, blocks = (end - first, 1) if merged else (1, end - first)
        launches.append(Launch(first, each, blocks, block_size(used[first:end].max())))
    return Schedule(device.upload(batches.ravel()), device.upload(items), launches)


def _form_batches(items: Ints, levels: Ints, costs: Floats | Ints) -> tuple[Ints, Ints, Ints]:
    """The batches, the items in their order, and the level of each batch."""
    powers = _team_powers(levels, costs)
    keys = levels.astype(np.int64) * THREADS.bit_length() + powers
    order = np.argsort(keys, kind="stable")
    group_first, group_size = _runs(keys[order])
    lanes = 1 << powers[order[group_first]].astype(np.int64)
    room = THREADS // lanes
    counts = -(-group_size // room)
    group = np.repeat(np.arange(len(counts)), counts)
    skipped = (np.arange(len(group)) - (np.cumsum(counts) - counts)[group]) * room[group]
    first = group_first[group] + skipped
    size = np.minimum(room[group], group_size[group] - skipped)
    batches = np.column_stack([first, size, lanes[group]]).astype(np.int32)
    return batches, items[order].astype(np.int32, copy=False), levels[order[first]]


def _team_powers(levels: Ints, costs: Floats | Ints) -> np.ndarray:
    """The base-2 logarithm of each item's lanes."""
    powers = np.ceil(np.log2(np.clip(costs / GRAIN, 1, THREADS))).astype(np.int8)
    counts = np.bincount(levels)
    longest = np.zeros(len(counts), np.int8)
    np.maximum.at(longest, levels, powers)
    fitting = np.floor(np.log2(THREADS / np.maximum(counts, 1)))
    single = (fitting >= 0) & (longest - fitting <= np.log2(SQUEEZE))
    shared = np.minimum(longest, fitting).astype(np.int8)
    return np.where(single[levels], shared[levels], powers)


def _runs(keys: Ints | Longs) -> tuple[Longs, Longs]:
    """Where each run of equal keys starts, and its length."""
    first = np.flatnonzero(np.diff(keys, prepend=-1))
    return first, np.diff(first, append=len(keys))
