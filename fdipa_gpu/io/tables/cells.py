"""The cells of a table that a spreadsheet has saved as text, in any usual dialect."""

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Callable
from itertools import islice

from fdipa_gpu.io.common.errors import FormatError
from fdipa_gpu.io.common.files import plain_text
from fdipa_gpu.io.common.typography import plain_blanks
from fdipa_gpu.io.tables.spreadsheet import DELIMITERS

_SAMPLE_ROWS = 30
_SAMPLE_CELLS = 50
_DECLARATION = re.compile(r'\s*"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_WESTERN = "cp1252"
_OTHER_CODE_PAGES = ("cp1250", "cp1251")
# In Western text no sign stands against a letter, and accented letters come in short runs.
_NOT_WESTERN = re.compile(
    r"[À-ÿ]{3}|[A-Za-z][¡-©«¬¯±µ-¸¼-¿‚ƒ„†‡ˆ‰‹˜›Ÿ×÷]|[¢-©¬®-´¶-¹»-¾ƒ†‡ˆ‰˜›Ÿ×÷][a-z]"
    r"|[a-z][ŠŒŽÀ-Þ]|[A-Za-z][–—“”‘•…¤¥£³][a-z]|\ufffd"
)


def cell_name(row: int, column: int) -> str:
    """As a spreadsheet shows it: B3 for row 2 and column 1."""
    letters = ""
    while column >= 0:
        column, letter = column // 26 - 1, column % 26
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row + 1}"


def read_cells(
    content: bytes, encoding: str | None, delimiter: str | None, expected: Callable[[str], bool]
) -> tuple[list[list[str]], str, list[str]]:
    """The rows of trimmed cells, the delimiter, and remarks on how the text was read.

    The dialect that gives the most `expected` cells is taken for the right one.
    """
    if content.startswith(_WORKBOOKS):
        raise FormatError("this is a workbook or a zip archive; save the sheet as CSV")
    content = plain_text(content).rstrip(b"\x1a")  # DOS ends a file with this
    try:
        text = content.decode()
    except UnicodeDecodeError as error:
        if encoding is None:
            _check_not_damaged(content, error.start)
            return _read_unmarked(content, delimiter, expected)
        text = _decoded(content, encoding)
    return *_split(text, delimiter, expected), []


def _check_not_damaged(content: bytes, fault: int) -> None:
    """Text in a code page seldom passes for UTF-8, so where most of it does, it is UTF-8."""
    text = content.decode(errors="replace")
    if 2 * text.count("\ufffd") < len(text) - len(text.encode("ascii", "ignore")):
        cause = "a byte that is not UTF-8, as the rest is; retype it, or give --encoding"
        raise FormatError(cause, content.count(b"\n", 0, fault) + 1)


def _decoded(content: bytes, encoding: str) -> str:
    try:
        return codecs.decode(content, encoding)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise FormatError(f"line {line} is not in {encoding}; name another --encoding") from None


def _read_unmarked(
    content: bytes, delimiter: str | None, expected: Callable[[str], bool]
) -> tuple[list[list[str]], str, list[str]]:
    """A file does not name its code page, but its labels or the look of its names may tell."""
    rows, delimiter = _split(content.decode(_WESTERN, "replace"), delimiter, expected)
    non_ascii = [
        (i, j) for i, row in enumerate(rows) for j, cell in enumerate(row) if not cell.isascii()
    ]
    if not non_ascii:  # only blanks were not ASCII
        return rows, delimiter, []
    page, known = _WESTERN, sum(expected(rows[i][j]) for i, j in non_ascii)
    for other in _OTHER_CODE_PAGES:
        cells = _split(content.decode(other, "replace"), delimiter, expected)[0]
        if (count := sum(expected(cells[i][j]) for i, j in non_ascii)) > known:
            page, known, rows = other, count, cells
    for i, j in non_ascii if page == _WESTERN else ():
        if _NOT_WESTERN.search(rows[i][j]):
            raise FormatError(
                f"cell {cell_name(i, j)}: the text is not UTF-8, and in the Western code page it "
                f"reads {rows[i][j]!r}. Save the file as CSV UTF-8, or name its code page, as in "
                "--encoding cp1250 (or cp1251, cp1252, cp850, mac-roman, cp932, gbk)"
            )
    i, j = non_ascii[0]
    remark = (
        f"the text is not UTF-8 and was read as {page}, in which cell {cell_name(i, j)} is "
        f"{rows[i][j]!r}; if that is wrong, use --encoding"
    )
    return rows, delimiter, [remark]


def _split(
    text: str, delimiter: str | None, expected: Callable[[str], bool]
) -> tuple[list[list[str]], str]:
    if text.count("\u2028") < text.count("\n"):  # then it breaks a line inside a cell
        text = text.replace("\u2028", " ")
    text = plain_blanks(text)
    if declared := _DECLARATION.match(text):
        text, delimiter = text[declared.end() :], delimiter or declared[1]
    delimiter = delimiter or max(DELIMITERS, key=lambda mark: _score(text, mark, expected))
    rows: list[list[str]] = []
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    last_line = 0
    try:
        for row in reader:
            if reader.line_num > last_line + 1:
                _check_quotes(row, len(rows), delimiter)
            rows.append(list(map(str.strip, row)))
            last_line = reader.line_num
    except csv.Error as error:
        raise FormatError(f"row {len(rows) + 1}: {error}; is a quote left open?") from None
    return rows, delimiter


def _check_quotes(row: list[str], number: int, delimiter: str) -> None:
    """A name may span lines, but one that holds whole rows comes from a stray quote."""
    for column, cell in enumerate(row):
        if "\n" in cell and cell.count(delimiter) >= max(len(row), 2):
            raise FormatError(f"cell {cell_name(number, column)}: a quote is left open")


def _score(text: str, delimiter: str, expected: Callable[[str], bool]) -> int:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = list(islice((row for row in reader if any(row)), _SAMPLE_ROWS))
    except csv.Error:
        return 0
    return sum(expected(cell.strip()) for row in rows for cell in row[1:_SAMPLE_CELLS])


def as_name(cell: str) -> str:
    """On one line, with accents composed, and without the ="..." that keeps 007 text in Excel."""
    if wrapped := re.fullmatch(r'="(.*)"', cell):
        cell = wrapped[1]
    return " ".join(unicodedata.normalize("NFC", cell).split())
