import numpy as np
import pytest

import fdipa_gpu as fd
from fdipa_gpu.io.common.errors import FormatError
from fdipa_gpu.io.lp_format.reader import read_lp

INF = np.inf
GUROBI = "\\ LP format - for model browsing. Use MPS format to capture full model detail.\n"


def model(objective="x + y", rows="c: x + y >= 1", rest=""):
    """The objective is on line 2, the rows begin on line 4, and the rest follows them."""
    return f"Minimize\n obj: {objective}\nSubject To\n {rows}\n{rest}\nEnd\n"


def read(text, *remarks, relax=False):
    """The problem. Each of `remarks` is the line of a warning and a part of its text."""
    problem, warnings = read_lp(text.encode(), relax=relax)
    assert [line for line, _ in warnings] == [line for line, _ in remarks], warnings
    for (_, warning), (_, part) in zip(warnings, remarks, strict=True):
        assert part in warning
    return problem


def rows_of(problem):
    sums = [
        {name: value for name, value in zip(problem.col_names, row, strict=True) if value}
        for row in problem.A.toarray()
    ]
    return list(zip(problem.row_lower, sums, problem.row_upper, strict=True))


SPELLINGS = {
    "plain": "Maximize\n obj: 3 x - 2 y + 7\nSubject To\n a: x + y <= 4\n b: x - 0.5 y >= -1\n"
    "Bounds\n x <= 3\n y free\nEnd\n",
    "no blanks": "MAX\nobj:3x-2y+7\nST\na:x+y<=4\nb:x-.5y>=-1\nBOUND\nx<=3\ny FREE\nEND",
    "one line": "maximise 3 x - 2 y + 7 such that a: x + y < 4 b: x - 5e-1 y > -1 bounds x =< 3\n"
    "-Infinity <= y <= +INF end",
    "a token a line": "maximum\nobj:\n+3\nx\n-2 y\n+7\ns.t.\na:\n+1 x\n+1 y\n<= 4\n\nb :\nx\n"
    "-5.E-1y\n=>\n- 1\nbounds\n3 >= x >= 0\ny >= -1e30\nend",
    "comments": "\\* title *\\\n\\* a block\nof: 2 lines >= 1 *\\\nMaximize \\ st\n7 + 3 x - 2 y\n"
    "Subject  To\n/* c: x >= 9\n*/ a: x + y <= 4\\ + z\n\\* not closed\n b: x - 0.5 y >= -1\n"
    "\\ *\\\nBounds\n\tx <= 3\n\ty free\nEnd\n\\ done",
    "signs": "max\n - - 3 * x + -2 y + 3 + 4\nst.\n a: 4 >= x + y\n b: -1 <= x - 0.5 y <= inf\n"
    "bounds\n x <= 3\n y free\nbin\ngen\nsemi\nsos\nend",
}


@pytest.mark.parametrize("text", SPELLINGS.values(), ids=SPELLINGS)
def test_spellings_of_one_model(text, assert_same):
    A = [[1, 1], [1, -0.5]]
    expected = fd.Problem([3, -2], A, [-INF, -1], [4, INF], [0, -INF], [3, INF], offset=7)
    problem = read(text)
    assert_same(problem, expected.replace(maximize=True))
    assert (problem.row_names, problem.col_names) == (("a", "b"), ("x", "y"))


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("c: -2 <= x - y <= 5", (-2, {"x": 1, "y": -1}, 5)),
        ("5 >= -2 x >= -inf", (-INF, {"x": -2}, 5)),
        ("c: 3 = x", (3, {"x": 1}, 3)),
        ("x == 3", (3, {"x": 1}, 3)),
        ("x <-5", (-INF, {"x": 1}, -5)),
        ("c: x >= -1e20", (-INF, {"x": 1}, INF)),
        ("c: >= 1", (1, {}, INF)),
        ("0 >= 1", (1, {}, INF)),
        ("2e1x + 3ey + 2 e1 + 4d1 >= 1e+2", (100, {"x": 20, "ey": 3, "e1": 2, "d1": 4}, INF)),
        ("inf <= 5", (-INF, {"inf": 1}, 5)),
        (
            "0.1 x + 4.9e-324 y = 0.30000000000000004",
            (0.1 + 0.2, {"x": 0.1, "y": 5e-324}, 0.1 + 0.2),
        ),
        ("c: x + 2 y <= 5\n 2 y + x >= 1", (1, {"x": 1, "y": 2}, 5)),
    ],
)
def test_forms_of_a_row(row, expected):
    assert rows_of(read(model(rows=row))) == [expected]


@pytest.mark.parametrize(
    "rows",
    ["c: x <= 5\n d: x >= 1", "x <= 5\n x >= 1", "c: x <= 5\n 2 x >= 1", "c: x <= 5\n x <= 1"],
)
def test_only_an_unnamed_other_side_joins_the_row_before(rows):
    assert read(model(rows=rows)).shape[0] == 2


NAMES = "end st bounds bin gen free inf Infinity nan max subject to e1 E inflow sos1 semi x.1 .z "
NAMES += "x[1,a] x[a-b,-1] t[12:00] x(1_2) a/b ~r_1 $x é a;b a!\"#%&?@'{}|"


@pytest.mark.parametrize("name", NAMES.split())
def test_names_like_keywords_numbers_and_operators(name):
    rows = f"{name}: {name} + 2 x >= 1\n {name} - x <= 8\n d: x + 3 {name}\n = 5"
    rest = f"Bounds\n {name} free\n {name} <= 9\n 2 <= {name}\nGenerals\n {name}\n x {name}"
    problem = read(model(f"{name} + 4 x", rows, rest), relax=True)
    assert (problem.col_names, problem.row_names) == ((name, "x"), (name, "r1", "d"))
    assert problem.c.tolist() == [1, 4]
    assert problem.A.toarray().tolist() == [[1, 2], [1, -1], [3, 1]]
    assert (problem.col_lower.tolist(), problem.col_upper.tolist()) == ([2, 0], [9, INF])


@pytest.mark.parametrize("name", ["r-1", "3", "2nd", "a+b", "c[1:2]"])
def test_a_colon_makes_a_row_name_of_anything(name):
    assert read(model(rows=f"{name}: x >= 1")).row_names == (name,)


def test_a_list_tells_headers_from_columns_of_the_same_name():
    text = model("bin + gen + x", "c: x >= 1", "bin\n bin\ngen\n gen\n x")
    assert read(text, relax=True).col_upper.tolist() == [1, INF, INF]
    text = model("bin + x", "c: x >= 1", "Generals\nbin\nx")
    assert read(text, (6, "read as the column"), relax=True).col_upper.tolist() == [INF, INF]


def test_an_objective_may_be_one_column_named_like_a_header():
    assert read("Minimize\n gen\nSubject To\n c: gen >= 1\nEnd").c.tolist() == [1]


def test_gurobis_names_end_only_at_a_blank():
    text = model("a-b + 2 c", "r: a-b + c >= 1")
    assert read(GUROBI + text, (3, "'a-b' is read as the name")).col_names == ("a-b", "c")
    assert read(text, (2, "hyphen")).col_names == ("a", "b", "c")
    assert read(GUROBI + model("2 1y + x + y"), (3, "'1y'")).c.tolist() == [2, 1, 1]


@pytest.mark.parametrize(
    ("rest", "lower", "upper", "remark"),
    [
        ("Bounds\n x = -2", -2, -2, None),
        ("Bounds\n 3 = x", 3, 3, None),
        ("Bounds\n -1 <= x", -1, INF, None),
        ("Bounds\n inf >= x >= -inf", -INF, INF, None),
        ("Bounds\n x <= -1\n x >= -4", -4, -1, None),
        ("Bounds\n x free\n x <= 5", -INF, 5, None),
        ("Bounds\n x <= 0", 0, 0, None),
        ("Bounds\n x <= -1", 0, -1, (6, "negative upper bound")),
        ("Bounds\n x <= 3\n x <= 5", 0, 5, (6, "a later bound")),
        ("Bounds\n x <= 7\n x Free", -INF, 7, (7, "as CBC means it")),
        ("Bounds\n 1 <= x <= 7\n x free", -INF, INF, (6, "a later bound")),
        ("Binaries\n x", 0, 1, None),
        ("Binary x\nBounds\n x = 1", 1, 1, None),
        ("Bounds\n -2 <= x <= 5\nBin\n x", 0, 1, (8, "cut to those")),
        ("General\n x y", 0, INF, None),
        ("Integers\n x", 0, INF, (6, "CPLEX and Xpress take 1")),
    ],
)
def test_bounds(rest, lower, upper, remark):
    problem = read(model(rest=rest), *filter(None, [remark]), relax=True)
    assert problem.col_lower.tolist() == [lower, 0]
    assert problem.col_upper.tolist() == [upper, INF]


@pytest.mark.parametrize(
    ("rows", "expected", "remark"),
    [
        ("c: x + y + 2 x >= 1", (1, {"x": 3, "y": 1}, INF), (4, "the terms are added")),
        ("c: x - 1 >= 2", (3, {"x": 1}, INF), (4, "moved to the other side")),
        ("c: 1 <= 2 + x <= 4", (-1, {"x": 1}, 2), (4, "moved to the other side")),
        ("1 <= x\n - y <= 4", (1, {"x": 1, "y": -1}, 4), (4, "one ranged row")),
        ("c: x \\* a *\\ + y\n >= 1", (1, {"x": 1}, INF), (4, "to the end of its line")),
        ("Bounds:\n x >= -5", (-5, {"x": 1}, INF), (4, "opens no section")),
        ("c: x/2 >= 1", (1, {"x/2": 1}, INF), (4, "not as arithmetic")),
        ("c: 2 (x + y) >= 1", (1, {"(x": 2, "y)": 1}, INF), (4, "not as arithmetic")),
        ("c: x >= 1\nBounds\n z <= 1", (1, {"x": 1}, INF), (6, "'z' is in neither")),
        ("c: x >= 1\n\\* constant term = 5 *\\", (1, {"x": 1}, INF), (5, "GLPK")),
    ],
)
def test_ambiguous_readings_warn(rows, expected, remark):
    assert rows_of(read(model(rows=rows), remark)) == [expected]


def test_rows_get_names_that_differ():
    rows = "x >= 1\n c: y >= 2\n c: y >= 3\n r0: x >= 4"
    assert read(model(rows=rows), (6, "also called 'c'")).row_names == ("r02", "c", "c_2", "r0")


def test_sections_may_be_empty_or_absent():
    assert read("Minimize\nEnd").shape == (0, 0)
    assert read("Minimize\n obj:\nSubject To\nBounds\nEnd").shape == (0, 0)
    assert read("Subject To\n x >= 1\nEnd").c.tolist() == [0]
    assert read("Maximize\n 5\nEnd").offset == 5
    problem = read("Minimize a subject to a >= 1 bounds a <= 0", (1, "no End"))
    assert (problem.row_lower[0], problem.col_upper[0]) == (1, 0)


REFUSED = [
    (model("x + [ x ^ 2 ] / 2"), 2, "quadratic"),
    (model(rows="c: x * y >= 1"), 4, "quadratic"),
    (model(rows="c: x^2 <= 1"), 4, "quadratic"),
    (model(rows="c: y = 1 -> x >= 1"), 4, "indicator"),
    (model(rest="Semi-Continuous\n x"), 5, "semi-continuous"),
    (GUROBI + model(rest="Semi-continuous\n x"), 6, "semi-continuous"),
    (model("bin + x", rest="Semis\n bin"), 5, "semi-continuous"),
    (model(rest="SOS\n s1: S1:: x:1 y:2"), 5, "special ordered sets"),
    (model(rest="Lazy Constraints\n l: x <= 3"), 5, "lazy constraints"),
    (model(rest="User Cuts\n l: x <= 3"), 5, "user cuts"),
    (model(rest="General Constraints\n g: x = MAX ( y , 2 )"), 5, "general constraints"),
    (model(rest="PWLObj\n x: (0, 0) (1, 2)"), 5, "piecewise-linear"),
    ("Minimize multi-objectives\n a: Priority=2\n x\nEnd", 1, "several objectives"),
    (model(rest="Maximize\n y"), 5, "opens an objective"),
    (model(rest="Generals\n y"), 6, "column 'y' is integer.*relax=True"),
    ("/* a model */\nmax: 3x + 2y;\nc1: x + y <= 4;\n", 2, "lp_solve"),
    ("// a model\nmin: x;\n", 1, "lp_solve"),
    ("max: x\nst\n x <= 1\nend", 1, "not 'max' with a colon"),
    ("\\ nothing\n", 0, "no model"),
    (model("x y"), 2, "found 'y'"),
    (model("x + 1,5 y"), 2, "'1,5' is not"),
    (model("1e999 x"), 2, "coefficient of 'x' is infinite"),
    (model("x + 1e999"), 1, "constant is infinite"),
    (model("1e308 x + 1e308 x"), 2, "add up to infinity"),
    ("Minimize\n x\n c: x >= 1\nEnd", 3, "Subject To"),
    (model(rows="c: x >= y"), 4, "must be a number, not 'y'"),
    (model(rows="c: x >= 2 - y\n x <= 9"), 4, "'-' follows"),
    (model(rows="c: x >= 1D3\n - y <= 9"), 4, "'D3' follows"),
    (model(rows="c: x >= nan"), 4, "not 'nan'"),
    (model(rows="c: x >= 1\n <= 4"), 5, "expected a term"),
    (model(rows="c: x + y\n d: x >= 1"), 5, "found 'd'"),
    (model(rows="c: x + >= 1"), 4, "no term after it"),
    (model(rows="c: x <> 1"), 4, "'<>' is not"),
    (model(rows="c: 1 <= x >= 0"), 4, "a range needs"),
    (model(rows="c: x >= 1e30"), 4, "no finite value"),
    (model(rows="c: 2 101 >= 1"), 4, "numbers for names"),
    (GUROBI + model(rows="c: 101 + 102 >= 1"), 5, "numbers for names"),
    (model(rows="c: x /* open >= 1"), 4, "closed comment"),
    (model(rest="Bounds\n 2 x <= 4"), 6, "no coefficient"),
    (model(rest="Bounds\n -x <= 4"), 6, "needs a column"),
    (model(rest="Bounds\n x = -inf"), 6, "no finite value"),
    (model(rest="Bounds\nBounds"), 6, "given twice"),
    (model(rest="Generals\n x <= 3"), 6, "must list columns"),
    (model() + "Bounds\n x <= 2", 7, "after End"),
    ("Minimize\n x\nSubject To\n c: x >=", 4, "the end of the file"),
]


@pytest.mark.parametrize(("text", "line", "cause"), REFUSED, ids=[case[2] for case in REFUSED])
def test_refusals_give_the_line_and_the_cause(text, line, cause):
    with pytest.raises(FormatError, match=cause) as caught:
        read(text)
    assert caught.value.line == line


@pytest.mark.parametrize("limit", ["ROWS", "COLUMNS", "ENTRIES"])
def test_limits_on_dimensions(limit, monkeypatch):
    text = model(rows="c: x >= 1\n d: y >= 1")
    monkeypatch.setenv(f"FDIPA_MAX_{limit}", "2")
    assert read(text).shape == (2, 2)
    monkeypatch.setenv(f"FDIPA_MAX_{limit}", "1")
    with pytest.raises(FormatError, match=f"FDIPA_MAX_{limit}"):
        read(text)
