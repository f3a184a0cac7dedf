"""The characters that a web page or a word processor puts in place of ASCII ones."""

import re
from collections.abc import Callable, Container

# Text that is not UTF-8 is decoded as Latin-1, where the dashes of cp1252 are 0x96 and 0x97.
DASHES = "\x96\x97\u2010\u2011\u2012\u2013\u2014\u2015\u2212\ufe58\ufe63\uff0d"
_SPACES = "\xa0\u1680\u202f\u205f\u3000" + "".join(map(chr, range(0x2000, 0x200B)))
_LINE_ENDS = "\u2028\u2029"
_ZERO_WIDTH_SPACES = "\u180e\u200b\ufeff"
# The soft hyphen, the word joiner, invisible operators, and marks of the direction of writing.
_INVISIBLE = "\xad\u061c\u200e\u200f" + "".join(
    map(chr, [*range(0x202A, 0x202F), *range(0x2060, 0x2065), *range(0x2066, 0x206A)])
)
_JOINERS = "\u200c\u200d"  # they are part of the spelling in some scripts, and stay there
_BLANKS = (
    dict.fromkeys(_SPACES, " ")
    | dict.fromkeys(_LINE_ENDS, "\n")
    | dict.fromkeys(_ZERO_WIDTH_SPACES + _INVISIBLE, "")
)
_SIGNS = (
    dict.fromkeys(DASHES, "-")
    | dict.fromkeys("\u2264\u2266\u2a7d", "<=")
    | dict.fromkeys("\u2265\u2267\u2a7e", ">=")
    | dict(zip("\xd7\uff0b\uff1c\uff1d\uff1e", "*+<=>", strict=True))
)
TYPOGRAPHIC = "".join([*_BLANKS, *_JOINERS, *_SIGNS])
_STRAY_JOINER = re.compile(rf"[{_JOINERS}](?:(?<![^\0-\x7f].)|(?![^\0-\x7f]))")
_INFINITY = re.compile(r"\u221e(?<![^\s+<=>-].)(?![^\s<=>])")
_MINUS = f"[-{DASHES}]"
_NUMBER = re.compile(rf"(?<!\S){_MINUS}?(?:[\d.]+(?:[eEdD]{_MINUS}?\d+)?|(?i:inf|infinity))(?!\S)")
_DASH = re.compile(f"[{DASHES}]")
_NON_ASCII_WORD = re.compile(r"(?<![^\0- ])[!-\x7f]*+[^\0- ]+")
_FIELD_SEPARATOR = re.compile('([,;"])')
_QUOTED_OR_COMMENT = re.compile(r"""("(?:\\.|[^"\\\n])*+"|'[^'\n]*+'|#[^\n\u2028\u2029]*)""")


def plain_blanks(text: str) -> str:
    """With ASCII spaces and line ends, and nothing invisible: columns stay as they look."""
    return text if text.isascii() else _STRAY_JOINER.sub("", _replaced(text, _BLANKS))


def plain_numbers(text: str) -> str:
    """`plain_blanks`, and a minus for each dash in a word that is a number. Names keep theirs."""
    text = plain_blanks(text)
    if text.isascii() or not _DASH.search(text):
        return text
    return _NUMBER.sub(lambda number: _DASH.sub("-", number[0]), text)


def plain_signs(text: str) -> str:
    """`plain_blanks`, and ASCII for every dash, relation and other sign of arithmetic."""
    return text if text.isascii() else _INFINITY.sub("inf", _replaced(plain_blanks(text), _SIGNS))


def plain_except_names(text: str, names: Container[str]) -> str:
    """`plain_signs`, but a word or a field of a word that is one of these names stays as it is."""

    def plain(word: re.Match[str]) -> str:
        parts = [word[0]] if word[0] in names else _FIELD_SEPARATOR.split(word[0])
        return "".join(part if part in names else plain_signs(part) for part in parts)

    return text if text.isascii() else _NON_ASCII_WORD.sub(plain, text)


def plain_except_strings(text: str) -> str:
    """`plain_signs` for JSON and TOML, whose strings stay as they are."""
    if text.isascii():
        return text
    parts = _QUOTED_OR_COMMENT.split(text)
    parts[::2] = map(plain_signs, parts[::2])
    return "".join(parts)


def retyped(text: bytes, plain: Callable[[str], str], *, zero_width: str = "") -> bytes:
    """Apply one of the functions above, after zero-width spaces have become `zero_width`.

    A line that is not UTF-8 is taken for Latin-1, and stays in it.
    """
    if text.isascii():
        return text

    def convert(part: bytes, encoding: str) -> bytes:
        spaces = dict.fromkeys(_ZERO_WIDTH_SPACES, zero_width)
        return plain(_replaced(part.decode(encoding), spaces)).encode(encoding)

    def convert_line(line: bytes) -> bytes:
        try:
            return line if line.isascii() else convert(line, "utf-8")
        except UnicodeDecodeError:
            return convert(line, "latin-1")

    try:
        return convert(text, "utf-8")
    except UnicodeDecodeError:
        return b"\n".join(map(convert_line, text.split(b"\n")))


def _replaced(text: str, table: dict[str, str]) -> str:
    for old, new in table.items():  # much faster than str.translate
        text = text.replace(old, new)
    return text
