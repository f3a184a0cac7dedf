"""The files of `glpsol -w` and `glpsol -o`. A parser gives None for another format."""

import re
from collections.abc import Iterator

from fdipa_gpu.basis import Basis
from fdipa_gpu.claim import Rounding
from fdipa_gpu.io.solutions.listing import Entry, Line, Listing, count_of, cut_off, take

# For each kind of solution, the number of fields on its "i" and "j" lines.
_FIELDS = {"bas": 5, "ipt": 4, "mip": 3}
_STATUSES = {
    "bas f f": "optimal",
    "bas f n": "unbounded",
    "bas f": "feasible",
    "bas n": "infeasible",
    "bas u": "undefined",
    "ipt o": "optimal",
    "ipt n": "infeasible",
    "ipt u": "undefined",
    "mip o": "integer optimal",
    "mip f": "feasible",
    "mip n": "integer empty",
    "mip u": "undefined",
}
# "s" is nonbasic and fixed.
_BASIS = {"b": Basis.BASIC, "l": Basis.LOWER, "u": Basis.UPPER, "f": Basis.FREE, "s": Basis.LOWER}
_MARKS = {"B", "NL", "NU", "NF", "NS", "*"}  # of the basis, and of an integer column
_REPORT_DIGITS = 6
_HALF_FIELD_WIDTH = 7


def raw(lines: list[Line]) -> Listing | None:
    """An "s" line with the sizes and the status, then rows ("i") and columns ("j") by position."""
    start = next((k for k, line in enumerate(lines) if line.text.split()[0] != "c"), 0)
    head = lines[start].text.split()
    if len(head) < 6 or head[0] != "s" or head[1] not in _FIELDS:
        return None
    kind, listing = head[1], Listing("GLPK")
    keys = (" ".join([kind, *head[4:-1]]), f"{kind} {head[4]}")
    listing.set_status(next((_STATUSES[key] for key in keys if key in _STATUSES), "not finished"))
    if _has_no_values(listing) or (listing.status == "infeasible" and start + 1 == len(lines)):
        return listing
    listing.objective = Entry(None, head[-1], lines[start].number)
    rows, columns = (count_of(word, lines[start]) for word in head[2:4])
    *body, end = take(lines, start + 1, rows + columns + 1)
    if end.text.split()[0] != "e":
        raise end.fault("'e o f'")
    last, before = list[Entry](), list[Entry]()
    for index, line in enumerate(body):
        words = line.text.split()
        label = ["i", str(index + 1)] if index < rows else ["j", str(index - rows + 1)]
        if words[:2] != label or len(words) != _FIELDS[kind]:
            raise line.fault(f"{_FIELDS[kind]} fields that begin with '{' '.join(label)}'")
        before.append(Entry(None, words[-2], line.number))
        last.append(Entry(None, words[-1], line.number))
    if kind == "bas":
        marks = ((line.text.split()[2], line.number) for line in body)
        statuses = [Entry(None, str(_BASIS.get(mark, mark)), number) for mark, number in marks]
        listing.row_status, listing.column_status = statuses[:rows], statuses[rows:]
    if kind == "mip":
        listing.x = last[rows:]
    else:
        listing.x, listing.row_duals = before[rows:], last[:rows]
        listing.reduced_costs, listing.row_values = last[rows:], before[:rows]
    return listing


def _has_no_values(listing: Listing) -> bool:
    """GLPK then prints zeros."""
    return listing.status_text.lower().endswith(("undefined", "empty"))


def report(lines: list[Line]) -> Listing | None:
    """A heading, then a table of the rows and one of the columns."""
    if [line.text.split()[0] for line in lines[:2]] != ["Problem:", "Rows:"]:
        return None
    listing = Listing("GLPK report", rounding=Rounding(_REPORT_DIGITS))
    objective, rulers = None, []
    for index, line in enumerate(lines):
        if line.text.startswith("Status:"):
            listing.set_status(line.text.removeprefix("Status:"))
        elif found := re.match(r"Objective:.*?(\S+) \(M..imum\)$", line.text):
            objective = Entry(None, found[1], line.number)
        elif line.text.startswith("------"):
            rulers.append(index)
    if _has_no_values(listing) or (listing.status_text and not rulers):
        return listing
    if len(rulers) != 2 or lines[-1].text.strip() != "End of output":
        raise cut_off(lines)
    rows, columns = (list(_table(lines, ruler)) for ruler in rulers)
    listing.objective, listing.x = objective, [value for value, _ in columns]
    if "Marginal" in lines[rulers[0] - 1].text:
        listing.row_duals = [dual for _, dual in rows]
        listing.reduced_costs = [dual for _, dual in columns]
    return listing


def _table(lines: list[Line], ruler: int) -> Iterator[tuple[Entry, Entry]]:
    """Each activity and marginal. Any field may be blank, so a marginal is known by its column."""
    edge, index = len(lines[ruler].text) - _HALF_FIELD_WIDTH, ruler + 1
    while (words := take(lines, index, 1)[0].text.split())[0].isdigit():
        if len(words) == 2:  # a long name has the line to itself
            index += 1
            words += take(lines, index, 1)[0].text.split()
        line, index = lines[index], index + 1
        numbers = [word for word in words[2:] if word not in _MARKS]
        if not numbers:
            raise line.fault("a number, a name and an activity")
        dual = numbers[-1] if len(line.text) > edge and numbers[-1] != "eps" else "0"
        yield Entry(words[1], numbers[0], line.number), Entry(words[1], dual, line.number)
