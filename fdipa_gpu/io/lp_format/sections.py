"""Find the sections of an LP file. Their keywords are not reserved: a column can be called end."""

import re
from typing import NamedTuple

import numpy as np

from fdipa_gpu.io.common.errors import FormatError
from fdipa_gpu.io.lp_format.scan import END, FREE, LABEL, NAME, NUMBER, OTHER, SIGNS, is_relation
from fdipa_gpu.io.lp_format.tokens import Tokens
from fdipa_gpu.io.tokens.lines import ONLY_LINEAR

MINIMIZE, MAXIMIZE, ROWS, BOUNDS = "Minimize", "Maximize", "Subject To", "Bounds"
GENERALS, INTEGERS, BINARIES, _END = "Generals", "Integers", "Binaries", "End"
LISTS = (GENERALS, INTEGERS, BINARIES)
_SENSES = (MINIMIZE, MAXIMIZE)
_SEVERAL_OBJECTIVES = "several objectives"
_SPELLINGS = {
    MINIMIZE: "min, minimize, minimise, minimum",
    MAXIMIZE: "max, maximize, maximise, maximum",
    ROWS: "subject to, such that, subjectto, suchthat, st, st., s.t., s.t",
    BOUNDS: "bound, bounds",
    GENERALS: "gen, gens, general, generals",
    INTEGERS: "int, ints, integer, integers",
    BINARIES: "bin, bins, binary, binaries",
    _END: "end",
}
_UNSUPPORTED = {
    "semi-continuous columns": "semi, semis, s.c., semicontinuous, semi continuous, "
    "semi-continuous, semi - continuous",
    "semi-integer columns": "s.i., semi integer, semi integers, semi-integer, semi - integer",
    "partial integer columns": "p.i., partial integer, partial integers",
    "special ordered sets": "sos, sos1, sos2",
    "lazy constraints": "lazy constraints, delayed rows",
    "user cuts": "user cuts, model cuts",
    "general constraints": "general constraints, general constraint, gencons, genconstrs, g.c.",
    "piecewise-linear terms": "pwl, pwlobj",
    "scenarios": "scenario",
    _SEVERAL_OBJECTIVES: "multi-objectives, multi - objectives",
}
_OF_NAMES = {*LISTS, *_UNSUPPORTED}  # sections where a column can stand alone on a line
_PHRASES = {
    tuple(phrase.upper().split()): title
    for title, phrases in (_SPELLINGS | _UNSUPPORTED).items()
    for phrase in phrases.split(",")
}
_LONGEST_PHRASE = max(map(len, _PHRASES))
_FIRST_WORDS = {phrase[0] for phrase in _PHRASES}
KEYWORDS = {phrase[0] for phrase in _PHRASES if len(phrase) == 1}
_QUADRATIC = f"{{}} belongs to a quadratic term; {ONLY_LINEAR}"
_BAD_TOKENS = dict.fromkeys("[]^*", _QUADRATIC) | {
    "->": f"{{}} makes an indicator constraint; {ONLY_LINEAR}",
    ":": "{} has no row name before it",
    "/": "{} is neither division nor a closed comment",
}
_SEMICOLON_AT_END = re.compile(rb";[ \t]*(//.*)?$", re.MULTILINE)


class Section(NamedTuple):
    title: str
    header: int  # the token that opens it
    begin: int
    end: int


def split_sections(tokens: Tokens, text: bytes) -> list[Section]:
    """The sections in order. The tokens of their headers become of kind END."""
    kind = tokens.stream.kind
    headers = _headers(tokens)
    if not headers or headers[0].header > 0 or headers[0].title not in (*_SENSES, ROWS):
        _refuse_other_format(tokens, text)
    ends = [section.header for section in headers[1:]] + [len(kind) - 1]
    sections = [section._replace(end=end) for section, end in zip(headers, ends, strict=True)]
    seen = set()
    for title, header, begin, end in sections:
        kind[header:begin] = END
        if title in _UNSUPPORTED and (end > begin or title == _SEVERAL_OBJECTIVES):
            tokens.fail(header, f"the model has {title}; {ONLY_LINEAR}")
        if title in _SENSES and header > 0:
            tokens.fail(header, "{} opens an objective, but only the first section can be one")
        if title in seen and title in (ROWS, BOUNDS):
            tokens.fail(header, f"the {title} section is given twice")
        if title == _END and begin < len(kind) - 1:
            tokens.fail(begin, "{} comes after End")
        seen.add(title)
    for at in np.flatnonzero(kind == OTHER)[:1].tolist():
        cause = _BAD_TOKENS.get(tokens.text(at), "{} is not a name, a number or a relation")
        tokens.fail(at, cause)
    if _END not in seen:
        tokens.warn([len(kind) - 1], "the file has no End, so it may be cut off")
    labels = tokens.spelt_like(KEYWORDS, LABEL).tolist()
    alone = [at for at in labels if tokens.ends_line(at)]
    tokens.warn(alone, "{} has a colon, so it names a row and opens no section")
    return sections


def _refuse_other_format(tokens: Tokens, text: bytes) -> None:
    if len(tokens.stream.kind) == 1:
        raise FormatError("the file has no model in it")
    if _SEMICOLON_AT_END.search(text):
        tokens.fail(
            0,
            "this looks like lp_solve's LP format, which is not the CPLEX LP format; "
            "convert it with lp_solve -S3 -parse MODEL -wfmps MODEL.mps",
        )
    colon = " with a colon" if tokens.stream.kind[0] == LABEL else ""
    tokens.fail(0, f"an LP file must begin with Minimize or Maximize, not {{}}{colon}")


def _headers(tokens: Tokens) -> list[Section]:
    kind, word, line, _ = tokens.stream
    indices = tokens.spelt_like(_FIRST_WORDS, NAME)
    # Before the first token, index -1 finds the closing END.
    before, after = kind[indices - 1], kind[indices + 1]
    in_term = np.isin(before, SIGNS) | is_relation(before) | is_relation(after)
    in_term |= (before == LABEL) & (line[indices - 1] == line[indices])
    columns = set(word[indices[in_term]].tolist())
    headers: list[Section] = []
    for at in indices[~in_term].tolist():
        if headers and at < headers[-1].begin:
            continue
        title, begin = _phrase(tokens, at)
        if title and headers and headers[-1].title in _OF_NAMES and begin == at + 1:
            is_header = word[at] not in columns or _leaves_list(tokens, at, headers[-1])
            is_header &= title not in _SENSES or tokens.begins_line(at)
        else:
            is_header = bool(title) and (not headers or _opens(tokens, at, begin, title, headers))
        if is_header:
            headers.append(Section(title, at, begin, begin))
        else:
            columns.add(word[at])
    return headers


def _phrase(tokens: Tokens, at: int) -> tuple[str, int]:
    """The title of the longest header that is spelt from here on, or "", and the token after it."""
    found, words = ("", at), []
    for end in range(at, at + _LONGEST_PHRASE):
        words.append(tokens.text(end).upper())
        if tuple(words) in _PHRASES and tokens.stream.kind[end] != LABEL:
            found = _PHRASES[tuple(words)], end + 1
        if tokens.ends_line(end):
            break
    return found


def _opens(tokens: Tokens, at: int, begin: int, title: str, headers: list[Section]) -> bool:
    """Whether a keyword among terms or bounds is a header, rather than a column."""
    kind, current = tokens.stream.kind, headers[-1]
    if begin > at + 1:
        return True
    if not tokens.begins_line(at):
        if kind[at - 1] == NUMBER and not _is_right_hand_side(tokens, at - 1):
            return False
        if at == current.begin and current.title in _SENSES:  # as in "max gen - 2 x"
            return title == _SEVERAL_OBJECTIVES
    if tokens.ends_line(at):  # in the objective, nothing comes before Subject To
        return current.title not in _SENSES or _phrase(tokens, begin)[0] != ROWS
    if kind[begin] in SIGNS:  # "st -x >= 1", but "gen - x >= 1"
        return title == ROWS and current.title in _SENSES and at > current.begin
    return not (kind[begin] == FREE and current.title == BOUNDS)


def _is_right_hand_side(tokens: Tokens, number: int) -> bool:
    kind = tokens.stream.kind
    return bool(is_relation(kind[number - 1 - (kind[number - 1] in SIGNS)]))


def _leaves_list(tokens: Tokens, at: int, current: Section) -> bool:
    """Whether a word in a list is a header, when it is both a keyword and a column."""
    if not (tokens.begins_line(at) and tokens.ends_line(at)):
        return False
    margin = tokens.indent(current.header)
    if tokens.indent(at) > margin:
        return False
    is_last = at + 2 == len(tokens.stream.kind)
    if tokens.indent(current.begin) > margin or (is_last and tokens.text(at).upper() == "END"):
        return True
    # The layout does not tell. A file spells all its headers alike.
    is_header = tokens.text(at).islower() == tokens.text(current.header).islower()
    reading = "a header" if is_header else "the column"
    tokens.warn([at], f"{{}} is both a keyword and a column; here it is read as {reading}")
    return is_header
