"""The objective, the rows and the bounds of an LP file, parsed and checked."""

from typing import Any, NamedTuple, NoReturn

import numpy as np

from fdipa_gpu.io.lp_format import grammar
from fdipa_gpu.io.lp_format.grammar import Limits, Sums, Terms
from fdipa_gpu.io.lp_format.scan import FREE, LABEL, NUMBER, SIGNS, is_relation
from fdipa_gpu.io.lp_format.sections import Section
from fdipa_gpu.io.lp_format.tokens import Tokens
from fdipa_gpu.validation import INFINITE_BOUND
from fdipa_kernels.arrays import Ints

_NUMBER_AS_NAME = "if columns have numbers for names, export the model as MPS"
_FAULTS = {
    grammar.NO_RELATION: "expected a sign or one of <=, >= and =, but found {}",
    grammar.NO_VALUE: "the right-hand side must be a number, not {}",
    grammar.NO_NAME: "a bound needs a column, not {}",
    grammar.NO_TERM: "expected a term, but found {}",
    grammar.NOT_ENDED: "the right-hand side must be one number, last on its line, but {} follows",
    grammar.NO_RANGE: "a range needs <= on both sides, or >= on both",
}
_BOUND_FAULTS = _FAULTS | {
    grammar.NO_RELATION: "a bound has one column, with no coefficient: expected <=, >=, = or free, "
    "but found {}"
}


class Rows(NamedTuple):
    terms: Terms
    sums: Sums
    limits: Limits


def read_objective(tokens: Tokens, section: Section) -> tuple[Terms, float]:
    """The terms of the objective, and its constant."""
    stream, terms = tokens.stream, _room_for_terms(tokens, section)
    begin = section.begin + int(stream.kind[section.begin] == LABEL)
    at, count, offset = grammar.parse_objective(stream, begin, terms)
    if at < section.end:
        _fail_in_sum(tokens, at, "expected a sign or Subject To in the objective, but found {}")
    if not np.isfinite(offset):
        tokens.fail(section.header, "the objective's constant is infinite")
    return _filled(tokens, terms, count), offset


def read_rows(tokens: Tokens, section: Section) -> Rows:
    terms, limits = _room_for_terms(tokens, section), _room_for_limits(tokens, section)
    sums = Sums(np.zeros(len(limits.token) + 1, np.int32), np.empty(len(limits.token)))
    fault, at, count = grammar.parse_rows(tokens.stream, section.begin, terms, sums, limits)
    if fault in (grammar.NO_RELATION, grammar.NO_TERM):
        _fail_in_sum(tokens, at, _FAULTS[fault])
    if fault != grammar.OK:
        tokens.fail(at, _FAULTS[fault])
    sums = Sums(sums.start[: count + 1], sums.constant[:count])
    token, lower, upper = _checked(tokens, limits, count, "the row that begins with {}")
    _warn_of_wrapped_ranges(tokens, token, lower, upper, section.end)

    constant = sums.constant
    tokens.refuse(token[~np.isfinite(constant)], "the row that begins with {} has an infinite term")
    if tokens.spaced:  # these writers put no constant there
        cause = "the row that begins with {} has a constant among its terms"
        tokens.refuse(token[constant != 0], f"{cause}; {_NUMBER_AS_NAME}")
    tokens.warn(
        token[constant != 0],
        "the row that begins with {} has a constant among its terms, which is moved to the other "
        "side; other solvers refuse it or drop it",
    )
    shifted = Limits(token, lower - constant, upper - constant)
    limits = _checked(tokens, shifted, count, "the row that begins with {}")
    return Rows(_filled(tokens, terms, int(sums.start[-1])), sums, limits)


def read_bounds(tokens: Tokens, section: Section) -> Limits:
    limits = _room_for_limits(tokens, section)
    fault, at, count = grammar.parse_bounds(tokens.stream, section.begin, limits)
    if fault != grammar.OK:
        tokens.fail(at, _BOUND_FAULTS[fault])
    return _checked(tokens, limits, count, "column {}")


def read_list(tokens: Tokens, sections: list[Section], title: str) -> Ints:
    """The tokens in all the sections of one title, such as Binaries, which must name columns."""
    spans = [np.arange(s.begin, s.end, dtype=np.int32) for s in sections if s.title == title]
    indices = np.concatenate([np.empty(0, np.int32), *spans])
    bad = indices[tokens.stream.kind[indices] > FREE]
    tokens.refuse(bad, f"the {title} section must list columns, but has {{}}")
    return indices


def _fail_in_sum(tokens: Tokens, at: int, cause: str) -> NoReturn:
    kind = tokens.stream.kind
    if kind[at] in SIGNS:
        tokens.fail(at, "{} has no term after it")
    if kind[at] == kind[at - 1] == NUMBER:
        tokens.fail(at, f"{{}} follows another number; {_NUMBER_AS_NAME}")
    tokens.fail(at, cause)


def _kinds(tokens: Tokens, section: Section) -> Any:
    return tokens.stream.kind[section.begin : section.end]


def _room_for_terms(tokens: Tokens, section: Section) -> Terms:
    size = np.count_nonzero(_kinds(tokens, section) <= FREE)
    return Terms(np.empty(size, np.int32), np.empty(size))


def _room_for_limits(tokens: Tokens, section: Section) -> Limits:
    """A whole statement has a relation or "free". One more may be begun."""
    kind = _kinds(tokens, section)
    size = np.count_nonzero(is_relation(kind) | (kind == FREE)) + 1
    return Limits(np.empty(size, np.int32), np.empty(size), np.empty(size))


def _filled(tokens: Tokens, terms: Terms, count: int) -> Terms:
    token, coefficient = terms.token[:count], terms.coefficient[:count]
    tokens.refuse(token[np.isinf(coefficient)], "the coefficient of {} is infinite")
    return Terms(token, coefficient)


def _checked(tokens: Tokens, limits: Limits, count: int, subject: str) -> Limits:
    token, lower, upper = limits.token[:count], limits.lower[:count], limits.upper[:count]
    unmet = (lower >= INFINITE_BOUND) | (upper <= -INFINITE_BOUND)
    tokens.refuse(token[unmet], f"no finite value can meet the bound of {subject}")
    lower[lower <= -INFINITE_BOUND], upper[upper >= INFINITE_BOUND] = -np.inf, np.inf
    return Limits(token, lower, upper)


def _warn_of_wrapped_ranges(tokens: Tokens, token: Any, lower: Any, upper: Any, end: int) -> None:
    """Without names, "1 <= x" and then "- y <= 4" could be two rows."""
    kind, _, line, _ = tokens.stream
    last = np.append(token[1:], end)[: len(token)] - 1
    wrapped = (kind[token] != LABEL) & (line[token] != line[last])
    tokens.warn(
        token[wrapped & (lower != upper) & ~np.isnan(lower) & ~np.isnan(upper)],
        "the lines from {} on are read as one ranged row; give each row a name to be sure",
    )
