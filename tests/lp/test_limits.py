"""Limits, callbacks, Ctrl-C and threads."""

import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp
import threadpoolctl

import fdipa_gpu as fd
from fdipa_gpu.lp import control
from fdipa_gpu.lp.verify.residuals import KktResiduals
from fdipa_gpu.lp.verify.verifier import Verifier
from reference import assert_solved, optimality_errors


@pytest.fixture(scope="module")
def problem():
    rng = np.random.default_rng(0)
    A = sp.random_array((60, 150), density=0.1, rng=rng)
    return fd.Problem(rng.random(150), A, None, A @ rng.random(150), 0, 5, offset=7, maximize=True)


def assert_best_point(problem, solution, status):
    assert solution.status == status
    assert solution.objective == pytest.approx(problem.c @ solution.x + problem.offset)
    errors = optimality_errors(problem, solution.x, solution.row_duals)
    assert (solution.primal_residual, solution.dual_residual, solution.gap) == pytest.approx(errors)
    assert "best point" in solution.message


@pytest.mark.parametrize("variant", ["tuned", "classic"])
@pytest.mark.parametrize("limit", [0, 1, 4])
def test_iteration_limit(problem, limit, variant):
    solution = fd.solve(problem, max_iter=limit, variant=variant)
    assert_best_point(problem, solution, "iteration_limit")
    assert solution.iterations == limit


def test_more_iterations_give_a_better_point(problem):
    gaps = [fd.solve(problem, max_iter=limit).gap for limit in (2, 4, 6)]
    assert gaps[0] > gaps[1] > gaps[2]


def test_a_limit_that_just_suffices_gives_optimal(problem):
    assert fd.solve(problem, max_iter=fd.solve(problem).iterations).status == "optimal"


def test_no_time_at_all(problem):
    assert_best_point(problem, fd.solve(problem, time_limit=0), "time_limit")


def test_time_limit_stops_at_the_next_iteration(problem, monkeypatch):
    log = []
    monkeypatch.setattr(control.Control, "seconds", lambda self: len(log))
    solution = fd.solve(problem, time_limit=3, callback=log.append)
    assert_best_point(problem, solution, "time_limit")
    assert solution.iterations == 3


def test_costly_iterations_hand_control_back_one_by_one():
    counter = control.Control(control.Options(), 1.0)
    assert counter.iterations_per_call(1e9) == 1
    assert counter.iterations_per_call(1e5) > 10


def test_callback_sees_each_iteration_in_the_users_terms(problem):
    log, points = [], []
    solution = fd.solve(problem, callback=lambda it: (log.append(it), points.append(it.x)))
    assert [it.iteration for it in log] == list(range(1, solution.iterations + 1))
    assert log[-1].objective == pytest.approx(solution.objective)
    assert log[-1].dual_objective == pytest.approx(solution.objective)
    assert points[-1] == pytest.approx(solution.x)
    assert np.array_equal(solution.x, fd.solve(problem).x)
    with pytest.raises(RuntimeError, match="during the callback"):
        _ = log[0].x


def test_callback_can_stop(problem):
    solution = fd.solve(problem, callback=lambda it: it.iteration == 3)
    assert_best_point(problem, solution, "interrupted")
    assert solution.iterations == 3


def test_an_error_in_the_callback_reaches_the_caller(problem):
    with pytest.raises(ZeroDivisionError):
        fd.solve(problem, callback=lambda it: 1 / 0)


@pytest.fixture
def default_handler():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


@pytest.mark.usefixtures("default_handler")
@pytest.mark.parametrize("last", [False, True])
def test_ctrl_c_returns_the_best_point(problem, last):
    when = fd.solve(problem).iterations if last else 2

    def press(it):
        if it.iteration == when:
            signal.raise_signal(signal.SIGINT)

    solution = fd.solve(problem, callback=press)
    assert_best_point(problem, solution, "interrupted")
    assert solution.iterations == when


@pytest.mark.usefixtures("default_handler")
def test_a_second_ctrl_c_raises(problem):
    with pytest.raises(KeyboardInterrupt):
        fd.solve(problem, callback=lambda it: [signal.raise_signal(signal.SIGINT) for _ in "12"])


def blas_counts():
    pools = threadpoolctl.threadpool_info()
    return [pool["num_threads"] for pool in pools if pool["user_api"] == "blas"]


def test_threads_hold_for_the_solve_only(problem):
    before, during = blas_counts(), []
    fd.solve(problem, threads=1, max_iter=1, callback=lambda it: during.extend(blas_counts()))
    assert min(during) == 1
    assert blas_counts() == before


def test_solves_on_several_threads_agree(problem):
    before = blas_counts()
    with ThreadPoolExecutor(4) as pool:
        solutions = list(pool.map(lambda _: fd.solve(problem, threads=1), range(16)))
    assert_solved(problem, solutions[0], "optimal")
    assert all(np.array_equal(solution.x, solutions[0].x) for solution in solutions)
    assert blas_counts() == before


@pytest.mark.parametrize("tol", [1e-3, 1e-6, 1e-11])
def test_tolerance(problem, tol):
    solution = fd.solve(problem, tol=tol)
    primal, dual, gap = optimality_errors(problem, solution.x, solution.row_duals)
    assert solution.status == "optimal"
    assert gap <= tol
    assert max(primal, dual) <= 100 * tol


def test_a_tolerance_below_rounding_gets_an_answer_that_is_exact_but_for_that(problem):
    solution = fd.solve(problem, tol=1e-30)
    assert solution.status == "optimal"
    assert max(optimality_errors(problem, solution.x, solution.row_duals)) == 0


def test_where_nothing_verifies_the_best_point_is_kept(problem, monkeypatch):
    monkeypatch.setattr(KktResiduals, "strict_error", lambda self: 1.0)
    monkeypatch.setattr(Verifier, "acceptable_vertex", lambda self: None)
    solution = fd.solve(problem)
    assert_best_point(problem, solution, "numerical_error")
    assert solution.gap < 1e-12
