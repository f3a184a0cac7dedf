import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import fdipa_gpu as fd
from fdipa_gpu.cli import main
from fdipa_gpu.io.batch_results.journal import Journal
from fdipa_gpu.io.common.files import write_atomically

COMMAND = [sys.executable, "-m", "fdipa_gpu", "batch"]
MANY = 600


@pytest.fixture(autouse=True)
def models(tmp_path, monkeypatch, family):
    monkeypatch.chdir(tmp_path)
    Path("m/deep").mkdir(parents=True)
    models = dict(zip(["m/a.mps", "m/deep/a.mps", "m/007.MPS.gz"], family(3), strict=True))
    for name, problem in models.items():
        fd.write(problem, name)
    Path("m/notes.txt").write_text("not a model")
    Path("m/._a.mps").write_text("nor this")
    return models


@pytest.fixture
def run(capsys):
    return lambda line: (main(["batch", *line.split()]), *capsys.readouterr())


def results(name):
    return Journal(Path(name)).read()


def resumed(run, line):
    """How many results a resumed run takes over."""
    return json.loads(run(f"{line} --resume --json")[1])["resumed"]


@pytest.mark.parametrize("output", ["r.csv", "r.jsonl"])
def test_a_folder_is_solved_once_and_recorded(run, models, output):
    code, out, err = run(f"m m/a.mps ./m/deep -o {output}")
    expected = {name: fd.solve(problem).objective for name, problem in models.items()}
    assert (code, err, len(results(output))) == (0, "", 3)
    assert {r["file"]: r["objective"] for r in results(output)} == pytest.approx(expected)
    assert {r["name"] for r in results(output)} == {"a", "007"}
    assert ["optimal", "3"] in [line.split()[:2] for line in out.splitlines()]
    assert ("'007," in Path(output).read_text("utf-8")) == (output == "r.csv")


def test_exit_codes(run, models):
    fd.write(models["m/a.mps"].replace(col_lower=2), "m/infeasible.mps")
    assert [run(f"m {flags}")[0] for flags in ("", "--time-limit 0", "--max-iter 1")] == [0, 5, 6]
    Path("m/bad.mps").write_text("junk\n")
    code, out, err = run("m --json -q")
    assert (code, json.loads(out)["counts"]) == (1, {"optimal": 3, "infeasible": 1, "error": 1})
    assert err.startswith(f"fdipa: error: {Path('m/bad.mps')}, line 1")


@pytest.mark.parametrize(
    ("line", "code", "cause"),
    [
        ("m --resume", 2, "needs the file"),
        ("m -o r.csv --resume --overwrite", 2, "exclude each other"),
        ("m -o r.txt", 2, "must end in .jsonl or .csv"),
        ("m -o r.csv --workers 0", 2, "--workers"),
        ("m -o r.csv --solution-format json", 2, "needs --solutions"),
        ("m absent.mps -o r.csv", 1, "absent.mps: No such file"),
        ("empty -o r.csv", 1, "no .mps files"),
        ("m -o absent/r.csv", 1, "No such file"),
        ("m -o r.csv --solutions m/a.mps", 1, "a.mps"),
    ],
)
def test_a_bad_request_solves_nothing(run, line, code, cause):
    Path("empty").mkdir()
    answer, out, err = run(line)
    assert (answer, out, cause in err, Path("r.csv").exists()) == (code, "", True, False)


def test_results_are_discarded_only_on_request(run):
    run("m -o r.csv")
    before = Path("r.csv").read_bytes()
    for flags, cause in {"": "exists", "--resume --tol 1e-3": "this run has tol=0.001"}.items():
        code, _, err = run(f"m -o r.csv {flags}")
        assert (code, cause in err, Path("r.csv").read_bytes()) == (2, True, before)
    assert run("m/deep -o r.csv --overwrite")[0] == 0
    assert [record["file"] for record in results("r.csv")] == ["m/deep/a.mps"]


def test_resuming_works_from_elsewhere_and_after_a_move(run, tmp_path, monkeypatch):
    run("m -o r.csv")
    before = Path("r.csv").read_bytes()
    Path("moved").mkdir()
    for name in ("m", "r.csv"):
        shutil.move(name, "moved")
    monkeypatch.chdir("moved/m/deep")
    assert resumed(run, ". -o ../../r.csv") == 1
    assert resumed(run, f"{tmp_path}/moved/m -o ../../r.csv --relax") == 3
    assert Path("../../r.csv").read_bytes() == before


def test_resuming_replaces_what_no_longer_stands(run, family):
    Path("m/bad.mps").write_text("junk\n")
    run("m -o r.jsonl --max-iter 1")
    assert resumed(run, "m -o r.jsonl --max-iter 1") == 3
    assert resumed(run, "m -o r.jsonl") == 0
    (other,) = family(1, rows=4)
    for name in ("m/a.mps", "m/bad.mps"):
        fd.write(other, name)
    os.utime("m/deep/a.mps", (0, 0))
    assert resumed(run, "m -o r.jsonl --time-limit 99") == 2
    assert [record["status"] for record in results("r.jsonl")] == ["optimal"] * 4
    objectives = [record["objective"] for record in results("r.jsonl")[2:]]
    assert objectives == pytest.approx([fd.solve(other).objective] * 2)


def test_resuming_reads_no_file_past_the_limit(run, monkeypatch):
    run("m -o r.jsonl")
    with open("m/a.mps", "a") as model:
        model.write("*\n" * 20_000)
    monkeypatch.setenv("FDIPA_MAX_FILE_BYTES", "20K")
    code, out, err = run("m -o r.jsonl --resume")
    assert code == 1
    assert "whose file is too large" in out + err
    assert "FDIPA_MAX_FILE_BYTES" in err
    assert [record["status"] for record in results("r.jsonl")] == ["optimal", "optimal", "error"]


def test_each_model_gets_a_solution_file_of_its_own(run):
    line = "-o r.csv --solutions s --solution-format json"
    run(f"m/deep {line}")
    assert resumed(run, f"m {line}") == 1
    Path("s/007.json").unlink()
    assert resumed(run, f"m {line}") == 2
    assert len(list(Path("s").iterdir())) == 3
    for record in results("r.csv"):
        assert json.loads(Path(record["solution"]).read_text())["objective"] == record["objective"]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
def test_odd_names_and_links_resume(run):
    for name in (b"m/line\nend.mps", b"m/\xff.mps", b"m/ =1.mps", "m/\u00e9.mps"):
        shutil.copy("m/a.mps", name)
    Path("m/deep/loop").symlink_to("..")
    assert run("m -o r.csv --solutions s")[0] == 0
    Path("m/\u00e9.mps").rename("m/e\u0301.mps")
    assert resumed(run, "m -o r.csv --solutions s") == len(results("r.csv")) == 7


def test_a_scheduler_solves_files_that_only_the_client_names(run, cluster):
    code, out, _ = run(f"m -o r.csv --scheduler {cluster.scheduler_address}")
    assert (code, f"Solving 3 models on {cluster.scheduler_address}" in out) == (0, True)
    assert [record["status"] for record in results("r.csv")] == ["optimal"] * 3


def test_a_lost_scheduler_ends_the_run_with_one_message(run):
    import dask

    script = """if True:
        from distributed import LocalCluster
        cluster = LocalCluster(
            n_workers=0, host="127.0.0.1", dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        )
        print(cluster.scheduler_address, flush=True)
        import os, time
        while not cluster.scheduler.tasks:
            time.sleep(0.01)
        os._exit(1)
    """
    with (
        subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True) as host,
        dask.config.set({"distributed.comm.timeouts.connect": "2s"}),
    ):
        try:
            code, _, err = run(f"m -o r.csv --scheduler {host.stdout.readline()}")
        finally:
            host.kill()
    assert (code, results("r.csv")) == (1, [])
    assert "lost its scheduler; 3 models left; go on with --resume" in err


def test_a_scheduler_needs_the_extra(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    code, _, err = run("m --scheduler unused")
    assert (code, "fdipa-gpu[distributed]" in err) == (1, True)


def started(output, lines):
    """A run over many models, frozen once its output has this many lines."""
    process = subprocess.Popen(
        [*COMMAND, "many", "-o", output, "--resume", "-j", "1"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while not (Path(output).exists() and Path(output).read_bytes().count(b"\n") >= lines):
        assert process.poll() is None, process.communicate()
        time.sleep(0.002)
    process.send_signal(signal.SIGSTOP)
    return process


def shown(out):
    return [line.split()[-1] for line in out.splitlines() if line.endswith(".mps")]


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize(("output", "stop"), [("r.csv", "SIGKILL"), ("r.jsonl", "SIGINT")])
def test_a_stopped_run_loses_nothing_and_repeats_nothing(run, family, output, stop):
    Path("many").mkdir()
    fd.write(family(1, rows=25)[0], "many/0.mps")
    for k in range(1, MANY):
        os.link("many/0.mps", f"many/{k}.mps")
    process = started(output, 20)
    code, _, err = run(f"many -o {output} --resume")
    process.send_signal(signal.Signals[stop])
    process.send_signal(signal.SIGCONT)
    out, complaint = process.communicate()
    assert (code, "another batch is writing" in err) == (1, True)
    assert process.returncode == {"SIGKILL": -9, "SIGINT": 130}[stop]
    assert ("go on with --resume" in complaint) == (stop == "SIGINT")
    first = results(output)
    done = {record["file"] for record in first}
    assert set(shown(out)) <= done
    assert 19 <= len(done) < MANY
    code, out, _ = run(f"many -o {output} --resume")
    assert (code, results(output)[: len(first)], len(results(output))) == (0, first, MANY)
    assert sorted([*done, *shown(out)]) == sorted(f"many/{k}.mps" for k in range(MANY))


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_terminal_gets_a_progress_bar(run, monkeypatch):
    import termios

    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    with open(terminal, "w") as stream, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", stream)
        assert run("m")[0] == 0
        text = b""
        print("end", file=stream, flush=True)
        while b"end" not in text:
            text += os.read(screen, 4096)
    os.close(screen)
    assert b"3/3 |" in text


def leftovers_of_a_kill(line, suffix):
    """Run a batch that dies as it is about to put a file with this suffix in place."""
    program = (
        "import os, sys; from fdipa_gpu.cli import main; replace = os.replace; "
        f"os.replace = lambda a, b: os._exit(9) if str(b).endswith({suffix!r}) else replace(a, b); "
        "main(sys.argv[1:])"
    )
    before = set(Path().rglob(".fdipa-*"))
    command = [sys.executable, "-c", program, "batch", "-q", "-j1", *line.split()]
    assert subprocess.run(command, check=False).returncode == 9
    return set(Path().rglob(".fdipa-*")) - before


@pytest.mark.parametrize("suffix", [".csv", ".sol"])
def test_resuming_removes_the_temporary_files_of_that_run_alone(run, suffix):
    Path("a").mkdir()
    assert len(leftovers_of_a_kill("m -o a/r.csv --solutions a/s", suffix)) == 1
    (other,) = leftovers_of_a_kill("m -o a/other.csv --solutions a/s", suffix)
    Path("a").rename("b")
    other = Path("b", *other.parts[1:])
    unmarked = other.with_name(".fdipa-0123456789abcdef.tmp")  # as `fdipa solve -o` makes
    unmarked.touch()
    assert run("m -o b/r.csv --solutions b/s --resume")[0] == 0
    assert set(Path().rglob(".fdipa-*")) == {other, unmarked}


def test_the_temporary_file_of_a_live_run_stays(run):
    def text():
        assert "another batch" in run("m -o r.csv --solutions . --resume")[2]
        yield "whole"

    with Journal(Path("r.csv")):
        write_atomically(Path("a.sol"), text())
    assert Path("a.sol").read_text() == "whole"
