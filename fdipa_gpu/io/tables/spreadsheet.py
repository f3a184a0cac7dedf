"""Text that stays text when a spreadsheet opens the CSV file that holds it.

Quotes do not help: a spreadsheet still runs "=A1" and turns "007" into 7 and "MAR1" into a date.
An apostrophe in front does, and `unguard` takes it off again.
"""

import csv
import io
import re
from collections.abc import Iterable

BYTE_ORDER_MARK = "\ufeff"  # without it, Excel reads UTF-8 as the local code page
DELIMITERS = ",;\t|"

_FORMULA = "=+\\-@＝＋－＠"
_RISKY_START = re.compile(rf"""[{_FORMULA}'"#\s]""")
# Where the list separator is not a comma, a spreadsheet starts a new cell at these.
_RISKY_INSIDE = re.compile(rf"""(?<=[;\t\r\n])(?='|[\s"]*[{_FORMULA}])""")
_GUARD = re.compile(r"(?:\A|(?<=[;\t\r\n]))'")
_WORD = re.compile(r"[^\W\d_]+")
# In English, German, French, Spanish, Portuguese, Italian and Dutch. Any start of three letters
# or more may be read as the month.
_MONTHS = """
    january february march april may june july august september october november december
    januar februar märz mrz mai juni juli oktober dezember
    janvier février mars avril juin juillet août septembre octobre novembre décembre
    enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre
    janeiro fevereiro março maio junho julho setembro outubro novembro dezembro
    gennaio febbraio aprile maggio giugno luglio settembre ottobre dicembre
    januari februari maart mrt mei augustus
"""
_BESIDE_DIGITS = {month[:end] for month in _MONTHS.split() for end in range(3, 11)} | {
    *("e", "t", "z", "a", "p", "am", "pm")  # exponents, and times of day
}
_CONSTANTS = re.compile(
    "true|false|wahr|falsch|vrai|faux|verdadero|verdadeiro|falso|vero|waar|onwaar"
    "|nan|inf|infinity|na|n/a|null|none",
    re.IGNORECASE,
)


def guard(text: str) -> str:
    """The cell to write for this text. Text that is in no danger is left as it is."""
    risky = _RISKY_START.match(text) or _looks_like_a_value(text)
    return "'" * bool(risky) + _RISKY_INSIDE.sub("'", text)


def unguard(cell: str) -> str:
    return _GUARD.sub("", cell)


def _looks_like_a_value(text: str) -> bool:
    if _CONSTANTS.fullmatch(text.strip()):
        return True
    words = _WORD.findall(text.lower())
    return any(map(str.isdigit, text)) and all(word in _BESIDE_DIGITS for word in words)


def csv_text(rows: Iterable[Iterable[object]], delimiter: str = ",", line_end: str = "\n") -> str:
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=line_end).writerows(rows)
    return text.getvalue()
