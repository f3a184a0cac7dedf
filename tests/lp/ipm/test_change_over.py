"""The augmented system in whole solves, and changes of linear solver within a run."""

import numpy as np
import pytest
import scipy.sparse as sp

import fdipa_gpu as fd
from fdipa_gpu.backends import devices as placement, thread_team
from fdipa_gpu.lp.forms.standard import standardise
from fdipa_gpu.lp.ipm import devices, iteration
from fdipa_gpu.lp.ipm.devices import TunedOnCpu
from fdipa_gpu.lp.ipm.state import MAYBE_OPTIMAL, STALLED, new_progress
from fdipa_kernels import fill, tuning
from fdipa_kernels.cpu.symbolic import plan
from fdipa_kernels.cpu.symbolic.analysis import TooLarge
from matrices import scattered
from reference import assert_solved, highs, random_problem


def trend_filter(seed, n=300, order=4):
    """The free signal nearest to a random walk in the 1-norm, with a price on its differences."""
    D, one, other = sp.eye_array(n).tocsr(), sp.eye_array(n), sp.eye_array(n - order)
    for _ in range(order):
        D = D[1:] - D[:-1]
    A = sp.block_array([[one, one, -one, None, None], [D, None, None, other, -other]])
    b = np.r_[np.cumsum(np.random.default_rng(seed).normal(size=n)), np.zeros(n - order)]
    cost = np.r_[np.zeros(n), np.ones(2 * n), np.full(2 * (n - order), 1e5)]
    return fd.Problem(cost, A, b, b, np.where(cost, 0, -np.inf), None)


def network(rows=500):
    rng = np.random.default_rng(0)
    A = scattered(rng, rows, 4 / rows)
    b = A @ rng.random(A.shape[1])
    return fd.Problem(rng.standard_normal(A.shape[1]), A, b, b, 0, 2)


def run(problem, method):
    """One run, without retries. Returns its last events, and its state after each iteration."""
    progress, events, log = new_progress(1e-8, 0.0, 0.1), 0, []
    variant = TunedOnCpu(standardise(problem._program, "auto", False)[0], progress, method)
    while not events & (MAYBE_OPTIMAL | STALLED):
        events = variant.advance(int(progress.results.iterations) + 1)
        log.append((*variant.statistics()[:2], variant.work, float(progress.results.objective)))
    return events, log


@pytest.mark.parametrize("seed", range(40))
def test_the_augmented_system_agrees_with_highs(seed):
    problem = random_problem(seed)
    expected = highs(problem)
    solution = fd.solve(problem, linear_solver="augmented", presolve=False)
    assert_solved(problem, solution, expected.status, expected.objective)
    assert solution.linear_solver in ("augmented", None)


def test_changing_over_finishes_runs_that_the_normal_equations_do_not():
    problems = [trend_filter(seed) for seed in range(8)]
    assert sum(not run(problem, "cholesky")[0] & MAYBE_OPTIMAL for problem in problems) >= 4
    for problem in problems:
        events, log = run(problem, "auto")
        assert events & MAYBE_OPTIMAL
        assert (log[0][0], log[-1][0]) == ("cholesky", "augmented")


@pytest.mark.parametrize("threads", [1, 3])
def test_a_change_is_reported_and_repeatable(monkeypatch, threads):
    monkeypatch.setattr(thread_team, "WORK_PER_THREAD", 1.0)
    monkeypatch.setattr(thread_team, "thread_budget", lambda: threads)
    monkeypatch.setattr(plan, "CACHED_COLUMNS", 100)  # so that the columns move too
    problem, log = trend_filter(0), []
    first, second = fd.solve(problem), fd.solve(problem, callback=log.append)
    assert_solved(problem, first, "optimal")
    assert first.linear_solver == "augmented"
    assert {one.phase for one in log} == {"main"}
    assert np.array_equal(first.x, second.x)


def test_a_change_keeps_the_iterate(monkeypatch):
    """So it leaves the path of an easy LP as it was."""
    monkeypatch.setattr(plan, "CACHED_COLUMNS", 100)
    problem, progress = trend_filter(0, order=1), new_progress(1e-8, 0.0, 0.1)
    variant = TunedOnCpu(standardise(problem._program, "auto", False)[0], progress)
    while progress.results.iterations < 3:
        variant.advance(3)
    best = variant.best()
    variant._change_to_augmented()
    assert all(map(np.array_equal, best, variant.best()))
    variant.advance(4)
    assert variant.statistics()[0] == "augmented"
    assert progress.results.objective == pytest.approx(run(problem, "cholesky")[1][4][3], rel=1e-7)


@pytest.mark.parametrize(
    ("gap", "stalled", "watched", "limit"),
    [(1e-3, 0, 7, 7), (1e-7, 0, 7, np.inf), (1e-7, 2, 7, 1), (1e-3, 2, np.inf, np.inf)],
)
def test_a_late_miss_counts_only_if_the_run_is_stuck(gap, stalled, watched, limit):
    settings, state, results = progress = new_progress(1e-8, 0.0, 0.1)
    settings.max_solve_error, state.stalled_iterations, results.gap = watched, stalled, gap
    assert iteration._error_limit(progress) == limit


def test_there_is_no_change_that_costs_too_much_or_does_not_fit(monkeypatch):
    problem = trend_filter(0)
    unchanged = run(problem, "cholesky")[1]
    with monkeypatch.context() as patch:
        patch.setattr(tuning, "CHANGE_OVER_WORK_RATIO", 0)
        patch.setattr(tuning, "CHEAP_WORK", 0)
        patch.setattr(tuning, "GROSS_SOLVE_ERROR", 1.0)
        assert [state[3] for state in run(problem, "auto")[1]] == [state[3] for state in unchanged]

    def analyse(matrix, rows, method, *rest):
        if method == "augmented":
            raise TooLarge("1 TB")
        return plan.analyse_pattern(matrix, rows, method, *rest)

    monkeypatch.setattr(devices, "analyse_pattern", analyse)
    assert [state[3] for state in run(problem, "auto")[1]] == [state[3] for state in unchanged]


def test_auto_leaves_pcg_when_its_counted_work_grows(monkeypatch):
    monkeypatch.setattr(fill, "prefers_pcg", lambda work, nonzeros: True)
    problem = network(2500)
    events, log = run(problem, "auto")
    methods, steps, works, objectives = zip(*log, strict=True)
    change, direct = methods.index("cholesky"), run(problem, "cholesky")[1][-1]
    assert events & MAYBE_OPTIMAL
    assert change > 2
    assert set(methods[:change]) == {"pcg"}
    assert list(steps) == sorted(steps)
    assert len(set(works[: change - 1])) == change - 1
    assert max(works[: change - 1]) < works[-1] == direct[2]
    assert objectives[-1] == pytest.approx(direct[3], rel=1e-7)


def test_a_team_reports_the_work_of_all_its_threads(monkeypatch):
    alone = run(network(), "auto")[1][0][2]
    monkeypatch.setattr(devices, "team_size", lambda symbolic: 2)
    assert run(network(), "auto")[1][0][2] == alone


def test_the_augmented_system_is_for_the_tuned_variant_on_the_cpu(monkeypatch):
    problem = network(50)
    for device in ("cuda", "cuda-emulator"):
        with pytest.raises(
            ValueError, match=f"'augmented' runs only on the CPU, not on '{device}'"
        ):
            fd.solve(problem, linear_solver="augmented", device=device)
    with pytest.raises(ValueError, match="classic variant has no linear_solver 'augmented'"):
        fd.solve(problem, linear_solver="augmented", variant="classic")
    monkeypatch.setattr(placement, "GPU_NONZEROS", 0)
    monkeypatch.setattr(placement, "_prepare", lambda *_: pytest.fail("a GPU was opened"))
    assert fd.solve(problem, linear_solver="augmented").device == "cpu"
