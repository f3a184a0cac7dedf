"""How large an input may be. An environment variable sets each limit: docs/formats/files.md."""

import os
import re
from typing import NamedTuple

from fdipa_gpu.io.common.errors import FormatError

_MULTIPLES = {"": 1, "K": 2**10, "M": 2**20, "G": 2**30, "T": 2**40}
_AMOUNT = re.compile(r"(\d{1,20}(?:\.\d*)?(?:E\+?\d\d?)?) *(?:([KMGT])I?)?B?", re.ASCII)


class LimitError(FormatError):
    """An input that may be well formed, but is too large."""


class Limit(NamedTuple):
    variable: str
    default: int
    excess: str  # what to say of an input that is past the limit, which fills the {}

    @property
    def value(self) -> int:
        text = os.environ.get(self.variable, "").strip()
        if not text:
            return self.default
        match = _AMOUNT.fullmatch(text.upper())
        amount = int(float(match[1]) * _MULTIPLES[match[2] or ""]) if match else 0
        if amount < 1:
            raise ValueError(
                f"{self.variable} must be a positive number such as 5000, 2e8 or 8G, not {text!r}"
            )
        return amount

    def check(self, amount: float, line: int = 0) -> None:
        if amount > (value := self.value):
            excess = self.excess.format(f"{value:,}")
            raise LimitError(f"{excess}; to allow more, set {self.variable}", line)


FILE_BYTES = Limit("FDIPA_MAX_FILE_BYTES", 2**31, "the input is longer than {} bytes")
LINE_BYTES = Limit("FDIPA_MAX_LINE_BYTES", 2**26, "this line is longer than {} bytes")
EXPANSION = Limit("FDIPA_MAX_EXPANSION", 300, "the data unpack to more than {} times their size")
ROWS = Limit("FDIPA_MAX_ROWS", 50_000_000, "there are more than {} rows")
COLUMNS = Limit("FDIPA_MAX_COLUMNS", 50_000_000, "there are more than {} columns")
ENTRIES = Limit("FDIPA_MAX_ENTRIES", 200_000_000, "there are more than {} entries")

FREE_EXPANSION_BYTES = 2**25  # so much is harmless, however well it was compressed


def check_dimensions(rows: int = 0, columns: int = 0, entries: int = 0) -> None:
    """Refuse a model or a table that is too large. Give the counts as soon as they are known."""
    ROWS.check(rows)
    COLUMNS.check(columns)
    ENTRIES.check(entries)
