"""The table of model formats, and how to tell which one a text is in."""

import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

from fdipa_gpu.io.common.errors import FormatError
from fdipa_gpu.io.common.typography import plain_blanks, plain_numbers, plain_signs, retyped
from fdipa_gpu.io.lp_format.reader import read_lp
from fdipa_gpu.io.lp_format.writer import write_lp
from fdipa_gpu.io.mps.reader import read_mps
from fdipa_gpu.io.mps.sections import HEADERS
from fdipa_gpu.io.mps.writer import write_mps
from fdipa_gpu.problem import Problem
from fdipa_gpu.wording import quoted

OPENING_BYTES = 2**20  # of text in which to look for the first word


class ModelFormat(NamedTuple):
    opening: re.Pattern[bytes]  # matches at the first word
    # From the text and `relax`: the problem, and the line and text of each warning.
    read: Callable[[bytes, bool], tuple[Problem, list[tuple[int, str]]]]
    write: Callable[[Problem], tuple[Iterable[str], list[str]]]  # gives the text and warnings
    plain: Callable[[str], str]  # puts ASCII in place of typographic characters


_MPS_OPENING = rf"(?i)({'|'.join(HEADERS)})(?![!-\xff])".encode()
# A comment, the objective, or the rows of a model that has no objective.
_LP_OPENING = rb"(?i)\\|/[*/]|((min|max)(imi[sz]e|imum)?|(subject|such) *(to|that)|s\.?t)\b"
MODEL_FORMATS = {
    ".mps": ModelFormat(re.compile(_MPS_OPENING), read_mps, write_mps, plain_numbers),
    ".lp": ModelFormat(re.compile(_LP_OPENING), read_lp, write_lp, plain_signs),
}
_FIRST_WORD = re.compile(rb"(?:[\x00- ]+|[*$].*)*+([!-\xff]*)")  # after blanks and MPS comments


def recognise(opening: bytes, suffix: str) -> ModelFormat:
    """The format that the start of a text shows, or else the one that the file's suffix names."""
    is_cut, opening = len(opening) >= OPENING_BYTES, retyped(opening, plain_blanks, zero_width=" ")
    first = _FIRST_WORD.match(opening)
    assert first is not None  # the pattern matches an empty text too
    word, at = first[1], first.start(1)
    for model_format in MODEL_FORMATS.values():
        if model_format.opening.match(opening, at):
            return model_format
    if at > 0 and first.end() == len(opening) and is_cut:  # nothing but MPS comments
        return MODEL_FORMATS[".mps"]
    if suffix in MODEL_FORMATS or not word:
        return MODEL_FORMATS.get(suffix, MODEL_FORMATS[".mps"])
    raise FormatError(
        "this is neither MPS nor the LP format: it begins with "
        f"{quoted(word.decode(errors='replace'))}, not NAME, ROWS, Minimize or Maximize",
        opening.count(b"\n", 0, at) + 1,
    )
