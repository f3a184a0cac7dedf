"""Phrases that messages share. Text from a file is made safe to print here."""

from collections.abc import Sequence
from typing import TextIO

_LONGEST_QUOTE = 60  # characters


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def first_few(names: Sequence[str], most: int) -> str:
    return ", ".join(names[:most]) + ", ..." * (len(names) > most)


def more_like_it(total: int) -> str:
    """What to add to a remark on the first of `total` cases."""
    return f" (and {total - 1} more like it)" if total > 1 else ""


def quoted(word: str) -> str:
    """A word from a file, cut short if it is long."""
    return repr(word if len(word) <= _LONGEST_QUOTE else word[:_LONGEST_QUOTE] + "...")


def printable(text: str) -> str:
    """One line of valid Unicode, which a file's name need not be."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def encodable(text: str, stream: TextIO | None) -> str:
    """With escapes for the characters that the stream's encoding lacks."""
    encoding = getattr(stream, "encoding", None) or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)
