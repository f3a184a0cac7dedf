"""Warnings on LP text that is legal, but may not mean what its author thought."""

import re

import numpy as np

from fdipa_gpu.io.lp_format.tokens import Tokens
from fdipa_kernels.arrays import Ints

# A no-break space, dashes, and the signs for minus, times, at most and at least.
LOOKALIKES = "\xa0\u2010-\u2015\u2212\xd7\u2264\u2265"
# These search the names, each of which has a newline before and after it.
_LOOKALIKE = re.compile(f"[{LOOKALIKES}][^\n]*")
_BRACKETED_SUM = re.compile(r"\n\([^)\n]*(?=\n)")
_QUOTIENT = re.compile(r"/[\d.]+(?=\n)")
_UNSPACED = re.compile(r"\n(?:\.?\d|[^\n\[(+*^<>=:-]*+[+*^<>=:-])")
# These search the text.
_AFTER_COMMENT = re.compile(rb"\\\*[^\\\n]*\*\\[ \t]*[^\s\\]")
_GLPK_CONSTANT = re.compile(rb"\\\* constant term = ")


def warn_of_ambiguous_names(tokens: Tokens, names: list[str], first_tokens: Ints) -> None:
    """Warn of columns whose names look like arithmetic."""
    joined = "\n".join(["", *names, ""])
    patterns = [_BRACKETED_SUM, _QUOTIENT]
    patterns += [] if joined.isascii() else [_LOOKALIKE]
    patterns += [_UNSPACED] if tokens.spaced else []
    if ends := [match.end() for pattern in patterns for match in pattern.finditer(joined)]:
        stops = np.cumsum([len(name) + 1 for name in names])
        ambiguous = first_tokens[np.unique(np.searchsorted(stops, ends))]
        tokens.warn(ambiguous, "{} is read as the name of one column, not as arithmetic")


def warn_of_ambiguous_comments(tokens: Tokens, text: bytes) -> None:
    """Warn of comments that hold part of the model."""

    def warn(pattern: re.Pattern[bytes], where: bytes, remark: str) -> None:
        if match := pattern.search(where):
            tokens.vocabulary.warn(where.count(b"\n", 0, match.start()) + 1, remark)

    commented = text[: text.rfind(b"\\") + 1]  # most files have comments only at the top
    if commented:
        remark = "GLPK left the objective's constant in a comment; it is ignored"
        warn(_GLPK_CONSTANT, commented, remark)
        stop = text.find(b"\n", len(commented)) + 1 or len(text)
        warn(_AFTER_COMMENT, text[:stop], "a comment runs to the end of its line, also past *\\")
