"""HiGHS's solution and basis files; our .sol is one. A parser gives None for another format."""

import re

from fdipa_gpu.claim import Rounding
from fdipa_gpu.io.solutions.listing import Entry, Line, Listing, count_of, cut_off, is_number, take
from fdipa_gpu.solution import Status

_BLOCK = re.compile(r"# (Columns|Rows) (-?)(\S+)( sparse)?")
_OTHER_LINES = re.compile(r"(None|Feasible|Infeasible)$|Objective_|MIP")
_TABLES = {
    ("# Primal solution values", "Columns"): "x",
    ("# Dual solution values", "Columns"): "reduced_costs",
    ("# Dual solution values", "Rows"): "row_duals",
    ("# Basis", "Columns"): "column_status",
    ("# Basis", "Rows"): "row_status",
}
_BASIS_VERSION = re.compile(r"HiGHS(?:_basis_file)? v(\d+)")
_RAYS = {Status.INFEASIBLE: ("# Dual ray", "Rows"), Status.UNBOUNDED: ("# Primal ray", "Columns")}
_COLUMN_TYPES = {"Continuous", "Integer", "Semi-conts", "Semi-int", "ImpliedInt"}
_PRETTY_DIGITS = 6
_PRETTY_NUMBERS = 4  # lower, upper, primal, dual


def raw(lines: list[Line]) -> Listing | None:
    """The raw and sparse styles: parts that begin with "#", with counted blocks in them.

    A basis file is the part "# Basis" alone, without that title.
    """
    if _words(lines[0]).lower() == "model status":
        listing, part, index = Listing("HiGHS or fdipa"), "", 2
        listing.set_status(take(lines, 1, 1)[0].text)
    elif _BASIS_VERSION.fullmatch(_words(lines[0])):
        listing, part, index = Listing("HiGHS basis"), "# Basis", 0
    else:
        return None
    tables = _TABLES | ({_RAYS[listing.status]: "ray"} if listing.status in _RAYS else {})
    basis_version = None
    while index < len(lines):
        line, index = lines[index], index + 1
        text = _words(line)
        block = _BLOCK.fullmatch(text)
        if block and part == "# Basis" and basis_version == "1":  # all on one line, without names
            body = take(lines, index, min(count_of(block[3], line), 1))
            index += len(body)
            entries = [Entry(None, word, one.number) for one in body for word in one.text.split()]
            setattr(listing, tables[part, block[1]], entries)
        elif block:
            body = take(lines, index, count_of(block[3], line))
            index, sparse = index + len(body), bool(block[2] or block[4])
            listing.omits_zeros |= sparse
            if table := tables.get((part, block[1])):
                setattr(listing, table, [_named(one, sparse) for one in body])
        elif version := _BASIS_VERSION.fullmatch(text):
            basis_version = version[1]
        elif text.startswith("# Pivots "):
            listing.pivots = count_of(text.split()[2], line)
        elif text.startswith("#"):
            part = text
        elif text.startswith("Objective "):
            listing.objective = Entry(None, text.split()[1], line.number)
        elif part != "# Basis" and not _OTHER_LINES.match(text):
            raise line.fault("a line that begins with '#'")
    if not part:
        raise cut_off(lines)
    return listing


def _words(line: Line) -> str:
    return " ".join(line.text.split())


def _named(line: Line, sparse: bool) -> Entry:
    fields = 2 if sparse else 1  # the sparse style adds the index
    words = line.text.strip().rsplit(None, fields)
    if len(words) < fields:
        raise line.fault("a name, a value and an index")
    return Entry(words[0] if len(words) > fields else None, words[-fields], line.number)


def pretty(lines: list[Line]) -> Listing | None:
    """Two tables: index, basis status, bounds, primal and dual values, type and name."""
    if [line.text.split()[0] for line in lines[:2]] != ["Columns", "Index"]:
        return None
    listing = Listing("HiGHS, pretty style", rounding=Rounding(_PRETTY_DIGITS))
    x, reduced_costs, row_duals = list[Entry](), list[Entry](), list[Entry]()
    in_rows = named = False
    for line in lines[1:]:
        words = line.text.split()
        label, colon, rest = _words(line).partition(": ")
        if words[0] == "Index":
            named = "Name" in words
        elif words == ["Rows"]:
            in_rows = True
        elif words[0].isdigit():
            values = _pretty_values(line, named)
            (row_duals if in_rows else reduced_costs).extend(values[1:])
            x.extend([] if in_rows else values[:1])
        elif label == "Model status":
            listing.set_status(rest)
        elif label == "Objective value" and x:
            listing.objective = Entry(None, rest, line.number)
        elif not colon:
            raise line.fault("a line of the table")
    if not in_rows:
        raise cut_off(lines)
    listing.x = x or None
    if reduced_costs:
        listing.reduced_costs, listing.row_duals = reduced_costs, row_duals
    return listing


def _pretty_values(line: Line, named: bool) -> list[Entry]:
    """The primal and the dual value, as far as they are there."""
    words = line.text.split()[1:]
    if words and not is_number(words[0]):
        del words[0]
    most, count = min(_PRETTY_NUMBERS, len(words) - named), 0  # a name may look like a number
    while count < most and is_number(words[count]):
        count += 1
    if count < 2:
        raise line.fault("a line of the table")
    name = words[count:]
    if len(name) > 1 and name[0] in _COLUMN_TYPES:
        del name[0]
    return [Entry(" ".join(name) if named else None, w, line.number) for w in words[2:count]]


def old_raw(lines: list[Line]) -> Listing | None:
    """The style of HiGHS 1.0: sizes, three flags, then values by position."""
    sizes, _, title = _words(lines[0]).partition(" : ")
    if not title.startswith("Number of columns and rows") or len(sizes.split()) != 2:
        return None
    columns, rows = (count_of(word, lines[0]) for word in sizes.split())
    primal, dual, _ = (line.text.split()[0] == "T" for line in take(lines, 1, 3))

    def table(start: int, count: int, field: int) -> list[Entry]:
        body = take(lines, start, count)
        return [Entry(None, "".join(o.text.split()[field : field + 1]), o.number) for o in body]

    listing = Listing("HiGHS, old raw style", x=table(5, columns, 0) if primal else None)
    if dual:
        listing.reduced_costs = table(5, columns, primal)
        listing.row_duals = table(6 + columns, rows, primal)
    return listing
