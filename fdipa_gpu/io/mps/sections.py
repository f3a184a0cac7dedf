"""The outline of an MPS file: which lines belong to which section."""

import numpy as np

from fdipa_gpu.io.common.errors import FormatError
from fdipa_gpu.io.tokens.lines import ONLY_LINEAR, UNKNOWN, Lines
from fdipa_gpu.wording import quoted

_DATA = ("ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS")
_SENSE_HEADERS = ("OBJSENSE", "OBJSENS", "OBJSEN")
_SETTINGS = (*_SENSE_HEADERS, "OBJNAME")  # one word, on the header's line or the next
_UNSUPPORTED = {
    **dict.fromkeys(("QUADOBJ", "QMATRIX", "QSECTION", "QUADS", "HESSIAN"), "quadratic terms"),
    **dict.fromkeys(("SOS", "SETS"), "special ordered sets"),
    **dict.fromkeys(("LAZYCONS", "DELAYEDROWS"), "lazy constraints"),
    **dict.fromkeys(("USERCUTS", "MODELCUTS"), "user cuts"),
    "QCMATRIX": "quadratic constraints",
    "CSECTION": "cones",
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "a piecewise-linear objective",
}
HEADERS = ("NAME", "ENDATA", *_DATA, *_SETTINGS, *_UNSUPPORTED)
_CODES = {name: code for code, name in enumerate(HEADERS)}


def split_sections(lines: Lines) -> dict[str, Lines]:
    """The data lines of each section. Those of `_DATA` are all present, if only as empty."""
    if not len(lines):
        raise FormatError("the file holds no model")
    indices, names = _headers(lines)
    if not indices or indices[0] > 0:
        _refuse_opening(lines)
    sections: dict[str, Lines] = {}
    ended = False
    for name, index, stop in zip(names, indices, [*indices[1:], len(lines)], strict=True):
        body, line = lines[index + 1 : stop], int(lines.number[index])
        if name in _UNSUPPORTED:
            # Checked after ENDATA too, where some writers put the quadratic part.
            if len(body) or lines.count[index] > 2:
                cause = f"the model has {_UNSUPPORTED[name]} ({name})"
                raise FormatError(f"{cause}; {ONLY_LINEAR}", line)
        elif ended:
            if name in _DATA:
                raise FormatError(f"a {name} section after ENDATA", line)
        elif name == "ENDATA":
            ended = True
        elif name in sections:
            raise FormatError(f"a second {name} section", line)
        elif name in _SETTINGS:
            sections[name] = _setting(name, lines[index:stop])
        else:
            _refuse_unknown_lines(name, body)
            sections[name] = body
    if not ended:
        raise FormatError("the file ends without ENDATA; it may be cut off", int(lines.number[-1]))
    for name in ("ROWS", "COLUMNS"):
        if name not in sections:
            raise FormatError(f"there is no {name} section", int(lines.number[-1]))
    return dict.fromkeys(_DATA, lines[:0]) | sections


def _headers(lines: Lines) -> tuple[list[int], list[str]]:
    """A header is a keyword that stands alone, or that begins in the first column."""
    indices = np.flatnonzero((lines.indent == 0) | (lines.count == 1))
    candidates = lines[indices].without_comments(range(1, 2))
    codes = lines.vocabulary.keywords(candidates.field(0), _CODES)
    # Free-form data need no indent, and "RHS" is the usual name of the right-hand side.
    is_data = np.isin(codes, [_CODES[name] for name in _DATA]) & (candidates.count > 1)
    chosen = (codes != UNKNOWN) & ~is_data
    names = [HEADERS[code] for code in codes[chosen]]
    indices = indices[chosen]
    if "ROWS" in names and "NAME" in names[names.index("ROWS") :]:
        # Its line could as well be an unindented entry of a column called NAME.
        late = names.index("NAME", names.index("ROWS"))
        if "ENDATA" not in names[:late]:
            raise FormatError("NAME must come before ROWS", int(lines.number[indices[late]]))
    return indices.tolist(), ["OBJSENSE" if name in _SENSE_HEADERS else name for name in names]


def _refuse_opening(lines: Lines) -> None:
    word, line = lines.vocabulary.spelt[lines.field(0)[0]], int(lines.number[0])
    if word.upper() == "NAME":
        raise FormatError("NAME must begin in the first column", line)
    raise FormatError(f"not an MPS file: it begins with {quoted(word)}, not NAME or ROWS", line)


def _refuse_unknown_lines(name: str, body: Lines) -> None:
    alone = body[(body.indent == 0) & (body.count == 1)]
    alone.refuse(alone.count == 1, "{} is not a section of an MPS file", alone.field(0))
    if name == "NAME":
        body.refuse(body.count > 0, "expected ROWS, but found {}", body.field(0))


def _setting(name: str, section: Lines) -> Lines:
    """The one line that has the setting as its last word."""
    section = section.without_comments(range(2, 3))
    if len(section) > 1:
        section = section.without_comments(range(1, 2))
    if section.count.sum() != 2:
        raise FormatError(f"{name} must be followed by one word", int(section.number[0]))
    return section[-1:]
