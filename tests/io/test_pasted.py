"""Files with the spaces and signs of a web page or a word processor, in every reader."""

import re
import warnings
from pathlib import Path

import numpy as np
import pytest

import fdipa_gpu as fd
from fdipa_gpu.applications.dispatch.documents import PARSERS, text_of
from fdipa_gpu.applications.transport.table import read_table
from fdipa_gpu.cli import main
from fdipa_gpu.io.batch_results.journal import Journal
from fdipa_gpu.io.common.typography import TYPOGRAPHIC

silent = pytest.mark.filterwarnings("error")
HERE = Path(__file__).parent
LP = """\\ a plan
Maximize
 profit: 3 x - 2e-1 y + z
Subject To
 labour: x + y + z <= 4
 mix: x - y >= -2
Bounds
 -inf <= y <= 3
 z >= -1.5
End
"""
FIXED = """* a plan
NAME          PLAN
ROWS
 N  cost
 G  Köln 1
 L  cap
COLUMNS
    Zürich 1  cost      -2.5e-1        Köln 1    1
    Zürich 1  cap       1
    y         cost      1              Köln 1    -1
RHS
    RHS       cap       4              Köln 1    -3
BOUNDS
 LO BND       Zürich 1  -5
ENDATA
"""
FREE = re.sub(" +", " ", FIXED.replace("ln 1", "ln").replace("ch 1", "ch"))


def swap(old, new, encoding="utf-8"):
    return lambda text: re.sub(old, new, text).encode(encoding)


MINUS = r"(?<![A-Za-df-z])-"  # not the hyphen of a word
CHANGES = {
    **{f"space {c:x}": swap(" ", chr(c)) for c in [0xA0, *range(0x2000, 0x200B), 0x202F, 0x3000]},
    **{f"minus {c:x}": swap(MINUS, chr(c)) for c in [0x2212, 0x2010, 0x2011, 0x2013, 0x2014]},
    **{
        f"invisible {c:x}": swap("(?m)(?<=[ ,])|$", chr(c))
        for c in [0x200B, 0xFEFF, 0x2060, 0x200E, 0x200D, 0xAD]
    },
    "a mark on each line": swap("\n", "\n\ufeff"),
    "every other space": swap("  ", "\xa0 "),
    "line separators": swap("\n", "\u2028"),
    "latin-1": swap(" ", "\xa0", "latin-1"),
    "cp1252": lambda text: swap(MINUS, "\u2013", "cp1252")(text.replace(" ", "\xa0")),
    "utf-16": swap(" ", "\xa0", "utf-16"),
}
changes = pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)


@pytest.fixture
def saved(tmp_path):
    def save(content, name="file.txt"):
        (tmp_path / name).write_bytes(content)
        return tmp_path / name

    return save


@changes
@pytest.mark.parametrize("text", [LP, FIXED, FREE], ids=["lp", "fixed", "free"])
@silent
def test_models(saved, assert_same, change, text):
    expected, problem = fd.read(saved(text.encode())), fd.read(saved(change(text)))
    assert_same(problem, expected)
    assert (problem.row_names, problem.col_names) == (expected.row_names, expected.col_names)


@changes
@pytest.mark.parametrize("suffix", [".mps", ".lp"])
@silent
def test_models_that_we_wrote(saved, assert_same, change, suffix):
    expected = fd.read(saved(LP.encode()))
    fd.write(expected, path := saved(b"", "model" + suffix))
    assert_same(fd.read(saved(change(path.read_text()))), expected)


@silent
def test_signs_of_arithmetic(read_text, assert_same):
    text = LP.replace("<=", "≤").replace(">=", "⩾").replace("inf", "∞").replace("3 x", "3 × x")
    assert_same(read_text(text.replace("-", "−").replace(" ", "\xa0")), read_text(LP))
    assert fd.solve(read_text(text)).status == fd.solve(read_text(LP)).status


@pytest.mark.parametrize("text", [LP, FREE], ids=["lp", "free"])
@silent
def test_zero_width_spaces_may_be_all_that_parts_the_words(read_text, assert_same, text):
    assert_same(read_text(text.replace(" ", "\u200b")), read_text(text))


@silent
def test_fixed_form_may_count_characters_or_bytes(read_text, assert_same):
    problem = read_text(FIXED)
    assert (problem.row_names, problem.col_names) == (("Köln 1", "cap"), ("Zürich 1", "y"))
    assert problem.A.toarray().tolist() == [[1, -1], [1, 0]]
    assert_same(read_text(FIXED.replace("Zürich 1", "Zürch 1")), problem)


@silent
def test_a_latin_1_comment_leaves_names_in_utf_8_whole(read_text):
    text = b"* caf\xe9\xa0\n" + FREE.replace("Zürich", "à–b").replace("-", "−").encode()
    assert (read_text(text).col_names, read_text(text).c.tolist()) == (("à–b", "y"), [-0.25, 1])


@pytest.mark.parametrize("space", ["\xa0", "\u202f", "\u2009"])
@pytest.mark.parametrize("text", [LP, FIXED, FREE], ids=["lp", "fixed", "free"])
def test_thousands_in_a_model_are_refused(read_text, text, space):
    numbers = list(re.finditer(r"(?<![\w.])(?<!ln )(?<!ch )(?<!e-)\d(?![\w.])", text))
    assert len(numbers) >= 4
    for number in numbers:
        with pytest.raises(ValueError, match="line"):
            read_text(f"{text[: number.end()]}{space}000{text[number.end() :]}")


@pytest.mark.parametrize("text", [LP, FREE], ids=["lp", "free"])
def test_another_writers_names_may_hold_spaces(read_text, assert_same, text):
    with pytest.warns(UserWarning, match="one (name|column)"):
        problem = read_text(re.sub(r"\by\b", "New\xa0York", text))
    assert problem.col_names[1] == "New\xa0York"
    assert_same(problem, read_text(text))


@pytest.mark.parametrize("suffix", [".mps", ".lp"])
@pytest.mark.parametrize("shape", ["a{}b", "{}a", "{}5", "{}"])
@silent
def test_names_come_back_or_are_changed_with_a_warning(tmp_path, assert_same, suffix, shape):
    path = tmp_path / f"model{suffix}"
    for sign in TYPOGRAPHIC + "∞":
        names = (shape.format(sign), "other")
        lower, upper = [-1e-3, -1], [1e17 / 3, 1]
        problem = fd.Problem(
            [1, -2], np.eye(2), lower, upper, 0, 9, col_names=names, row_names=names
        )
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            fd.write(problem, path)
            renamed = any("cannot hold the name" in str(one.message) for one in caught)
        copy = fd.read(path)
        assert (copy.col_names == copy.row_names == names) != renamed
        assert_same(copy, problem)


# Byte for byte as the first release wrote them.
RELEASED = {
    ".lp": "Minimize\n obj: + 1 a\u200bb + 2 ab + 3 c\uff0dd\nSubject To\n"
    " r0: + 1 a\u200bb + 1 ab + 1 c\uff0dd >= 1\nEnd\n",
    ".mps": "NAME          LP\nROWS\n N  OBJ\n G  r0\nCOLUMNS\n"
    "    a\u200bb       OBJ       1\n    a\u200bb       r0        1\n"
    "    ab        OBJ       2\n    ab        r0        1\n"
    "    c\uff0dd       OBJ       3\n    c\uff0dd       r0        1\n"
    "RHS\n    RHS       r0        1\nENDATA\n",
}


@pytest.mark.parametrize("text", RELEASED.values(), ids=RELEASED)
def test_released_files_keep_names_that_look_alike(read_text, text):
    with pytest.warns(UserWarning, match="looks like another name"):
        assert read_text(text).col_names == ("a\u200bb", "ab", "c\uff0dd")


@pytest.mark.filterwarnings("ignore:.*cannot hold")
def test_solutions_and_bases_keep_such_names(tmp_path):
    names = ["a\u200bb", "ab", "a–b", "a-b", "−5", "x≤y", "New\xa0York"]
    problem = fd.Problem(-np.ones(7), np.eye(7), None, np.arange(1, 8), 0, 6.5, col_names=names)
    solution = fd.solve(problem, vertex=True)
    for name in ("a.sol", "a.json"):
        fd.write_solution(problem, solution, tmp_path / name)
    lines = [f"{name},{value}\n" for name, value in zip(names, solution.x, strict=True)]
    (tmp_path / "a.csv").write_text("".join(lines), "utf-8")
    for name in ("a.sol", "a.json", "a.csv"):
        assert fd.read_solution(problem, tmp_path / name).x.tolist() == solution.x.tolist()
    fd.write_basis(problem, solution.basis, tmp_path / "a.bas")
    basis = fd.read_basis(problem, tmp_path / "a.bas")
    assert basis.columns.tolist() == solution.basis.columns.tolist()


@changes
def test_solutions(saved, change):
    problem = fd.read(HERE / "solutions/samples/model.mps")
    for path in (HERE / "solutions/samples").glob("*"):
        if path.suffix != ".mps":
            claims = [fd.read_solution(problem, p) for p in (path, saved(change(path.read_text())))]
            fields = ([one.x, one.row_duals, one.objective, one.status] for one in claims)
            np.testing.assert_equal(*fields, path.name)


def test_thousands_in_a_solution_give_no_value_to_the_column(saved):
    problem = fd.Problem([1, 1], None, None, None, 0, None, col_names=["x", "x1"])
    claim = fd.read_solution(problem, saved("x 1\u202f250\nx1 3\n".encode()))
    assert (claim.missing_columns, claim.unknown_columns) == (("x",), ("x 1",))


@changes
@pytest.mark.filterwarnings("ignore:.*ranged rows")
def test_bases(saved, change):
    problem = fd.read(HERE / "basis/samples/model.mps")
    for path in (HERE / "basis/samples").glob("*.bas"):
        bases = [fd.read_basis(problem, p) for p in (path, saved(change(path.read_text())))]
        np.testing.assert_equal(*([one.columns, one.rows] for one in bases))


@changes
@pytest.mark.filterwarnings("ignore:.*not UTF-8")
def test_tables(saved, change):
    text = (
        ', New York, Hull, Supply\nMill, -4.5, x, 1 250\nDock, "1 000", 2e-1, inf\nDemand, 3, 2,\n'
    )
    table = read_table(saved(change(text)))
    assert table.cost.tolist() == [[-4.5, np.inf], [1000, 0.2]]
    assert (table.supply.tolist(), table.destinations) == ([1250, np.inf], ["New York", "Hull"])


@pytest.mark.parametrize("cell", ["12\xa05", "1\u202f2500", "310¹", "10³", "10–20"])
def test_cells_that_only_look_like_numbers(saved, cell):
    with pytest.raises(ValueError, match=r"cell B2 .* not a number"):
        read_table(saved(f",A,Supply\nMill,{cell},5\nDemand,3,\n".encode()))


@pytest.mark.parametrize("change", [c for c in CHANGES if c not in ("latin-1", "cp1252")])
class TestFilesInUnicode:
    @pytest.mark.parametrize(
        ("suffix", "text"),
        [
            (".toml", 'name = "a–1" # it\'s\nb = [-1, 2e-1]\n'),
            (".json", '{"name": "a–1",\n"b": [-1, 2e-1]}'),
        ],
    )
    def test_dispatch(self, saved, change, suffix, text):
        found = PARSERS[suffix](text_of(saved(CHANGES[change](text))))
        assert found == {"name": "a–1", "b": [-1, 0.2]}

    @pytest.mark.parametrize("name", ["r.csv", "r.jsonl"])
    def test_batch_results(self, saved, tmp_path, change, name):
        model = saved(b"min\n -x\nst\n x <= 2\nend\n", "a–b\xa0c.lp")
        assert main(["batch", str(model), "-q", "-o", str(tmp_path / name)]) == 0
        (before,) = Journal(tmp_path / name).read()
        text = (tmp_path / name).read_text("utf-8-sig")
        (after,) = Journal(saved(CHANGES[change](text), name)).read()
        for field in ("file", "status", "objective", "digest"):
            assert after[field] == before[field]
