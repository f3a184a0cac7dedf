"""Solutions in JSON (ours and Gurobi's) and in XML (CPLEX's)."""

import json
import re
from typing import Any
from xml.etree import ElementTree

from fdipa_gpu.claim import VECTORS, Rounding
from fdipa_gpu.io.common.errors import FormatError
from fdipa_gpu.io.solutions.listing import Entry, Line, Listing, count_of
from fdipa_gpu.io.solutions.writer import FORMAT_VERSION
from fdipa_gpu.solution import Status

_GUROBI_STATUSES = {"2": "optimal", "3": "infeasible", "4": "infeasible or unbounded"}
_GUROBI_STATUSES |= {"5": "unbounded", "7": "iteration limit", "9": "time limit"}


def from_json(text: str) -> Listing:
    try:
        # Numbers stay as they were printed, which shows their rounding.
        document = json.loads(text, parse_float=str, parse_int=str, parse_constant=str)
    except json.JSONDecodeError as error:
        raise FormatError(f"the JSON is malformed: {error.msg}", error.lineno) from None
    except RecursionError:
        raise FormatError("the JSON is nested too deeply") from None
    if "format_version" in document:
        return _ours(document, text)
    if "SolutionInfo" in document:
        return _gurobi(document)
    return Listing("JSON names and values", x=_by_name(document, "the file"))


def _ours(document: dict[str, Any], text: str) -> Listing:
    if document["format_version"] != str(FORMAT_VERSION):
        raise FormatError(f"only format_version {FORMAT_VERSION} is known; update fdipa-gpu")
    if document.get("status") not in list(Status):
        raise FormatError(f"'status' must be one of {', '.join(Status)}")
    if "x" not in document:
        raise FormatError("this is a summary without values; write a solution with -o FILE.json")
    status = Status(document["status"])
    listing = Listing("fdipa JSON", str(status), status, _objective(document.get("objective")))
    for table in VECTORS:
        if document.get(table) is not None:
            setattr(listing, table, _by_name(document[table], repr(table)))
    if (basis := document.get("basis")) is not None:
        parts = basis if isinstance(basis, dict) else {}
        listing.column_status = _by_name(parts.get("columns"), "'columns' in 'basis'")
        listing.row_status = _by_name(parts.get("rows"), "'rows' in 'basis'")
    if document.get("pivots") is not None:
        word = _word(document["pivots"])
        listing.pivots = count_of(word, Line(0, f"pivots: {word}"))
    listing.rounding = Rounding()
    taken = {"status", "objective", "basis", "pivots", *VECTORS}
    listing.details = {key: value for key, value in json.loads(text).items() if key not in taken}
    return listing


def _objective(value: object) -> Entry | None:
    return None if value is None else Entry(None, _word(value), 0)


def _word(value: object) -> str:
    return value if isinstance(value, str) else "null" if value is None else type(value).__name__


def _by_name(table: object, label: str) -> list[Entry]:
    if not isinstance(table, dict):
        raise FormatError(f"{label} must be an object from names to values")
    return [Entry(name, _word(value), 0) for name, value in table.items()]


def _gurobi(document: dict[str, Any]) -> Listing:
    info = document["SolutionInfo"]
    columns, rows = document.get("Vars", []), document.get("Constrs", [])
    lists = isinstance(columns, list) and isinstance(rows, list)
    if not (lists and all(isinstance(part, dict) for part in (info, *columns, *rows))):
        raise FormatError("SolutionInfo must be an object, and Vars and Constrs lists of objects")
    listing = Listing("Gurobi JSON", objective=_objective(info.get("ObjVal")), omits_zeros=True)
    code = _word(info.get("Status"))
    listing.set_status(_GUROBI_STATUSES.get(code, f"status {code}"))
    listing.x = _field(columns, "VarName", "X") or ([] if listing.objective else None)
    listing.reduced_costs = _field(columns, "VarName", "RC")
    listing.row_duals = _field(rows, "ConstrName", "Pi")
    return listing


def _field(records: list[dict[str, Any]], name: str, field: str) -> list[Entry] | None:
    if not any(field in record for record in records):
        return None
    if not all(isinstance(record.get(name), str) for record in records):
        raise FormatError(f"an entry has no {name!r}")
    return [Entry(record[name], _word(record.get(field)), 0) for record in records]


def from_xml(text: str) -> Listing:
    if "<!DOCTYPE" in text:  # its entities could expand without bound
        raise FormatError("a solution in XML must not have a DOCTYPE")
    try:
        # The text is decoded already, whatever encoding the declaration names.
        root = ElementTree.fromstring(re.sub(r"\A\s*<\?xml[^>]*>", "", text))
    except ElementTree.ParseError as error:
        raise FormatError(f"the XML is malformed or cut off: {error}") from None
    solutions = list(root.iter("CPLEXSolution"))
    if not solutions:
        raise FormatError("this XML has no CPLEXSolution element")
    first, listing = solutions[0], Listing("CPLEX XML")
    if len(solutions) > 1:
        listing.notes.append(f"The file has {len(solutions)} solutions; this is the first.")
    if (header := first.find("header")) is not None:
        listing.set_status(header.get("solutionStatusString", ""))
        listing.objective = _objective(header.get("objectiveValue"))
    columns = [element.attrib for element in first.iterfind("variables/variable")]
    rows = [element.attrib for element in first.iterfind("linearConstraints/constraint")]
    listing.x = _field(columns, "name", "value")
    listing.reduced_costs = _field(columns, "name", "reducedCost")
    listing.row_duals = _field(rows, "name", "dual")
    return listing
