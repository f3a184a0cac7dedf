"""The scanned lines of a file as NumPy arrays, so that a whole section is parsed at once."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fdipa_gpu.io.common.errors import FormatError
from fdipa_gpu.io.common.text import decoded
from fdipa_gpu.io.tokens.scan import DOLLAR, STAR, Scan
from fdipa_gpu.io.tokens.word_table import NO_WORD
from fdipa_gpu.wording import more_like_it, quoted
from fdipa_kernels.arrays import Flags, Floats, Ints

UNKNOWN = -1
ONLY_LINEAR = "only linear programs can be read"
INTEGER_REFUSAL = (
    "column {} is integer, and only linear programs can be solved; "
    "to drop integrality, use relax=True or --relax"
)
_FORTRAN_EXPONENT = str.maketrans("Dd", "ee")


class Vocabulary:
    """The distinct words of a file, and the warnings that reading it has given so far."""

    def __init__(self, scan: Scan) -> None:
        self.spelt = decoded(scan.spelling.tobytes()).split("\n")[:-1]
        self.initial = scan.spelling[scan.start[:-1]]
        self.warnings: list[tuple[int, str]] = []

    def warn(self, line: int, remark: str, total: int = 1) -> None:
        """Record one warning, on the first of `total` like cases."""
        self.warnings.append((line, remark + more_like_it(total)))

    def spell(self, words: Ints) -> list[str]:
        return list(map(self.spelt.__getitem__, words.tolist()))

    def keywords(self, words: Ints, meanings: Mapping[str, int]) -> Ints:
        """Each word's meaning, whatever its case, or UNKNOWN."""
        distinct = self._distinct(words)
        table = np.empty(len(self.spelt), np.int32)
        table[distinct] = [meanings.get(text.upper(), UNKNOWN) for text in self.spell(distinct)]
        return table[words]

    def numbers(self, words: Ints) -> Floats:
        """Each word's value, correctly rounded, or NaN if it is not a number."""
        distinct = self._distinct(words)
        texts = self.spell(distinct)
        table = np.empty(len(self.spelt))
        try:
            if not _is_plain("".join(texts)):
                raise ValueError
            table[distinct] = np.fromiter(map(float, texts), np.float64, len(texts))
        except ValueError:
            table[distinct] = list(map(_number, texts))
        return table[words]

    def positions(self, words: Ints) -> Ints:
        """A table from each word of the file to its first position in `words`, or UNKNOWN."""
        table = np.full(len(self.spelt), len(words), np.int32)
        np.minimum.at(table, words, np.arange(len(words), dtype=np.int32))
        table[table == len(words)] = UNKNOWN
        return table

    def _distinct(self, words: Ints) -> Any:
        used = np.zeros(len(self.spelt), bool)
        used[words] = True
        return np.flatnonzero(used)


def _is_plain(text: str) -> bool:
    """Python's float() also takes "1_0" and the digits of other scripts."""
    return text.isascii() and "_" not in text


def _number(text: str) -> float:
    try:
        if _is_plain(text):
            return float(text.translate(_FORTRAN_EXPONENT))
    except ValueError:
        pass
    return math.nan


@dataclass(frozen=True)
class Lines:
    """Line k is line `number[k]` of the file, and has `count[k]` words from `word[first[k]]` on."""

    vocabulary: Vocabulary
    word: Ints
    number: Ints
    indent: Ints
    first: Ints
    count: Ints

    @classmethod
    def of(cls, scan: Scan) -> "Lines":
        count = np.diff(scan.first)
        return cls(Vocabulary(scan), scan.word, scan.number, scan.indent, scan.first[:-1], count)

    def __len__(self) -> int:
        return len(self.number)

    def __getitem__(self, chosen: Any) -> "Lines":
        columns = (self.number, self.indent, self.first, self.count)
        return Lines(self.vocabulary, self.word, *(column[chosen] for column in columns))

    def field(self, position: Any) -> Ints:
        """The word at a position (one for all lines, or one each), or NO_WORD past the end."""
        words = self.word.take(self.first + position, mode="clip")
        words[position >= self.count] = NO_WORD
        return words

    def without_comments(self, positions: range, names: Ints | None = None) -> "Lines":
        """Cut each line at a word that begins with $ or *, unless the table `names` has it."""
        opens = (self.vocabulary.initial == STAR) | (self.vocabulary.initial == DOLLAR)
        if names is not None:
            opens &= names == UNKNOWN
        count = self.count
        if opens.any():
            for position in reversed(positions):
                count = np.where(opens[self.field(position)], position, count)
        return replace(self, count=count)

    def numbers(self, words: Ints) -> Floats:
        """The values of one word from each line, all of which must be numbers."""
        values = self.vocabulary.numbers(words)
        self.refuse(np.isnan(values), "{} is not a number", words)
        return values

    def refuse(self, bad: Flags, cause: str, *words: Ints) -> None:
        """Raise for the first bad line, if there is one. The arguments are as for `describe`."""
        if found := self.describe(bad, cause, *words):
            raise FormatError(found[1], found[0])

    def warn(self, odd: Flags, remark: str, *words: Ints) -> None:
        """Like `refuse`, but one warning for all the odd lines."""
        if found := self.describe(odd, remark, *words):
            self.vocabulary.warn(*found, total=int(np.count_nonzero(odd)))

    def describe(self, flags: Flags, text: str, *words: Ints) -> tuple[int, str] | None:
        """The first flagged line's number, and `text` with its entry of each of `words` in a {}."""
        if not flags.any():
            return None
        first = int(np.argmax(flags))
        names = (quoted(self.vocabulary.spelt[column[first]]) for column in words)
        return int(self.number[first]), text.format(*names)


def latest(flags: Flags) -> Any:
    """For each position, the last one up to it that is flagged, or -1."""
    return np.maximum.accumulate(np.where(flags, np.arange(len(flags)), -1))
