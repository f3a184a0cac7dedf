import bz2
import gzip
import lzma
import re
import warnings

import numpy as np
import pytest

import fdipa_gpu as fd

pytestmark = pytest.mark.filterwarnings("error")

INF = np.inf
CLEAN = """\
NAME          SAMPLE
ROWS
 N  cost
 L  cap
 G  need
 E  mix
COLUMNS
    x         cost      1.5            cap       2
    x         need      1000
    y         cost      -1             mix       3
    z         cap       4              mix       -1
RHS
    rhs       cap       10             need      2
    rhs       mix       6              cost      -7
RANGES
    rng       cap       4
BOUNDS
 UP bnd       x         5
 MI bnd       y
ENDATA
"""
EXPECTED = fd.Problem(
    [1.5, -1, 0],
    [[2, 0, 4], [1000, 0, 0], [0, 3, -1]],
    [6, 2, 6],
    [10, INF, 6],
    [0, -INF, 0],
    [5, INF, INF],
    offset=7,
)
INTEGER = CLEAN.replace("    y         cost", " m 'MARKER' 'INTORG'\n    y         cost").replace(
    "RHS\n", " m 'MARKER' 'INTEND'\nRHS\n"
)


def edited(old, new):
    assert old in CLEAN
    return CLEAN.replace(old, new)


def before(header, *lines):
    """The clean file with lines added in front of a header."""
    return edited(f"\n{header}\n", "\n" + "\n".join([*lines, header]) + "\n")


SAME_MODEL = {
    "clean": CLEAN,
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "crlf": edited("\n", "\r\n"),
    "cr": edited("\n", "\r"),
    "no final newline": CLEAN.rstrip(),
    "text after the end": CLEAN + "written on Monday\n\x1a",
    "tabs": re.sub(" +", "\t", CLEAN),
    "single blanks": re.sub(" +", " ", CLEAN),
    "no indent": re.sub("(?m)^ +", "", edited("rhs", "RHS")),
    "indented headers": re.sub("\n(?=[A-Z])", "\n  ", CLEAN),
    "lower case": CLEAN.lower(),
    "fortran exponent": edited("1000", "1D3"),
    "signs and points": edited("1000", "+.1e+4").replace(" 10 ", " 10."),
    "comment lines": before("RHS", "* RHS", "", "$ x cap 9"),
    "comments after data": re.sub(r"(?m)^( .*)$", r"\1 $ cap 9", CLEAN),
    "no name": edited("NAME          SAMPLE\n", ""),
    "no set names": re.sub("rhs|rng|bnd", "   ", CLEAN),
    "blank set name continues": edited("rhs       mix", "          mix"),
    "blank column name continues": edited("x         need", "          need"),
    "blanks in names": edited("cap ", "c p ").replace("cap\n", "c p\n").replace(" x  ", " x 1"),
    "names with stars": edited("cost", "*obj").replace("rhs", "*b*").replace("mix", "$mx"),
    "numeric names": edited("cap", "4  ").replace(" x ", " 5 "),
    "keywords as names": edited(" z  ", " RHS").replace(" x       ", " OBJSENSE"),
    "second free row": before("RHS", " z other 8").replace(" L  cap", " N  other\n L  cap"),
    "objname": before("ROWS", "OBJNAME", " cost"),
    "objname on its line": before("ROWS", "OBJNAME cost"),
    "pulp minimise": "*SENSE:Minimize\n" + CLEAN,
    "fortran exponent in lower case": edited("1000", "10.0d+02").replace(" 10 ", " 1d1 "),
    "minimise": before("ROWS", "OBJSENSE", " MIN"),
    "objsense over pulp": "*SENSE:Maximize\n" + before("ROWS", "OBJSENSE MIN"),
    "empty quadratic section": before("ENDATA", "QUADOBJ"),
    "value on MI": edited("bnd       y", "bnd       y         0"),
    "infinite bounds": before("ENDATA", " UP bnd y 1e20", " UP bnd z Infinity"),
    "equal repeat": before("RANGES", " rhs mix 6"),
}


@pytest.mark.parametrize("name", SAME_MODEL)
def test_spellings_of_one_model(name, read_text, assert_same):
    assert_same(read_text(SAME_MODEL[name]), EXPECTED)


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1", "utf-16"])
def test_names_are_decoded(encoding, read_text):
    problem = read_text(edited("need", "café").encode(encoding))
    assert problem.row_names == ("cap", "café", "mix")
    assert problem.col_names == ("x", "y", "z")


@pytest.mark.parametrize(
    "lines", ["OBJSENSE\n MAX", "OBJSENSE MAXIMIZE", "objsense\nmax", "OBJSEN MAX"]
)
def test_maximisation(lines, read_text, assert_same):
    assert_same(read_text(before("ROWS", lines)), EXPECTED.replace(maximize=True))


@pytest.mark.parametrize(
    ("row", "span", "bounds"),
    [(1, -3, (2, 5)), (1, 1e30, (2, INF)), (2, 2, (6, 8)), (2, -2, (4, 6)), (2, -1e20, (-INF, 6))],
)
def test_ranges(row, span, bounds, read_text):
    problem = read_text(before("BOUNDS", f" rng {('cap', 'need', 'mix')[row]} {span}"))
    assert (problem.row_lower[row], problem.row_upper[row]) == bounds


@pytest.mark.parametrize(
    ("records", "bounds"),
    [
        (["LO bnd z -2"], (-2, INF)),
        (["UP bnd z 0"], (0, 0)),
        (["FX bnd z -3"], (-3, -3)),
        (["FR bnd z"], (-INF, INF)),
        (["PL bnd z"], (0, INF)),
        (["UP bnd z 3", "MI bnd z"], (-INF, 3)),
        (["UP bnd z -1", "LO bnd z 0"], (0, -1)),
        (["LO bnd z -1e30"], (-INF, INF)),
        (["BV bnd z"], (0, 1)),
        (["LI bnd z 2", "UI bnd z 9"], (2, 9)),
    ],
)
def test_bound_types(records, bounds, read_text):
    problem = read_text(before("ENDATA", *(" " + line for line in records)), relax=True)
    assert (problem.col_lower[2], problem.col_upper[2]) == bounds


DISPUTED = {
    "the first value counts": (edited("need      1000", "need 1000 need 600"), {}),
    "its parts are joined": (before("RHS", " x need 1000").replace("    x         need", "*"), {}),
    "RHS has several sets; only the first": (before("RANGES", " other cap 1"), {}),
    "RANGES has several sets; only the first": (before("BOUNDS", " other cap 1 mix 1"), {}),
    "BOUNDS has several sets; only the first": (before("ENDATA", " UP b x 1", " UP b z 1"), {}),
    "do not overlap, so all are read": (edited("MI bnd", "MI two"), {}),
    "the last counts": (before("ENDATA", " UP bnd x 8"), {"col_upper": [8, INF, INF]}),
    "as OBJNAME says": (edited("ROWS\n", "OBJNAME cost\nROWS\n N other\n"), {}),
    "of type N, is ignored": (before("BOUNDS", " rng cost 1"), {}),
    "so it begins a comment": (edited("1000", "1000 $cap 5"), {}),
    "SENSE comment": ("*SENSE:Maximize\n" + CLEAN, {"maximize": True}),
    "'z' has no bounds and is read as 0 to 1": (INTEGER, {"col_upper": [5, INF, 1]}),
    "negative upper bound": (
        before("ENDATA", " UP bnd z -2"),
        {"col_lower": [0, -INF, -INF], "col_upper": [5, INF, -2]},
    ),
}


@pytest.mark.parametrize("remark", DISPUTED)
def test_disputed_readings_warn_once(remark, read_text, assert_same):
    text, changes = DISPUTED[remark]
    with pytest.warns(UserWarning, match=rf"model\.mps, line \d+: .*{remark}") as caught:
        problem = read_text(text, relax=True)
    assert len(caught) == 1
    assert_same(problem, EXPECTED.replace(**changes))


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        *((edited("1000", word), 9, "is not a number") for word in ("nan", "1_0", "1,5", "١")),
        (edited("1000", "1e999"), 9, "infinite"),
        (edited("need      1000", "need"), 9, "pairs of row and value"),
        (edited("need      1000", "nede 1"), 9, "row 'nede' is not declared"),
        (edited("need      1000", "*nede 1"), 9, "row '\\*nede' is not declared"),
        (edited("need      1000", "ne\0d 1"), 9, "zero byte"),
        (edited(" G  need", " X  need"), 5, "row type 'X'"),
        (edited(" G  need", " G  cap"), 5, "declared twice"),
        (edited("need      2", "need"), 13, "row 'need' has no value"),
        (edited("need      2", "need 1e30"), 13, "infinite right-hand side"),
        (edited("cost      -7", "cost inf"), 14, "constant is infinite"),
        (edited("RANGES", "RANGE"), 15, "'RANGE' is not a section"),
        (edited("RANGES", "RHS"), 15, "a second RHS section"),
        (edited("x         5", "x"), 18, "has no value"),
        (edited("x         5", "w 5"), 18, "column 'w' is not declared"),
        (edited("x         5", "x -1e30"), 18, "infinite bound"),
        (edited(" UP", " XX"), 18, "bound type 'XX'"),
        (edited(" UP", " SC"), 18, "semi-continuous"),
        (edited(" UP", " UI"), 18, "column 'x' is integer.*relax"),
        (INTEGER, 11, "column 'y' is integer.*relax"),
        (INTEGER.replace("INTORG", "SOSORG"), 10, "only linear programs"),
        (before("ENDATA", "QUADOBJ", " x x 1"), 20, "quadratic"),
        (CLEAN + "NAME\nQUADOBJ\n x x 1\nENDATA\n", 22, "quadratic"),
        (before("ENDATA", "SOS", " S1 SOS s 1"), 20, "special ordered sets"),
        (CLEAN + CLEAN, 22, "after ENDATA"),
        (before("ROWS", "OBJSENSE", " UP"), 3, "MIN or MAX"),
        (before("ROWS", "OBJNAME", " cap"), 3, "not a row of type N"),
        (edited("ENDATA\n", ""), 19, "without ENDATA"),
        ("a,b\n1,2\n", 1, "not an MPS file"),
        (SAME_MODEL["blanks in names"].replace("1000", "oops"), 9, "'oops' is not a number"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_faults_name_the_line(text, line, cause, read_text):
    with pytest.raises(ValueError, match=rf"model\.mps, line {line}: .*{cause}"):
        read_text(text)


@pytest.mark.parametrize("name", ["no final newline", "gzip", "bzip2", "xz"])
def test_every_cut_is_refused(name, read_text):
    content = SAME_MODEL[name]
    for size in range(len(content)):
        with pytest.raises(ValueError, match=r"model\.mps"):
            read_text(content[:size])


def test_numbers_are_correctly_rounded(read_text):
    rng = np.random.default_rng(0)
    words = [f"{rng.integers(10**18)}{rng.integers(10**9)}e{e}" for e in range(-340, 270)]
    words += ["9007199254740993", "2.2250738585072011e-308", "1e23"]
    entries = "".join(f" x{j} cost {word}\n" for j, word in enumerate(words))
    problem = read_text(f"ROWS\n N cost\nCOLUMNS\n{entries}ENDATA")
    assert problem.c.tolist() == list(map(float, words))


def test_damaged_files_give_a_problem_or_a_value_error(read_text):
    rng = np.random.default_rng(0)
    chunks = re.findall(r"\S+|\s+", INTEGER)
    spare = [*chunks, "", "$", "*", "1e400", "-1e30", "FR", "OBJNAME", "é", "\n"]
    outcomes = set()
    for _ in range(400):
        damaged = list(chunks)
        for place in rng.integers(len(chunks), size=rng.integers(1, 3)):
            damaged[place] = spare[rng.integers(len(spare))]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            try:
                outcomes.add(type(read_text("".join(damaged), relax=True)).__name__)
            except ValueError as error:
                outcomes.add("located" if "model.mps, line" in str(error) else str(error))
    assert outcomes == {"Problem", "located"}


def test_netlib_reads_as_in_highs(data, highs_reading, assert_same):
    paths = sorted((data / "lp" / "netlib").glob("*.mps.gz"))
    assert paths
    for path in paths:
        assert_same(fd.read(path), highs_reading(path))
