"""The tokens of an LP file, and messages that point at them."""

import re
import string
from collections.abc import Iterable
from typing import Any, NamedTuple, NoReturn

import numpy as np

from fdipa_gpu.io.common.errors import FormatError
from fdipa_gpu.io.lp_format.grammar import Stream
from fdipa_gpu.io.lp_format.scan import END, FREE, INFINITY, NAME, NUMBER, OTHER, separate
from fdipa_gpu.io.tokens.lines import Lines, Vocabulary
from fdipa_gpu.io.tokens.scan import STAR, Scan, scan
from fdipa_gpu.io.tokens.word_table import NO_WORD
from fdipa_gpu.wording import quoted
from fdipa_kernels.arrays import Flags, Ints

# Gurobi, SCIP and HiGHS write names such as 2nd or a-b as they are, with blanks around them.
_SPACED_WRITERS = re.compile(
    rb"^\\ (LP format - for model browsing|SCIP STATISTICS|File written by HiGHS)", re.MULTILINE
)
_BANNER_BYTES = 1000
_LONGEST_KEYWORD = len("multi-objectives")
_KEYWORD_ENDINGS = list(f"{string.ascii_letters}.".encode())
VALUE_WORDS = {"INF": INFINITY, "INFINITY": INFINITY, "FREE": FREE}


class Tokens(NamedTuple):
    """The stream ends with a token of kind END, which has no spelling."""

    stream: Stream
    vocabulary: Vocabulary
    lines: Lines
    wordlike: Any  # the indices of the tokens that may be keywords
    spaced: bool  # whether only a blank ends a name

    def text(self, at: int) -> str:
        return self.vocabulary.spelt[self.stream.word[at]]

    def indent(self, at: int) -> int:
        """That of the token's line."""
        return int(self.lines.indent[np.searchsorted(self.lines.number, self.stream.line[at])])

    def begins_line(self, at: int) -> bool:
        return at == 0 or bool(self.stream.line[at - 1] != self.stream.line[at])

    def ends_line(self, at: int) -> bool:
        return at + 2 >= len(self.stream.kind) or self.begins_line(at + 1)

    def spelt_like(self, keywords: Iterable[str], kind: int) -> Any:
        """The indices of the tokens of one kind that are among the keywords, in any case."""
        likely = self.wordlike[self.stream.kind[self.wordlike] == kind]
        table = dict.fromkeys(keywords, 1)
        return likely[self.vocabulary.keywords(self.stream.word[likely], table) == 1]

    def fail(self, at: int, cause: str) -> NoReturn:
        """Raise at a token, which fills a {} in `cause`."""
        word = quoted(self.text(at)) if self.text(at) else "the end of the file"
        raise FormatError(cause.format(word), int(self.stream.line[at]))

    def refuse(self, indices: Ints, cause: str) -> None:
        """Like `fail`, at the first of these tokens, if there are any."""
        if len(indices):
            self.fail(int(indices[0]), cause)

    def warn(self, indices: Any, remark: str) -> None:
        """One warning for all of these tokens, if there are any."""
        if len(indices):
            first = indices[0]
            remark = remark.format(quoted(self.text(first)))
            self.vocabulary.warn(int(self.stream.line[first]), remark, len(indices))


def tokenize(text: bytes) -> Tokens:
    spaced = bool(_SPACED_WRITERS.search(text, 0, _BANNER_BYTES))
    words, kind, hyphen = separate(text, spaced=spaced)
    scanned = scan(words)
    del words
    lines = Lines.of(scanned)
    vocabulary, word, line = lines.vocabulary, lines.word, np.repeat(lines.number, lines.count)
    if hyphen:
        remark = "a hyphen between two words is read as a minus; to Gurobi they are one name"
        vocabulary.warn(int(line[hyphen]), remark)
    if (others := np.flatnonzero(kind[1:-1] == OTHER) + 1).size:
        # 2 * x is 2 x.
        is_star = vocabulary.initial[word[others]] == STAR
        times = others[is_star & (kind[others - 1] == NUMBER) & (kind[others + 1] == NAME)]
        kind, word, line = np.delete(kind, times), np.delete(word, times), np.delete(line, times)

    is_number = np.zeros(len(vocabulary.spelt), bool)
    is_number[word.compress(kind == NUMBER)] = True
    value = np.full(len(is_number), np.inf)  # of "inf" too
    value[is_number] = vocabulary.numbers(np.flatnonzero(is_number).astype(np.int32))
    stream = Stream(
        np.append(kind, np.uint8(END)),
        np.append(word, np.int32(NO_WORD)),
        np.append(line, line[-1] if len(line) else np.int32(0)),
        value,
    )
    wordlike = np.flatnonzero(_may_be_keyword(scanned)[word])
    tokens = Tokens(stream, vocabulary, lines, wordlike, spaced)
    special = tokens.spelt_like(VALUE_WORDS, NAME)
    stream.kind[special] = vocabulary.keywords(stream.word[special], VALUE_WORDS)
    return tokens


def _may_be_keyword(words: Scan) -> Flags:
    """A quick test for each word, which names such as x12 and x(1,2) fail."""
    size, last = np.diff(words.start) - 1, words.spelling[words.start[1:] - 2]
    is_sos = (size == len("sos1")) & np.isin(words.spelling[words.start[:-1]], list(b"sS"))
    return (size <= _LONGEST_KEYWORD) & (np.isin(last, _KEYWORD_ENDINGS) | is_sos)
