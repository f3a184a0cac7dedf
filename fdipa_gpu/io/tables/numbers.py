"""Numbers as spreadsheets show them. One decimal mark holds for a whole table."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import NamedTuple

from fdipa_gpu.io.common.errors import FormatError
from fdipa_gpu.io.common.typography import DASHES

MARKS = {".": "point", ",": "comma"}
_CURRENCY = r"(?:[A-Z]{0,2}\$|[€£¥₹₽₩₺]|S/\.?|zł|Kč|kr\.?|EUR|USD|GBP|CHF|JPY|BRL|MXN|PEN|PLN)"
_FORMATTED = re.compile(
    rf"(?P<a>[-+]?) *(?P<before>{_CURRENCY})? *(?P<b>[-+(]?) *(?P<again>{_CURRENCY})? *"
    rf"(?P<digits>[.,]?\d(?:[\d.,' ]*[\d.,])?)(?P<exponent>[eE][-+]?\d+)?"
    rf" *(?P<after>{_CURRENCY})? *(?P<c>[-)]?)",
    re.ASCII,
)
_SIGNS = {"": "", "+": "", "-": "-", "()": "-"}
_LOOKALIKES = str.maketrans(dict.fromkeys(DASHES, "-") | {"’": "'"})
# Most cells are like this, and cannot be read in two ways.
_PLAIN = re.compile(r"-?\d+(?:([.,])(?:\d\d?|\d{4,}))?", re.ASCII)


def _grammar(mark: str, other: str) -> re.Pattern[str]:
    thousands = rf"[1-9]\d{{0,2}}(?P<gap>[{other}' ])\d{{3}}(?:(?P=gap)\d{{3}})*"
    lakhs = rf"[1-9]\d?(?:[{other}]\d\d)+[{other}]\d{{3}}"
    return re.compile(rf"(?P<whole>\d*|{thousands}|{lakhs})(?:[{mark}](?P<part>\d*))?")


_GRAMMARS = _grammar(".", ","), _grammar(",", ".")


class Reading(NamedTuple):
    """A cell's value under each decimal mark, where it has one."""

    point: float | None = None
    comma: float | None = None
    currency: str = ""


def reading(cell: str) -> Reading:
    if plain := _PLAIN.fullmatch(cell):
        value = float(cell.replace(",", "."))
        return Reading(None if plain[1] == "," else value, None if plain[1] == "." else value)
    if not cell.isascii() and "No" in map(unicodedata.category, cell):
        return Reading()  # a power or the mark of a footnote, which NFKC would make a digit
    text = unicodedata.normalize("NFKC", cell).translate(_LOOKALIKES).removeprefix("'")
    parts = _FORMATTED.fullmatch(text.removeprefix('="').removesuffix('"'))
    if parts is None or (sign := _SIGNS.get(parts["a"] + parts["b"] + parts["c"])) is None:
        return Reading()
    values: list[float | None] = []
    for grammar in _GRAMMARS:
        if found := grammar.fullmatch(parts["digits"]):
            whole = re.sub(r"\D", "", found["whole"])
            values.append(float(f"{sign}0{whole}.{found['part'] or 0}{parts['exponent'] or ''}"))
        else:
            values.append(None)
    point, comma = values
    return Reading(point, comma, parts["before"] or parts["again"] or parts["after"] or "")


def is_number(cell: str) -> bool:
    return reading(cell)[:2] != (None, None)


class Numbers(NamedTuple):
    values: dict[str, float]  # by spelling
    mark: str | None  # None if no cell shows it
    remarks: list[str]


def read_numbers(
    spellings: Iterable[str], mark: str | None, delimiter: str, locate: Callable[[str], str]
) -> Numbers:
    """Those of the spellings that are numbers. `locate` names a cell that has a spelling."""
    readings = {cell: found for cell in spellings if (found := reading(cell))[:2] != (None, None)}
    currencies = {found.currency: cell for cell, found in readings.items() if found.currency}
    if len(currencies) > 1:
        first, second, *_ = currencies.values()
        raise FormatError(f"{locate(first)} and {locate(second)}: the currencies differ")
    remarks: list[str] = []
    if mark is None:
        mark, remarks = _infer_mark(readings, delimiter, locate)
    values = {}
    for cell, found in readings.items():
        if (value := found.comma if mark == "," else found.point) is None:
            raise FormatError(f"{locate(cell)}: not a number with a decimal {MARKS[mark or '.']}")
        values[cell] = value + 0.0  # no negative zero
    return Numbers(values, mark, remarks)


def _infer_mark(
    readings: dict[str, Reading], delimiter: str, locate: Callable[[str], str]
) -> tuple[str | None, list[str]]:
    point = next((cell for cell, found in readings.items() if found.comma is None), None)
    comma = next((cell for cell, found in readings.items() if found.point is None), None)
    if point and comma:
        raise FormatError(
            f"{locate(point)} needs a decimal point, but {locate(comma)} a decimal comma; "
            "write all numbers in one way"
        )
    if point or comma:
        return "." if point else ",", []
    unclear = {cell: found for cell, found in readings.items() if found.point != found.comma}
    if not unclear:
        return None, []
    cell = next((cell for cell in unclear if "," in cell), next(iter(unclear)))
    as_point, as_comma = (f"{value:.15g}" for value in unclear[cell][:2])
    if delimiter == "," and "," not in cell:  # plain CSV, as programs write it
        return ".", [f"{locate(cell)} was read as {as_point}; for {as_comma}, use --decimal comma"]
    raise FormatError(
        f"{locate(cell)} is {as_point} with --decimal point and {as_comma} with --decimal comma, "
        "and no other cell tells which; give one of the two"
    )
