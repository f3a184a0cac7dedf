"""The scripts that measure the CUDA back end."""

import json
import sys
from pathlib import Path

import pytest

import fdipa_gpu as fd
from bench.cuda import costs
from bench.lp import compare
from fdipa_kernels.cuda import sources
from tests.kernels.cuda.cupy_stand_in import Cupy

EXAMPLES = Path(__file__).parents[3] / "examples"


def run_comparison(output, device):
    arguments = ["--device", device, "--linear-solver", "pcg", "--peers", "ipx", "--repeats=1"]
    assert compare.main([str(EXAMPLES), "--output", str(output), *arguments]) == 0
    return json.loads(next(output.glob("*.json")).read_text())


def test_the_comparison_runs_on_a_device(tmp_path, device_name, monkeypatch):
    solutions, solve = [], fd.solve

    def recording(*arguments, **options):
        solutions.append(solve(*arguments, **options))
        return solutions[-1]

    monkeypatch.setattr(fd, "solve", recording)
    record = run_comparison(tmp_path, device_name)
    assert (record["device"], record["linear_solver"]) == (device_name, "pcg")
    measured = solutions[1:]  # the first is the warm-up
    assert len(measured) == len(record["rows"]) > 0
    assert {(found.device, found.linear_solver) for found in measured} == {(device_name, "pcg")}


def test_the_comparison_uses_and_names_the_gpu(tmp_path, monkeypatch):
    cupy = Cupy()
    monkeypatch.setitem(sys.modules, "cupy", cupy)
    assert run_comparison(tmp_path, "cuda")["machine"]["gpu"].startswith("Stand-in")
    assert cupy.launches > 0
    cupy.gpus = 0
    with pytest.raises(SystemExit, match="2"):
        run_comparison(tmp_path, "cuda")


@pytest.mark.skipif(sys.platform == "darwin", reason="there is no NVRTC for macOS")
def test_the_costs_cover_both_solvers_and_every_kernel(capsys):
    assert costs.main([str(EXAMPLES / "bakery.mps")]) == 0
    out = capsys.readouterr().out
    assert out.count("| bakery |") == 2
    assert all(f"| `{name}` |" in out for name in sources.catalogue())


def test_the_costs_report_on_problems_solved_together(capsys):
    assert costs.main([str(EXAMPLES / "bakery.mps"), "--together=3"]) == 0
    assert "| All 1 |  | 3 | 3 | 3 |" in capsys.readouterr().out
    with pytest.raises(SystemExit, match="2"):
        costs.main(["--together=3"])
