"""Solutions as a name and a value on each line: Gurobi's, SCIP's, MIPLIB's, and plain lists."""

import csv
import re

from fdipa_gpu.io.solutions.listing import Entry, Line, Listing, is_number

_GUROBI, _SCIP, _MIPLIB, _PLAIN = "Gurobi", "SCIP", "MIPLIB", "name-value list"
_OBJECTIVES = {
    _GUROBI: re.compile(r"#\s*objective\s+value\s*=\s*(\S+)", re.IGNORECASE),
    _SCIP: re.compile(r"objective\s+value:\s*(\S+)", re.IGNORECASE),
    _MIPLIB: re.compile(r"=obj=\s+(\S+)", re.IGNORECASE),
}
_SCIP_STATUS = re.compile(r"solution\s+status:(.*)")
_SEPARATORS = " \t,;=:"
_SEPARATOR = re.compile(f"[{_SEPARATORS}]")
_NAME_HEADINGS = {"name", "names", "variable", "var", "column"}
_VALUE_HEADINGS = {"value", "values", "val", "solution", "activity", "level", "primal"}


def with_headings(lines: list[Line]) -> Listing | None:
    """CSV whose first line says which field is the name, and which the value."""
    lines = lines[1:] if lines[0].text.startswith("sep=") and len(lines) > 1 else lines
    delimiter = max(",;\t", key=lines[0].text.count)
    titles = [cell.lower() for cell in _cells(lines[0], delimiter)]
    names, values = (
        [k for k, title in enumerate(titles) if title in known]
        for known in (_NAME_HEADINGS, _VALUE_HEADINGS)
    )
    if len(names) != 1 or len(values) != 1 or len(lines) == 1:
        return None
    entries = []
    for line in lines[1:]:
        if any(cells := _cells(line, delimiter)):
            if len(cells) <= max(names + values) or any(cells[len(titles) :]):
                raise line.fault(f"{len(titles)} fields")
            word = cells[values[0]].replace(",", ".") if delimiter == ";" else cells[values[0]]
            entries.append(Entry(cells[names[0]], word, line.number))
    return Listing(_PLAIN, x=entries)


def _cells(line: Line, delimiter: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(csv.reader([line.text], delimiter=delimiter))]
    except csv.Error:  # a field too long for the csv module
        return []


def pairs(lines: list[Line]) -> Listing:
    """A name and a value on each line. This is tried when no other format fits."""
    listing, entries = Listing(_PLAIN), list[Entry]()
    # Where semicolons separate the fields, as in many spreadsheets, a comma is the decimal mark.
    semicolons = all(";" in line.text for line in lines if not line.text.startswith("#"))
    for line in lines:
        text = line.text.strip()
        if _heading(listing, text, line) or text.startswith("#") or not text.strip(_SEPARATORS):
            continue
        if text.endswith(")") and "(obj:" in text:
            text = text.rpartition("(obj:")[0]
        name, word = _split(text.rstrip(_SEPARATORS), semicolons)
        if is_number(word):
            entries.append(Entry(name or None, word, line.number))
        elif line is not lines[0] or word.lower() not in _VALUE_HEADINGS:
            known = entries or listing.format != _PLAIN
            raise line.fault("a name and a value" if known else "a solution in a known format")
    listing.omits_zeros = listing.format in (_SCIP, _MIPLIB)
    if entries or (listing.omits_zeros and listing.objective):
        listing.x = entries
    elif listing.format == _PLAIN:
        raise lines[-1].fault("names and values")
    return listing


def _heading(listing: Listing, text: str, line: Line) -> bool:
    """Take in a line that gives the objective or the status, if this is one."""
    for name, pattern in _OBJECTIVES.items():
        if found := pattern.fullmatch(text):
            listing.format, listing.objective = name, Entry(None, found[1], line.number)
            return True
    if found := _SCIP_STATUS.fullmatch(text):
        listing.format = _SCIP
        listing.set_status(found[1])
    elif text == "=infeas=":
        listing.format = _MIPLIB
        listing.set_status("infeasible")
    elif text == "no solution available":
        listing.format, listing.status_text = _SCIP, listing.status_text or text
    else:
        return False
    return True


def _split(text: str, semicolons: bool) -> tuple[str, str]:
    """The value is the last field, so that a name may hold separators, as x[1,2] does."""
    if semicolons:
        name, _, word = text.rpartition(";")
        return _unquoted(name.strip()), _unquoted(word.strip()).replace(",", ".")
    word = _SEPARATOR.split(text)[-1]
    name = text.removesuffix(word)
    return _unquoted(name.rstrip(_SEPARATORS)), _unquoted(word)


def _unquoted(text: str) -> str:
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] == '"' else text
