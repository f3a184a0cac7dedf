"""Parsing a JSON or TOML file, and checking the values in its tables. Each error names its key."""

import difflib
import json
import math
import tomllib
import unicodedata
from collections.abc import Callable, Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from fdipa_gpu.io.common.errors import FormatError
from fdipa_gpu.io.common.files import plain_text, read_bytes
from fdipa_gpu.io.common.text import from_utf8
from fdipa_gpu.io.common.typography import plain_except_strings
from fdipa_kernels.arrays import Floats

LARGEST = 1e15  # beyond it, sums of products lose all their digits
_SHOWN = 40  # characters of a wrong value


class Table:
    """`keys` lists those allowed. A getter without a default requires its key."""

    def __init__(self, entries: Any, path: str, keys: str) -> None:
        if not isinstance(entries, Mapping):
            raise ValueError(f"{path or 'the case'} must be a table, not {shown(entries)}")
        self._entries = {key: value for key, value in entries.items() if value is not None}
        self._prefix = path and path + "."
        known = keys.split()
        for key in entries:
            if key not in known:
                near = difflib.get_close_matches(str(key).lower(), known, 1)
                hint = f"did you mean {near[0]}?" if near else f"use {', '.join(known)}"
                raise self.error(key, f"is not a known key; {hint}")

    def __contains__(self, key: str) -> bool:
        return key in self._entries

    def error(self, key: str, cause: str) -> ValueError:
        return ValueError(f"{self._prefix}{key} {cause}")

    def table(self, key: str, keys: str) -> "Table":
        return Table(self._get(key), self._prefix + key, keys)

    def tables(self, key: str, keys: str) -> list["Table"]:
        given = self._get(key, [])
        if not isinstance(given, list | tuple):
            hint = f"in TOML, head each with [[{self._prefix}{key}]]"
            raise self.error(key, f"must be a list of tables ({hint}), not {shown(given)}")
        return [Table(one, f"{self._prefix}{key}[{k}]", keys) for k, one in enumerate(given)]

    def text(self, key: str, default: str | None = None) -> str:
        value = self._get(key, default)
        if not (isinstance(value, str) and value.strip()):
            raise self.error(key, f"must be some text, not {shown(value)}")
        if any(unicodedata.category(sign) in ("Cc", "Cs") for sign in value.strip()):
            raise self.error(key, f"has a character that cannot be printed: {shown(value)}")
        return unicodedata.normalize("NFC", " ".join(value.split()))

    def number(
        self, key: str, default: float | None = None, least: float = 0, most: float = LARGEST
    ) -> float:
        """Infinity is allowed where it is the default."""
        value = self._get(key, default)
        if default == math.inf and isinstance(value, float) and value == default:
            return value
        return self._checked(key, value, least, most)

    def series(self, key: str, periods: int, default: Any = None, least: float = 0) -> Floats:
        """One number stands for all periods."""
        value = self._get(key, default)
        value = value.tolist() if hasattr(value, "tolist") else value
        if not isinstance(value, list | tuple):
            return np.full(periods, self._checked(key, value, least, LARGEST))
        if len(value) != periods:
            raise self.error(key, f"has {len(value)} values, but periods is {periods}")
        return np.array(
            [self._checked(f"{key}[{k}]", one, least, LARGEST) for k, one in enumerate(value)]
        )

    def _get(self, key: str, default: Any = None) -> Any:
        if default is None and key not in self:
            raise self.error(key, "is missing")
        return self._entries.get(key, default)

    def _checked(self, key: str, value: Any, least: float, most: float) -> float:
        if isinstance(value, bool) or not isinstance(value, Real) or value != value:
            hint = "; write it without quotes, with a decimal point" * isinstance(value, str)
            raise self.error(key, f"must be a number, not {shown(value)}{hint}")
        if value < least:
            raise self.error(key, f"is {shown(value)}, but must be at least {least:g}")
        if not value <= most:
            raise self.error(key, f"is {shown(value)}, but must be at most {most:g}")
        return float(value)


def shown(value: Any) -> str:
    if isinstance(value, Mapping):
        return "a table"
    text = repr(value) if isinstance(value, str) else str(value)
    return text if len(text) <= _SHOWN else text[:_SHOWN] + "..."


def text_of(path: Path) -> str:
    text = plain_text(read_bytes(path))
    if not text.strip():
        raise FormatError("the file is empty")
    return plain_except_strings(from_utf8(text))


def _json(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        cause = f"not valid JSON at column {error.colno}: {error.msg}"
        raise FormatError(cause, error.lineno) from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise ValueError(f"the key {key!r} stands twice in one table")
        table[key] = value
    return table


def _toml(text: str) -> Any:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise FormatError(f"not valid TOML: {error}") from None


PARSERS: dict[str, Callable[[str], Any]] = {".toml": _toml, ".json": _json}
