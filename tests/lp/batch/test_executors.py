import functools
import itertools
import multiprocessing
import os
import signal
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from distributed import Client

import fdipa_gpu as fd

SPAWN = multiprocessing.get_context("spawn")


def rigged(problem, *on_arrival):
    """A problem that calls a function in the process that unpickles it."""
    twin = object.__new__(type("Rigged", (fd.Problem,), {"__reduce__": lambda _: on_arrival}))
    vars(twin).update(vars(problem))
    return twin


class Source:
    """A callback that workers can unpickle without importing this file."""

    def __init__(self, code):
        self.code = code

    def __reduce__(self):
        return eval, (self.code, {})

    def __call__(self, _):
        raise AssertionError("it ran in the caller's process")


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, SPAWN) as pool:
        yield pool


@pytest.fixture
def threads():
    with ThreadPoolExecutor(2) as pool:
        yield pool


@pytest.fixture
def client(cluster):
    with Client(cluster) as client:
        client.wait_for_workers(2, timeout=60)
        yield client


@pytest.fixture(params=["threads", "processes", "client"])
def executor(request):
    return request.getfixturevalue(request.param)


def test_batch_and_stream(executor, family, assert_in_order):
    problems = family(30) + family(3, rows=30)
    assert_in_order(problems, fd.solve_batch(problems, executor=executor))
    found = dict(fd.solve_stream(problems, executor=executor, workers=1))
    assert_in_order(problems, [found[k] for k in range(len(found))])


def test_workers_need_not_see_the_files(executor, family, assert_in_order, tmp_path, monkeypatch):
    (problem,) = family(1)
    assert executor.submit(int).result() == 0  # the workers keep the present directory
    monkeypatch.chdir(tmp_path)
    fd.write(problem, "here.mps")
    good, absent, wrong = fd.solve_batch(["here.mps", "absent.mps", 7], executor=executor)
    assert_in_order([problem], [good])
    assert absent.message.startswith("absent.mps: No such file")
    assert wrong.message.endswith("not int")


@pytest.mark.parametrize("kind", ["processes", "client"])
def test_what_cannot_be_pickled_spoils_nothing(kind, request, family, assert_in_order):
    problems = family(20)
    stays = rigged(problems[0], list, (threading.Lock(),))
    breaks = rigged(problems[0], int, ("x",))
    executor = request.getfixturevalue(kind)
    first, second, *rest = fd.solve_batch([stays, breaks, *problems], executor=executor)
    assert (first.status, second.status) == ("error", "error")
    assert "cannot be pickled" in first.message
    assert "cannot unpickle" in second.message
    assert_in_order(problems, rest)


def test_blas_has_one_thread_in_a_worker_process(processes, family):
    pools = "__import__('threadpoolctl').threadpool_info()"
    stop_if_single = Source(f"lambda _: all(pool['num_threads'] == 1 for pool in {pools})")
    solutions = fd.solve_batch(family(2), executor=processes, callback=stop_if_single)
    assert [solution.status for solution in solutions] == ["interrupted"] * 2


def test_small_problems_travel_in_chunks(threads, family, monkeypatch):
    calls, submit = [], threads.submit
    monkeypatch.setattr(threads, "submit", lambda *call: calls.append(call) or submit(*call))
    assert len(fd.solve_batch(family(1) * 200, executor=threads)) == 200
    assert 2 <= len(calls) <= 6


def test_an_unusable_executor_or_callback_is_refused(threads, processes, family):
    threads.shutdown()
    with pytest.raises(ValueError, match=r"takes no work.*shutdown"):
        fd.solve_batch(family(1), executor=threads)
    with pytest.raises(ValueError, match="callback cannot be sent"):
        fd.solve_stream(family(1), executor=processes, callback=lambda _: None)


def test_a_process_pool_outlives_a_problem_that_kills(family, assert_in_order):
    problems = family(12)
    with ProcessPoolExecutor(1, SPAWN) as pool:
        killer, *rest = fd.solve_batch(
            [rigged(problems[0], os._exit, (1,)), *problems], executor=pool
        )
    assert (killer.status, "BrokenProcessPool" in killer.message) == ("error", True)
    assert_in_order(problems, rest)


def test_a_pool_whose_workers_cannot_start_gives_errors(family):
    with ProcessPoolExecutor(1, SPAWN, functools.partial(os._exit, 1)) as pool:
        solutions = fd.solve_batch(family(5), executor=pool)
    assert all(s.message.startswith("The executor takes no more work") for s in solutions)


def test_closing_a_stream_stops_the_solves_on_dask(client, family, tmp_path):
    # Each iteration leaves a mark, and dawdles.
    def dawdle(_):
        os.environ["MARKS"] = os.environ.get("MARKS", "") + "."
        time.sleep(0.02)

    def marks():
        return sum(client.run(lambda: len(os.environ.get("MARKS", ""))).values())

    (tmp_path / "junk.mps").write_text("junk\n" * 300_000)  # a task by itself, and the first
    problems = itertools.chain([tmp_path / "junk.mps"], itertools.repeat(family(1)[0]))
    stream = fd.solve_stream(problems, executor=client, callback=dawdle)
    assert next(stream)[1].status == "error"
    while not marks():
        time.sleep(0.02)
    stream.close()
    at_close = marks()
    client.gather([client.submit(int, workers=[name], pure=False) for name in client.nthreads()])
    assert marks() <= at_close + 4


def test_every_result_arrives_when_a_dask_worker_is_killed(client, family, assert_in_order):
    problems, before = family(50), set(client.run(os.getpid).values())
    results = []
    for result in fd.solve_stream(problems * 20, executor=client):
        results.append(result)
        if len(results) == 100:
            os.kill(min(before), signal.SIGKILL)
    assert sorted(index for index, _ in results) == list(range(1000))
    found = dict(results)
    assert_in_order(problems, [found[k] for k in range(50)])
    assert all(found[k].objective == pytest.approx(found[k % 50].objective) for k in found)
    assert min(before) not in client.run(os.getpid).values()


def test_a_problem_that_kills_every_dask_worker_gets_an_error(client, family, assert_in_order):
    problems = family(12)
    killer, *rest = fd.solve_batch(
        [rigged(problems[0], os._exit, (1,)), *problems], executor=client
    )
    assert (killer.status, "KilledWorker" in killer.message) == ("error", True)
    assert_in_order(problems, rest)


def test_a_client_that_closes_leaves_errors_and_no_hang(client, family):
    statuses = []
    for _, solution in fd.solve_stream(family(1) * 3000, executor=client):
        statuses.append(solution.status)
        if len(statuses) == 1:
            client.close()
    assert (len(statuses), statuses[0], statuses[-1]) == (3000, "optimal", "error")
