"""A transport problem, read from a table. docs/applications/transport.md describes the format."""

import math
import re
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fdipa_gpu.applications.transport.layout import Layout, find_layout, role_of
from fdipa_gpu.io.common.errors import FormatError
from fdipa_gpu.io.common.files import read_bytes
from fdipa_gpu.io.common.limits import check_dimensions
from fdipa_gpu.io.common.typography import DASHES
from fdipa_gpu.io.tables.cells import as_name, cell_name, read_cells
from fdipa_gpu.io.tables.numbers import is_number, read_numbers
from fdipa_gpu.validation import INFINITE_BOUND
from fdipa_kernels.arrays import Flags, Floats

BLANKS = {"forbidden": math.inf, "zero": 0.0}
_NO_LIMIT = {"inf", "+inf", "infinity", "∞"}
_FORBIDDEN = {"x", "×", "m", "forbidden"} | _NO_LIMIT
# A dash means "no route" in a textbook, but zero in a spreadsheet's accounting format.
_BLANK = re.compile(rf"[$€£¥]?\s*[-{DASHES}]*\s*[$€£¥]?|#?n/?a|nan|null|none", re.IGNORECASE)


class Table(NamedTuple):
    cost: Floats
    supply: Floats
    demand: Floats
    sources: list[str]
    destinations: list[str]
    delimiter: str
    decimal: str


def read_table(
    path: Path,
    *,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    blank: str | None = None,
    sources: str | None = None,
) -> Table:
    """What is not given is inferred from the file. If it cannot be, ValueError names the cell."""
    try:
        cells, delimiter, remarks = read_cells(read_bytes(path), encoding, delimiter, _is_expected)
        width = max(map(len, cells), default=0)
        check_dimensions(len(cells), width, len(cells) * width)
        for row in cells:
            row += [""] * (width - len(row))
        sheet = _Sheet(cells, find_layout(cells, sources))
        table = sheet.table(delimiter, decimal, blank, remarks)
    except FormatError as error:
        raise ValueError(f"{path}: {f'line {error.line}: ' * bool(error.line)}{error}") from None
    for remark in remarks:
        warnings.warn(f"{path}: {remark}", stacklevel=2)
    return table


def _is_expected(cell: str) -> bool:
    return is_number(cell) or role_of(cell) is not None


class _Sheet:
    """The numbers form a grid with the margins last."""

    def __init__(self, cells: list[list[str]], layout: Layout) -> None:
        self._cells, self._layout = cells, layout
        self._rows = [*layout.rows, layout.margin_row]
        self._columns = [*layout.columns, layout.margin_column]
        self._grid = [[cells[i][j] for j in self._columns] for i in self._rows]
        self._corner, self._grid[-1][-1] = self._grid[-1][-1], "0"

    def table(self, delimiter: str, mark: str | None, blank: str | None, notes: list[str]) -> Table:
        layout = self._layout
        down = self._names([(i, layout.names) for i in layout.rows])
        across = self._names([(layout.heading[j], j) for j in layout.columns])
        spellings = dict.fromkeys(cell for row in self._grid for cell in row)
        values, mark, remarks = read_numbers(spellings, mark, delimiter, self._find)
        notes += remarks
        numbers = np.array([[values.get(cell, math.nan) for cell in row] for row in self._grid])
        for i, j in np.argwhere(np.isnan(numbers)).tolist():
            numbers[i, j] = self._marked(i, j, blank)
        self._check_range(numbers)
        cost, right, below = numbers[:-1, :-1], numbers[:-1, -1], numbers[-1, :-1]
        self._check_corner(right, below, mark)
        mark = mark or ("," if delimiter == ";" else ".")
        if layout.sources_in_rows:
            return Table(cost, right, below, down, across, delimiter, mark)
        return Table(cost.T, below, right, across, down, delimiter, mark)

    def _names(self, positions: list[tuple[int, int]]) -> list[str]:
        first: dict[str, str] = {}
        for i, j in positions:
            name, here = as_name(self._cells[i][j]), cell_name(i, j)
            if first.setdefault(name, here) != here:
                raise FormatError(f"cells {first[name]} and {here} have the same name, {name!r}")
        return list(first)

    def _describe(self, i: int, j: int) -> str:
        cell = self._grid[i][j]
        return f"cell {cell_name(self._rows[i], self._columns[j])}" + f" ({cell!r})" * bool(cell)

    def _find(self, cell: str) -> str:
        return next(self._describe(i, r.index(cell)) for i, r in enumerate(self._grid) if cell in r)

    def _kind(self, i: int, j: int) -> str:
        in_column, in_row = j == len(self._columns) - 1, i == len(self._rows) - 1
        if not (in_column or in_row):
            return "cost"
        return "supply" if in_column == self._layout.sources_in_rows else "demand"

    def _marked(self, i: int, j: int, blank: str | None) -> float:
        """The meaning of a cell that is not a number."""
        cell, kind = self._grid[i][j], self._kind(i, j)
        if cell.lower() in {"cost": _FORBIDDEN, "supply": _NO_LIMIT, "demand": ()}[kind]:
            return math.inf
        if not _BLANK.fullmatch(cell):
            advice = "; x forbids a route" * (kind == "cost")
            raise FormatError(f"{self._describe(i, j)}: this {kind} is not a number{advice}")
        if blank == "zero" or (blank and kind == "cost"):
            return BLANKS[blank]
        if kind != "cost":
            raise FormatError(f"{self._describe(i, j)}: the {kind} is missing; write 0 for none")
        raise FormatError(
            f"{self._describe(i, j)}: there is no cost, which may mean a forbidden route or a free "
            "one. Write x or 0, or give --blank forbidden or --blank zero"
        )

    def _check_range(self, numbers: Floats) -> None:
        margins = np.ones(numbers.shape, bool)
        margins[:-1, :-1] = False
        demands = np.zeros_like(margins)
        (demands if self._layout.sources_in_rows else demands.T)[-1] = True
        faults: dict[str, Flags] = {
            "cannot be negative": margins & (numbers < 0),
            "is too large": (numbers <= -INFINITE_BOUND) | demands & (numbers >= INFINITE_BOUND),
        }
        for cause, bad in faults.items():
            for i, j in np.argwhere(bad)[:1].tolist():
                raise FormatError(f"{self._describe(i, j)}: this {self._kind(i, j)} {cause}")

    def _check_corner(self, right: Floats, below: Floats, mark: str | None) -> None:
        """Where a label is not known, a corner that is no total shows that a margin is missing."""
        layout, i, j = self._layout, self._rows[-1], self._columns[-1]
        labels = self._cells[layout.heading[j]][j], self._cells[i][layout.names]
        if all(map(role_of, labels)) or not is_number(self._corner):
            return
        where = f"cell {cell_name(i, j)} ({self._corner!r})"
        (value,) = read_numbers([self._corner], mark, "", lambda _: where).values.values()
        if not any(math.isclose(value, side.sum()) for side in (right, below)):
            raise FormatError(
                f"{where}: the corner must be empty or a total. Is the row or the column of "
                "supplies or demands missing?"
            )
