"""The second compiled pass over LP text: tokens become terms, rows and bounds.

    sum    = term {sign term}           term = {sign} (number | [number] name)
    row    = [label] [value relation] sum [relation value]
    bound  = [value relation] name [relation value] | name "free"
    value  = {sign} (number | "inf")

Every section ends with a token of kind END, which no rule steps over.
"""

from typing import NamedTuple

import numpy as np

from fdipa_gpu.io.lp_format.scan import (
    END,
    EQUAL,
    FREE,
    GREATER,
    INFINITY,
    LABEL,
    LESS,
    MINUS,
    NUMBER,
    PLUS,
)
from fdipa_gpu.io.tokens.word_table import Bytes
from fdipa_kernels.arrays import Floats, Ints
from fdipa_kernels.jit import Unit, entry, inline_kernel, kernel

OK, NO_RELATION, NO_VALUE, NO_NAME, NO_TERM, NOT_ENDED, NO_RANGE = range(7)


class Stream(NamedTuple):
    kind: Bytes
    word: Ints
    line: Ints
    value: Floats  # by word


class Terms(NamedTuple):
    token: Ints  # that names the column
    coefficient: Floats


class Limits(NamedTuple):
    """Rows or bounds, as they are written. A limit that is not given is NaN."""

    token: Ints  # the first of a row, or the name in a bound
    lower: Floats
    upper: Floats


class Sums(NamedTuple):
    """Row k has the terms from `start[k]` up to `start[k + 1]`."""

    start: Ints
    constant: Floats


@entry(Unit.LP_FORMAT)
def parse_objective(stream: Stream, at: int, terms: Terms) -> tuple[int, int, float]:
    return _parse_sum(stream, at, terms, 0)


@kernel
def _parse_sum(stream: Stream, at: int, terms: Terms, count: int) -> tuple[int, int, float]:
    """Add to `count` terms. Return the first token left, the new count, and the constant."""
    begin, constant = at, 0.0
    while True:
        after, factor = _signs(stream, at)
        if after == at and at > begin:
            break
        has_number = stream.kind[after] == NUMBER
        if has_number:
            factor *= stream.value[stream.word[after]]
            after += 1
        if stream.kind[after] <= FREE:
            terms.token[count], terms.coefficient[count] = after, factor
            count += 1
            after += 1
        elif has_number:
            constant += factor
        else:
            break
        at = after
    return at, count, constant


@entry(Unit.LP_FORMAT)
def parse_rows(
    stream: Stream, at: int, terms: Terms, sums: Sums, rows: Limits
) -> tuple[int, int, int]:
    """Return the fault or OK, the token reached, and the number of rows."""
    row, count = 0, 0
    while stream.kind[at] != END:
        first = at
        at += stream.kind[at] == LABEL
        rows.token[row], rows.lower[row], rows.upper[row] = first, np.nan, np.nan
        after, value = _value(stream, at)
        leading = END
        # In "0 >= 1" and "inf <= 5", what comes first is the sum.
        if after > at and _is_relation(stream, after) and not _is_last_value(stream, after + 1):
            leading, at = stream.kind[after], after + 1
            _limit(rows, row, _mirrored(leading), value)
        after, count, constant = _parse_sum(stream, at, terms, count)
        sums.start[row + 1], sums.constant[row] = count, constant
        if after == at and (at == first or leading != END):
            return NO_TERM, at, row
        fault, at = _finish(stream, after, leading, rows, row)
        if fault != OK:
            return fault, at, row
        row += 1
    return OK, at, row


@entry(Unit.LP_FORMAT)
def parse_bounds(stream: Stream, at: int, bounds: Limits) -> tuple[int, int, int]:
    """Return the fault or OK, the token reached, and the number of bounds."""
    count = 0
    while stream.kind[at] != END:
        bounds.lower[count], bounds.upper[count] = np.nan, np.nan
        after, value = _value(stream, at)
        leading = END
        is_name = stream.kind[at] == INFINITY and (
            not _is_relation(stream, after) or _is_last_value(stream, after + 1)
        )
        if after > at and not is_name:
            if not _is_relation(stream, after):
                return NO_RELATION, after, count
            leading, at = stream.kind[after], after + 1
            _limit(bounds, count, _mirrored(leading), value)
        if stream.kind[at] > FREE:
            return NO_NAME, at, count
        bounds.token[count] = at
        if leading == END and stream.kind[at + 1] == FREE:
            bounds.lower[count], bounds.upper[count] = -np.inf, np.inf
            at += 2
            fault = OK if _is_break(stream, at) else NOT_ENDED
        else:
            fault, at = _finish(stream, at + 1, leading, bounds, count)
        if fault != OK:
            return fault, at, count
        count += 1
    return OK, at, count


@kernel
def _finish(stream: Stream, at: int, leading: int, limits: Limits, index: int) -> tuple[int, int]:
    """Read the right-hand side, which only a statement with a leading relation can do without."""
    if not _is_relation(stream, at):
        return OK if leading != END and _is_break(stream, at) else NO_RELATION, at
    if leading != END and (leading == EQUAL or leading != stream.kind[at]):
        return NO_RANGE, at
    after, value = _value(stream, at + 1)
    if after == at + 1:
        return NO_VALUE, _signs(stream, after)[0]
    _limit(limits, index, stream.kind[at], value)
    return OK if _is_break(stream, after) else NOT_ENDED, after


@inline_kernel
def _limit(limits: Limits, index: int, relation: int, value: float) -> None:
    if relation != LESS:
        limits.lower[index] = value
    if relation != GREATER:
        limits.upper[index] = value


@inline_kernel
def _mirrored(relation: int) -> int:
    return EQUAL if relation == EQUAL else LESS + GREATER - relation


@inline_kernel
def _signs(stream: Stream, at: int) -> tuple[int, float]:
    sign = 1.0
    while PLUS <= stream.kind[at] <= MINUS:
        if stream.kind[at] == MINUS:
            sign = -sign
        at += 1
    return at, sign


@kernel
def _value(stream: Stream, at: int) -> tuple[int, float]:
    """The token after the value at `at`, and the value. If there is none, `at` itself."""
    after, sign = _signs(stream, at)
    if stream.kind[after] == NUMBER or stream.kind[after] == INFINITY:
        return after + 1, sign * stream.value[stream.word[after]]
    return at, np.nan


@kernel
def _is_last_value(stream: Stream, at: int) -> bool:
    after = _value(stream, at)[0]
    return after > at and _is_break(stream, after)


@inline_kernel
def _is_relation(stream: Stream, at: int) -> bool:
    return LESS <= stream.kind[at] <= EQUAL


@inline_kernel
def _is_break(stream: Stream, at: int) -> bool:
    """Whether a statement can begin here. In the middle of a line, it could be "x >= 2 - y"."""
    kind = stream.kind[at]
    return kind in (END, LABEL) or stream.line[at] != stream.line[at - 1]
