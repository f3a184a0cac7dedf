"""The compiled part of reading: it turns text into numbered words.

Equal words get equal numbers, so all that follows is NumPy on integers, and each distinct
spelling is decoded, or converted to a float, only once.
"""

import os
from typing import NamedTuple

import numpy as np

from fdipa_gpu.io.common.errors import FormatError
from fdipa_gpu.io.tokens.word_table import Batch, Bytes, Text, WordTable
from fdipa_kernels.arrays import Ints, Longs
from fdipa_kernels.jit import Unit, entry, inline_kernel, kernel

STAR, DOLLAR, QUOTE = b"*$'"
_NEWLINE, _SPACE = b"\n "  # every byte up to the space separates words
_MAX_COUNT = 2**31 - 2
_HASH_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)  # odd, with its bits spread evenly
_BATCH_WORDS = 4096  # few enough for their slots and spellings to stay in the cache
# Fixed-form MPS has three name fields of eight characters. These count from 0.
_NAME_STARTS = (4, 14, 39)
_NAME_WIDTH = 8
FREE_FORM, FIXED_BYTES, FIXED_CHARACTERS = range(3)  # the last two differ in what a column counts


class Scan(NamedTuple):
    """Line k holds `word[first[k]:first[k + 1]]`. Blank lines and comment lines are left out.

    Word w is spelt `spelling[start[w]:start[w + 1]]`, with a newline as its last byte.
    """

    number: Ints  # of each line in the file
    indent: Ints
    first: Ints
    word: Ints
    start: Longs
    spelling: Bytes


class _Cursor(NamedTuple):
    at: int
    margin: int  # where its line begins
    line: int  # the number of that line
    lines: int  # with words on them, so far
    words: int


def scan(text: bytes, form: int = FREE_FORM) -> Scan:
    """Split text at blanks; in fixed form, except at those inside a name field."""
    data = np.frombuffer(text, np.uint8)
    lines, words = _count(data)
    if max(lines, words) > _MAX_COUNT:
        raise FormatError(f"the file has more than {_MAX_COUNT} lines or words")
    number, indent = np.empty((2, lines), np.int32)
    first, word = np.empty(lines + 1, np.int32), np.empty(words, np.int32)
    table, batch = WordTable(data, words), Batch(*np.empty((3, _BATCH_WORDS), np.uint64))
    # A random seed keeps any one file from colliding every time. The result does not depend on it.
    seed = np.uint64(int.from_bytes(os.urandom(8)))
    cursor = _Cursor(at=0, margin=0, line=1, lines=0, words=0)
    while cursor.at < len(data):
        done = cursor.words
        cursor = _Cursor(*_split(data, form, seed, (*cursor,), batch, number, indent, first))
        table.number(batch, word[done : cursor.words])
    first[cursor.lines] = cursor.words
    return Scan(
        number[: cursor.lines],
        indent[: cursor.lines],
        first[: cursor.lines + 1],
        word[: cursor.words],
        table.start[: table.distinct + 1],
        table.spelling[: table.start[table.distinct]],
    )


@entry(Unit.READERS)
def _count(text: Text) -> tuple[int, int]:
    """Upper bounds on the numbers of lines and of words."""
    lines, words = 1, 1
    for at in range(len(text) - 1):
        lines += text[at] == _NEWLINE
        words += (text[at] <= _SPACE) & (text[at + 1] > _SPACE)
    return lines, words


@entry(Unit.READERS)
def _split(
    text: Text,
    form: int,
    seed: np.uint64,
    cursor: tuple[int, int, int, int, int],
    batch: Batch,
    number: Ints,
    indent: Ints,
    first: Ints,
) -> tuple[int, ...]:
    """Go on from the cursor until the batch is full, and return the new cursor."""
    at, margin, line, lines, words = cursor
    count = 0
    while at < len(text) and count < _BATCH_WORDS:
        byte = _byte(text, at)
        if byte <= _SPACE:
            at += 1
            if byte == _NEWLINE:
                margin, line = at, line + 1
        elif at == margin and byte in (STAR, DOLLAR):
            while at < len(text) and _byte(text, at) != _NEWLINE:
                at += 1
        else:
            if lines == 0 or number[lines - 1] != line:
                number[lines], indent[lines], first[lines] = line, at - margin, words + count
                lines += 1
            batch.begin[count], digest = at, seed
            stop = at if form == FREE_FORM else _name_end(text, form, margin, at)
            while at < len(text) and (_byte(text, at) > _SPACE or at < stop):
                digest = (digest ^ np.uint64(_byte(text, at))) * _HASH_MULTIPLIER
                at += 1
            batch.end[count], batch.digest[count] = at, digest
            count += 1
    return at, margin, line, lines, words + count


@inline_kernel
def _byte(text: Text, at: int) -> np.uint8:
    return text[np.uint64(at)]  # unsigned, to spare numba's test for a negative index


@inline_kernel
def _advance(text: Text, form: int, at: int, columns: int) -> int:
    """The position this many columns further on."""
    end = at + columns
    while form == FIXED_CHARACTERS and at <= end and at < len(text):
        end += text[at] >> 6 == 2  # a later byte of a character in UTF-8
        at += 1
    return end


@kernel
def _name_end(text: Text, form: int, margin: int, at: int) -> int:
    """The end of the fixed-form name that begins at `at`, or `at` if no name field holds it."""
    for offset in _NAME_STARTS:
        start = _advance(text, form, margin, offset)
        stop = _advance(text, form, start, _NAME_WIDTH)
        if text[margin] == _SPACE and start <= at < stop:
            end = probe = at
            while probe <= stop and probe < len(text) and text[probe] >= _SPACE:
                probe += 1
                if text[probe - 1] > _SPACE:
                    end = probe
            return end if end <= stop else at  # text that overruns the field is free-form
    return at
