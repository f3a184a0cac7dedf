"""Names for the rows and columns of a file that is being written."""

import re
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from fdipa_gpu.problem import Problem
from fdipa_gpu.wording import more_like_it

# Blanks and control characters split a word, and UTF-8 has no code for a lone surrogate.
_UNWRITABLE = re.compile(r"[\s\x00-\x1f\ud800-\udfff]")
# Other readers take a line that has one of these for a marker, or for a header.
_RESERVED_FOR_ROWS = {"'MARKER'"}
_RESERVED_FOR_COLUMNS = {"NAME", "OBJSENSE", "QSECTION", "QCMATRIX", "CSECTION"}


class Names(NamedTuple):
    rows: Sequence[str]
    columns: Sequence[str]


def names_of(problem: Problem) -> Names:
    """The problem's names, or r0, r1, ... and c0, c1, ... where it has none."""
    rows, columns = problem.shape
    return Names(
        problem.row_names or [f"r{i}" for i in range(rows)],
        problem.col_names or [f"c{j}" for j in range(columns)],
    )


def as_words(names: Names) -> Names:
    """The names as single words that any reader accepts, changed as little as possible."""
    rows = legal_names(names.rows, _as_word, _RESERVED_FOR_ROWS)
    return Names(rows, legal_names(names.columns, _as_word, _RESERVED_FOR_COLUMNS))


def describe_changes(old: Names, new: Names) -> list[str]:
    """A remark on the names that differ, if any do."""
    pairs = zip([*old.rows, *old.columns], [*new.rows, *new.columns], strict=True)
    changes = [(before, after) for before, after in pairs if before != after]
    if not changes:
        return []
    remark = "the format cannot hold the name {!r}, which is written as {!r}".format(*changes[0])
    return [remark + more_like_it(len(changes))]


def unused(name: str, taken: Collection[str]) -> str:
    """`name`, with a number after it if it is taken."""
    candidate, number = name, 1
    while candidate in taken:
        number += 1
        candidate = f"{name}{number}"
    return candidate


def legal_names(
    names: Sequence[str], legalise: Callable[[str, set[str]], str], reserved: set[str]
) -> list[str]:
    """Each `legalise(name, reserved)`, with its index appended if a change makes it collide."""
    legal, taken = list(names), set(names)
    for index, name in enumerate(names):
        if (word := legalise(name, reserved)) != name:
            legal[index] = unused(f"{word}_{index}", taken) if word in taken else word
            taken.add(legal[index])
    return legal


def _as_word(name: str, reserved: set[str]) -> str:
    return name + "_" if not name or name.upper() in reserved else _UNWRITABLE.sub("_", name)
