"""Parse the MPS basis format, which lists how a basis differs from that of the slacks."""

import re

from fdipa_gpu.basis import Basis
from fdipa_gpu.io.common.errors import FormatError
from fdipa_gpu.io.solutions.listing import Entry, Line, Listing
from fdipa_gpu.io.solutions.matching import Axis, range_row

# The status that each kind of record gives its column, and its row if it names one.
_RECORDS = {
    "XU": (Basis.BASIC, Basis.UPPER),
    "XL": (Basis.BASIC, Basis.LOWER),
    "UL": (Basis.UPPER,),
    "LL": (Basis.LOWER,),
    "BS": (Basis.BASIC,),
}
# MOSEK's solutions begin with "NAME :".
_OPENING = re.compile(rf"\s*(NAME(?!\s*:)|{'|'.join(_RECORDS)})(\s|$)", re.IGNORECASE)
_FIXED_FORM = re.compile(r" \w\w (.{8})  (.{8})  ")
_FIXED_WIDTH = 24
CLP_NO_ROW = "_dummy_"  # what CLP puts in the row's field, before a value


def mps_basis(lines: list[Line], rows: Axis, columns: Axis) -> Listing | None:
    """None if the text is in another format."""
    lines = [line for line in lines if not line.text.startswith(("*", "$"))]
    if not (lines and _OPENING.match(lines[0].text)):
        return None
    listing = Listing("MPS basis")
    listing.column_status, listing.row_status = [], []
    for line in lines:
        kind = line.text.split()[0].upper()
        if kind == "ENDATA":
            _fold_range_columns(listing, rows, columns)
            return listing
        if kind in _RECORDS:
            statuses = _RECORDS[kind]
            names = _names(line, [columns, rows][: len(statuses)])
            if kind == "BS" and CLP_NO_ROW in line.text.split()[2:]:
                statuses = (Basis.FREE,)  # CLP means a nonbasic column that is on no bound
            tables = (listing.column_status, listing.row_status)
            for table, name, status in zip(tables, names, statuses, strict=False):
                table.append(Entry(name, str(status), line.number))
        elif kind in ("ROWS", "OBJSENSE"):
            raise FormatError("this is a model, not a basis", line.number)
        elif kind != "NAME" or line is not lines[0]:
            raise line.fault(f"{', '.join(_RECORDS)} or ENDATA")
    raise FormatError("the file ends without ENDATA: it may be cut off", lines[-1].number)


def _names(line: Line, axes: list[Axis]) -> list[str]:
    """Those in the fields of fixed form if the model has them, and else the first words."""
    if fields := _FIXED_FORM.match(line.text.ljust(_FIXED_WIDTH)):
        names = [field.strip() for field in fields.groups()[: len(axes)]]
        if all(name and name in axis.indices for name, axis in zip(names, axes, strict=True)):
            return names
    words = line.text.split()[1:]
    if len(words) < len(axes):
        raise line.fault("the name of " + " and of ".join(f"a {axis.noun}" for axis in axes))
    return words[: len(axes)]


def _fold_range_columns(listing: Listing, rows: Axis, columns: Axis) -> None:
    """Gurobi makes a ranged row an equation with a column of its own: basic if either one is."""
    own, basic, added = [], set(), False
    for entry in listing.column_status or []:
        name = entry.name or ""
        if name in columns.indices or (row := range_row(name, rows)) is None:
            own.append(entry)
        else:
            added = True
            basic |= {row} if entry.word == str(Basis.BASIC) else set()
    listing.column_status = own
    listing.row_status = [entry for entry in listing.row_status or [] if entry.name not in basic]
    if added:  # the column's sign depends on the row's type in MPS, which a Problem does not keep
        listing.notes.append(
            "the columns that the solver added for ranged rows do not tell which bound those "
            "rows lie on; a solve will choose"
        )
