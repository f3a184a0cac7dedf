"""Partitions sums of very unequal length among the threads of a GPU.

An item is one sum, such as a row of a product. It gets a group of lanes (threads) in proportion to
its cost. Items of one level and one group size are packed into chunks, each of which fills a thread
block. Levels must run in order; the items within a level are independent.
"""

from typing import NamedTuple

import numpy as np

from fdipa_kernels.arrays import Floats, Ints, Longs
from fdipa_kernels.cuda.runtime.device import MAX_THREADS, Device

WARP = 32
LANE_TERMS = 8  # terms of a sum for each lane
MAX_LANE_REDUCTION = 4  # a level's longest item may get this many times fewer lanes, to fit a chunk
MAX_THIN_CHUNKS = 4  # up to here, one block does a level sooner than a launch of its own would


class LevelLaunch(NamedTuple):
    """Block b runs `each` chunks, one after another, from chunk `first + b·each`."""

    first: int
    each: int
    blocks: int
    threads: int


class Independent:
    """A partition of items that are all independent: one launch, with a block for each chunk."""

    def __init__(self, device: Device, items: Ints, costs: Floats | Ints) -> None:
        chunks, items, _ = _form_chunks(items, np.zeros(len(items), np.int32), costs)
        self.chunks, self.items = device.upload(chunks.ravel()), device.upload(items)
        self._device = device
        self._grid = len(chunks), block_size((chunks[:, 1] * chunks[:, 2]).max(initial=0))

    def launch(self, kernel: str, *arguments: object) -> None:
        """The kernel takes `chunks` and `items` before these arguments."""
        self._device.launch(kernel, *self._grid, self.chunks, self.items, *arguments)


class ByLevels:
    """A launch for each wide level, and a launch of one block for each run of thin ones."""

    def __init__(self, device: Device, items: Ints, levels: Ints, costs: Floats | Ints) -> None:
        chunks, items, chunk_levels = _form_chunks(items, levels, costs)
        self.chunks, self.items = device.upload(chunks.ravel()), device.upload(items)
        level_first, level_size = _runs(chunk_levels)
        thin = level_size <= MAX_THIN_CHUNKS
        opens = ~thin
        opens[1:] |= ~thin[:-1]
        opens[:1] = True
        bounds = np.append(level_first[opens], len(chunks)).tolist()
        used = chunks[:, 1] * chunks[:, 2]
        self.launches = []
        for first, end, merged in zip(bounds[:-1], bounds[1:], thin[opens], strict=True):
            each, blocks = (end - first, 1) if merged else (1, end - first)
            threads = block_size(used[first:end].max())
            self.launches.append(LevelLaunch(first, each, blocks, threads))


def block_size(threads: float) -> int:
    """The least power of two, from a warp up to MAX_THREADS, that gives this many."""
    return min(MAX_THREADS, max(WARP, 1 << (max(int(threads), 1) - 1).bit_length()))


def blocks_for(count: int, each: int) -> int:
    return -(-count // each)


def _form_chunks(items: Ints, levels: Ints, costs: Floats | Ints) -> tuple[Ints, Ints, Ints]:
    """The chunks, as `find_lane` of lane_groups.cuh reads them; their items; their levels."""
    powers = _lane_powers(levels, costs)
    keys = levels.astype(np.int64) * MAX_THREADS.bit_length() + powers
    order = np.argsort(keys, kind="stable")
    group_first, group_size = _runs(keys[order])
    lanes = 1 << powers[order[group_first]].astype(np.int64)
    room = MAX_THREADS // lanes
    counts = -(-group_size // room)
    group = np.repeat(np.arange(len(counts)), counts)
    skipped = (np.arange(len(group)) - (np.cumsum(counts) - counts)[group]) * room[group]
    first = group_first[group] + skipped
    size = np.minimum(room[group], group_size[group] - skipped)
    chunks = np.column_stack([first, size, lanes[group]]).astype(np.int32)
    return chunks, items[order].astype(np.int32, copy=False), levels[order[first]]


def _lane_powers(levels: Ints, costs: Floats | Ints) -> np.ndarray:
    """The base-2 logarithm of each item's lanes."""
    powers = np.ceil(np.log2(np.clip(costs / LANE_TERMS, 1, MAX_THREADS))).astype(np.int8)
    counts = np.bincount(levels)
    longest = np.zeros(len(counts), np.int8)
    np.maximum.at(longest, levels, powers)
    fitting = np.floor(np.log2(MAX_THREADS / np.maximum(counts, 1)))
    single = (fitting >= 0) & (longest - fitting <= np.log2(MAX_LANE_REDUCTION))
    shared = np.minimum(longest, fitting).astype(np.int8)
    return np.where(single[levels], shared[levels], powers)


def _runs(keys: Ints | Longs) -> tuple[Longs, Longs]:
    """Where each run of equal keys starts, and its length."""
    first = np.flatnonzero(np.diff(keys, prepend=-1))
    return first, np.diff(first, append=len(keys))
