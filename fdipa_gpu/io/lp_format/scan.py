"""The first compiled pass over LP text: drop comments, and put a blank before every token.

What comes out has the same lines, and is ready for `scan`, which numbers the words.
"""

from typing import Any, cast

import numpy as np

from fdipa_gpu.io.tokens.word_table import Bytes, Text
from fdipa_kernels.jit import Unit, entry, inline_kernel, kernel

# Kinds of token. The first three can name a column; LESS to EQUAL are the relations.
NAME, INFINITY, FREE, NUMBER, PLUS, MINUS, LESS, GREATER, EQUAL, LABEL, OTHER, END = range(12)
SIGNS = (PLUS, MINUS)

_NEWLINE, _SPACE, _BACKSLASH, _SLASH, _STAR, _COLON = b"\n \\/*:"
_PLUS, _MINUS, _LESS, _EQUAL, _GREATER = b"+-<=>"
_ZERO, _NINE, _POINT, _COMMA, _SMALL_E, _CAPITAL_E = b"09.,eE"
_OPEN_ROUND, _CLOSE_ROUND, _OPEN_SQUARE, _CLOSE_SQUARE = b"()[]"
_IS_PLAIN = np.array([byte > _SPACE and byte not in b"\\*^:+-<=>()[]" for byte in range(256)])
_PADDING = b"\n\n\n"  # every look ahead stops at a newline, or within this distance of one


def is_relation(kind: Any) -> Any:
    return (kind >= LESS) & (kind <= EQUAL)


def separate(text: bytes, *, spaced: bool) -> tuple[bytes, Bytes, int]:
    """The tokens as words, and the kind of each. With `spaced`, only a blank ends a name.

    Last comes the first minus that joins two words, as in a-b, if every other operator has a
    blank before it; else 0.
    """
    padded = np.frombuffer(text + _PADDING, np.uint8)
    out, kind = np.empty(2 * len(padded), np.uint8), np.empty(len(padded), np.uint8)
    size, tokens, hyphen = _separate(padded, len(text), spaced, out, kind)
    words = cast(bytes, out[:size].data.toreadonly())  # a view, to spare a copy
    return words, kind[:tokens], hyphen


@entry(Unit.LP_FORMAT)
def _separate(text: Text, stop: int, spaced: bool, out: Bytes, kind: Bytes) -> tuple[int, int, int]:
    at, size, tokens, on_line = 0, 0, 0, 0
    hyphen, operators_spaced = 0, True
    while at < stop:
        byte = text[at]
        if byte <= _SPACE:
            if byte == _NEWLINE:
                on_line = 0
            if not on_line:  # only line ends and indents matter
                out[size] = byte
                size += 1
            at += 1
            continue
        end = _comment_end(text, at, stop)
        if end > at:
            for inside in range(at, end):
                if text[inside] == _NEWLINE:
                    out[size] = _NEWLINE
                    size += 1
                    on_line = 0
            at = end
        elif byte == _COLON and on_line and kind[tokens - 1] <= NUMBER:
            kind[tokens - 1] = LABEL
            at += 1
        else:
            end, found = _token(text, at, spaced, on_line == 0)
            if (
                on_line
                and PLUS <= found <= EQUAL
                and text[at - 1] > _SPACE
                and kind[tokens - 1] == NAME
            ):
                operators_spaced &= found == MINUS
                if not hyphen and text[end] > _SPACE:
                    hyphen = tokens
            kind[tokens] = found
            tokens += 1
            on_line += 1
            out[size] = _SPACE
            size += 1
            while at < end:
                out[size] = text[at]
                size += 1
                at += 1
            if byte == _SLASH and text[end] == _STAR:  # a comment that is never closed
                break
    return size, tokens, hyphen if operators_spaced else 0


@inline_kernel
def _comment_end(text: Text, at: int, stop: int) -> int:
    """Where the comment that begins at `at` ends, or `at` if none does."""
    if text[at] == _SLASH and text[at + 1] == _STAR:
        for end in range(at + 2, stop):
            if text[end] == _STAR and text[end + 1] == _SLASH:
                return end + 2
    if text[at] != _BACKSLASH:
        return at
    end, is_open = at + 1, text[at + 1] == _STAR
    while text[end] != _NEWLINE:
        is_open &= text[end] != _BACKSLASH
        end += 1
    if is_open:
        # To other readers a comment is one line. A block is taken only where they would fail:
        # when the next backslash has a star before it.
        close = end
        while close < stop and text[close] != _BACKSLASH:
            close += 1
        if close < stop and text[close - 1] == _STAR:
            return close + 1
    return end


@inline_kernel
def _token(text: Text, at: int, spaced: bool, begins_line: bool) -> tuple[int, int]:
    """The end and the kind of the token that begins at `at`."""
    byte = text[at]
    if byte == _PLUS:
        return at + 1, PLUS
    if byte == _MINUS:
        return (at + 2, OTHER) if text[at + 1] == _GREATER else (at + 1, MINUS)
    if _LESS <= byte <= _GREATER:
        return _relation(text, at)
    if byte == _SLASH or not (_IS_PLAIN[byte] or byte in (_OPEN_ROUND, _CLOSE_ROUND)):
        return at + 1, OTHER
    number = _number_end(text, at)
    if spaced:
        end = _word_end(text, at)
        if end == number:
            return end, NUMBER
        return end - (text[end - 1] == _COLON), NAME
    if begins_line:  # a colon shows that all before it is one name
        end, found = _name(text, at, True)
        if text[end] == _COLON:
            return end, found
    if number > at:
        return (_word_end(text, at), OTHER) if text[number] == _COMMA else (number, NUMBER)
    return _name(text, at, False)


@kernel
def _relation(text: Text, at: int) -> tuple[int, int]:
    first, second = text[at], text[at + 1]
    if not _LESS <= second <= _GREATER:
        end, symbol = at + 1, first
    elif _EQUAL in (first, second):
        end, symbol = at + 2, second if first == _EQUAL else first
    else:
        return at + 2, OTHER
    return end, LESS if symbol == _LESS else GREATER if symbol == _GREATER else EQUAL


@kernel
def _name(text: Text, at: int, is_label: bool) -> tuple[int, int]:
    """A name runs up to an operator, unless that is in a subscript, as in x[a-b]."""
    end, depth, has_operator = at + 1, 0, False
    while True:
        while _IS_PLAIN[text[end]]:
            end += 1
        byte = text[end]
        if byte <= _SPACE or byte == _BACKSLASH:
            break
        if byte in (_OPEN_ROUND, _OPEN_SQUARE):
            depth += 1
        elif depth and byte in (_CLOSE_ROUND, _CLOSE_SQUARE):
            depth -= 1
        elif byte == _COLON and text[end + 1] <= _SPACE:
            break
        elif byte == _COLON or _LESS <= byte <= _GREATER or not (is_label or byte == _CLOSE_ROUND):
            if not depth:
                break
            has_operator = True
        end += 1
    return end, OTHER if depth and has_operator else NAME


@inline_kernel
def _word_end(text: Text, at: int) -> int:
    while text[at] > _SPACE and text[at] != _BACKSLASH:
        at += 1
    return at


@inline_kernel
def _digits_end(text: Text, at: int) -> int:
    while _ZERO <= text[at] <= _NINE:
        at += 1
    return at


@inline_kernel
def _number_end(text: Text, at: int) -> int:
    """The end of the unsigned number that begins at `at`, or `at` if none does."""
    end = _digits_end(text, at)
    has_point = text[end] == _POINT
    if has_point:
        end = _digits_end(text, end + 1)
    if end == at + has_point:
        return at
    if text[end] in (_SMALL_E, _CAPITAL_E):
        digits = end + 2 if text[end + 1] in (_PLUS, _MINUS) else end + 1
        exponent = _digits_end(text, digits)
        if exponent > digits:
            return exponent
    return end
