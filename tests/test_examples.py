import re
import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse as sp

import fdipa_gpu as fd
from reference import assert_solved, highs

ROOT = Path(__file__).parents[1]


def test_bakery():
    problem = fd.read(ROOT / "examples" / "bakery.mps")
    assert_solved(problem, fd.solve(problem), "optimal", highs(problem).objective)


def test_alloy(capsys):
    problem = runpy.run_path(str(ROOT / "examples" / "alloy.py"))["problem"]
    output = capsys.readouterr().out
    assert f"optimal: cost {highs(problem).objective:.2f}" in output
    assert "infeasible, because of weight and" in output


def test_robust_fit(capsys):
    runpy.run_path(str(ROOT / "examples" / "robust_fit.py"))
    assert capsys.readouterr().out == "slope 3.0, intercept -2.0\n"


def test_kelley(capsys):
    names = runpy.run_path(str(ROOT / "examples" / "kelley.py"))
    least = np.linalg.lstsq(names["B"], names["b"])[1][0]
    plain, centred = re.findall(r": (\S+) after (\d+) cuts", capsys.readouterr().out)
    assert [float(plain[0]), float(centred[0])] == pytest.approx([least, least], abs=1e-3)
    assert int(centred[1]) < int(plain[1])


def test_benders_agrees_with_the_whole_lp():
    e = SimpleNamespace(**runpy.run_path(str(ROOT / "examples" / "benders.py")))
    lower, upper = np.hstack([e.sides(np.zeros(e.PLANTS), demand) for demand in e.demands])
    link = np.tile(-np.eye(e.PLANTS + e.MARKETS, e.PLANTS), (e.SCENARIOS, 1))
    whole = fd.Problem(
        np.append(e.building, np.tile(e.costs, e.SCENARIOS) / e.SCENARIOS),
        sp.hstack([link, sp.block_diag([e.second_stage.A] * e.SCENARIOS)]),
        lower,
        upper,
        0,
        None,
    )
    assert e.best == pytest.approx(highs(whole).objective, rel=1e-6)
