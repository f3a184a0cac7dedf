import io
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp

import fdipa_gpu as fd
from fdipa_gpu.cli import main
from fdipa_gpu.cli.solve_picture import CELLS, cell_counts, draw

NAMES = {"row_names": ["wood", "$^$"], "col_names": ["desks", "beds"]}
PROBLEM = fd.Problem([3, 2], [[1, 1], [1, 3]], None, [4, 9], 0, None, maximize=True, **NAMES)


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fd.write(PROBLEM, "a.mps")
    fd.write(PROBLEM.replace(col_lower=[5, 0]), "infeasible.mps")
    fd.write(PROBLEM.replace(col_lower=[0, -np.inf]), "unbounded.mps")
    return lambda line: (main(line.split()), *capsys.readouterr())


def fields(out):
    return json.loads(out, parse_constant=pytest.fail)


@pytest.mark.parametrize("name", ["a", "infeasible", "unbounded"])
def test_what_solve_writes_passes(name, run):
    status = fields(run(f"solve {name}.mps -o a.sol --json")[1])["status"]
    code, out, _ = run(f"check {name}.mps a.sol --json")
    assert (code, fields(out)["status"], fields(out)["verified"]) == (0, "passed", status)


@pytest.mark.parametrize(
    ("text", "options", "code", "shown"),
    [
        ("desks 4", "", 0, "Missing     1 column: 'beds'"),
        ("desks 4.01", "", 8, "row wood is 4.01, above 4"),
        ("desks 4.01", "--tol 0.01", 0, "the point is feasible"),
        ("desks 10\nbeds -0.1", "--show 1", 8, "and 2 more"),
        ("desks 1e308\nbeds 1e308", "", 8, "not feasible"),
        ("=obj= 13\ndesks 4", "", 8, "12 (the file says 13)"),
        ("desk 4", "", 8, "Unknown     1 column: 'desk'"),
        ("desks 4", "--relax", 0, "Integrality was not checked"),
        ("=infeas=", "", 9, "no ray"),
        ("desks four", "", 1, "a.sol, line 1"),
        ("desks 4", "--tol nan", 2, "--tol must be"),
    ],
)
def test_check_outcomes_and_exit_codes(text, options, code, shown, run):
    Path("a.sol").write_text(text)
    returned, out, err = run(f"check a.mps a.sol {options}")
    assert returned == code
    assert shown in out + err
    statuses = {0: "passed", 8: "failed", 9: "unverifiable"}
    result = fields(run(f"check a.mps a.sol {options} --json")[1])
    assert result["status"] == statuses.get(code, "error")


@pytest.mark.parametrize("line", ["solve -", "check - a.sol"])
def test_a_model_on_standard_input(line, run, monkeypatch):
    Path("a.sol").write_text("x 1")
    model = b"Maximize\n x\nSubject To\n c: x <= 1\nEnd\n"
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(model)))
    code, out, _ = run(line)
    assert (code, out.splitlines()[0]) == (
        0,
        "standard input: maximise, 1 row, 1 column, 1 nonzero",
    )


def test_solve_names_the_conflict(run):
    _, out, err = run("solve infeasible.mps --json --show 2")
    found = [(one["name"], one["side"], one["limit"]) for one in fields(out)["conflicts"]]
    assert found == [("wood", "upper", 4), ("desks", "lower", 5), ("beds", "lower", 0)]
    assert err.index("wood <= 4") < err.index("desks >= 5") < err.index("and 1 more")
    assert fields(run("solve infeasible.mps --json --show 0")[1])["conflicts"] is None


def test_solve_names_the_unbounded_columns(run):
    _, out, err = run("solve unbounded.mps --json")
    assert [one["name"] for one in fields(out)["unbounded_columns"]] == ["desks", "beds"]
    assert err.index("desks   rises") < err.index("beds    falls")


def test_solve_warns_of_bad_scaling(run):
    fd.write(PROBLEM.replace(A=[[1, 1e-12], [1, 3]]), "a.mps")
    _, out, err = run("solve a.mps --json -q")
    assert err == f"fdipa: warning: {fields(out)['scaling_warnings'][0]}\n"
    assert "row 'wood', column 'beds'" in err


@pytest.mark.parametrize(
    ("line", "start"),
    [
        ("a.mps -q --no-presolve --plot p.png", b"\x89PNG"),
        ("infeasible.mps --plot p.SVG", b"<?xml"),
    ],
)
def test_the_plot_is_written(line, start, run):
    run(f"solve {line}")
    assert Path(line.split()[-1]).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("path", "code", "cause"),
    [("p.bmp", 2, "must end in .png"), ("no/p.png", 1, "No such file"), ("", 1, "fdipa-gpu[plot]")],
)
def test_a_plot_that_cannot_be_made_is_refused_before_solving(path, code, cause, run, monkeypatch):
    monkeypatch.setattr(fd, "solve", lambda *_, **__: pytest.fail("solved"))
    if not path:
        monkeypatch.setitem(sys.modules, "matplotlib", None)
    returned, _, err = run(f"solve a.mps --plot {path or 'p.png'}")
    assert returned == code
    assert cause in err


def test_the_plot_shows_the_iterations_and_every_entry():
    history = []
    solution = fd.solve(PROBLEM, presolve=False, callback=history.append)
    figure = draw("a", PROBLEM, solution, history, 1e-8)
    lines = {line.get_label(): line for axes in figure.axes for line in axes.lines}
    assert lines["Objective"].get_ydata().tolist() == [state.objective for state in history]
    A = sp.coo_array(([1, 1, 1], ([0, 0, 4999], [0, 1, 90_000])), shape=(5000, 90_001))
    counts, _, _ = cell_counts(fd.Problem(np.ones(90_001), A, 0, 1, 0, 1))
    assert (counts[0, 0], counts[-1, -1], counts.sum()) == (2, 1, 3)
    assert max(counts.shape) <= CELLS


def test_a_plain_solve_loads_none_of_this(run):
    late = {
        "matplotlib",
        "fdipa_gpu.io.solutions.reader",
        "fdipa_gpu.lp.verify.check",
        "fdipa_gpu.lp.verify.sparse_ray",
    }
    script = (
        "import sys; from fdipa_gpu.cli import main; main(['solve', 'a.mps']);"
        f"print({late} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).endswith("set()\n")
