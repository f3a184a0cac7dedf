"""A hash table that gives equal words equal numbers, a batch of words at a time.

A slot holds the high half of a word's hash (its digest) above the word's number, and the hash's
top bits choose the slot. So the table is rehashed in one pass, without reading the spellings.
"""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fdipa_kernels.arrays import Ints, Longs
from fdipa_kernels.jit import Unit, entry, inline_kernel

Bytes = NDArray[np.uint8]
Text = Annotated[Bytes, lambda: np.frombuffer(b"", np.uint8)]  # read-only
Slots = NDArray[np.uint64]

NO_WORD = 0  # the number of the empty word, which stands for an absent field
_NEWLINE = ord("\n")
_HALF, _LOW_HALF, _ONE = np.uint64(32), np.uint64(2**32 - 1), np.uint64(1)


class Batch(NamedTuple):
    """Word k is `text[begin[k]:end[k]]`. Unsigned indices spare numba a test for negative ones."""

    begin: Slots
    end: Slots
    digest: Slots


class WordTable:
    """Word w is spelt `spelling[start[w]:start[w + 1]]`, with a newline as its last byte."""

    def __init__(self, text: Text, most_words: int) -> None:
        self.start = np.zeros(most_words + 2, np.int64)
        self.spelling = np.empty(len(text) + 2, np.uint8)
        self.spelling[0], self.start[1] = _NEWLINE, 1
        self.distinct = 1
        self._text, self._slots = text, np.zeros(1, np.uint64)

    def number(self, batch: Batch, words: Ints) -> None:
        """Fill `words` with the numbers of the batch's first words."""
        if (needed := 2 * (self.distinct + len(words))) > len(self._slots):
            old, self._slots = self._slots, np.zeros(1 << (needed - 1).bit_length(), np.uint64)
            _rehash(old, self._slots)
        _prefetch(batch.digest[: len(words)], self._slots, self.start, self.spelling)
        self.distinct = _number(
            self._text, batch, self._slots, self.start, self.spelling, self.distinct, words
        )


@inline_kernel
def _first_slot(digest: np.uint64, slots: Slots) -> np.uint64:
    return ((digest >> _HALF) * np.uint64(len(slots))) >> _HALF


@inline_kernel
def _next_slot(slot: np.uint64, slots: Slots) -> np.uint64:
    return (slot + _ONE) & np.uint64(len(slots) - 1)


@entry(Unit.READERS)
def _rehash(old: Slots, slots: Slots) -> None:
    for k in range(len(old)):
        if old[k]:
            slot = _first_slot(old[k], slots)
            while slots[slot]:
                slot = _next_slot(slot, slots)
            slots[slot] = old[k]


@entry(Unit.READERS)
def _prefetch(digests: Slots, slots: Slots, start: Longs, spelling: Bytes) -> int:
    """Bring what `_number` will need into the cache. Without branches, the misses overlap."""
    total = 0
    for k in range(len(digests)):
        total += spelling[np.uint64(start[slots[_first_slot(digests[k], slots)] & _LOW_HALF])]
    return total  # or the compiler would drop the loop


@entry(Unit.READERS)
def _number(
    text: Text,
    batch: Batch,
    slots: Slots,
    start: Longs,
    spelling: Bytes,
    distinct: int,
    words: Ints,
) -> int:
    for k in range(len(words)):
        begin, size = batch.begin[k], batch.end[k] - batch.begin[k]
        tag, slot = batch.digest[k] & ~_LOW_HALF, _first_slot(batch.digest[k], slots)
        while slots[slot]:
            word = slots[slot] ^ tag  # the word's number alone, if the tags are equal
            if word <= _LOW_HALF and _is_spelt(text, begin, size, spelling, np.uint64(start[word])):
                break
            slot = _next_slot(slot, slots)
        if not slots[slot]:
            slots[slot], at = tag | np.uint64(distinct), np.uint64(start[distinct])
            for offset in range(size):
                spelling[at + np.uint64(offset)] = text[begin + np.uint64(offset)]
            spelling[at + size] = _NEWLINE
            distinct += 1
            start[distinct] = at + size + _ONE
        words[k] = slots[slot] & _LOW_HALF
    return distinct


@inline_kernel
def _is_spelt(
    text: Text, begin: np.uint64, size: np.uint64, spelling: Bytes, at: np.uint64
) -> bool:
    """No word has a newline in it, so the comparison stops within the spelling."""
    same = np.uint64(0)
    while same < size and spelling[at + same] == text[begin + same]:
        same += _ONE
    return bool(same == size and spelling[at + same] == _NEWLINE)
