"""Teams of threads, augmented columns and nested dissection change the time, and not the answer."""

import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse as sp
from threadpoolctl import threadpool_limits

import fdipa_gpu as fd
from fdipa_gpu.backends import thread_team, threads
from fdipa_gpu.backends.threads import blas_threads, thread_budget
from fdipa_gpu.lp.ipm import devices
from fdipa_kernels.cpu.symbolic import ordering_trials
from matrices import grid
from reference import assert_solved, highs


def around_a_point(A, seed=0):
    """Half of the rows are equations."""
    rng, A = np.random.default_rng(seed), sp.csc_array(A)
    b = A @ rng.random(A.shape[1])
    upper = np.where(np.arange(len(b)) % 2, b, np.inf)
    return fd.Problem(rng.standard_normal(A.shape[1]), A, b, upper, 0, 2)


def scattered(rows, columns, length, seed=0):
    return sp.random_array((rows, columns), density=length / rows, rng=seed)


PROBLEMS = {
    "subtrees": lambda: around_a_point(grid(40)),
    "dense top": lambda: around_a_point(scattered(900, 1800, 3)),
    "augmented": lambda: around_a_point(
        sp.hstack([scattered(900, 1200, 1.5), scattered(900, 40, 300)])
    ),
    "rows only in augmented columns": lambda: around_a_point(
        sp.hstack([sp.eye_array(400, 390), scattered(400, 12, 300)])
    ),
}


@pytest.fixture
def variants(monkeypatch):
    made, set_up = [], devices.TunedOnCpu.__init__

    def record(self, *arguments, **options):
        set_up(self, *arguments, **options)
        made.append(self)

    monkeypatch.setattr(devices.TunedOnCpu, "__init__", record)
    return made


def force_team(monkeypatch, size):
    monkeypatch.setattr(thread_team, "WORK_PER_THREAD", 1.0)
    monkeypatch.setattr(thread_team, "thread_budget", lambda: size)


@pytest.mark.parametrize("size", [1, 2, 5])
@pytest.mark.parametrize("name", PROBLEMS)
def test_a_team_gives_the_same_digits_every_time(monkeypatch, variants, name, size):
    problem = PROBLEMS[name]()
    force_team(monkeypatch, size)
    first, second = (fd.solve(problem, presolve=False, threads=1) for _ in range(2))
    assert_solved(problem, first, "optimal", highs(problem, solver="ipm").objective)
    assert np.array_equal(first.x, second.x)
    assert np.array_equal(first.row_duals, second.row_duals)
    assert [len(made._backends) for made in variants] == [size, size]
    assert bool(len(variants[0]._symbolic.augmented)) == ("augmented" in name)


def test_a_team_finds_rays_and_starts_warm(monkeypatch):
    force_team(monkeypatch, 2)
    model = fd.Model(PROBLEMS["augmented"](), presolve=False, method="fdipa")
    cold = model.solve()
    model.set_costs(model.problem.c + 1e-4)
    assert 0 < model.solve().iterations < cold.iterations
    model.add_rows(np.ones(model.shape[1]), None, 1)
    assert_solved(model.problem, model.solve(), "infeasible")


def test_no_helper_is_left_waiting_when_the_leader_fails(monkeypatch):
    force_team(monkeypatch, 3)
    advance, before = devices._advance_on_cpu, threading.active_count()

    def fail_as_leader(backend, *arguments):
        if not backend.A.team.thread_id:
            raise KeyboardInterrupt
        return advance(backend, *arguments)

    monkeypatch.setattr(devices, "_advance_on_cpu", fail_as_leader)
    with pytest.raises(KeyboardInterrupt):
        fd.solve(PROBLEMS["subtrees"]())
    assert threading.active_count() == before


def test_a_batch_s_share_of_the_cpus_limits_the_team():
    with blas_threads(1):
        assert thread_budget() == 1


def test_any_thread_can_limit_blas_and_restore_it():
    def counts():
        return {library.get_num_threads() for library in threads._libraries()}

    def limited():
        with blas_threads(1):
            return counts()

    fd.solve(PROBLEMS["subtrees"](), threads=1, max_iter=1)
    with threadpool_limits(2), ThreadPoolExecutor(1) as pool:
        before = counts()
        assert pool.submit(limited).result() == {1}
        assert counts() == before != {1}


def test_dissection_is_kept_where_it_saves_work_and_is_optional(monkeypatch, variants):
    pytest.importorskip("pymetis")
    monkeypatch.setattr(ordering_trials, "DISSECTION_TRIAL", 0)
    monkeypatch.setattr(ordering_trials, "MIN_WORK", 0)
    problem = around_a_point(grid(150))
    dissected = fd.solve(problem, presolve=False)
    monkeypatch.setitem(sys.modules, "pymetis", None)
    assert_solved(problem, fd.solve(problem, presolve=False), "optimal", dissected.objective)
    assert variants[0]._symbolic.work < variants[1]._symbolic.work


def test_a_blas_without_threads_does_not_limit_the_team(monkeypatch):
    libraries = [SimpleNamespace(get_num_threads=lambda n=n: n) for n in (1, 3)]
    monkeypatch.setattr(threads, "_libraries", lambda: libraries)
    monkeypatch.setattr(threads, "available_cpus", lambda: 8)
    assert thread_budget() == 3
