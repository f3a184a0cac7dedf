"""Read MPS text, in free or fixed form. docs/formats/files.md lists the choices made here."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from fdipa_gpu.io.common.errors import FormatError
from fdipa_gpu.io.common.limits import LimitError, check_dimensions
from fdipa_gpu.io.mps.bounds import column_bounds, row_bounds
from fdipa_gpu.io.mps.records import MAX_WORDS, Pairs, Rows, RowType, records, split_pairs
from fdipa_gpu.io.mps.sections import split_sections
from fdipa_gpu.io.tokens.lines import INTEGER_REFUSAL, ONLY_LINEAR, UNKNOWN, Lines, latest
from fdipa_gpu.io.tokens.scan import FIXED_BYTES, FIXED_CHARACTERS, FREE_FORM, QUOTE, scan
from fdipa_gpu.problem import Problem
from fdipa_kernels.arrays import Flags, Floats, Ints

_SENSES = {"MIN": 0, "MINIMIZE": 0, "MINIMISE": 0, "MAX": 1, "MAXIMIZE": 1, "MAXIMISE": 1}
_MARKERS = {"'INTEND'": 0, "'INTORG'": 1}
_PULP_MAXIMIZE = re.compile(rb"\s*\*SENSE: *Maximize", re.IGNORECASE)


class _Reading(NamedTuple):
    problem: Problem
    warnings: list[tuple[int, str]]  # line and remark
    first_integer: tuple[int, str] | None  # the line and the text of its refusal


class _Columns(NamedTuple):
    names: Ints
    lookup: Ints  # from each word of the file to its column, or UNKNOWN
    lines: Lines  # where each is declared
    marked: Flags  # between integer markers
    cost: Floats
    matrix: sp.csc_array


def read_mps(text: bytes, relax: bool) -> tuple[Problem, list[tuple[int, str]]]:
    """The problem, and the line and text of each warning."""
    problem, warnings, first_integer = _read_either_form(text)
    if first_integer and not relax:
        raise FormatError(first_integer[1], first_integer[0])
    return problem, sorted(warnings)


def _read_either_form(text: bytes) -> _Reading:
    """The forms differ only where a name has a blank in it, which free form takes for a fault.

    In fixed form, a program in C counts bytes, and a person or a program in Python characters.
    """
    faults = []
    for form in (FREE_FORM, FIXED_BYTES, FIXED_CHARACTERS):
        if form == FIXED_CHARACTERS and text.isascii():
            break
        try:
            return _read(text, form)
        except LimitError:
            raise
        except FormatError as error:
            faults.append(FormatError(str(error), error.line))  # without the frames' arrays
    # The form that gets furthest is the one that the file is in.
    raise max(faults, key=lambda fault: fault.line)


def _read(text: bytes, form: int) -> _Reading:
    lines = Lines.of(scan(text, form))
    vocabulary, sections = lines.vocabulary, split_sections(lines)
    rows = _rows(sections["ROWS"], sections.get("OBJNAME"))
    columns = _columns(sections["COLUMNS"], rows)
    row_lower, row_upper, offset = row_bounds(sections["RHS"], sections["RANGES"], rows)
    bounds = column_bounds(sections["BOUNDS"], columns.lookup, len(columns.names))
    binary = columns.marked & ~bounds.given
    remark = (
        "integer column {} has no bounds and is read as 0 to 1; some solvers set no upper bound"
    )
    columns.lines.warn(binary, remark, columns.names)
    kept = rows.kind != RowType.N
    problem = Problem(
        columns.cost,
        columns.matrix,
        row_lower[kept],
        row_upper[kept],
        bounds.lower,
        np.where(binary, 1.0, bounds.upper),
        offset=offset,
        maximize=_maximizes(text, sections.get("OBJSENSE"), vocabulary.warn),
        row_names=vocabulary.spell(rows.names[kept]),
        col_names=vocabulary.spell(columns.names),
    )
    first_marked = columns.lines.describe(columns.marked, INTEGER_REFUSAL, columns.names)
    return _Reading(problem, vocabulary.warnings, first_marked or bounds.first_integer)


def _maximizes(text: bytes, setting: Lines | None, warn: Callable[[int, str], None]) -> bool:
    if setting is not None:
        word = setting.field(setting.count - 1)
        sense = setting.vocabulary.keywords(word, _SENSES)
        setting.refuse(sense == UNKNOWN, "OBJSENSE must be MIN or MAX, not {}", word)
        return bool(sense[0])
    if _PULP_MAXIMIZE.match(text):
        warn(1, "maximising, as PuLP's *SENSE comment asks; most solvers ignore it")
        return True
    return False


def _rows(lines: Lines, setting: Lines | None) -> Rows:
    lines = lines.without_comments(range(2, 3))
    lines.refuse(lines.count != 2, "a line in ROWS must have a type and a name")
    kind, names = lines.vocabulary.keywords(lines.field(0), RowType.__members__), lines.field(1)
    lines.refuse(kind == UNKNOWN, "row type {} is not N, E, L or G", lines.field(0))
    lookup = lines.vocabulary.positions(names)
    lines.refuse(lookup[names] != np.arange(len(names)), "row {} is declared twice", names)
    free = np.flatnonzero(kind == RowType.N)
    check_dimensions(rows=len(kind) - len(free))
    if setting is not None:
        word = setting.field(setting.count - 1)
        setting.refuse(~np.isin(lookup[word], free), "OBJNAME {} is not a row of type N", word)
        remark = "the objective is {}, as OBJNAME says; some solvers take the first N row instead"
        setting.warn(lookup[word] != free[0], remark, word)
        free = lookup[word].astype(np.intp)
    return Rows(names, lookup, kind, objective=int(free[0]) if len(free) else UNKNOWN)


def _columns(lines: Lines, rows: Rows) -> _Columns:
    lines, marked = _without_markers(records(lines, rows))
    named = lines.count % 2 == 1
    owner = latest(named)
    # Only a blank name field continues a column. Any other even line has lost a word.
    lost = ~named & ((owner < 0) | (lines.indent <= lines.indent[owner]))
    shape = "a line in COLUMNS must have a column, then one or two pairs of row and value"
    lines.refuse(lost | (lines.count > MAX_WORDS), shape)

    name = lines.field(0)[owner]
    first_line = lines.vocabulary.positions(name)[name]
    declares = first_line == np.arange(len(lines))
    resumes = ~declares & (name != np.roll(name, 1))
    lines.warn(resumes, "column {} resumes after other columns; its parts are joined", name)
    names = name[declares]
    check_dimensions(columns=len(names))
    lookup = lines.vocabulary.positions(names)

    pairs = split_pairs(lines, rows)
    cost, matrix = _coefficients(pairs, lookup[name][pairs.line], rows, names)
    return _Columns(names, lookup, lines[declares], marked[declares], cost, matrix)


def _coefficients(
    pairs: Pairs, column: Ints, rows: Rows, names: Ints
) -> tuple[Floats, sp.csc_array]:
    """The costs, and the matrix without its free rows."""
    row, value, shape = pairs.row, pairs.value, (len(rows.names), len(names))
    pairs.lines.refuse(np.isinf(value), "the coefficient in row {} is infinite", rows.names[row])
    check_dimensions(entries=int(np.count_nonzero(rows.kind[row] != RowType.N)))
    matrix = sp.csc_array((value, (row, column)), shape=shape)
    if matrix.nnz < len(value):
        repeats = np.ones(len(value), bool)
        repeats[np.unique(np.ravel_multi_index((row, column), shape), return_index=True)[1]] = False
        remark = "column {} has row {} again; the first value counts, though some solvers add them"
        pairs.lines.warn(repeats, remark, names[column], rows.names[row])
        row, column, value = row[~repeats], column[~repeats], value[~repeats]
        matrix = sp.csc_array((value, (row, column)), shape=shape)
    cost, costly = np.zeros(len(names)), row == rows.objective
    cost[column[costly]] = value[costly]
    return cost, matrix[np.flatnonzero(rows.kind != RowType.N)]


def _without_markers(lines: Lines) -> tuple[Lines, Flags]:
    """The lines that have entries, and which of them are marked integer."""
    last = lines.field(lines.count - 1)
    is_marker = (lines.vocabulary.initial[last] == QUOTE) & (lines.count > 1)
    if not is_marker.any():
        return lines, is_marker
    before = lines.field(np.where(is_marker, lines.count - 2, lines.count))
    is_marker &= lines.vocabulary.keywords(before, {"'MARKER'": 1}) == 1
    state = np.zeros(len(lines), np.int32)
    state[is_marker] = lines.vocabulary.keywords(last[is_marker], _MARKERS)
    cause = f"marker {{}} is not 'INTORG' or 'INTEND'; {ONLY_LINEAR}"
    lines.refuse(state == UNKNOWN, cause, last)
    marker = latest(is_marker)
    marked = (marker >= 0) & (state[marker] == 1)
    return lines[~is_marker], marked[~is_marker]
