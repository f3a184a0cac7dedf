"""The solution files of CBC, Xpress, MOSEK and AMPL. A parser gives None for another format."""

import re

from fdipa_gpu.claim import Rounding
from fdipa_gpu.io.solutions.listing import Entry, Line, Listing, count_of, cut_off, take, value_of
from fdipa_gpu.solution import Status

_CBC_HEAD = re.compile(r"(.*\S)\s-\s+objective\s+value\s+(\S+)")
_CBC_DIGITS = 8
_ASC_LINE = re.compile(r'\s*\d+,"(.*)","([A-Z])","[A-Z* ]{2}",(.*)')
_ASC_DUAL = 4  # after the value, the slack or cost, and the two bounds
_XPRESS_ZERO = 1e-5  # the default of its OUTPUTTOL
_XPRESS_REPORT = Rounding(digits=10, decimals=6, zero=_XPRESS_ZERO)
_SLX_ESCAPES = re.compile(r"\*\s+Names escaped using:\s+(\S)")
_SLX_TABLES = {"C": "x", "D": "row_duals", "R": "reduced_costs", "S": None}
_MOSEK_NUMBERS = 5  # activity, two limits and two duals
# By the hundreds of AMPL's solve_result_num.
_AMPL_STATUSES = ("optimal", "solved?", "infeasible", "unbounded", "limit", "failure")
_AMPL_HAS_TOLERANCE = 3  # as the second option: one more number follows the sizes


def cbc(lines: list[Line]) -> Listing | None:
    """Index, name, value and dual: of the columns, and before them of the rows if asked for."""
    if not (head := _CBC_HEAD.fullmatch(lines[0].text)):
        return None
    listing = Listing("CBC", omits_zeros=True, rounding=Rounding(_CBC_DIGITS))
    listing.set_status(head[1])
    listing.objective = Entry(None, head[2], lines[0].number)
    listing.x, listing.reduced_costs, latest = [], [], -1
    for line in lines[1:]:
        words = line.text.lstrip().removeprefix("**").split()  # the mark of a violation
        if len(words) < 4:
            raise line.fault("an index, a name and two numbers")
        index, name = count_of(words[0], line), " ".join(words[1:-2])
        if index <= latest:  # the numbering starts again, so those were the rows
            if listing.row_duals is not None:
                raise line.fault(f"an index above {latest}")
            listing.row_duals, listing.x, listing.reduced_costs = listing.reduced_costs, [], []
        latest = index
        listing.x.append(Entry(name, words[-2], line.number))
        listing.reduced_costs.append(Entry(name, words[-1], line.number))
    return listing


def xpress_slx(lines: list[Line]) -> Listing | None:
    """Between NAME and ENDATA, a letter for the table, a name and a value."""
    escapes = _SLX_ESCAPES.fullmatch(lines[0].text)
    lines = lines[1:] if escapes else lines
    starts = [line.text.split()[0] for line in lines[:2]]
    if starts not in (["ENDATA"], ["NAME", "C"], ["NAME", "ENDATA"]):
        return None
    if lines[-1].text.strip() != "ENDATA":
        raise cut_off(lines)
    listing, tables = Listing("Xpress SLX"), dict[str, list[Entry]]()
    for line in lines[1:-1]:
        words = line.text.split()
        if len(words) < 3 or words[0] not in _SLX_TABLES:
            raise line.fault("C, S, D or R, a name and a value")
        if table := _SLX_TABLES[words[0]]:
            name = " ".join(words[1:-1])
            entry = Entry(_unescaped(name, escapes[1]) if escapes else name, words[-1], line.number)
            tables.setdefault(table, []).append(entry)
    vars(listing).update(tables)
    return listing


def _unescaped(name: str, mark: str) -> str:
    """After the mark comes a character's code in hexadecimal, or "_" for nothing."""
    pattern = re.escape(mark) + "(?:_|([0-9a-fA-F]{2}))"
    return re.sub(pattern, lambda found: chr(int(found[1], 16)) if found[1] else "", name)


def xpress_asc(lines: list[Line]) -> Listing | None:
    """Comma-separated rows and columns, told apart by their type."""
    if not _ASC_LINE.fullmatch(lines[0].text):
        return None
    listing = Listing("Xpress ASC", rounding=Rounding(zero=_XPRESS_ZERO))
    for line in lines:
        found = _ASC_LINE.fullmatch(line.text)
        if not found or len(numbers := found[3].replace(" ", "").split(",")) <= _ASC_DUAL:
            raise line.fault("all the fields of a row or column")
        _add(listing, found[2] == "C", found[1].strip(), numbers[0], numbers[_ASC_DUAL], line)
    return listing


def xpress_report(lines: list[Line]) -> Listing | None:
    """The .prt file: type, number, name, basis status, value, slack or cost, dual, a row's RHS."""
    if lines[0].text.split() != ["Problem", "Statistics"]:
        return None
    listing = Listing("Xpress report", rounding=_XPRESS_REPORT)
    for line in lines:
        words = line.text.split()
        if words[:4] == ["Objective", "function", "value", "is"]:
            listing.objective = Entry(None, words[-1], line.number)
        elif words[-1] == "iterations":
            listing.set_status(line.text.partition(" after")[0])
        elif len(words) > 1 and len(words[0]) == 1 and words[1].isdigit():
            is_column = words[0] == "C"
            fields = words[2:] if is_column else words[2:-1]
            if len(fields) < 5:
                raise line.fault("all the fields of a row or column")
            _add(listing, is_column, " ".join(fields[:-4]), fields[-3], fields[-1], line)
    return listing


def mosek(lines: list[Line]) -> Listing | None:
    """A heading, then CONSTRAINTS and VARIABLES, with a dual for each of the two limits."""
    if len(lines) < 2 or not lines[1].text.startswith("PROBLEM STATUS"):
        return None
    listing, section, has_duals = Listing("MOSEK"), "", False
    for line in lines:
        words = line.text.split()
        label, _, text = (part.strip() for part in line.text.partition(":"))
        if label == "SOLUTION STATUS":
            listing.set_status(text)
            if text.endswith("_CER"):  # the tables then hold a certificate, and no point
                listing.status = Status.INFEASIBLE if text.startswith("PRIM") else None
                return listing
        elif label == "PRIMAL OBJECTIVE":
            listing.objective = Entry(None, text, line.number)
        elif words[0] == "INDEX":
            has_duals = "DUAL" in words
        elif not words[0].isdigit():
            section = words[0]
        elif section in ("CONSTRAINTS", "VARIABLES"):
            if len(words) < 3 + (_MOSEK_NUMBERS if has_duals else 1):
                raise line.fault("all the fields of a row or column")
            duals = words[6:8] if has_duals else ["0", "0"]
            lower, upper = (value_of(Entry(words[1], word, line.number)) for word in duals)
            _add(listing, section == "VARIABLES", words[1], words[3], repr(lower - upper), line)
    if not has_duals:
        listing.row_duals = listing.reduced_costs = None
    return listing


def _add(listing: Listing, is_column: bool, name: str, value: str, dual: str, line: Line) -> None:
    words = {"x": value, "reduced_costs": dual} if is_column else {"row_duals": dual}
    for table, word in words.items():
        if getattr(listing, table) is None:
            setattr(listing, table, [])
        getattr(listing, table).append(Entry(name, word, line.number))


def ampl(lines: list[Line]) -> Listing | None:
    """A message, the options, four sizes, then the duals and the values by position."""
    start = next((k + 1 for k, line in enumerate(lines) if line.text.strip() == "Options"), 0)
    if not start:
        return None
    options, _, second = (count_of(o.text.strip(), o) for o in take(lines, start, 3))
    extra = second == _AMPL_HAS_TOLERANCE  # the count of options is then 2 too high
    sizes = start + 1 + max(options - 2 * extra, 0)
    _, duals, _, values = (count_of(o.text.strip(), o) for o in take(lines, sizes, 4))
    start = sizes + 4 + extra
    entries = [Entry(None, o.text.strip(), o.number) for o in take(lines, start, duals + values)]
    listing = Listing("AMPL", x=entries[duals:] or None, row_duals=entries[:duals] or None)
    for line in lines[start + len(entries) :][:1]:
        if not (found := re.fullmatch(r"\s*objno\s+\S+\s+(\S+)", line.text)):
            raise line.fault("'objno' and two numbers")
        if found[1] != "-1":
            hundreds = count_of(found[1], line) // 100
            listing.set_status(_AMPL_STATUSES[min(hundreds, len(_AMPL_STATUSES) - 1)])
    if found := re.search(r"objective (-?[0-9][-+.0-9eE]*)", lines[0].text):
        listing.objective = Entry(None, found[1].rstrip("."), lines[0].number)
    return listing
