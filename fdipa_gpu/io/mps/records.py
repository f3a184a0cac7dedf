"""What COLUMNS, RHS and RANGES have in common: lines of a name and pairs of row and value."""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from fdipa_gpu.io.tokens.lines import UNKNOWN, Lines
from fdipa_gpu.io.tokens.scan import STAR
from fdipa_kernels.arrays import Floats, Ints

MAX_WORDS = 5  # a name and two pairs
_UNDECLARED = "row {} is not declared in ROWS"


class RowType(IntEnum):
    N, E, L, G = range(4)  # free, =, <= and >=


class Rows(NamedTuple):
    """The ROWS section, with the objective and any other free rows."""

    names: Ints
    lookup: Ints  # from each word of the file to its row, or UNKNOWN
    kind: Ints
    objective: int  # UNKNOWN if there is none


class Pairs(NamedTuple):
    """One element for each pair, in the order of the file."""

    lines: Lines
    line: Any  # its position among the lines that were split
    row: Ints
    value: Floats


def records(lines: Lines, rows: Rows) -> Lines:
    """The lines without their comments, which begin where a row's name could."""
    lines.refuse(lines.count == 1, "{} has no row and no value", lines.field(0))
    kept = lines.without_comments(range(1, MAX_WORDS + 1), rows.lookup)
    if (cut := kept.count < lines.count).any():
        lines, position = lines[cut], kept.count[cut]
        opener, vocabulary = lines.field(position), lines.vocabulary
        # The standard lets only $ take the place of a line's first pair.
        lines.refuse((position == 1) & (vocabulary.initial[opener] == STAR), _UNDECLARED, opener)
        like_pair = ~np.isnan(vocabulary.numbers(lines.field(position + 1)))
        lines.warn(like_pair, "{} is not a declared row, so it begins a comment", opener)
    return kept


def split_pairs(lines: Lines, rows: Rows) -> Pairs:
    """The pairs of lines that have at most two. A line with an odd count begins with a name."""
    line = np.repeat(np.arange(len(lines), dtype=np.int32), lines.count // 2)
    lines = lines[line]
    position = lines.count % 2
    position[1:][line[1:] == line[:-1]] += 2
    name = lines.field(position)
    row = rows.lookup[name]
    lines.refuse(row == UNKNOWN, _UNDECLARED, name)
    return Pairs(lines, line, row, lines.numbers(lines.field(position + 1)))
