"""Turn a `Listing` into a `Claim`: match the file's names to the problem's rows and columns."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fdipa_gpu.basis import Basis
from fdipa_gpu.claim import Claim
from fdipa_gpu.io.common.errors import FormatError
from fdipa_gpu.io.common.names import as_words, names_of
from fdipa_gpu.io.common.typography import plain_signs
from fdipa_gpu.io.solutions.listing import Entry, Listing, is_number, rounding_of, value_of
from fdipa_gpu.problem import Problem
from fdipa_gpu.solution import Status
from fdipa_gpu.wording import quoted
from fdipa_kernels.arrays import Bytes, Floats

# Gurobi and CPLEX give a ranged row a column of their own, named after the row.
_RANGE_COLUMN = re.compile("(?:MPS_)?Rg(.+)")
_DEFAULT_NAME = re.compile(r"[CcXx]([0-9]{1,10})(?:\(\w+\))?")
# HiGHS has a fifth status, for a nonbasic variable whose bound it has not chosen.
_STATUSES = {str(one): one for one in range(4)} | {"4": Basis.LOWER}


class Axis(NamedTuple):
    """The problem's rows, or its columns."""

    noun: str
    names: Sequence[str]
    indices: dict[str, int]


class _Matched(NamedTuple):
    values: Floats | None = None
    unknown: tuple[str, ...] = ()
    missing: tuple[str, ...] = ()


def axes_of(problem: Problem) -> tuple[Axis, Axis]:
    """The rows and the columns."""
    names = names_of(problem)
    words = as_words(names)
    rows = Axis("row", names.rows, _indices(names.rows, words.rows))
    columns = Axis("column", names.columns, _indices(names.columns, words.columns))
    for axis, own, letter in ((rows, problem.row_names, "R"), (columns, problem.col_names, "C")):
        if not own:  # as CLP calls them
            axis.indices.update({f"{letter}{k:07}": k for k in range(len(axis.names))})
    return rows, columns


def claim_of(problem: Problem, listing: Listing) -> Claim:
    (rows, columns), notes = axes_of(problem), listing.notes
    if listing.x and _has_default_names(listing.x, columns):
        for table in filter(None, (listing.x, listing.row_duals, listing.reduced_costs)):
            table[:] = [entry._replace(name=None) for entry in table]
    if listing.x and listing.x[0].name is None:
        notes.append("The file has no names of the model's, so values were matched by position.")
    x = _match(listing.x, columns)
    duals = _duals_of_constraints(problem, listing, x.values)
    y = _match(duals, rows)
    by_rows = listing.status == Status.INFEASIBLE
    ray = _match(listing.ray, rows if by_rows else columns)
    added = {name for name in x.unknown if range_row(name, rows) is not None}
    if added:
        notes.append("The columns that the solver added for ranged rows were passed over.")
    # A row without a dual says nothing, and is often the objective or another free row.
    nonzero = {entry.name for entry in duals or [] if y.unknown and value_of(entry)}
    unknown_rows = [name for name in y.unknown if name in nonzero]
    unknown_columns = [name for name in x.unknown if name not in added]
    (unknown_rows if by_rows else unknown_columns).extend(ray.unknown)
    if x.missing and listing.omits_zeros:
        notes.append("This format leaves out zeros, so missing columns are to be expected.")
    try:
        basis = basis_of(problem, listing, rows, columns)
    except FormatError as error:  # the values can be checked without it
        basis = None
        notes.append(f"The basis was left out: {error}.")
    return Claim(
        format=listing.format,
        status=listing.status,
        status_text=listing.status_text,
        objective=_objective(listing.objective),
        x=x.values,
        row_duals=y.values,
        reduced_costs=_match(listing.reduced_costs, columns).values,
        ray=ray.values,
        basis=basis,
        pivots=listing.pivots,
        unknown_columns=tuple(dict.fromkeys(unknown_columns)),
        unknown_rows=tuple(dict.fromkeys(unknown_rows)),
        missing_columns=x.missing,
        notes=tuple(notes),
        details=listing.details,
        x_rounding=listing.rounding or rounding_of(listing.x or []),
        dual_rounding=listing.rounding or rounding_of(duals or []),
        objective_rounding=rounding_of(filter(None, [listing.objective])),
    )


def basis_of(problem: Problem, listing: Listing, rows: Axis, columns: Axis) -> Basis | None:
    """A column without a status is nonbasic, and a row without one is basic."""
    of_columns, of_rows = listing.column_status, listing.row_status
    if of_columns is None and of_rows is None:
        return None
    if of_columns is None or of_rows is None:
        raise FormatError("the basis lacks its rows or its columns: the file may be cut off")
    is_whole = (len(of_rows), len(of_columns)) == problem.shape
    if is_whole and of_columns and _has_default_names(of_columns, columns):
        of_columns, of_rows = ([e._replace(name=None) for e in t] for t in (of_columns, of_rows))
    return Basis(
        _on_bounds(
            _statuses(of_columns, columns, Basis.LOWER), problem.col_lower, problem.col_upper
        ),
        _on_bounds(_statuses(of_rows, rows, Basis.BASIC), problem.row_lower, problem.row_upper),
    )


def _statuses(entries: list[Entry], axis: Axis, default: int) -> Bytes:
    by_position = _is_by_position(entries, axis, "statuses")
    statuses, seen = np.full(len(axis.names), default, np.int8), set()
    for position, (name, word, line) in enumerate(entries):
        index = position if by_position else axis.indices.get(name or "")
        if index is None:
            raise FormatError(f"the model has no {axis.noun} {quoted(name or '')}", line)
        if index in seen or word not in _STATUSES:
            fault = "a second status" if index in seen else f"the unknown status {quoted(word)}"
            raise FormatError(f"{axis.noun} {quoted(axis.names[index])} has {fault}", line)
        seen.add(index)
        statuses[index] = _STATUSES[word]
    return statuses


def _on_bounds(statuses: Bytes, lower: Floats, upper: Floats) -> Bytes:
    """Files name a bound that is not there: by default, or as CPLEX does, that of a row's slack."""
    has_lower, has_upper = np.isfinite(lower), np.isfinite(upper)
    at_upper = has_upper & ((statuses == Basis.UPPER) | ~has_lower)
    cases = [statuses == Basis.BASIC, at_upper, has_lower]
    return np.select(cases, [Basis.BASIC, Basis.UPPER, Basis.LOWER], Basis.FREE).astype(np.int8)


def range_row(column: str, rows: Axis) -> str | None:
    """The ranged row for which a solver has added a column of this name, if there is one."""
    found = _RANGE_COLUMN.fullmatch(column)
    return found[1] if found and found[1] in rows.indices else None


def _has_default_names(entries: list[Entry], columns: Axis) -> bool:
    """Whether they are called C0, C1, ... or x1, x2, ..., though no column of the model is."""
    count = len(columns.names)
    if len(entries) != count or any(entry.name in columns.indices for entry in entries):
        return False
    found = (_DEFAULT_NAME.fullmatch(entry.name or "") for entry in entries)
    numbers = [int(one[1]) if one else None for one in found]
    return numbers in (list(range(count)), list(range(1, count + 1)))


def _duals_of_constraints(
    problem: Problem, listing: Listing, x: Floats | None
) -> list[Entry] | None:
    """The row duals, less the objective's row if a file without names lists it among them.

    That row is the one whose removal makes the printed activities agree best with A·x.
    """
    duals, rows = listing.row_duals, problem.shape[0]
    if not duals or duals[0].name is not None or len(duals) == rows:
        return duals
    if len(duals) != rows + 1 or listing.row_values is None or x is None:
        listing.notes.append("The duals were left out: the file has another number of rows.")
        return None
    printed = np.array([value_of(entry) for entry in listing.row_values])
    with np.errstate(all="ignore"):
        activities = problem.A @ x
        nearer = abs(printed[:-1] - activities) - abs(printed[1:] - activities)
        mismatches = np.concatenate([[0.0], np.cumsum(nearer / (1 + abs(activities)))])
    mismatches[[value_of(entry) != 0 for entry in duals]] = np.inf  # the objective has no dual
    index = int(mismatches.argmin())
    return duals[:index] + duals[index + 1 :]


def _objective(entry: Entry | None) -> float | None:
    """Solvers print an infinity where there is no objective."""
    if entry is None or (is_number(entry.word) and entry.word[-1].isalpha()):
        return None
    return value_of(entry)


def _indices(names: Sequence[str], words: Sequence[str]) -> dict[str, int]:
    """The index of each name, also as solvers write it: its blanks replaced, or left out.

    Typographic characters may have become ASCII, in the file or as it was read.
    """
    indices = {plain_signs(name): k for k, name in enumerate(names) if not name.isascii()}
    indices |= {name.replace(" ", ""): k for k, name in enumerate(names) if " " in name}
    for spelling in (words, names):  # the later one wins
        indices.update(zip(spelling, range(len(names)), strict=True))
    return indices


def _is_by_position(entries: list[Entry], axis: Axis, what: str) -> bool:
    unnamed = bool(entries) and all(entry.name is None for entry in entries)
    if unnamed and len(entries) != len(axis.names):
        raise FormatError(
            f"the number of {what} without names is {len(entries)}, "
            f"but the model's number of {axis.noun}s is {len(axis.names)}"
        )
    return unnamed


def _match(entries: list[Entry] | None, axis: Axis) -> _Matched:
    noun, names, indices = axis
    if entries is None:
        return _Matched()
    if _is_by_position(entries, axis, "values"):
        return _Matched(np.array([value_of(entry) for entry in entries]))
    values, unknown = [math.nan] * len(names), []
    for entry in entries:
        if entry.name is None:
            raise FormatError("this value has no name, but others have", entry.line)
        value, index = value_of(entry), indices.get(entry.name)
        if index is None:
            unknown.append(entry.name)
        elif math.isnan(values[index]) or values[index] == value:
            values[index] = value
        else:
            raise FormatError(f"a second value for {noun} {quoted(entry.name)}", entry.line)
    vector = np.array(values, dtype=np.float64)
    missing = tuple(names[k] for k in np.flatnonzero(np.isnan(vector)).tolist())
    return _Matched(np.nan_to_num(vector), tuple(unknown), missing)
