"""The simplex method where FDIPA-LP stalls, may be wrong, or has a costly factor."""

import threading

import numpy as np
import pytest
import scipy.sparse as sp

import fdipa_gpu as fd
from fdipa_gpu.lp.simplex import concurrent, finishing
from fdipa_gpu.lp.simplex.strategy import SimplexStrategy
from fdipa_gpu.lp.termination import Termination
from reference import assert_solved, assert_vertex, highs, random_problem


def minimax_line(start):
    t, target = start + np.arange(6.0), np.array([0, 3, 4, 8, 8, 11])
    design = np.column_stack([np.ones(6), t])
    A = np.column_stack([np.vstack([design, -design]), -np.ones(12)])
    return fd.Problem([0, 0, 1], A, None, np.r_[target, -target], None, None)


@pytest.mark.parametrize(
    "device", ["cpu", pytest.param("cuda-emulator", marks=pytest.mark.emulator)]
)
def test_a_trend_in_unix_time_is_the_same_as_one_from_zero(device):
    problem, optimum = minimax_line(1.7e9), highs(minimax_line(0)).objective
    alone, batch = fd.solve(problem, device=device), fd.solve_batch([problem] * 3, device=device)
    for solution in (alone, *batch):
        assert_solved(problem, solution, "optimal", optimum)
        assert "finished on a basis" in solution.message


def test_a_stall_is_finished_on_a_basis(monkeypatch):
    monkeypatch.setattr(Termination, "has_stalled", lambda self, events: True)
    monkeypatch.setattr(Termination, "after_events", lambda self, events, run: None)
    monkeypatch.setattr(Termination, "after_failed_attempt", lambda self: None)
    solution = fd.solve(minimax_line(0), presolve=False)
    assert_vertex(minimax_line(0), solution, "optimal")
    assert finishing.STALLED in solution.message


def test_a_confirmed_interior_answer_is_kept():
    problem = fd.Problem([1, 1, -1], [[1, 1, -1]], 0, None, [0, 0, 1e7], [2e7, 2e7, 1e7])
    solution = fd.solve(problem, presolve=False)
    assert_solved(problem, solution, "optimal")
    assert solution.basis is None
    assert solution.x[0] == pytest.approx(5e6)


def test_an_ill_conditioned_answer_is_not_returned_unconfirmed(monkeypatch):
    monkeypatch.setattr(SimplexStrategy, "to_vertex", lambda *arguments: None)
    problem = fd.Problem([1, -1], [[1, -1]], 0, None, 1e12, 2e12)
    solution = fd.solve(problem)
    assert (solution.status, solution.message) == ("numerical_error", finishing.UNCONFIRMED)


def long_columns(active):
    """A·Aᵀ is costly to order, and only about this many rows matter."""
    rng, m, n = np.random.default_rng(0), 3000, 4000
    A = sp.csc_array(
        (rng.uniform(1, 2, 70 * n), (rng.integers(0, m, 70 * n), np.arange(70 * n) // 70))
    )
    return fd.Problem(
        rng.uniform(1, 2, n), A - sp.eye(m, n), np.where(np.arange(m) < active, 1, -1e-3), 1e3, 0, 9
    )


def test_the_dual_simplex_method_wins_with_the_same_answer_on_any_number_of_threads():
    problem = long_columns(40)
    first, second = (fd.solve(problem, threads=threads) for threads in (1, 2))
    assert_solved(problem, first, "optimal", highs(problem).objective)
    assert concurrent.WON in first.message
    assert (first.iterations, first.basis) == (0, None)
    assert (first.pivots, list(first.x)) == (second.pivots, list(second.x))
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("fdipa")]


def test_it_does_not_run_where_fdipa_is_asked_for():
    solution = fd.solve(long_columns(40), method="fdipa", callback=lambda state: True)
    assert (solution.iterations, solution.pivots) == (1, 0)


@pytest.mark.parametrize("threads", [1, 2])
def test_it_gives_way_when_its_work_runs_out(monkeypatch, family, threads):
    monkeypatch.setattr(concurrent, "MIN_WORK", 0)
    monkeypatch.setattr(concurrent, "MIN_FLOPS", 0)
    monkeypatch.setattr(concurrent, "MIN_WORK_PER_ENTRY", 0)
    problem = family(1, rows=60)[0]
    solution, alone = fd.solve(problem, threads=threads), fd.solve(problem, method="fdipa")
    assert (solution.pivots, list(solution.x)) == (0, list(alone.x))


@pytest.mark.parametrize("status", ["infeasible", "unbounded"])
def test_its_rays_are_postsolved(monkeypatch, status):
    for name in ("MIN_WORK", "MIN_WORK_PER_ENTRY", "MIN_FLOPS"):
        monkeypatch.setattr(concurrent, name, 0)
    monkeypatch.setattr(concurrent, "SHARE_OF_FLOPS", 1e3)
    wins = 0
    for seed in range(300):
        if highs(problem := random_problem(seed, 20)).status == status:
            assert_solved(problem, solution := fd.solve(problem), status)
            wins += concurrent.WON in solution.message
    assert wins > 5
