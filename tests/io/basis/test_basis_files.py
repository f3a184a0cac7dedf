"""`samples` holds what each solver wrote for our model.mps, which has one optimal basis."""

import dataclasses
import gzip
import json
import random
import re
import subprocess
import warnings
from pathlib import Path

import highspy
import numpy as np
import pytest

import fdipa_gpu as fd

SAMPLES = Path(__file__).with_name("samples")
SOLUTIONS = Path(__file__).parents[1] / "solutions" / "samples"
RELEASED = Path(__file__).parents[2] / "stored" / "0.1.0"
BASIS = fd.Basis([1, 1, 1, 1, 2, 0, 2, 3], [2, 0, 0, 2, 1, 1])
TEXT = """NAME          LP
 XU a         atmost
 XL b         atleast
 XL c         low
 XU d         high
 UL top       _dummy_
 UL negative  _dummy_
ENDATA
"""
HIGHS_1 = "HiGHS v1\nValid\n# Columns 8\n1 1 1 1 2 4 2 3 \n# Rows 6\n2 0 0 2 1 1 \n"


@pytest.fixture(scope="module")
def problem():
    return fd.read(SAMPLES / "model.mps")


@pytest.fixture(scope="module")
def vertex(problem):
    return dataclasses.replace(fd.solve(problem, basis=BASIS), pivots=7)


@pytest.fixture
def read(problem, tmp_path):
    def read(content, model=problem):
        path = tmp_path / "a.bas"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return fd.read_basis(model, path)

    return read


def highs_with(model):
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(model))
    return highs


@pytest.mark.parametrize("name", ["cbc.bas", "cbc_values.bas", "cplex.bas"])
def test_each_solvers_own_file(name, problem):
    assert fd.read_basis(problem, SAMPLES / name) == BASIS


def test_gurobi_does_not_tell_the_bound_of_a_ranged_row(problem):
    with pytest.warns(UserWarning, match="gurobi.bas: the columns that the solver added"):
        basis = fd.read_basis(problem, SAMPLES / "gurobi.bas")
    assert basis == fd.Basis(BASIS.columns, [2, 0, 0, 0, 1, 1])
    solution = fd.solve(problem, basis=basis)
    assert (solution.basis, solution.pivots) == (BASIS, 0)


def test_the_files_of_highs(problem, read, tmp_path):
    highs = highs_with(SAMPLES / "model.mps")
    highs.run()
    highs.writeBasis(str(tmp_path / "h.bas"))
    highs.writeSolution(str(tmp_path / "h.sol"), 0)
    assert fd.read_basis(problem, tmp_path / "h.bas") == read(HIGHS_1) == BASIS
    text = (tmp_path / "h.sol").read_text()
    assert read(text) == read(text.partition("HiGHS_basis")[0] + HIGHS_1) == BASIS


def test_a_solution_of_glpk():
    basis = fd.read_basis(fd.read(SOLUTIONS / "model.mps"), SOLUTIONS / "glpk.sol")
    assert basis == fd.Basis([2, 1, 0, 1], [1, 2, 0, 1])


@pytest.mark.parametrize(
    "content",
    [
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        gzip.compress(TEXT.encode()),
        re.sub(" +", "\t", TEXT.lower()),
        re.sub("(?m)^ ", "", TEXT).partition("\n")[2],
        "* a comment\n\n" + TEXT.replace("ENDATA\n", " LL bottom\n LL unused\nENDATA"),
    ],
)
def test_other_spellings(content, read):
    assert read(content) == BASIS


def test_bs_is_basic_unless_clp_wrote_it(read):
    assert read("NAME\n BS unused\nENDATA").columns[-1] == fd.Basis.BASIC
    assert read("NAME\n BS unused _dummy_ 0.0\nENDATA").columns[-1] == fd.Basis.FREE


def test_fixed_form_has_blanks_in_names(read):
    names = {"col_names": ["x", "x 1", "x 2"], "row_names": ["1", "r 1"]}
    model = fd.Problem([1, 1, 1], np.ones((2, 3)), 0, 1, 0, 1, **names)
    expected = fd.Basis([0, 2, 1], [1, 2])
    assert read("NAME\n UL x 1\n XU x 2       r 1\nENDATA", model) == expected
    assert read("NAME\n UL x1\n XU x_2 r1\nENDATA", model) == expected


def test_a_model_without_names_has_ours_and_those_of_clp(read):
    model, expected = fd.Problem([1, 1], [[1, 1]], 0, 1, 0, 1), fd.Basis([0, 1], [2])
    assert read("NAME\n XU c1 r0\nENDATA", model) == expected
    assert read("NAME\n XU C0000001  R0000000\nENDATA", model) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", ": the file is empty"),
        ("a 1\nb 2\n", ", line 1: expected a basis file"),
        (TEXT.replace("ENDATA\n", ""), ", line 7: the file ends without ENDATA"),
        (TEXT.replace("XL b", "XX b"), ", line 3: expected XU, XL, UL, LL, BS or ENDATA"),
        (TEXT.replace("XL b ", "XL B "), ", line 3: the model has no column 'B'"),
        (TEXT.replace("low", "cost"), ", line 4: the model has no row 'cost'"),
        (TEXT.replace("low", ""), ", line 4: expected the name of a column and of a row"),
        (TEXT.replace("low", "atmost"), ", line 4: row 'atmost' has a second status"),
        (TEXT.replace("top", "a"), ", line 6: column 'a' has a second status"),
        ((SAMPLES / "model.mps").read_text(), ", line 2: this is a model, not a basis"),
        (HIGHS_1.replace("4", "7"), ", line 4: column 'bottom' has the unknown status '7'"),
        (HIGHS_1.replace("4 ", ""), ": the number of statuses without names is 7"),
        (HIGHS_1.partition("# Rows")[0], ": the basis lacks its rows or its columns"),
        ("HiGHS v1\nNone\n", ": this solution (HiGHS basis) has no basis"),
    ],
)
def test_a_bad_file_is_refused_with_its_place(text, cause, read):
    with pytest.raises(ValueError, match=re.escape(f"a.bas{cause}")):
        read(text)


def test_damage_gives_a_basis_or_a_value_error(problem, vertex, read, tmp_path):
    texts, rng, refused = [TEXT, HIGHS_1], random.Random(0), 0
    for name in ("a.sol", "a.json"):
        fd.write_solution(problem, vertex, tmp_path / name)
        texts.append((tmp_path / name).read_text())
    for text in texts * 150:
        words = re.split(r"(\s+)", text)
        words[rng.randrange(len(words))] = rng.choice([*words, "", "null", "[],"])
        try:
            with warnings.catch_warnings(action="ignore"):
                basis = read("".join(words))
        except ValueError as error:
            refused += "a.bas" in str(error) or pytest.fail(str(error))
        else:
            assert (len(basis.rows), len(basis.columns)) == problem.shape
    assert 0 < refused < 150 * len(texts)


def test_the_text_that_is_written(problem, tmp_path):
    fd.write_basis(problem, BASIS, tmp_path / "a.bas.gz")
    assert gzip.decompress((tmp_path / "a.bas.gz").read_bytes()).decode() == TEXT


@pytest.mark.parametrize(
    ("names", "written"),
    [
        (["x 1", "y"], "x1"),
        (["x 1", "x1"], "x 1"),
        (["x 1", "a long name"], "x_1"),
        (["NAME", "y"], "NAME_"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*cannot hold the name")
def test_awkward_names_come_back(names, written, tmp_path):
    model, path = fd.Problem([1, 1], [[1, 1]], 0, 1, 0, 1, col_names=names), tmp_path / "a.bas"
    fd.write_basis(model, basis := fd.Basis([1, 2], [2]), path)
    assert f" XU {written:8}  r0\n" in path.read_text()
    assert fd.read_basis(model, path) == basis


@pytest.mark.parametrize(
    ("basis", "cause"),
    [
        (None, "vertex=True"),
        (fd.Basis([1], [0]), "basis has 1 row and 1 column"),
        (fd.Basis([1] * 8, [1] * 6), "14 basic variables for 6 rows"),
    ],
)
def test_a_basis_that_cannot_be_written(basis, cause, problem, tmp_path):
    with pytest.raises(ValueError, match=cause):
        fd.write_basis(problem, basis, tmp_path / "a.bas")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["boeing2", "capri", "forplan"])  # ranges, free columns, blanks
@pytest.mark.filterwarnings("ignore")
def test_cbc_needs_no_pivot_from_our_basis(name, data, tmp_path):
    cbc = getattr(pytest.importorskip("pulp"), "PULP_CBC_CMD", None)
    if cbc is None or not cbc().available():
        pytest.skip("this PuLP has no CBC")
    model, path = tmp_path / "a.mps", tmp_path / "a.bas"
    model.write_bytes(gzip.decompress((data / f"lp/netlib/{name}.mps.gz").read_bytes()))
    problem = fd.read(model)
    fd.write_basis(problem, basis := fd.solve(problem, vertex=True).basis, path)
    assert fd.read_basis(problem, path) == basis
    line = [cbc().path, model, "-presolve", "off", "-basisI", path, "-dualS"]
    assert re.search(
        r"Optimal objective \S+ - 0 iterations", subprocess.check_output(line, text=True)
    )


@pytest.mark.parametrize("name", ["a.sol", "a.json.gz"])
def test_a_solution_file_carries_the_basis_and_the_pivots(name, problem, vertex, tmp_path):
    fd.write_solution(problem, vertex, tmp_path / name)
    claim = fd.read_solution(problem, tmp_path / name)
    assert (claim.basis, claim.pivots, claim.notes) == (BASIS, 7, ())
    assert fd.check_solution(problem, claim).verified == "optimal"
    assert fd.read_basis(problem, tmp_path / name) == BASIS


def test_highs_reads_our_solution_and_the_basis_in_it(problem, vertex, tmp_path):
    fd.write_solution(problem, vertex, path := tmp_path / "a.sol")
    highs = highs_with(SAMPLES / "model.mps")
    assert highs.readSolution(str(path), 0) == highspy.HighsStatus.kOk
    path.write_text(path.read_text().partition("# Basis\n")[2])
    assert highs.readBasis(str(path)) == highspy.HighsStatus.kOk
    assert [int(one) for one in highs.getBasis().row_status] == BASIS.rows.tolist()


def test_pivots_without_a_basis_leave_the_ray_readable(problem, tmp_path):
    infeasible = problem.replace(col_lower=[9, *problem.col_lower[1:]])
    solution = dataclasses.replace(fd.solve(infeasible, method="simplex"), pivots=3)
    fd.write_solution(infeasible, solution, tmp_path / "a.sol")
    claim = fd.read_solution(infeasible, tmp_path / "a.sol")
    assert (claim.basis, claim.pivots, claim.ray.tolist()) == (None, 3, solution.ray.tolist())


def test_a_solution_of_another_model(problem, vertex, tmp_path):
    fd.write_solution(problem, vertex, path := tmp_path / "a.json")
    renamed = problem.replace(col_names=["other", *problem.col_names[1:]])
    claim = fd.read_solution(renamed, path)
    assert claim.basis is None
    assert "The basis was left out: the model has no column 'a'." in claim.notes
    document = json.loads(path.read_text())
    del document["basis"]["rows"]["loose"]
    path.write_text(json.dumps(document))
    with pytest.warns(UserWarning, match="no status for 1 row; taken as basic"):
        assert fd.read_basis(problem, path) == BASIS


@pytest.mark.parametrize("name", ["model.sol", "model.json"])
def test_solutions_of_the_first_release_open(name):
    model = fd.read(SOLUTIONS / "model.mps")
    claim = fd.read_solution(model, RELEASED / name)
    assert (claim.basis, claim.pivots) == (None, None)
    assert fd.check_solution(model, claim).verified == "optimal"
    with pytest.raises(ValueError, match="has no basis"):
        fd.read_basis(model, RELEASED / name)


def test_a_sol_file_without_pivots_keeps_its_layout(tmp_path):
    model = fd.read(SOLUTIONS / "model.mps")
    fd.write_solution(model, fd.solve(model), tmp_path / "a.sol")
    now, then = (
        re.sub(r"(?m) -?\d\S*$", "", path.read_text())
        for path in (tmp_path / "a.sol", RELEASED / "model.sol")
    )
    assert now == then
