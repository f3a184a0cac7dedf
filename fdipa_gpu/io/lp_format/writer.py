"""Write text in the CPLEX LP format that reads back to the same numbers."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator

import numpy as np

from fdipa_gpu.io.common.names import Names, describe_changes, legal_names, names_of, unused
from fdipa_gpu.io.common.writing import in_chunks, spelled
from fdipa_gpu.io.lp_format.ambiguities import LOOKALIKES
from fdipa_gpu.io.lp_format.sections import KEYWORDS
from fdipa_gpu.io.lp_format.tokens import VALUE_WORDS
from fdipa_gpu.problem import Problem
from fdipa_kernels.arrays import Floats

_NO_LIMIT = "-1e30"  # of a free row; CPLEX and GLPK take no "inf" there
_LINE_WIDTH = 100  # passed only by a line that has a single term
_LONGEST_NAME = 255  # bytes
_SUFFIX_ROOM = 20  # left by a name that is cut, for what makes it unique
_UNWRITABLE = re.compile(rf"[\s\x00-\x1f\x7f\ud800-\udfff+\-*/^<>=:\\|`{LOOKALIKES}]")
# What some reader takes for a number, an exponent, a bracket or a comment.
_BAD_START = re.compile(r"[0-9.,;()]|[eE]([0-9eE]|$)|$")
_RESERVED = {*KEYWORDS, *VALUE_WORDS, "NAN", "SUBJECT", "SUCH"}


def write_lp(problem: Problem) -> tuple[Iterable[str], list[str]]:
    """The text in chunks, and a remark on each thing that it cannot express."""
    given = names_of(problem)
    names = Names(*(legal_names(axis, _legal, _RESERVED) for axis in given))
    return in_chunks(_lines(problem, names)), describe_changes(given, names)


def _legal(name: str, reserved: set[str]) -> str:
    word = _UNWRITABLE.sub("_", name.replace("[", "(").replace("]", ")"))
    if _BAD_START.match(word) or word.upper() in reserved:
        word = "_" + word
    room = _LONGEST_NAME - (_SUFFIX_ROOM if word != name else 0)
    if len(word.encode()) > room:
        return word.encode()[: _LONGEST_NAME - _SUFFIX_ROOM].decode(errors="ignore")
    return word


def _signed(value: float) -> str:
    return f" - {spelled(-value)}" if value < 0 else f" + {spelled(value)}"


def _factors(values: Floats) -> list[str]:
    """What stands before the column in each term. Most models have few distinct values."""
    distinct, which = np.unique(values, return_inverse=True)
    return np.array([f"{_signed(value)} " for value in distinct.tolist()], object)[which].tolist()


def _wrapped(head: str, parts: Iterable[str]) -> Iterator[str]:
    line = head
    for part in parts:
        if len(line) + len(part) > _LINE_WIDTH:
            yield line + "\n"
            line = "  "
        line += part
    yield line + "\n"


def _lines(problem: Problem, names: Names) -> Iterator[str]:
    yield "Maximize\n" if problem.maximize else "Minimize\n"
    # Readers order the columns by first use, so the objective has them all, even at no cost.
    terms = map(str.__add__, _factors(problem.c), names.columns)
    offset = [_signed(problem.offset)] if problem.offset else []
    yield from _wrapped(f" {unused('obj', set(names.rows))}:", itertools.chain(terms, offset))
    yield "Subject To\n"
    yield from _rows(problem, names)
    limits = zip(names.columns, problem.col_lower.tolist(), problem.col_upper.tolist(), strict=True)
    bounds = (_bound(*limit) for limit in limits if limit[1:] != (0, math.inf))
    if first := next(bounds, None):
        yield from itertools.chain(["Bounds\n", first], bounds)
    yield "End\n"


def _rows(problem: Problem, names: Names) -> Iterator[str]:
    matrix, columns = problem.A.tocsr(), names.columns
    factors = _factors(matrix.data)
    nothing = [f" 0 {columns[0]}" if columns else " 0"]
    extents = itertools.pairwise(matrix.indptr.tolist())
    rows = zip(names.rows, problem.row_lower.tolist(), problem.row_upper.tolist(), strict=True)
    for (name, lower, upper), (begin, end) in zip(rows, extents, strict=True):
        entries = zip(factors[begin:end], matrix.indices[begin:end].tolist(), strict=True)
        terms = [factor + columns[column] for factor, column in entries] or nothing
        # No solver reads "1 <= x + y <= 4". A second row with no name is how Xpress writes it.
        for head, relation in zip((f" {name}:", "  "), _relations(lower, upper), strict=False):
            yield from _wrapped(head, [*terms, relation])


def _relations(lower: float, upper: float) -> list[str]:
    if lower == upper:
        return [f" = {spelled(lower)}"]
    relations = [f" >= {spelled(lower)}"] if lower > -math.inf else []
    relations += [f" <= {spelled(upper)}"] if upper < math.inf else []
    return relations or [f" >= {_NO_LIMIT}"]


def _bound(name: str, lower: float, upper: float) -> str:
    if lower == upper:
        return f" {name} = {spelled(lower)}\n"
    if upper < math.inf:
        return f" {spelled(lower)} <= {name} <= {spelled(upper)}\n"
    return f" {name} >= {spelled(lower)}\n" if lower > -math.inf else f" {name} free\n"
