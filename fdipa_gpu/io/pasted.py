"""Reading a model that has typographic characters: as the ASCII ones, or as parts of names."""

import contextlib
from collections import Counter

from fdipa_gpu.io.common.errors import FormatError
from fdipa_gpu.io.common.limits import LimitError
from fdipa_gpu.io.common.names import names_of
from fdipa_gpu.io.common.typography import TYPOGRAPHIC, plain_blanks, retyped
from fdipa_gpu.io.model_formats import ModelFormat
from fdipa_gpu.problem import Problem
from fdipa_gpu.wording import quoted

Reading = tuple[Problem, list[tuple[int, str]]]
# What can differ when a model is written again, since a range in MPS may be rounded.
_NUMBERS_AND_ROW_TYPES = b"0123456789.e+-GL"


def read_pasted(model_format: ModelFormat, text: bytes, relax: bool) -> Reading:
    """They are parts of names only in a file as we write it, or if no other reading fits."""
    plain = retyped(text, model_format.plain)
    if plain == text:
        return model_format.read(text, relax)
    literal = _attempt(model_format, text, relax)
    if literal and _is_as_written(model_format, literal[0], text):
        return _with_remark(literal, text, _lookalikes(literal[0]), "looks like another name")
    try:
        return model_format.read(plain, relax)
    except LimitError:
        raise
    except FormatError:
        spaced = retyped(text, model_format.plain, zero_width=" ")
        if spaced != plain and (reading := _attempt(model_format, spaced, relax)):
            return reading
        names = [name for axis in names_of(literal[0]) for name in axis] if literal else []
        if not literal or any(name != name.strip(TYPOGRAPHIC) for name in names):
            raise
    odd = [name for name in names if model_format.plain(name) != name]
    return _with_remark(literal, text, odd, "is read as one name, since nothing else fits")


def _attempt(model_format: ModelFormat, text: bytes, relax: bool) -> Reading | None:
    with contextlib.suppress(FormatError):
        return model_format.read(text, relax)
    return None


def _is_as_written(model_format: ModelFormat, problem: Problem, text: bytes) -> bool:
    rest = memoryview(text.translate(None, _NUMBERS_AND_ROW_TYPES))
    with contextlib.suppress(ValueError):  # the format cannot hold this problem
        for chunk in model_format.write(problem)[0]:
            part = chunk.encode().translate(None, _NUMBERS_AND_ROW_TYPES)
            if rest[: len(part)] != part:
                return False
            rest = rest[len(part) :]
    return not rest


def _lookalikes(problem: Problem) -> list[str]:
    """The names that differ from another only in what is invisible."""
    found = []
    for names in names_of(problem):
        uses = Counter(map(plain_blanks, names))
        found += [name for name in names if (seen := plain_blanks(name)) != name and uses[seen] > 1]
    return found


def _with_remark(reading: Reading, text: bytes, names: list[str], remark: str) -> Reading:
    problem, remarks = reading
    if not names:
        return reading
    at = max(text.find(names[0].encode()), text.find(names[0].encode("latin-1", "replace")), 0)
    return problem, sorted(
        [*remarks, (text.count(b"\n", 0, at) + 1, f"{quoted(names[0])} {remark}")]
    )
