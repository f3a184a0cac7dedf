"""Parsing a JSON or TOML file into the dicts and lists that it holds."""

import json
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from fdipa_gpu.io.common.errors import FormatError
from fdipa_gpu.io.common.files import plain_text, read_bytes
from fdipa_gpu.io.common.text import from_utf8


def text_of(path: Path) -> str:
    text = plain_text(read_bytes(path))
    if not text.strip():
        raise FormatError("the file is empty")
    return from_utf8(text)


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
