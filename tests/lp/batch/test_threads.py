import gc
import itertools
import os
import re
import runpy
import signal
import sys
import threading
import weakref
from pathlib import Path

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import fdipa_gpu as fd
from fdipa_gpu.lp.batch import api, job
from fdipa_kernels import machine
from reference import assert_solved, highs, random_problem


def blas():
    """Those of NumPy and SciPy. Other solvers bring their own, some without threads."""
    ours = [pool for pool in threadpool_info() if re.search("numpy|scipy", pool["filepath"])]
    return {pool["num_threads"] for pool in ours if pool["user_api"] == "blas"}


def our_threads():
    return [thread for thread in threading.enumerate() if thread.name == "fdipa-batch"]


def streamed(problems, **options):
    results = sorted(fd.solve_stream(problems, **options), key=lambda result: result[0])
    assert [index for index, _ in results] == list(range(len(results)))
    return [solution for _, solution in results]


either = pytest.mark.parametrize("solve", [fd.solve_batch, streamed])


@pytest.fixture
def before_each_solve(monkeypatch):
    def install(action):
        solve = job.solve_with
        monkeypatch.setattr(job, "solve_with", lambda *given: (action(*given), solve(*given))[1])

    return install


@either
@pytest.mark.parametrize("workers", [None, 1, 5])
def test_every_status_keeps_its_promise_and_its_place(solve, workers):
    problems = [random_problem(seed) for seed in range(40)]
    solutions = solve(iter(problems), workers=workers)
    for problem, solution in zip(problems, solutions, strict=True):
        assert_solved(problem, solution, highs(problem).status)
    assert {solution.status for solution in solutions} == {"optimal", "infeasible", "unbounded"}
    assert not our_threads()


@either
def test_nothing_gives_nothing(solve):
    assert solve([]) == []


@either
def test_a_bad_item_spoils_no_other(solve, family, assert_in_order, tmp_path, before_each_solve):
    good, huge, cursed, quitter = family(4)
    faults = {huge: MemoryError(), cursed: ZeroDivisionError("oops"), quitter: SystemExit(3)}

    def fail(problem, *_):
        if problem in faults:
            raise faults[problem]

    before_each_solve(fail)
    fd.write(good, tmp_path / "good.mps.gz")
    (tmp_path / "junk.mps").write_text("junk\n")
    bad = {
        "must be a Problem or a path, not NoneType": None,
        "absent.mps: No such file": tmp_path / "absent.mps",
        "junk.mps, line 1": str(tmp_path / "junk.mps"),
        "null byte": "a\0.mps",
        "Out of memory": huge,
        "ZeroDivisionError: oops": cursed,
        "SystemExit: 3": quitter,
    }
    first, *errors, last = solve([good, *bad.values(), tmp_path / "good.mps.gz"])
    assert_in_order([good, good], [first, last])
    for cause, solution in zip(bad, errors, strict=True):
        assert (solution.status, solution.x) == ("error", None)
        assert cause in solution.message


def test_files_are_relaxed_on_request_and_their_warnings_kept(family, tmp_path):
    path = tmp_path / "integer.mps"
    fd.write(family(1)[0].replace(col_upper=None), path)
    bounds = "BOUNDS\n UI BND c0 9\n UP BND c1 -1\nENDATA"
    path.write_text(path.read_text().replace("ENDATA", bounds))
    (refused,), (relaxed,) = fd.solve_batch([path]), fd.solve_batch([path], relax=True)
    assert (refused.status, "integer" in refused.message) == ("error", True)
    with pytest.warns(UserWarning, match="line") as warned:
        assert relaxed.status == fd.solve(fd.read(path, relax=True)).status
    assert relaxed.message.endswith(f" Warning: {warned[0].message}")


@pytest.mark.parametrize("solve", [fd.solve_batch, fd.solve_stream])
@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"tol": 2}, "tol must be"),
        ({"tolerance": 1e-3}, "no option 'tolerance'"),
        ({"workers": 0}, "workers must be"),
        ({"workers": True}, "workers must be"),
        ({"workers": 1.5}, "workers must be"),
        ({"relax": "no"}, "relax must be"),
        ({"executor": "processes"}, "executor must be"),
        ({"problems": "models/"}, "not one str"),
        ({"problems": random_problem(0)}, "not one Problem"),
        ({"problems": {"a": random_problem(0)}}, "values"),
    ],
)
def test_bad_arguments_are_refused_at_once(solve, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        solve(**{"problems": map(pytest.fail, ["the input was read"])} | arguments)


def test_the_largest_go_first(family, before_each_solve):
    rows = []
    before_each_solve(lambda problem, *_: rows.append(problem.shape[0]))
    fd.solve_batch([family(1, size)[0] for size in (4, 20, 3, 9)], workers=1)
    assert rows == [20, 9, 4, 3]


def test_the_workers_run_at_the_same_time(family, assert_in_order, before_each_solve):
    meeting, problems = threading.Barrier(3, timeout=20), family(6)
    before_each_solve(lambda *_: meeting.wait())
    assert_in_order(problems, fd.solve_batch(problems, workers=3))


def test_one_pattern_is_analysed_once(family, before_each_solve):
    seen = set()
    before_each_solve(lambda problem, options, plans, cancel: seen.add(plans))
    fd.solve_batch(family(20), workers=1, presolve=False)
    assert [(plans.made, plans.reused) for plans in seen] == [(1, 19)]


@pytest.mark.parametrize(
    ("count", "options", "threads"),
    [(8, {}, 1), (2, {}, 2), (8, {"workers": 9}, 1), (8, {"threads": 3}, 3)],
)
def test_blas_gets_its_share_of_the_cpus(family, monkeypatch, count, options, threads):
    monkeypatch.setattr("fdipa_gpu.lp.batch.pools.threads.available_cpus", lambda: 4)
    problems, seen = family(count), set()
    with threadpool_limits(4):
        fd.solve_batch(problems, callback=lambda _: seen.update(blas()), max_iter=1, **options)
        assert (min(seen), blas()) == (threads, {4})


@pytest.mark.parametrize(
    ("files", "quota"),
    [
        ({"cpu.max": "max 100000"}, float("inf")),
        ({"a/cpu.max": "150000 100000", "a/b/cpu.max": "400000 100000"}, 1.5),
        ({"cpu/cpu.cfs_quota_us": "200000", "cpu/cpu.cfs_period_us": "100000"}, 2),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, float("inf")),
    ],
)
def test_a_container_s_quota_is_found(tmp_path, files, quota):
    for name, text in (files | {"own": "0::/a/b\n"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert machine.cpu_quota(tmp_path, tmp_path / "own") == quota


def test_the_quota_limits_the_workers(monkeypatch):
    monkeypatch.setattr(machine, "cpu_quota", lambda: 0.5)
    assert api.open_pool(None, None, False, {}).slots == 1


@pytest.fixture
def ctrl_c_at_the_sixth(before_each_solve):
    count = itertools.count(1)

    def press(problem, options, plans, cancel):
        if next(count) == 6:
            os.kill(os.getpid(), signal.SIGINT)
            assert cancel.wait(20)

    before_each_solve(press)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    assert not our_threads()


@pytest.mark.usefixtures("ctrl_c_at_the_sixth")
def test_ctrl_c_keeps_what_had_finished(family):
    solutions = fd.solve_batch(family(10), workers=1)
    assert [solution.status for solution in solutions] == ["optimal"] * 5 + ["interrupted"] * 5


def test_a_callback_stops_only_its_own_solve(family):
    count = itertools.count()
    solutions = fd.solve_batch(family(3), workers=1, callback=lambda _: next(count) == 0)
    assert [solution.status for solution in solutions] == ["interrupted", "optimal", "optimal"]


def test_ctrl_c_in_a_stream_is_raised_after_the_finished_results(family, before_each_solve):
    problems, third_began, seen = family(3), threading.Event(), []

    def hold(problem, options, plans, cancel):
        if problem is problems[2]:
            third_began.set()
            assert cancel.wait(20)

    def source():
        yield from problems
        while not third_began.wait(0.06):  # slowly, so that the first three are handed over
            yield problems[2]
        raise KeyboardInterrupt

    before_each_solve(hold)
    with pytest.raises(KeyboardInterrupt):
        seen.extend(fd.solve_stream(source(), workers=1))
    assert sorted(index for index, _ in seen) == [0, 1]


def test_a_failing_input_is_raised_after_what_came_before(family):
    def source():
        yield from family(3)
        raise KeyError("no more")

    seen = []
    with pytest.raises(KeyError, match="no more"):
        seen.extend(fd.solve_stream(source()))
    assert [solution.status for _, solution in seen] == ["optimal"] * 3


def test_closing_an_endless_stream_stops_it(family):
    taken, (problem,), before = itertools.count(), family(1), blas()
    stream = fd.solve_stream((problem for _ in taken), workers=2)
    assert len(list(itertools.islice(stream, 5))) == 5
    stream.close()
    assert next(taken) < 100
    assert (our_threads(), blas()) == ([], before)


def test_memory_is_flat_over_a_long_stream(family):
    (problem,), alive, blocks, most = family(1, rows=2), weakref.WeakSet(), {}, 0

    def source():
        for _ in range(10_000):
            alive.add(twin := object.__new__(fd.Problem))
            vars(twin).update(vars(problem))
            yield twin

    for count, (_, solution) in enumerate(fd.solve_stream(source(), workers=2), 1):
        assert solution.status == "optimal"
        most = max(most, len(alive))
        if count in (1000, 9900):
            gc.collect()
            blocks[count] = sys.getallocatedblocks()
    assert most < 200
    assert blocks[9900] - blocks[1000] < 4000  # under half an object for each problem


def test_the_example(capsys):
    names = runpy.run_path(str(Path(__file__).parents[3] / "examples" / "batch.py"))
    profits = [highs(problem).objective for problem in names["scenarios"]]
    lines = capsys.readouterr().out.splitlines()
    assert lines[0] == f"100 scenarios: profit from {min(profits):.2f} to {max(profits):.2f}"
    assert lines[1].startswith("error: no-such-bakery.mps: ")
    assert min(profits) < float(lines[2].split()[-1]) < max(profits)
