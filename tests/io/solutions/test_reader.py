"""`solutions` holds what each solver wrote for our model.mps; ampl.sol is CBC's."""

import gzip
import json
import random
import re
from pathlib import Path

import highspy
import numpy as np
import pytest

import fdipa_gpu as fd

FOLDER = Path(__file__).with_name("samples")
X, Y, OBJECTIVE = [2.5, 21 / 22, 0, -2 / 11], [0, 7 / 22, 5 / 22, 0], 203 / 22
WITHOUT_DUALS = {"cbc.sol", "cbc.csv", "gurobi.sol", "scip.sol"}
SAMPLES = sorted(path.name for path in FOLDER.iterdir() if path.suffix != ".mps")
FUZZ_ROUNDS = 60
HIGHS_STYLES = {"old": -1, "raw": 0, "pretty": 1, "glpk": 2, "glpk report": 3, "sparse": 4}
MOSEK = """NAME                : LP
PROBLEM STATUS      : PRIMAL_AND_DUAL_FEASIBLE
SOLUTION STATUS     : OPTIMAL
PRIMAL OBJECTIVE    : 9.22727273e+00

CONSTRAINTS
INDEX NAME              AT ACTIVITY LOWER LIMIT UPPER LIMIT DUAL LOWER DUAL UPPER
0     a_long_ranged_row UL 9        2           9           0          -3.18181818181818e-01
1     mix               EQ 1        1           1           2.27272727272727e-01 0

VARIABLES
INDEX NAME               AT ACTIVITY              LOWER LIMIT UPPER LIMIT DUAL LOWER DUAL UPPER
0     x                  UL 2.50000000000000e+00  0           2.5         0          -2.45
1     a_long_column_name BS 9.54545454545455e-01  0           NONE        0          0
2     free               BS -1.81818181818182e-01 NONE        NONE        0          0
"""


@pytest.fixture(scope="module")
def problem():
    return fd.read(FOLDER / "model.mps")


@pytest.fixture
def read(problem, tmp_path):
    def read(content, model=problem):
        path = tmp_path / "a.sol"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return fd.read_solution(model, path)

    return read


def by_highs(model, style, path):
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(model))
    highs.run()
    highs.writeSolution(str(path), HIGHS_STYLES[style])
    return path


def assert_right(problem, claim, has_duals):
    assert claim.x == pytest.approx(X, abs=1e-6)
    assert claim.row_duals == (pytest.approx(Y, abs=1e-6) if has_duals else None)
    assert claim.objective in (None, pytest.approx(OBJECTIVE))
    check = fd.check_solution(problem, claim)
    assert (check.status, check.verified) == ("passed", "optimal" if has_duals else "feasible")


@pytest.mark.parametrize("name", SAMPLES)
def test_each_solvers_own_output(name, problem, read):
    text = (FOLDER / name).read_text()
    windows = text.rstrip().replace("\n", "\r\n").encode("utf-16")
    for content in (text, windows, gzip.compress(text.encode())):
        assert_right(problem, read(content), name not in WITHOUT_DUALS)


@pytest.mark.parametrize("style", HIGHS_STYLES)
def test_every_style_of_highs(style, problem, tmp_path):
    path = by_highs(FOLDER / "model.mps", style, tmp_path / "a.sol")
    assert_right(problem, fd.read_solution(problem, path), style != "sparse")


@pytest.mark.parametrize("style", HIGHS_STYLES)
def test_highs_on_an_integer_model(style, problem, tmp_path):
    model = tmp_path / "integer.mps"
    model.write_text((FOLDER / "model.mps").read_text().replace(" UP ", " UI "))
    claim = fd.read_solution(problem, by_highs(model, style, tmp_path / "a.sol"))
    assert claim.x == pytest.approx([2, 1, 0, 0])
    assert fd.check_solution(problem, claim, relaxed=True).verified == "feasible"


@pytest.mark.parametrize("style", HIGHS_STYLES)
@pytest.mark.parametrize("name", ["afiro", "blend", "e226", "forplan", "vtpbase"])
def test_highs_on_netlib(name, style, data, tmp_path):
    """Among them: names that are numbers or have blanks, and an objective that is the last row."""
    model = tmp_path / "model.mps"
    model.write_bytes(gzip.decompress((data / "lp/netlib" / f"{name}.mps.gz").read_bytes()))
    problem = fd.read(model)
    claim = fd.read_solution(problem, by_highs(model, style, tmp_path / "a.sol"))
    check = fd.check_solution(problem, claim)
    assert (check.status, check.verified) == (
        "passed",
        "feasible" if style == "sparse" else "optimal",
    )


def test_mosek(problem, read):
    assert_right(problem, read(MOSEK), True)


@pytest.mark.parametrize("suffix", [".sol", ".json"])
@pytest.mark.parametrize(
    ("status", "changes"),
    [
        ("optimal", {}),
        ("infeasible", {"col_lower": [0, 30, 0, 0]}),
        ("unbounded", {"c": [0, 0, 1, 0], "row_upper": [np.inf, 9, 1, np.inf]}),
    ],
)
def test_our_files_come_back_whole(status, changes, suffix, problem, tmp_path):
    problem = problem.replace(col_names=["a b", "é", "# Rows 1", "1"], **changes)
    solution, path = fd.solve(problem), tmp_path / f"a{suffix}"
    if suffix == ".sol":
        with pytest.warns(UserWarning, match="cannot hold the name"):
            fd.write_solution(problem, solution, path)
    else:
        fd.write_solution(problem, solution, path)
    claim = fd.read_solution(problem, path)
    assert claim.status == fd.check_solution(problem, claim).verified == status
    for name in ("x", "row_duals", "reduced_costs", "ray"):
        np.testing.assert_equal(getattr(claim, name), getattr(solution, name))
    if suffix == ".json":
        assert claim.details["iterations"] == solution.iterations
        assert set(json.loads(path.read_text())) <= {*claim.details, *vars(claim)}


@pytest.mark.parametrize(
    "text",
    [
        "x 2.5\nfree -1",
        "=obj= 6.5\nx 25D-1\n\nfree -1.\n",
        "# a comment\nx = 2.5\nfree: -1\nx 2.5",
        'name,value\n"x",2.5\n"free","-1"\n,\n',
        "sep=,\nvalue,name,remark\n2.5,x,7\n-1,free,",
        "Name;Value\nx;2,5\nfree;-1",
        "solution status: gap limit reached\nobjective value: 6.5\nx 2.5 (obj:3)\nfree -1 (obj:1)",
        "2.5\n0\n0\n-1",
        "C0 2.5\nC1 0\nC2 0\nC3 -1",
        '{"x": 2.5, "free": -1}',
        "* Names escaped using: @\nNAME LP\n C @_x 2.5\n C fr@65e -1\nENDATA",
        "done\n\nOptions\n5\n1\n3\n0\n4\n0\n4\n4\n1e-9\n2.5\n0\n0\n-1\nobjno 0 400\n",
    ],
)
def test_lists(text, read):
    claim = read(text)
    assert (claim.x.tolist(), claim.unknown_columns) == ([2.5, 0, 0, -1], ())


def test_names_with_separators_or_in_latin_1(problem, read):
    model = problem.replace(col_names=["x[1,2]", "a b", "é", "k=3"])
    assert read("x[1,2],1\na b 2\né\t3\nk=3 4".encode("latin-1"), model).x.tolist() == [1, 2, 3, 4]


def test_ampl_takes_its_order_from_the_files_beside_it(read, tmp_path):
    (tmp_path / "a.col").write_text("free\nidle\na_long_column_name\nx\n")
    assert read((FOLDER / "ampl.sol").read_text()).x == pytest.approx(X[::-1])


@pytest.mark.parametrize(
    ("text", "status"),
    [
        ("=infeas=", "infeasible"),
        ("no solution available", None),
        ("s bas 4 4 u u 0", None),
        ("Model status\nPrimal infeasible or unbounded\n# Primal solution values\nNone", None),
        ('{"SolutionInfo": {"Status": 3}}', "infeasible"),
    ],
)
def test_a_file_without_a_point(text, status, problem, read):
    claim = read(text)
    assert (claim.status, claim.x) == (status, None)
    assert fd.check_solution(problem, claim).status == "unverifiable"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (" \n", "a.sol: the file is empty"),
        ("ROWS\n N cost", "line 1: expected a solution in a known format"),
        ("x 1\nfree one", "line 2: expected a name and a value"),
        ("x 1\nfree nan", "line 2: expected a finite number for 'free'"),
        ("x 1\n\nx 2", "line 3: a second value for column 'x'"),
        ("name,value\nx,\nfree,1", "line 2: expected a finite number for 'x'"),
        ("name,value\nx,2,5", "line 2: expected 2 fields"),
        ("x 1\n2", "line 2: this value has no name"),
        ("1\n2", "without names is 2, but the model's number of columns is 4"),
        ("Model status\nOptimal\n# Primal solution values\n# Columns 4\nx 1", "cut off"),
        ("s mip 4 4 o 1\ni 1 0", "cut off"),
        ("NAME\n C x 1", "cut off"),
        ('{"format_version": 2}', "only format_version 1"),
        ('{"format_version": 1, "status": "optimal"}', "a summary without values"),
        ('{"x": ' + "[" * 100_000, "nested too deeply"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><CPLEXSolution/>', "DOCTYPE"),
        ("<CPLEXSolution><variables>", "malformed or cut off"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_file_is_refused_with_its_cause(text, cause, read):
    with pytest.raises(ValueError, match=re.escape(cause)):
        read(text)


def mutated(text, chance):
    chunks = re.split(r"(\s+|[,\"])", text)
    odd = ["", "\n", "0", "-1", "9" * 30, "1e308", "1e-320", "nan", "²", "[]", "{}", "null", "#"]
    for _ in range(chance.randint(1, 3)):
        k = chance.randrange(len(chunks))
        chunks[k : k + chance.choice([1, 1, 1, 3, 9, 999])] = [chance.choice([*odd, *chunks[:40]])]
    return "".join(chunks)


@pytest.mark.filterwarnings("error")
def test_damage_gives_a_result_or_a_value_error(problem, read, tmp_path):
    texts = [MOSEK, *((FOLDER / name).read_text() for name in SAMPLES)]
    texts += [by_highs(FOLDER / "model.mps", s, tmp_path / "h").read_text() for s in HIGHS_STYLES]
    fd.write_solution(problem, fd.solve(problem), tmp_path / "a.json")
    chance, outcomes = random.Random(0), set()
    for text in [*texts, (tmp_path / "a.json").read_text()] * FUZZ_ROUNDS:
        try:
            claim = read(mutated(text, chance))
        except ValueError as error:
            outcomes.add("refused" if str(error).startswith(str(tmp_path)) else str(error))
            continue
        check = fd.check_solution(problem, claim)
        outcomes.add(check.status)
        if check.verified == "optimal":
            assert check.objective == pytest.approx(OBJECTIVE, rel=1e-4)
    assert outcomes == {"refused", "passed", "failed", "unverifiable"}
