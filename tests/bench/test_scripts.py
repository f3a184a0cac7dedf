"""The scripts that take files, on tiny files."""

import json
import multiprocessing
import sys

import pytest

import fdipa_gpu as fd
from bench.common import isolated
from bench.lp import chebyshev, compare, factor, peak_memory, presolve, startup, thesis, threads
from fdipa_gpu.benchmark.families import min_cost_flow
from fdipa_gpu.benchmark.solvers import SOLVERS, Limits

PROBLEMS = {
    "bounded.mps": fd.Problem([-1, -1], [[1, 2], [3, 1]], None, [4, 7], 0, None),
    "empty.mps.gz": fd.Problem([1, 1], [[1, 1]], None, -1, 0, None),
    "open.mps": fd.Problem([-1, -1], [[1, -1]], None, 1, 0, None),
}


@pytest.fixture
def folder(tmp_path):
    for file, problem in PROBLEMS.items():
        fd.write(problem, tmp_path / file)
    return tmp_path


def expect(folder, *rows):
    (folder / "expected.csv").write_text("\n".join(["file,status,objective", *rows]))


def run_compare(folder, *arguments):
    code = compare.main([str(folder), "--output", str(folder / "out"), "--repeats=1", *arguments])
    (record,) = (folder / "out").glob("*.json")
    return code, json.loads(record.read_text()), record.with_suffix(".md").read_text("utf-8")


def test_compare_writes_a_table_a_record_and_a_profile(folder):
    code, record, table = run_compare(folder)
    assert code == 0
    assert set(record["solvers"]) | {"hipo"} == set(SOLVERS)  # HiPO needs highspy-extras
    assert [row["name"] for row in record["rows"]] == ["bounded", "empty", "open"]
    assert {result["grade"] for result in record["rows"][0]["results"].values()} == {"verified"}
    assert set(record["ratios"]) == {*record["solvers"][1:], "fastest peer"}
    assert "highspy" in record["machine"]["versions"]
    assert "| fdipa | 3 | 0 | 0 | 0 | 0 |" in table
    (picture,) = (folder / "out").glob("*.png")
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_compare_to_a_vertex_runs_crossover_in_every_solver(folder):
    code, record, table = run_compare(folder, "--vertex")
    assert (code, record["vertex"]) == (0, True)
    assert set(record["solvers"]) - {"hipo"} == {"fdipa", "simplex", "ipx"}
    assert table.splitlines()[0].endswith("to a vertex")
    flow = min_cost_flow(50)
    flow = flow.replace(c=0 * flow.c)  # every feasible point is optimal
    for name in ("fdipa", "ipx"):
        for vertex in (False, True):
            x = SOLVERS[name](flow, Limits(1, 60, vertex=vertex)).x
            between = (flow.col_lower + 1e-9 < x) & (x < flow.col_upper - 1e-9)
            assert (between.sum() <= flow.shape[0]) == vertex


def test_compare_to_a_vertex_fails_without_a_basis(folder, monkeypatch):
    monkeypatch.setattr("fdipa_gpu.lp.verify.verifier.Verifier.vertex", lambda *_: None)
    code, _, table = run_compare(folder, "--vertex", "--peers")
    assert code == 1
    assert "bounded, fdipa: unproven, there is no basis" in table


def test_compare_fails_on_an_answer_that_is_not_the_expected_one(folder):
    expect(folder, "bounded.mps,optimal,-4", "open.mps,refused,")
    code, record, table = run_compare(folder, "--peers", "ipx")
    assert (code, record["planned"]) == (1, 2)
    assert "bounded, fdipa: wrong, objective off by 2e-01" in table


def test_compare_goes_on_past_a_bad_file(folder):
    (folder / "bad.mps").write_text("not a model")
    code, record, _ = run_compare(folder, "--peers")
    assert (code, list(record["unreadable"]), len(record["rows"])) == (1, ["bad"], 3)


def test_compare_keeps_finished_results_when_interrupted(folder, monkeypatch):
    def interrupted(problem, limits, solve=SOLVERS["ipx"]):
        if problem.shape == (1, 2):
            assert list((folder / "out").glob("*.json"))  # as a kill would find it
            raise KeyboardInterrupt
        return solve(problem, limits)

    monkeypatch.setitem(SOLVERS, "ipx", interrupted)
    code, record, table = run_compare(folder, "--peers", "ipx")
    assert (code, len(record["rows"])) == (130, 1)
    assert "1 of 3 problems" in table


def test_a_missing_peer_is_an_error_only_if_chosen(folder, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "clarabel", None)
    with pytest.raises(SystemExit):
        run_compare(folder, "--peers", "clarabel")
    assert "not installed: clarabel" in capsys.readouterr().err
    assert set(run_compare(folder)[1]["solvers"]) - {"hipo"} == {"fdipa", "simplex", "ipx"}


@pytest.mark.parametrize(
    ("script", "arguments", "message"),
    [
        (compare, ["--only", "absent"], "no problem named absent"),
        (compare, ["--threads", "0"], "above 0"),
        (compare, ["--time-limit", "nan"], "above 0"),
        (compare, ["--vertex", "--peers", "clarabel"], "clarabel has no crossover"),
        (thesis, [], "no problem named adlittle"),
        (thesis, ["--only", "bounded"], "Table V has no problem named bounded"),
    ],
)
def test_bad_arguments(folder, capsys, script, arguments, message):
    with pytest.raises(SystemExit):
        script.main([str(folder), *arguments])
    assert message in capsys.readouterr().err


def test_table_v_disagrees_with_itself_in_four_rows():
    table = thesis.table_v()
    assert len(table) == 30
    odd = [name for name, row in table.items() if not row.is_consistent()]
    assert odd == ["sc105", "sc205", "sc50b", "scorpion"]


def test_thesis_puts_all_errors_on_one_scale(folder, capsys):
    (folder / "bounded.mps").rename(folder / "sc105.mps")
    expect(folder, "sc105.mps,optimal,-3")
    assert thesis.main([str(folder), "--only", "sc105"]) == 0
    printed = capsys.readouterr().out
    name, theirs, *ours = printed.splitlines()[2].strip("| ").split(" | ")
    assert (name, theirs) == ("sc105", "2.2e-07 †")  # 8.66e-7 / (1 + 3)
    assert ours[0::3] == ["optimal", "optimal"]
    assert max(map(float, ours[2::3])) <= 1e-7
    assert "- sc105: the objectives differ by 0," in printed


def test_startup_begins_with_an_empty_cache_and_keeps_it(tmp_path):
    # Stands in for the command, whose compilation would take most of a minute.
    script = """if True:
        import json, os, pathlib, sys
        cache = pathlib.Path(os.environ["NUMBA_CACHE_DIR"])
        cached = len(list(cache.iterdir()))
        (cache / "kernel").touch()
        with open(sys.argv[1], "a") as log:
            log.write(str(cached))
        print(json.dumps({"timings": {"compile": 0 if cached else 42}}))
    """
    times = startup.time_startup([sys.executable, "-c", script, str(tmp_path / "log")], repeats=2)
    assert times.compiling == 42
    assert (tmp_path / "log").read_text() == "011"


def test_startup_does_not_time_a_failure(tmp_path, capsys):
    with pytest.raises(SystemExit):
        startup.main([str(tmp_path / "absent.mps")])
    assert "absent.mps" in capsys.readouterr().err


@pytest.fixture
def flow(tmp_path):
    fd.write(min_cost_flow(200), tmp_path / "flow.mps")
    return str(tmp_path)


def cells(capsys, start):
    lines = (line for line in capsys.readouterr().out.splitlines() if line.startswith(start))
    return [line.strip("| ").split(" | ") for line in lines]


def test_threads_reports_that_the_digits_repeat(flow, capsys):
    assert threads.main([flow]) == 0
    assert cells(capsys, "| flow")[0][-1] == "yes"


def test_threads_refuses_a_single_run_which_could_not_differ(flow, capsys):
    with pytest.raises(SystemExit):
        threads.main([flow, "--repeats", "1"])
    assert "at least 2 repeats" in capsys.readouterr().err


def test_factor_counts_the_same_flops_for_each_thread_count(flow, capsys):
    assert factor.main([flow, "--threads", "2"]) == 0
    one, two = cells(capsys, "| flow")
    assert 0 < float(one[2]) == float(two[2]) < 200**3 / 3e9


def test_presolve_gives_both_sizes(flow, capsys):
    assert presolve.main([flow]) == 0
    ours, theirs = map(int, cells(capsys, "| flow")[0][1].split(" / "))
    assert 0 < theirs <= ours <= 200


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells the peak")
def test_peak_memory_measures_both_solvers(flow, capsys):
    assert peak_memory.main([flow]) == 0
    *_, ratio, answer = cells(capsys, "| flow")[0]
    assert float(ratio) > 0
    assert answer == "verified"


def test_an_isolated_solve_that_overruns_or_crashes_leaves_no_process(monkeypatch):
    before, problem, limits = multiprocessing.active_children(), min_cost_flow(2000), Limits(1, 60)
    assert isolated.measure("no such solver", problem, limits).outcome == "crashed"
    monkeypatch.setattr(isolated, "KILL_FACTOR", 0)
    assert isolated.measure("simplex", problem, limits)[:2] == (60, "timed out")
    assert multiprocessing.active_children() == before


def test_chebyshev_compares_each_fit_with_the_peers(capsys):
    assert chebyshev.main(["--rows=60", "--columns=5", "--peers"]) == 0
    assert capsys.readouterr().out.count("| 1.00 | verified |") == len(chebyshev.FITS)


def test_a_script_names_a_missing_problem(flow, capsys):
    with pytest.raises(SystemExit):
        threads.main([flow, "--only", "other"])
    assert "no problem named other" in capsys.readouterr().err


@pytest.mark.parametrize("build", chebyshev.FITS.values())
def test_a_chebyshev_fit_minimises_the_largest_error(build):
    problem = build(60, 5)
    solution = fd.solve(problem)
    errors = problem.A[:30, :4] @ solution.x[:4] - problem.row_upper[:30]
    assert problem.shape == (60, 5)
    assert abs(errors).max() == pytest.approx(solution.objective)
