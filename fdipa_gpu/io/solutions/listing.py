"""A `Listing` is a solution file's content under the file's own names. Each parser makes one."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from fdipa_gpu.claim import Rounding
from fdipa_gpu.io.common.errors import FormatError
from fdipa_gpu.solution import Status
from fdipa_gpu.wording import quoted

NUMBER = r"[-+]?(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?|(?i:inf(?:inity)?|nan))"
_NUMBER = re.compile(NUMBER)
# Shorter numbers are taken as exact: "2.5" must not excuse whatever 2.54 would.
LEAST_DIGITS, LEAST_DECIMALS = 6, 4
_FULL_DIGITS = 16
_LONGEST_COUNT = 12


class Line(NamedTuple):
    number: int
    text: str  # not blank, and without trailing blanks

    def fault(self, expected: str) -> FormatError:
        return FormatError(f"expected {expected}, not {quoted(self.text.strip())}", self.number)


class Entry(NamedTuple):
    name: str | None  # None if only its position in the table tells
    word: str  # the value as printed
    line: int


@dataclass
class Listing:
    """A table is None if the file does not have it."""

    format: str
    status_text: str = ""
    status: Status | None = None
    objective: Entry | None = None
    x: list[Entry] | None = None
    row_duals: list[Entry] | None = None
    reduced_costs: list[Entry] | None = None
    row_values: list[Entry] | None = None  # only where they must show which row is which
    ray: list[Entry] | None = None
    column_status: list[Entry] | None = None  # of the basis, by the numbers of `Basis`
    row_status: list[Entry] | None = None
    pivots: int | None = None
    omits_zeros: bool = False
    rounding: Rounding | None = None  # of the tables, where the format fixes it
    notes: list[str] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)

    def set_status(self, text: str) -> None:
        """Take the status from a solver's words for it."""
        self.status_text = " ".join(text.split())
        words = set(re.findall("[a-z]+", text.lower()))
        meant = [s for s in (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED) if s in words]
        hedged = words & {"non", "not", "dual", "intermediate", "stopped"}
        self.status = meant[0] if len(meant) == 1 and not hedged else None


def lines_of(text: str) -> list[Line]:
    trimmed = (line.rstrip() for line in text.split("\n"))
    return [Line(number, line) for number, line in enumerate(trimmed, 1) if line]


def is_number(word: str) -> bool:
    return _NUMBER.fullmatch(word) is not None


def value_of(entry: Entry) -> float:
    if is_number(entry.word) and math.isfinite(value := float(_with_e(entry.word))):
        return value
    owner = f" for {quoted(entry.name)}" if entry.name else ""
    raise FormatError(f"expected a finite number{owner}, not {quoted(entry.word)}", entry.line)


def count_of(word: str, line: Line) -> int:
    if not (word.isascii() and word.isdigit() and len(word) <= _LONGEST_COUNT):
        raise line.fault("a count")
    return int(word)


def take(lines: list[Line], start: int, count: int) -> list[Line]:
    if start + count > len(lines):
        raise cut_off(lines)
    return lines[start : start + count]


def cut_off(lines: list[Line]) -> FormatError:
    return FormatError("the file ends too soon: it may be cut off", lines[-1].number)


def rounding_of(entries: Iterable[Entry]) -> Rounding:
    """The rounding that the printed numbers suggest: C's %f if all have the same decimals."""
    digits, decimals = 0, set()
    for word in {entry.word for entry in entries}:
        mantissa, exponent, _ = _with_e(word).partition("e")
        whole, _, fraction = mantissa.lstrip("+-").partition(".")
        digits = max(digits, len((whole + fraction).lstrip("0")))
        decimals.add(0 if exponent else len(fraction))
    if digits >= _FULL_DIGITS:
        return Rounding()
    if len(decimals) == 1 and max(decimals) >= LEAST_DECIMALS:
        return Rounding(decimals=max(decimals))
    return Rounding(digits if digits >= LEAST_DIGITS else None)


def _with_e(word: str) -> str:
    return word.lower().replace("d", "e")
