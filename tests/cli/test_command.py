import dataclasses
import json
import os
import re
import signal
import subprocess
import sys

import pytest

import fdipa_gpu as fd
from fdipa_gpu.cli import main
from fdipa_gpu.cli.exit_codes import ExitCode
from fdipa_gpu.options import Options

COMMAND = [sys.executable, "-m", "fdipa_gpu"]
OPTIMAL = fd.Problem([3, 2], [[1, 1], [1, 3], [2, 1]], None, [4, 9, 7], 0, None, maximize=True)
PROBLEMS = {
    "optimal": OPTIMAL,
    "infeasible": OPTIMAL.replace(col_lower=3),
    "unbounded": OPTIMAL.replace(col_lower=None, maximize=False),
}


@pytest.fixture(autouse=True)
def _models(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, problem in PROBLEMS.items():
        fd.write(problem, f"{name}.mps")
    text = (tmp_path / "optimal.mps").read_text()
    (tmp_path / "cut.mps").write_text(text.removesuffix("ENDATA\n"))
    bounds = "BOUNDS\n UI BND c0 9\n UP BND c1 -1\nENDATA"
    (tmp_path / "integer.mps").write_text(text.replace("ENDATA", bounds))


@pytest.fixture
def run(capsys):
    """The exit code, standard output and standard error of a command line."""

    def run(line):
        return main(line.split()), *capsys.readouterr()

    return run


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_the_log_has_a_line_for_each_iteration(run):
    code, out, _ = run("solve optimal.mps --no-presolve")
    lines = [line.split() for line in out.splitlines() if line]
    summary = {words[0]: words[1] for words in lines}
    assert (code, summary["Status"]) == (0, "optimal")
    assert float(summary["Objective"]) == pytest.approx(11)
    logged = [int(words[0]) for words in lines if words[0].isdigit()]
    assert logged == list(range(1, int(summary["Iterations"]) + 1))
    assert out.startswith("optimal.mps: maximise, 3 rows, 2 columns, 6 nonzeros\n")


def test_quiet_prints_only_the_summary(run):
    assert run("solve optimal.mps -q")[1].startswith("Status")


@pytest.mark.parametrize(
    ("line", "status", "code"),
    [
        ("optimal.mps", "optimal", 0),
        ("infeasible.mps", "infeasible", 3),
        ("unbounded.mps", "unbounded", 4),
        ("optimal.mps --no-presolve --time-limit 0", "time_limit", 5),
        ("optimal.mps --no-presolve --max-iter 1", "iteration_limit", 6),
    ],
)
def test_each_status_has_its_code_object_and_file(line, status, code, run, tmp_path):
    returned, out, err = run(f"solve {line} --json -o out.json")
    result, written = strict(out), strict((tmp_path / "out.json").read_text())
    assert (returned, result["status"]) == (code, status)
    assert (result["objective"] is None) == (status in ("infeasible", "unbounded"))
    additions = {"conflicts", "unbounded_columns", "scaling_warnings", "ranging"}
    assert {key for key in result if result[key] != written.get(key, ...)} == additions
    assert status in err


def test_every_status_has_an_exit_code_of_its_own():
    assert len({ExitCode[status.name] for status in fd.Status}) == len(fd.Status)


def test_every_option_reaches_the_solver(run, monkeypatch):
    received, solution = {}, fd.solve(OPTIMAL)
    monkeypatch.setattr(fd, "solve", lambda _, **options: received.update(options) or solution)
    run("solve optimal.mps -q")
    assert received == dataclasses.asdict(Options())
    changes = {
        "tol": 1e-5,
        "time_limit": 2.5,
        "max_iter": 7,
        "threads": 1,
        "device": "cpu",
        "linear_solver": "cholesky",
        "variant": "classic",
        "scaling": "ruiz",
        "method": "simplex",
    }
    flags = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in changes.items())
    run(f"solve optimal.mps -q --no-presolve --vertex {flags}")
    assert received == changes | {"presolve": False, "vertex": True, "callback": None}


@pytest.mark.parametrize(
    ("line", "code", "cause"),
    [
        ("missing.mps", 1, "missing.mps: No such file"),
        (".", 1, ".: "),
        ("cut.mps", 1, "without ENDATA"),
        ("integer.mps", 1, "--relax"),
        ("optimal.mps -o missing/out.sol", 1, "out.sol: No such file"),
        ("optimal.mps -o out.txt", 2, "must end in .sol or .json"),
        ("optimal.mps --tol nan", 2, "--tol must be above 0"),
        ("optimal.mps --max-iter -1", 2, "--max-iter must be"),
        ("optimal.mps --scaling best", 2, "'best' is not one of"),
        ("optimal.mps --fast", 2, "--fast"),
        ("", 2, "FILE"),
        ("--ranging", 2, "Missing argument 'FILE'"),
        ("--ranging out.csv", 2, "Missing argument 'FILE'"),
        ("--ranging out.txt optimal.mps", 2, "out.txt: the name must end in .csv"),
        ("optimal.mps --ranging missing/out.csv", 1, "out.csv: No such file"),
        ("optimal.mps --write-basis missing/out.bas", 1, "out.bas: No such file"),
        ("optimal.mps --write-basis optimal.mps", 2, "the basis would overwrite the model"),
        ("optimal.mps -o a.sol --write-basis ./a.sol", 2, "the basis would overwrite the solution"),
        ("optimal.mps --read-basis missing.bas", 1, "missing.bas: No such file"),
        ("optimal.mps --read-basis cut.mps", 1, "cut.mps, line 2: this is a model, not a basis"),
        ("optimal.mps --read-basis a.bas --method fdipa", 2, "cannot start from a basis"),
        ("optimal.mps --method simplex --device cuda", 2, "only on the CPU"),
    ],
)
def test_bad_input_is_reported_before_solving(line, code, cause, run, monkeypatch):
    monkeypatch.setattr(fd, "solve", lambda *_, **__: pytest.fail("solved"))
    returned, out, err = run(f"solve {line}")
    assert (returned, out) == (code, "")
    assert cause in err
    returned, out, _ = run(f"solve {line} --json")
    result = strict(out)
    assert (returned, result["status"], result["objective"]) == (code, "error", None)
    assert cause in result["message"]


def test_a_warning_is_one_line(run):
    code, _, err = run("solve integer.mps --relax --json --quiet")
    assert code == 0
    assert err.startswith("fdipa: warning: integer.mps, line ")
    assert err.count("\n") == 1


def test_ctrl_c_in_the_solve_writes_the_best_point(run, monkeypatch, tmp_path):
    monkeypatch.setattr(
        "fdipa_gpu.log.IterationLog.__call__", lambda *_: signal.raise_signal(signal.SIGINT)
    )
    code, out, _ = run("solve optimal.mps --no-presolve --json -o out.json")
    assert (code, strict(out)["status"]) == (130, "interrupted")
    assert set(strict((tmp_path / "out.json").read_text())["x"]) == {"c0", "c1"}


def test_ctrl_c_in_the_reader(run, monkeypatch):
    monkeypatch.setattr(fd, "read", lambda *_, **__: signal.raise_signal(signal.SIGINT))
    code, out, _ = run("solve optimal.mps --json")
    assert (code, strict(out)["status"]) == (130, "interrupted")


@pytest.mark.skipif(os.name != "posix", reason="closed pipes are reported differently")
@pytest.mark.parametrize(("extra", "code"), [([], 141), (["-o", "out.sol"], 0)])
def test_a_closed_pipe_is_silent_and_loses_no_file(extra, code, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as pipe:
        line = [*COMMAND, "solve", "optimal.mps", *extra]
        done = subprocess.run(line, stdout=pipe, stderr=subprocess.PIPE, text=True)
    assert done.returncode == code
    assert "Error" not in done.stderr
    assert (tmp_path / "out.sol").exists() == bool(extra)


def test_the_first_run_says_that_it_compiles(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    line = [*COMMAND, "solve", "cut.mps", "--json"]
    done = subprocess.run(line, env=environment, capture_output=True, text=True)
    assert done.stderr.count("compiling") == 1
    assert strict(done.stdout)["status"] == "error"


def test_help_imports_neither_numba_nor_scipy():
    script = (
        "import sys; from fdipa_gpu.cli import main; main(['solve', '--help']);"
        "print({'numba', 'scipy'} & set(sys.modules))"
    )
    out = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert "Exit codes" in out
    assert out.endswith("set()\n")


@pytest.mark.emulator
def test_version_and_info(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    assert run("--version")[:2] == (0, f"fdipa {fd.__version__}\n")
    assert "numba" in run("info")[1]
    facts = strict(run("info --json")[1])
    assert (facts["version"], facts["devices"]) == (fd.__version__, ["cpu", "cuda-emulator"])
    assert "cuda is not available: CuPy is not installed" in run("info")[1]


@pytest.mark.emulator
def test_the_summary_names_an_unusual_device_and_linear_solver(run):
    usual = run("solve optimal.mps -q --no-presolve")[1]
    assert "Device" not in usual
    assert "PCG" not in usual
    out = run("solve optimal.mps -q --no-presolve --device cuda-emulator --linear-solver pcg")[1]
    assert re.search(r"Device +cuda-emulator\nPCG +\d+ steps, with [\d.]+% of the complete", out)


def test_a_device_that_cannot_be_used_takes_one_line(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    code, out, err = run("solve optimal.mps -q --json --device cuda")
    assert (code, strict(out)["status"], err.count("\n")) == (1, "error", 1)
    assert "pip install 'fdipa-gpu[cuda12]'" in err
    code, _, err = run("solve optimal.mps --device cuda --variant classic")
    assert code == 2
    assert "only on the CPU" in err
