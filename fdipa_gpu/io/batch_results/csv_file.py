"""A batch's results as CSV, which a spreadsheet may have saved again in its own way."""

import csv
import io
import re

from fdipa_gpu.io.batch_results.records import ADDED_FIELDS, FIELDS, Record, checked, is_digest
from fdipa_gpu.io.common.errors import FormatError
from fdipa_gpu.io.common.typography import plain_blanks, plain_signs
from fdipa_gpu.io.tables.spreadsheet import BYTE_ORDER_MARK, DELIMITERS, csv_text, guard, unguard

_LINES_ABOVE_HEADING = 10  # at most: a title, or Excel's "sep=;"
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+([eE][-+]?\d+)?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


class Csv:
    """Reads any usual dialect and writes one. Columns that somebody has added are kept."""

    def __init__(self) -> None:
        self._columns = list(FIELDS)

    def heading(self) -> str:
        return BYTE_ORDER_MARK + csv_text([self._columns])

    def line(self, record: Record) -> str:
        cells = ((record.get(column), FIELDS.get(column) is str) for column in self._columns)
        return csv_text([[guard(cell) if cell and is_text else cell for cell, is_text in cells]])

    def parse(self, text: str) -> list[Record]:
        """The records, without a last one that a kill cut short."""
        text = plain_blanks(text)  # which changes no file's name: `printable` has escaped those
        if not text.strip():
            return []
        lines = io.StringIO(text).readlines()
        above, delimiter, columns = _find_heading(lines)
        *first, last = FIELDS
        self._columns = [*first, *(name for name in columns if name and name not in FIELDS), last]
        records = []
        reader = csv.reader(lines[above:], delimiter=delimiter, skipinitialspace=True)
        try:
            for cells in reader:
                line = above + reader.line_num
                if not "".join(cells).strip() or _names(cells) == columns:
                    continue
                try:
                    records.append(_record(columns, cells, delimiter, line))
                except FormatError:
                    if line < len(lines) or text.endswith("\n") or not _is_cut(columns, cells):
                        raise
        except csv.Error as error:
            raise FormatError(str(error), above + reader.line_num) from None
        return records


def _names(cells: list[str]) -> list[str]:
    tidy = (cell.strip() for cell in cells)
    return [ours if (ours := name.lower().replace(" ", "_")) in FIELDS else name for name in tidy]


def _find_heading(lines: list[str]) -> tuple[int, str, list[str]]:
    """The number of the heading's line, its delimiter and its columns."""
    for number, line in enumerate(lines[:_LINES_ABOVE_HEADING], 1):
        for delimiter in DELIMITERS:
            start = line[: csv.field_size_limit()]
            columns = _names(next(csv.reader([start], delimiter=delimiter, skipinitialspace=True)))
            if len(FIELDS.keys() & columns) > len(FIELDS) / 2:
                for name in [
                    *(one for one in FIELDS if one not in ADDED_FIELDS),
                    *filter(None, columns),
                ]:
                    if (count := columns.count(name)) != 1:
                        raise FormatError(f"there are {count} columns {name!r}, not one", number)
                return number, delimiter, columns
    raise FormatError("the heading of a batch's results is missing", 1)


def _is_cut(columns: list[str], cells: list[str]) -> bool:
    if columns[-1] != "digest":  # then the last line is not as we wrote it
        return False
    return len(cells) < len(columns) or not is_digest(cells[len(columns) - 1].strip())


def _record(columns: list[str], cells: list[str], delimiter: str, line: int) -> Record:
    record: Record = dict.fromkeys(filter(None, columns))
    for index, cell in enumerate(cells):
        column = columns[index] if index < len(columns) else ""
        if not cell.strip():
            continue
        if not column:
            raise FormatError(f"{cell!r} is in a column without a heading", line)
        if column not in FIELDS:
            record[column] = cell
        elif FIELDS[column] is str:
            record[column] = unguard(cell.strip())
        else:
            record[column] = _number(column, plain_signs(cell).strip(), delimiter, line)
    return checked(record, line)


def _number(column: str, cell: str, delimiter: str, line: int) -> float:
    # Semicolons are what a spreadsheet uses where the comma is the decimal mark.
    comma = _DECIMAL_COMMA.fullmatch(cell) and (delimiter == ";" or not _THOUSANDS.fullmatch(cell))
    try:
        value = float(cell.replace(",", ".") if comma else cell)
    except ValueError:
        cause = f"{column} is {cell!r}, which is not a plain number such as -1234.5"
        raise FormatError(cause, line) from None
    return int(value) if FIELDS[column] is int and value.is_integer() else value
