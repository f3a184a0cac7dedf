"""Where the names, costs, supplies and demands stand among the cells of a transport table."""

import re
import unicodedata
from typing import NamedTuple

from fdipa_gpu.io.common.errors import FormatError
from fdipa_gpu.io.tables.cells import cell_name
from fdipa_gpu.io.tables.numbers import is_number

SUPPLY, DEMAND, TOTAL = "supply", "demand", "total"
_WORDS = {
    SUPPLY: """supply supplies capacity capacities available availability stock oferta ofertas
        capacidad capacidade disponibilidad disponibilidade disponible suministro existencias offre
        capacité disponibilité angebot kapazität vorrat offerta disponibilità aanbod capaciteit
        podaż nabídka запас запасы предложение""",
    DEMAND: """demand demands requirement requirements required need needs demanda demandas
        requerimiento procura demande besoin besoins nachfrage bedarf domanda vraag popyt poptávka
        спрос потребность потребности""",
    TOTAL: "total totals totale totales totaal sum suma soma somme summe gesamt итого",
}
_UNIT = re.compile(r"\(.*?\)|\[.*?\]|(?<=\w)\s+(?:in|en|em)\s.*|,.*")
_LONGEST_LABEL = 60
_SHAPE = (
    "A table has the destinations in its first row, the sources in its first column, "
    "a last column named Supply and a last row named Demand"
)


def _folded(text: str) -> list[str]:
    letters = unicodedata.normalize("NFKD", text.casefold())
    return re.findall(r"[^\W_]+", "".join(c for c in letters if not unicodedata.combining(c)))


_ROLES = {word: role for role, words in _WORDS.items() for word in _folded(words)}


def role_of(cell: str) -> str | None:
    """What a label such as "Total supply (t)" stands for. "Supply 1" is only a name."""
    if len(cell) > _LONGEST_LABEL:
        return None
    roles = {_ROLES.get(word) for word in _folded(_UNIT.sub("", cell))}
    roles = roles - {TOTAL} or roles
    return roles.pop() if len(roles) == 1 else None


class Layout(NamedTuple):
    """Positions in the sheet. A margin is the row or the column of amounts."""

    heading: list[int]  # for each column, the row that holds its name
    names: int  # the column of the rows' names
    rows: list[int]
    columns: list[int]
    margin_row: int
    margin_column: int
    sources_in_rows: bool


def find_layout(cells: list[list[str]], sources: str | None) -> Layout:
    """`cells` is rectangular. `sources` is "rows" or "columns", if the user has said which."""
    filled = [len(row) - row.count("") for row in cells]
    if not any(filled):
        raise FormatError("the file is empty")
    top = _heading_row(cells, filled)
    rows = [i for i in range(top + 1, len(cells)) if filled[i] and not _is_comment(cells[i])]
    while rows and filled[rows[-1]] == 1 and not role_of("".join(cells[rows[-1]])):
        if role_of(next(filter(None, cells[rows[0]]))) and len(rows) > 1:
            break  # with the margin on top, this may be a row whose numbers are missing
        rows.pop()  # a note below the table
    used = [j for j in range(len(cells[0])) if any(cells[i][j] for i in (top, *rows))]
    if len(rows) < 2 or len(used) < 3:
        raise FormatError(f"there is no table of costs from row {top + 1} on. {_SHAPE}")
    names, *columns = used
    heading = [top] * len(cells[0])
    if _continues_heading(cells[top], cells[rows[0]], names, columns):
        second = rows.pop(0)
        heading = [second if cell else top for cell in cells[second]]
    across = {j: cells[heading[j]][j] for j in columns}
    down = {i: cells[i][names] for i in rows}
    margin_column, margin_row = _margin(across), _margin(down)
    for j in _beyond(across, margin_column):
        _check_note([cells[i][j] for i in rows], cell_name(heading[j], j), across.pop(j))
    for i in _beyond(down, margin_row):
        _check_note([cells[i][j] for j in across], cell_name(i, names), down.pop(i))
    labels = {
        cell_name(heading[margin_column], margin_column): across.pop(margin_column),
        cell_name(margin_row, names): down.pop(margin_row),
    }
    others = [(heading[j], j) for j in across] + [(i, names) for i in down]
    _check_names(cells, others, rows)
    in_rows = _sources_in_rows(labels, sources)
    return Layout(heading, names, list(down), list(across), margin_row, margin_column, in_rows)


def _is_comment(row: list[str]) -> bool:
    return row[0].startswith("#") and not any(map(is_number, row))


def _heading_row(cells: list[list[str]], filled: list[int]) -> int:
    """The first row that ends or begins with a margin's label, or else the first full one."""
    for i, row in enumerate(cells):
        texts = [cell for cell in row if cell]
        if filled[i] > 1 and not _is_comment(row) and not is_number(texts[-1]):
            first = row.index(texts[0])
            indented = any(any(below[:first]) for below in cells[i + 1 :])
            if {role_of(cell) for cell in texts[not indented :]} & {SUPPLY, DEMAND}:
                return i
    most = max(filled)
    return next(i for i, count in enumerate(filled) if count >= min(most, max(2, most - 2)))


def _continues_heading(top: list[str], row: list[str], names: int, columns: list[int]) -> bool:
    """Merged cells give a heading two rows: "To" across the first, and the names in the second."""
    labelled = [j for j in columns if role_of(top[j])]
    spanned = any(row[j] and not top[j] for j in columns)
    return bool(labelled) and spanned and not row[names] and not any(row[j] for j in labelled)


def _margin(labels: dict[int, str]) -> int:
    """The index of the last row or column labelled as the amounts, or else the last of all."""
    found = [k for k, label in labels.items() if role_of(label) in (SUPPLY, DEMAND)]
    return (found or list(labels))[-1]


def _beyond(labels: dict[int, str], margin: int) -> list[int]:
    """The named rows or columns that come after the amounts, if those end the table."""
    return [k for k, label in labels.items() if k > margin > min(labels) and label]


def _check_note(cells: list[str], cell: str, label: str) -> None:
    if any(map(is_number, cells)):
        raise FormatError(
            f"cell {cell}: {label!r} has numbers beyond the supplies or demands; "
            "delete it, or move it before them if it is a place"
        )


def _check_names(cells: list[list[str]], positions: list[tuple[int, int]], rows: list[int]) -> None:
    for i, j in positions:
        if role_of(cells[i][j]):
            raise FormatError(
                f"cell {cell_name(i, j)}: {cells[i][j]!r} looks like a second row or column of "
                "amounts; delete it, or rename it if it is a place"
            )
        if cells[i][j]:
            continue
        if i in rows:
            raise FormatError(f"cell {cell_name(i, j)}: this row has no name")
        below = next(k for k in rows if cells[k][j])
        raise FormatError(
            f"cell {cell_name(below, j)}: {cells[below][j]!r} is in a column without a name. "
            "If commas separate the cells, a number with a comma needs quotes"
        )


def _sources_in_rows(labels: dict[str, str], sources: str | None) -> bool:
    (first, column), (second, row) = labels.items()
    found = f"cell {first} is {column!r} and cell {second} is {row!r}"
    roles = role_of(column), role_of(row)
    in_rows = roles[0] == SUPPLY or roles[1] == DEMAND
    in_columns = roles[0] == DEMAND or roles[1] == SUPPLY
    if is_number(column) or (in_rows and in_columns):
        raise FormatError(f"{found}. {_SHAPE}")
    if sources is not None:
        if in_columns if sources == "rows" else in_rows:
            raise FormatError(f"{found}, so the sources are not in the {sources}; omit --sources")
        return sources == "rows"
    if in_rows == in_columns or any(label and not role_of(label) for label in (column, row)):
        raise FormatError(
            f"{found}, so it is not clear where supply and demand are. {_SHAPE}. "
            "If these two do hold the amounts, give --sources rows or --sources columns"
        )
    return in_rows
