"""Number formatting and output buffering for the writers of text files."""

import itertools
import math
from collections.abc import Iterator

_LINES_PER_CHUNK = 4096


def in_chunks(lines: Iterator[str]) -> Iterator[str]:
    """Many lines at a time: a write for each is slow, and the whole text may be large."""
    return iter(lambda: "".join(itertools.islice(lines, _LINES_PER_CHUNK)), "")


def spelled(value: float) -> str:
    """With all its digits and no more, and without a negative zero."""
    return repr(float(value) + 0.0).removesuffix(".0")


def finite_or_none(value: float) -> float | None:
    """JSON has no NaN and no infinity."""
    return float(value) if math.isfinite(value) else None
