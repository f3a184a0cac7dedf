"""The formats of model files, and how to tell which one a text is in."""

import re
from collections.abc import Callable, Iterable
from typing import NamedTuple, Protocol

from fdipa_gpu.io.common.errors import FormatError
from fdipa_gpu.io.lp_format.reader import read_lp
from fdipa_gpu.io.lp_format.writer import write_lp
from fdipa_gpu.io.mps.reader import read_mps
from fdipa_gpu.io.mps.sections import HEADERS
from fdipa_gpu.io.mps.writer import write_mps
from fdipa_gpu.problem import Problem
from fdipa_gpu.wording import quoted

OPENING_BYTES = 2**20  # of text in which to look for the first word


class _Reader(Protocol):
    def __call__(self, text: bytes, *, relax: bool) -> tuple[Problem, list[tuple[int, str]]]: ...


class ModelFormat(NamedTuple):
    opening: re.Pattern[bytes]  # matches at the first word
    read: _Reader
    write: Callable[[Problem], tuple[Iterable[str], list[str]]]


_MPS_OPENING = rf"(?i)({'|'.join(HEADERS)})(?![!-\xff])".encode()
# A comment, the objective, or the rows of a model that has no objective.
_LP_OPENING = rb"(?i)\\|/[*/]|((min|max)(imi[sz]e|imum)?|(subject|such) *(to|that)|s\.?t)\b"
MODEL_FORMATS = {
    ".mps": ModelFormat(re.compile(_MPS_OPENING), read_mps, write_mps),
    ".lp": ModelFormat(re.compile(_LP_OPENING), read_lp, write_lp),
}
_BLANKS_AND_MPS_COMMENTS = re.compile(rb"(?:[\x00- ]+|[*$].*)*+")
_WORD = re.compile(rb"[!-\xff]*")


def recognise(opening: bytes, suffix: str) -> ModelFormat:
    """The format that the start of a text shows, or else the one that the file's suffix names."""
    at = _matched(_BLANKS_AND_MPS_COMMENTS, opening, 0).end()
    for model_format in MODEL_FORMATS.values():
        if model_format.opening.match(opening, at):
            return model_format
    word = _matched(_WORD, opening, at)
    if at > 0 and word.end() == len(opening) >= OPENING_BYTES:  # nothing but MPS comments
        return MODEL_FORMATS[".mps"]
    if suffix in MODEL_FORMATS or not word[0]:
        return MODEL_FORMATS.get(suffix, MODEL_FORMATS[".mps"])
    raise FormatError(
        "this is neither MPS nor the LP format: it begins with "
        f"{quoted(word[0].decode(errors='replace'))}, not NAME, ROWS, Minimize or Maximize",
        opening.count(b"\n", 0, at) + 1,
    )


def _matched(pattern: re.Pattern[bytes], text: bytes, at: int) -> re.Match[bytes]:
    match = pattern.match(text, at)
    assert match is not None  # these patterns match an empty text too
    return match
