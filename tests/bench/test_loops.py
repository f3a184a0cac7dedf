from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import fdipa_gpu as fd
from bench.lp import loops
from bench.problems.loops import GENERATED, Setting

EXAMPLES = str(Path(__file__).parents[2] / "examples")


def recorded(name, seed=0):
    return GENERATED[name](Setting(np.random.default_rng(seed), 0.25))


@pytest.mark.parametrize("method", ["auto", "fdipa"])
def test_every_loop_gets_a_row(capsys, method):
    options = ["--size=0.15", "--repeats=1", f"--method={method}"]
    assert loops.main([EXAMPLES, "--files", "bakery", *options]) == 0
    lines = capsys.readouterr().out.splitlines()[2:]
    *rows, mean = (dict(zip(loops.HEADING, x[2:-2].split(" | "), strict=True)) for x in lines)
    assert [row["Loop"] for row in rows] == [*GENERATED, "variability, bakery", "prices, bakery"]
    assert {row["Wrong"] for row in rows} == {"0"}
    assert any(float(row["Pivots"]) for row in rows) == (method == "auto")
    assert mean["Loop"] == "Geometric mean"


@pytest.mark.parametrize(
    ("name", "call"),
    [("bundle", "delete_rows"), ("column-pool", "delete_columns"), ("envelopment", "set_coeff")],
)
def test_a_loop_makes_the_edit_that_it_is_there_for(name, call):
    assert any(call in repr(edit) for step in recorded(name).steps for edit in step.ours)


def test_the_seed_decides_the_data():
    first, again, other = (recorded("kelley-small", seed).first.A.data for seed in (0, 0, 1))
    assert first.tolist() == again.tolist() != other.tolist()


def test_a_bad_point_ray_or_basis_is_found():
    recording = recorded("diving")
    solutions = loops.replay_ours(recording, "auto")[1]
    replies = loops.replay_theirs(recording, 0)[1]
    assert not list(loops.faults(recording, solutions, replies, vertex=True))
    statuses = [solution.status for solution in solutions]
    for status, change in [
        ("optimal", {"x": np.zeros(recording.first.shape[1])}),
        ("optimal", {"basis": None}),
        ("optimal", {"status": "infeasible"}),
        ("infeasible", {"ray": None}),
    ]:
        at, spoiled = statuses.index(status), list(solutions)
        spoiled[at] = replace(solutions[at], **change)
        (fault,) = loops.faults(recording, spoiled, replies, vertex=True)
        assert fault.startswith(f"re-solve {at + 1}:")


def test_an_edit_that_the_model_loses_fails_the_run(monkeypatch, capsys):
    monkeypatch.setattr(fd.Model, "set_coefficients", lambda *_: None)
    assert loops.main(["--only", "envelopment", "--size=0.05", "--repeats=1"]) == 1
    assert "envelopment, re-solve 1:" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--only", "prices"], "prices needs a folder"),
        ([EXAMPLES], "no problem named bnl1"),
        (["--size=0"], "above 0"),
        (["--seed=-1"], "0 or more"),
    ],
)
def test_bad_arguments(capsys, arguments, message):
    with pytest.raises(SystemExit):
        loops.main(arguments)
    assert message in capsys.readouterr().err
