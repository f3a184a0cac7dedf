import csv
import dataclasses
import io
import json
import math
import shutil
from pathlib import Path

import pytest

import fdipa_gpu as fd
from fdipa_gpu.cli import main
from fdipa_gpu.cli.solve_picture import draw
from fdipa_gpu.io.batch_results.journal import Journal
from fdipa_gpu.log import IterationLog

TESTS = Path(__file__).parents[1]
NAMES = {"col_names": ["=x", "y"], "row_names": ["wood", "hours", "least", "free"]}
INF = math.inf
A = [[2, 1], [1, 1], [1, 0], [1, 3]]
PROBLEM = fd.Problem(
    [3, 2], A, [-INF, -INF, 1, -INF], [10, 8, 9, INF], 0, None, maximize=True, **NAMES
)
RANGES = [
    ["column", "=x", "basic", 2, 0, 3, 2, 4],
    ["column", "y", "basic", 6, 0, 2, 1.5, 3],
    ["row", "wood", "upper", 10, 1, 10, 9, 16],
    ["row", "hours", "upper", 8, 1, 8, 5, 9],
    ["row", "least", "basic", 2, 0, 1, None, 2],
    ["row", "free", "basic", 20, 0, None, None, None],
]


@pytest.fixture(autouse=True)
def _models(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fd.write(PROBLEM, "a.mps")
    fd.write(PROBLEM.replace(col_lower=7), "infeasible.mps")


@pytest.fixture
def run(capsys):
    return lambda line: (main(line.split()), *capsys.readouterr())


def state(phase, count, seconds=0.0):
    figures = dict.fromkeys(["objective", "dual_objective", "primal_residual", "gap"], 1.0)
    steps = dict.fromkeys(["primal_step", "dual_step"], math.nan if phase == "simplex" else 1.0)
    return fd.Iteration(
        iteration=count, phase=phase, seconds=seconds, _fetch=None, **figures, **steps
    )


@pytest.mark.parametrize(
    "line", ["--ranging a.mps", "a.mps --ranging", "--ranging -q a.mps", "--ranging -"]
)
def test_bare_ranging_prints_tables(line, run, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(Path("a.mps").read_bytes())))
    code, out, _ = run(f"solve {line}")
    lines = [" ".join(one.split()) for one in out.splitlines()]
    assert code == 0
    assert {"y basic 6 0 2 1.5 3", "wood upper 10 1 10 9 16", "free basic 20 0 -inf inf"} < {*lines}


@pytest.mark.parametrize("line", ["--ranging r.csv a.mps", "a.mps --ranging=r.csv"])
def test_ranging_as_csv_and_json(line, run):
    code, out, err = run(f"solve {line} --json")
    heading, *rows = csv.reader(Path("r.csv").read_text("utf-8-sig").splitlines())
    assert (code, "Lowest" in err) == (0, False)
    assert heading == ["kind", "name", "status", "value", "dual", "current", "lowest", "highest"]
    assert [row[1] for row in rows[:2]] == ["'=x", "y"]
    ranging = json.loads(out, parse_constant=pytest.fail)["ranging"]
    for row, one, expected in zip(rows, ranging["columns"] + ranging["rows"], RANGES, strict=True):
        assert [float(cell) if cell else None for cell in row[3:]] == pytest.approx(expected[3:])
        assert row[:3:2] == expected[:3:2]
        assert one == pytest.approx(dict(zip(heading[1:], expected[1:], strict=True)))


@pytest.mark.parametrize(
    "saving", ["--write-basis b.bas", "--vertex -o b.sol", "--method simplex -o b.json"]
)
def test_a_saved_basis_needs_no_more_work(saving, run):
    assert run(f"solve a.mps {saving}")[0] == 0
    code, out, err = run(f"solve a.mps --read-basis {saving.split()[-1]} --json --no-presolve")
    assert (code, json.loads(out)["pivots"], json.loads(out)["iterations"]) == (0, 0, 0)
    assert "Pivots      0\n" in err


def test_the_summary_has_pivots_only_if_there_is_a_basis_or_a_pivot(run):
    assert "Pivots" not in run("solve a.mps")[1]
    pivots = fd.solve(PROBLEM, method="simplex").pivots
    assert f"\nPivots      {pivots}\n" in run("solve a.mps -q --method simplex")[1]


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("infeasible.mps --method simplex", 3),
        ("a.mps --method simplex --max-iter 1", 6),
        ("a.mps --read-basis b.bas --time-limit 0", 5),
    ],
)
def test_without_an_optimum_the_files_stay_as_they_were(line, code, run):
    Path("b.bas").write_text(slacks := "NAME\nENDATA\n")
    returned, out, err = run(f"solve {line} --write-basis b.bas --ranging --json --plot p.png")
    assert (returned, json.loads(out)["ranging"]) == (code, None)
    assert "so b.bas is not written and there is no ranging" in err
    assert (Path("b.bas").read_text(), "Wrote p.png\n" in err) == (slacks, True)


def test_an_optimum_without_a_vertex_says_so(run, monkeypatch):
    interior = dataclasses.replace(fd.solve(PROBLEM), message="Optimal. There is no vertex.")
    monkeypatch.setattr(fd, "solve", lambda *_, **__: interior)
    assert run("solve a.mps --write-basis b.bas")[0] == 7
    code, out, _ = run("solve a.mps --vertex -q")
    assert (code, out.splitlines()[1].strip()) == (0, "There is no vertex.")


def test_pivots_are_logged_each_second_and_at_their_end():
    said = []
    log = IterationLog(said.append)
    for phase in ("simplex", "main", "simplex"):
        for count in range(1, 11 if phase == "simplex" else 3):
            log(state(phase, count, count / 4))
    log.finish()
    log.finish()
    counts = [int(line.split()[0]) for line in said if not line.startswith("\n")]
    assert counts == [1, 5, 9, 10, 1, 2, 1, 5, 9, 10]
    assert "nan" not in "".join(said)


def test_the_command_logs_the_last_pivot(run, monkeypatch):
    solution = fd.solve(PROBLEM)

    def solve(_, callback, **__):
        callback(state("simplex", 1))
        callback(state("simplex", 22))
        return solution

    monkeypatch.setattr(fd, "solve", solve)
    assert "\n      22 " in run("solve a.mps")[1]


def test_the_plot_has_pivots_or_iterations_on_its_axis():
    solution, pivots = (
        fd.solve(PROBLEM, method="simplex"),
        [state("simplex", 5), state("simplex", 9)],
    )
    for history, label, steps in (
        (pivots, "Pivots", [5, 9]),
        ([*pivots, state("main", 1)], "Iteration", [1]),
    ):
        figure = draw("a", PROBLEM, solution, history, 1e-8)
        (axes,) = (one for one in figure.axes if one.get_ylabel() == "Value")
        assert (axes.get_xlabel(), list(axes.lines[0].get_xdata())) == (label, steps)
        assert f"after {solution.pivots} pivots" in figure.get_suptitle()


@pytest.mark.parametrize("flags", ["--vertex", "--method simplex"])
def test_a_batch_finds_vertices(flags, run):
    line = f"batch a.mps -o r.csv --solutions s --resume {flags}"
    code, out, _ = run(line)
    (record,) = Journal(Path("r.csv")).read()
    claim = fd.read_solution(PROBLEM, "s/a.sol")
    assert (code, out.count("Pivots"), claim.pivots) == (0, 2, record["pivots"])
    assert claim.basis == fd.Basis([1, 1], [2, 2, 1, 1])
    assert json.loads(run(f"{line} --json")[1])["resumed"] == 1
    assert run(line.removesuffix(flags))[0] == 2


@pytest.mark.parametrize("name", ["results.csv", "results.jsonl"])
def test_a_batch_of_the_first_release_is_resumed(name, run):
    shutil.copy(TESTS / "stored" / "0.1.0" / name, name)
    shutil.copy(TESTS / "io" / "solutions" / "samples" / "model.mps", "model.mps")
    line = f"batch model.mps a.mps -o {name} --resume --json"
    code, _, err = run(f"{line} --vertex")
    assert (code, "solved with the defaults, and this run has vertex=True" in err) == (2, True)
    assert json.loads(run(f"{line} --method auto")[1])["resumed"] == 1
    old, new = Journal(Path(name)).read()
    assert (old["objective"], old["pivots"], new["pivots"]) == (pytest.approx(203 / 22), None, 0)
