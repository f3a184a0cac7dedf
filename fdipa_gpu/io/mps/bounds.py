"""Bounds on rows from RHS and RANGES, and on columns from BOUNDS."""

from typing import Any, NamedTuple

import numpy as np

from fdipa_gpu.io.mps.records import MAX_WORDS, Pairs, Rows, RowType, records, split_pairs
from fdipa_gpu.io.tokens.lines import INTEGER_REFUSAL, ONLY_LINEAR, UNKNOWN, Lines, latest
from fdipa_gpu.io.tokens.word_table import NO_WORD
from fdipa_gpu.validation import INFINITE_BOUND
from fdipa_kernels.arrays import Flags, Floats, Ints


class _BoundType(NamedTuple):
    """What a record sets each bound to: a constant, `_GIVEN` for its value, or None to leave it."""

    lower: float | None
    upper: float | None
    integer: bool = False


_GIVEN = np.nan
_BOUND_TYPES = {
    "LO": _BoundType(_GIVEN, None),
    "UP": _BoundType(None, _GIVEN),
    "FX": _BoundType(_GIVEN, _GIVEN),
    "FR": _BoundType(-np.inf, np.inf),
    "MI": _BoundType(-np.inf, None),
    "PL": _BoundType(None, np.inf),
    "BV": _BoundType(0.0, 1.0, integer=True),
    "LI": _BoundType(_GIVEN, None, integer=True),
    "UI": _BoundType(None, _GIVEN, integer=True),
}
_CODES = {name: code for code, name in enumerate(_BOUND_TYPES)}
_SETS = np.array([[side is not None for side in kind[:2]] for kind in _BOUND_TYPES.values()])
_CONSTANT = np.array([[side or 0.0 for side in kind[:2]] for kind in _BOUND_TYPES.values()])
_NEEDS_VALUE = np.isnan(_CONSTANT).any(axis=1)
_INTEGER = np.array([kind.integer for kind in _BOUND_TYPES.values()])
_SEMICONTINUOUS = {"SC": 1, "SI": 1}
_LOWER, _UPPER = 0, 1


class ColumnBounds(NamedTuple):
    lower: Floats
    upper: Floats
    given: Flags  # has a record
    first_integer: tuple[int, str] | None  # the line and the text of its refusal


def row_bounds(rhs_lines: Lines, range_lines: Lines, rows: Rows) -> tuple[Floats, Floats, float]:
    """The lower and upper bound of every row, and the objective's constant."""
    given = _row_values("RHS", rhs_lines, rows)
    kind, names = rows.kind[given.row], rows.names[given.row]
    constant = given.row == rows.objective
    given.lines.refuse(constant & np.isinf(given.value), "the objective's constant is infinite")
    value = _with_infinities(given.value)
    allows_infinity = (kind == RowType.N) | (kind == np.where(value > 0, RowType.L, RowType.G))
    unmet = np.isinf(value) & ~allows_infinity
    given.lines.refuse(unmet, "no value of row {} can meet this infinite right-hand side", names)
    rhs = np.zeros(len(rows.kind))
    rhs[given.row] = value
    lower = np.where(rows.kind == RowType.L, -np.inf, rhs)
    upper = np.where(rows.kind == RowType.G, np.inf, rhs)

    ranges = _row_values("RANGES", range_lines, rows)
    kind, names, rhs = rows.kind[ranges.row], rows.names[ranges.row], rhs[ranges.row]
    ranges.lines.warn(kind == RowType.N, "the range on row {}, of type N, is ignored", names)
    ranges.lines.refuse(np.isinf(rhs), "row {} has a range on an infinite right-hand side", names)
    width = abs(_with_infinities(ranges.value))
    down = (kind == RowType.L) | ((kind == RowType.E) & (ranges.value < 0))
    lower[ranges.row[down]] = (rhs - width)[down]
    upper[ranges.row[~down]] = (rhs + width)[~down]
    return lower, upper, 0.0 - given.value[constant].sum()


def _row_values(section: str, lines: Lines, rows: Rows) -> Pairs:
    """The pairs of RHS or RANGES that count: at most one for each row."""
    lines = records(lines, rows)
    cause = f"a line in {section} has more than two pairs of row and value"
    lines.refuse(lines.count > MAX_WORDS, cause)
    cut_short = (lines.count % 2 == 0) & (rows.lookup[lines.field(0)] == UNKNOWN)
    cut_short &= rows.lookup[lines.field(1)] != UNKNOWN
    lines.refuse(cut_short, "row {} has no value", lines.field(lines.count - 1))
    pairs = split_pairs(lines, rows)
    sets = _set_names(lines.field(0), lines.count % 2 == 1)[pairs.line]
    chosen = _choose(section, pairs.lines, sets, pairs.row, rows.names[pairs.row], pairs.value)
    return Pairs(pairs.lines[chosen], pairs.line[chosen], pairs.row[chosen], pairs.value[chosen])


def column_bounds(lines: Lines, lookup: Ints, columns: int) -> ColumnBounds:
    """The bounds of every column. `lookup` leads from each word of the file to its column."""
    lines, kind, sets, name, value = _bound_records(lines, lookup)
    first_integer = lines.describe(_INTEGER[kind], INTEGER_REFUSAL, name)

    # From here on there is one element for each bound, lower or upper, that a record sets.
    record, side = np.nonzero(_SETS[kind])
    constant = _CONSTANT[kind[record], side]
    value = np.where(np.isnan(constant), _with_infinities(value)[record], constant)
    lines, name = lines[record], name[record]
    unmet = value == np.where(side == _LOWER, np.inf, -np.inf)
    lines.refuse(unmet, "no value of column {} can meet this infinite bound", name)
    chosen = _choose("BOUNDS", lines, sets[record], side * columns + lookup[name], name, value)
    lines, name, side, value = lines[chosen], name[chosen], side[chosen], value[chosen]
    column = lookup[name]

    bounds = np.repeat([[0.0], [np.inf]], columns, axis=1)
    given = np.zeros(bounds.shape, bool)
    bounds[side, column], given[side, column] = value, True
    loses_lower = (side == _UPPER) & (value < 0) & ~given[_LOWER, column]
    remark = (
        "column {} has a negative upper bound and no lower bound, "
        "so its lower bound is -inf; some solvers keep 0"
    )
    lines.warn(loses_lower, remark, name)
    bounds[_LOWER, column[loses_lower]] = -np.inf
    has_record = given[_LOWER] | given[_UPPER]
    return ColumnBounds(bounds[_LOWER], bounds[_UPPER], has_record, first_integer)


def _bound_records(lines: Lines, lookup: Ints) -> tuple[Lines, Ints, Ints, Ints, Floats]:
    """The lines, and the type, set, column name and value (0 if absent) of each."""
    vocabulary, word = lines.vocabulary, lines.field(0)
    cause = f"bound type {{}} is semi-continuous; {ONLY_LINEAR}"
    lines.refuse(vocabulary.keywords(word, _SEMICONTINUOUS) != UNKNOWN, cause, word)
    kind = vocabulary.keywords(word, _CODES)
    lines.refuse(kind == UNKNOWN, "bound type {} is not one of " + ", ".join(_CODES), word)
    lines = lines.without_comments(range(2, 5), lookup)
    needs_value = _NEEDS_VALUE[kind]
    shape = "a bound of type {} must have a set name, which may be blank, a column and a value"
    lines.refuse((lines.count < 2 + needs_value) | (lines.count > 4), shape, word)

    # Three words lack either the set's name or the value, which FR, MI, PL and BV need not have.
    second, third = lookup[lines.field(1)] != UNKNOWN, lookup[lines.field(2)] != UNKNOWN
    valueless = (lines.count == 3) & np.where(needs_value, third & ~second, third | ~second)
    lines.refuse(valueless & needs_value, "the bound on column {} has no value", lines.field(2))
    named = (lines.count == 4) | valueless
    name, number = lines.field(1 + named), lines.field(2 + named)
    lines.refuse(lookup[name] == UNKNOWN, "column {} is not declared in COLUMNS", name)
    value, present = np.zeros(len(lines)), number != NO_WORD
    value[present] = lines[present].numbers(number[present])
    return lines, kind, _set_names(lines.field(1), named), name, value


def _set_names(words: Ints, named: Flags) -> Ints:
    """A line without a set's name continues the set before it."""
    owner = latest(named)
    return np.where(owner < 0, NO_WORD, words[owner])


def _choose(section: str, lines: Lines, sets: Ints, target: Any, names: Ints, value: Floats) -> Any:
    """The positions, in order, of the values that count: at most one for each target."""
    order = np.argsort(target, kind="stable")
    if (later := sets != sets[:1]).any():
        starts = np.arange(len(sets)) == np.argmax(later)
        # Sets that give one value twice are alternatives. Others are one set, loosely named.
        if ((np.diff(target[order]) == 0) & (np.diff(sets[order]) != 0)).any():
            remark = f"{section} has several sets; only the first is read, not {{}}"
            lines.warn(starts, remark, sets)
            order = order[~later[order]]
        else:
            remark = f"{section} has several sets that do not overlap, so all are read; "
            lines.warn(starts, remark + "some solvers would skip {}", sets)
    repeated = np.diff(target[order]) == 0
    changed = np.zeros(len(target), bool)
    changed[order[1:]] = repeated & (value[order[1:]] != value[order[:-1]])
    remark = f"{section} gives {{}} a second value; the last counts, though some solvers differ"
    lines.warn(changed, remark, names)
    return np.sort(np.delete(order, np.flatnonzero(repeated)))


def _with_infinities(values: Floats) -> Floats:
    return np.where(abs(values) >= INFINITE_BOUND, np.copysign(np.inf, values), values)
