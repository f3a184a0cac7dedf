"""`fdipa bench`, as a user meets it."""

import json
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest

import fdipa_gpu as fd
from fdipa_gpu.cli import main

BAKERY = str(Path(__file__).parents[2] / "examples" / "bakery.mps")
SMALL = ["--family=network", "--nonzeros=200", "--count=3", "--repeats=1", "--workers=1"]
ALONE = [*SMALL, "--peers=none"]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def runs(monkeypatch):
    """The workers of each call of `solve_batch`."""
    calls, solve_batch = [], fd.solve_batch

    def watched(problems, **options):
        calls.append(options["workers"])
        return solve_batch(problems, **options)

    monkeypatch.setattr(fd, "solve_batch", watched)
    return calls


def rows_of(record):
    (batch,) = record["batches"]
    return batch["rows"]


def test_a_file_beside_every_peer_with_a_record_and_a_plot():
    options = ["--count=4", "--repeats=2", "--workers=1,2", "-o", "r.json", "--plot=r.png"]
    command = [sys.executable, "-m", "fdipa_gpu", "bench", BAKERY, "--json", *options]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    record = json.loads(done.stdout)  # so no peer has printed anything
    assert record == json.loads(Path("r.json").read_text())
    assert (record["format_version"], record["complete"]) == (1, True)
    assert "highspy" in record["machine"]["versions"]
    solvers = {"fdipa", "simplex", "ipx", "hot-simplex", "clarabel"}
    found = {(row["solver"], row["workers"]) for row in rows_of(record) if row["solver"] != "hipo"}
    assert found == {(solver, workers) for solver in solvers for workers in (1, 2)}
    for row in rows_of(record):
        assert [run["outcomes"] for run in row["runs"]] == [{"verified": 4}] * 2
        assert list(row["latency_seconds"]) == ["p50", "p90", "p99"]
    assert "HiGHS simplex, hot start" in done.stderr
    assert Path("r.png").read_bytes().startswith(b"\x89PNG")


def test_entries_take_turns(runs):
    assert main(["bench", *ALONE, "--workers=1,2", "--repeats=2"]) == 0
    assert runs == [1, 2, 1, 2]


@pytest.mark.emulator
def test_the_emulator_is_labelled(capsys):
    setups = ["--device=cpu,cuda-emulator", "--linear-solver=cholesky,pcg", "--count=1"]
    assert main(["bench", *ALONE, *setups, "--json"]) == 0
    assert [
        (row["label"], row["emulated"]) for row in rows_of(json.loads(capsys.readouterr().out))
    ] == [
        ("fdipa, cpu, cholesky", False),
        ("fdipa, cpu, pcg", False),
        ("fdipa, emulator (no GPU figure), cholesky", True),
        ("fdipa, emulator (no GPU figure), pcg", True),
    ]


def test_solves_that_time_out_count_for_nothing(capsys):
    assert main(["bench", *ALONE, "--time-limit=1e-9", "--json", "--plot=r.svg"]) == 0
    out, err = capsys.readouterr()
    assert rows_of(json.loads(out))[0]["lps_per_second"] == 0
    assert "0/3  3 timed out" in err
    assert "not every answer" in err
    assert "3 not counted" in Path("r.svg").read_text()


def test_a_failure_is_shown_with_its_cause(monkeypatch, capsys):
    monkeypatch.setattr(fd, "solve_batch", partial(fd.solve_batch, max_iter=1))
    assert main(["bench", *ALONE]) == 0
    assert "0/3  3 failed (iteration_limit)" in capsys.readouterr().out


def test_ctrl_c_keeps_the_finished_rows(monkeypatch, capsys):
    def interrupted(problems, solve_batch=fd.solve_batch, **options):
        if options["workers"] == 2:
            assert Path("r.json").exists()  # as a kill would find it
            options["callback"] = lambda _: True
        return solve_batch(problems, **options)

    monkeypatch.setattr(fd, "solve_batch", interrupted)
    assert main(["bench", *ALONE, "--workers=1,2", "-o", "r.json"]) == 130
    record = json.loads(Path("r.json").read_text())
    assert (record["complete"], [row["workers"] for row in rows_of(record)]) == (False, [1])
    assert capsys.readouterr().out.count("3/3") == 1


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["-o", "absent/r.json"], 1, "absent/r.json: No such file"),
        (["-o", "model.mps"], 2, "model.mps: the name must end in .json"),
        (["--plot=r.txt"], 2, "r.txt: the name must end in .png"),
        (["--plot=r.png"], 1, "a plot needs matplotlib"),
        (["--peers=clarabel"], 2, "not installed: clarabel"),
        (["--peers=none,ipx"], 2, "no other name"),
        (["--workers=1,0"], 2, "'--workers': 0"),
        (["--family=lattice"], 2, "'lattice' is not one of"),
        (["--perturb=nan"], 2, "'--perturb'"),
        (["--time-limit=inf"], 2, "not a finite number"),
        (["--device=cuda"], 1, "device 'cuda' cannot be used"),
        (["absent.mps"], 1, "absent.mps: No such file"),
        (["."], 1, ".: no .mps files"),
        ([BAKERY, "--family=dense"], 2, "not for files"),
        ([BAKERY, __file__, "--count=1"], 2, "less than the 2 files"),
    ],
)
def test_faults_are_reported_before_the_run(arguments, code, message, runs, monkeypatch, capsys):
    for module in ("matplotlib", "clarabel", "cupy"):
        monkeypatch.setitem(sys.modules, module, None)
    assert main(["bench", *arguments]) == code
    assert message in capsys.readouterr().err
    assert not runs
