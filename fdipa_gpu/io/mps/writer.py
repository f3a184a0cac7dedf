"""Write MPS text that reads back to the same numbers."""

import contextlib
import itertools
import math
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from fdipa_gpu.io.common.names import Names, as_words, describe_changes, names_of, unused
from fdipa_gpu.io.common.writing import in_chunks
from fdipa_gpu.problem import Problem
from fdipa_gpu.validation import INFINITE_BOUND
from fdipa_gpu.wording import more_like_it

_NO_LIMIT = 1e30  # a free row is an L row with this right-hand side, as readers drop N rows
_OBJECTIVE = "OBJ"
_FIXED_NAME = re.compile(r"[!-~]([ -~]{0,6}[!-~])?")
_FIXED_NUMBER_WIDTH = 12
_MOST_DIGITS = 17  # enough to tell any two floats apart


class _Row(NamedTuple):
    kind: str
    rhs: float
    span: float = 0.0
    exact: bool = True


def write_mps(problem: Problem) -> tuple[Iterable[str], list[str]]:
    """The text in chunks, and a remark on each thing that it cannot express."""
    given = names_of(problem)
    rows = _rows(problem, given)
    names = mps_names(problem)
    remarks = describe_changes(given, names)
    if rounded := [name for name, row in zip(given.rows, rows, strict=True) if not row.exact]:
        remarks.append(
            f"no range gives both bounds of row {rounded[0]!r} exactly, "
            f"so the larger in magnitude is off in its last digit{more_like_it(len(rounded))}"
        )
    return in_chunks(_lines(problem, rows, names)), remarks


def mps_names(problem: Problem) -> Names:
    """The names in the problem's MPS file. They keep their blanks if it is in fixed form."""
    given = names_of(problem)
    words = as_words(given)
    with contextlib.suppress(ValueError):  # a row that MPS cannot express fits no form
        if describe_changes(given, words) and _fits_fixed_form(problem, given, words):
            return given
    return words


def _rows(problem: Problem, names: Names) -> list[_Row]:
    return list(map(_row, names.rows, problem.row_lower.tolist(), problem.row_upper.tolist()))


def _row(name: str, lower: float, upper: float) -> _Row:
    if lower == upper:
        return _Row("E", lower)
    if lower == -math.inf:
        return _Row("L", min(upper, _NO_LIMIT))
    if upper == math.inf:
        return _Row("G", lower)
    span = upper - lower
    if not 0 < span < INFINITE_BOUND:
        reason = "they cross" if span < 0 else "their distance would be read as infinite"
        raise ValueError(
            f"MPS cannot express the bounds {lower} and {upper} of row {name!r}: {reason}"
        )
    # A reader computes the second bound, with rounding. Find the shortest range that survives it.
    shortened = (float(f"{span:.{digits}e}") for digits in range(_MOST_DIGITS))
    neighbours = (math.nextafter(span, 0), math.nextafter(span, math.inf))
    for width in itertools.chain(shortened, neighbours):
        if width < INFINITE_BOUND and lower + width == upper:
            return _Row("G", lower, width)
        if width < INFINITE_BOUND and upper - width == lower:
            return _Row("L", upper, width)
    kind, rhs = ("G", lower) if abs(lower) < abs(upper) else ("L", upper)
    return _Row(kind, rhs, span, exact=False)


def _fits_fixed_form(problem: Problem, given: Names, words: Names) -> bool:
    """Whether blanks in names can stay, which needs every name and number to fit its field."""
    pairs = zip([*given.rows, *given.columns], [*words.rows, *words.columns], strict=True)
    row_names = set(given.rows)
    for name, word in pairs:
        if not _FIXED_NAME.fullmatch(name):
            return False
        if name != word and not _is_safe_with_blanks(name, row_names):
            return False
    row_numbers = [number for row in _rows(problem, given) for number in (row.rhs, row.span)]
    numbers = (problem.A.data, problem.c, problem.col_lower, problem.col_upper, row_numbers)
    distinct = np.unique(np.concatenate([*numbers, [-problem.offset]]))
    return all(len(_number(value)) <= _FIXED_NUMBER_WIDTH for value in distinct.tolist())


def _is_safe_with_blanks(name: str, rows: set[str]) -> bool:
    """Readers try free form first, where no part may pass for a comment, a header or a row."""
    first, *rest = name.split()
    head = Names([], [first])
    return (
        bool(rest)
        and not describe_changes(head, as_words(head))
        and not any(part in rows or part.startswith(("$", "*", "'", _OBJECTIVE)) for part in rest)
    )


def _number(value: float) -> str:
    """The shortest text that reads back as the value."""
    text = repr(value).removesuffix(".0")
    drops_zero = len(text) > _FIXED_NUMBER_WIDTH and abs(value) < 1
    return text.replace("0.", ".", 1) if drops_zero else text


def _record(kind: str, first: str, second: str, value: float | None = None) -> str:
    """A line that is in fixed form if its parts are short enough, and else in free form."""
    if value is None:
        return f" {kind:2} {first:8}  {second}\n"
    return f" {kind:2} {first:8}  {second:8}  {_number(value)}\n"


def _lines(problem: Problem, rows: list[_Row], names: Names) -> Iterator[str]:
    # Some readers tell a set's name from a row's or a column's only by looking it up.
    taken = {*names.rows, *names.columns}
    objective, rhs, ranges, bounds = (unused(n, taken) for n in (_OBJECTIVE, "RHS", "RNG", "BND"))
    named_rows = list(zip(names.rows, rows, strict=True))
    yield "NAME          LP\n"
    if problem.maximize:
        yield "OBJSENSE\n  MAX\n"
    yield f"ROWS\n N  {objective}\n"
    yield from (f" {row.kind}  {name}\n" for name, row in named_rows)
    yield "COLUMNS\n"
    yield from _entries(problem, names, objective)
    yield "RHS\n"
    if problem.offset:
        yield _record("", rhs, objective, -problem.offset)
    yield from (_record("", rhs, name, row.rhs) for name, row in named_rows if row.rhs)
    if any(row.span for row in rows):
        yield "RANGES\n"
        yield from (_record("", ranges, name, row.span) for name, row in named_rows if row.span)
    if problem.col_lower.any() or np.isfinite(problem.col_upper).any():
        yield "BOUNDS\n"
        lowers, uppers = problem.col_lower.tolist(), problem.col_upper.tolist()
        for name, lower, upper in zip(names.columns, lowers, uppers, strict=True):
            yield from (_record(kind, bounds, name, value) for kind, value in _bounds(lower, upper))
    yield "ENDATA\n"


def _entries(problem: Problem, names: Names, objective: str) -> Iterator[str]:
    index, data = problem.A.indices, problem.A.data
    extents = itertools.pairwise(problem.A.indptr.tolist())
    for name, cost, (begin, end) in zip(names.columns, problem.c.tolist(), extents, strict=True):
        if cost or begin == end:  # a column exists only through its entries
            yield _record("", name, objective, cost)
        for row, value in zip(index[begin:end].tolist(), data[begin:end].tolist(), strict=True):
            yield _record("", name, names.rows[row], value)


def _bounds(lower: float, upper: float) -> Iterator[tuple[str, float | None]]:
    """Records in an order that every reader agrees on.

    Some let MI set the upper bound to 0, and some let a negative UP remove a lower bound of 0.
    """
    if lower == upper:
        yield "FX", lower
        return
    if lower == -math.inf:
        yield "FR" if upper == math.inf else "MI", None
    if upper < math.inf:
        yield "UP", upper
    if lower > -math.inf and (lower or upper < 0):
        yield "LO", lower
