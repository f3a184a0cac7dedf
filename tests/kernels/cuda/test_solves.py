"""Whole solves on the CUDA back end."""

import csv

import numpy as np
import pytest
import scipy.sparse as sp

import fdipa_gpu as fd
from bench.cuda.traffic import traffic
from fdipa_gpu.lp.ipm import devices
from reference import assert_solved, highs, random_problem

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
each_linear_solver = pytest.mark.parametrize("linear_solver", ["cholesky", "pcg"])


def sparse_problem(m, n):
    """Feasible and bounded, with equations and inequalities."""
    rng = np.random.default_rng(m)
    A = sp.csc_array(rng.normal(size=(m, n)) * (rng.random((m, n)) < 3 / m))
    activity = A @ rng.random(n)
    return fd.Problem(rng.normal(size=n), A, activity - (rng.random(m) < 0.5), activity, 0, 2)


PROBLEM = sparse_problem(60, 300)


@pytest.fixture
def solve(device_name, monkeypatch):
    """Solves on the device, with no way for any run to reach the CPU's iteration."""

    def solve(problem, **options):
        with monkeypatch.context() as patch:
            patch.setattr(devices, "_advance_on_cpu", None)
            return fd.solve(problem, device=device_name, threads=1, **options)

    return solve


@each_linear_solver
def test_the_iteration_is_the_cpus(solve, device_name, linear_solver):
    found = solve(PROBLEM, linear_solver=linear_solver)
    assert_solved(PROBLEM, found, "optimal", highs(PROBLEM).objective)
    assert (found.device, found.linear_solver) == (device_name, linear_solver)
    on_cpu = fd.solve(PROBLEM, device="cpu", linear_solver=linear_solver)
    assert abs(found.iterations - on_cpu.iterations) <= 1
    if linear_solver == "pcg":
        assert found.cg_steps > found.iterations
        assert 0 < found.fill < 1
    else:
        assert found.fill == 1


@each_linear_solver
def test_the_answer_has_the_same_bits_in_any_order(solve, linear_solver, monkeypatch):
    found = solve(PROBLEM, linear_solver=linear_solver)
    monkeypatch.setenv("FDIPA_EMULATOR_ORDER", "ascending")
    expected = fd.solve(PROBLEM, device="cuda-emulator", linear_solver=linear_solver, threads=1)
    assert np.array_equal(found.x, expected.x)
    assert np.array_equal(found.row_duals, expected.row_duals)


@each_linear_solver
def test_small_degenerate_problems_of_every_verdict(solve, linear_solver):
    verdicts, phases = set(), set()
    for problem in map(random_problem, range(30)):
        expected = highs(problem)
        found = solve(
            problem,
            linear_solver=linear_solver,
            presolve=False,
            callback=lambda state: phases.add(state.phase),
        )
        assert_solved(problem, found, expected.status, expected.objective)
        verdicts.add(expected.status)
    assert verdicts == {"optimal", "infeasible", "unbounded"}
    assert "feasibility" in phases


def test_a_problem_without_rows(solve):
    problem = fd.Problem([1, -2], np.zeros((0, 2)), None, None, 0, 3)
    assert_solved(problem, solve(problem, presolve=False), "optimal", -6)


def test_limits_and_requests_leave_the_best_point(solve):
    points = []
    stopped = solve(PROBLEM, callback=lambda state: points.append(state.x) or len(points) == 3)
    limited = solve(PROBLEM, max_iter=3)
    assert (stopped.status, limited.status) == ("interrupted", "iteration_limit")
    assert stopped.iterations == limited.iterations == 3
    assert np.array_equal(stopped.x, limited.x)
    assert any(np.array_equal(stopped.x, x) for x in points)
    assert solve(PROBLEM, time_limit=0).status == "time_limit"


def test_a_tolerance_below_rounding_is_met_but_for_that(solve):
    problem = sparse_problem(6, 14)
    found = solve(problem, tol=1e-30, presolve=False, scaling="geometric")
    assert found.status == "optimal"
    assert found.objective == pytest.approx(highs(problem).objective, rel=1e-12)


def test_only_scalars_cross_inside_the_loop(device):
    report = traffic(PROBLEM, "cholesky", device)
    assert report.iterations > 5
    assert report.bytes_up == 0
    assert 0 < report.bytes_down <= 100 * report.waits


def test_cg_does_not_wait_at_every_step(device):
    report = traffic(PROBLEM, "pcg", device)
    assert report.waits < report.cg_steps


@pytest.mark.gpu
@pytest.mark.filterwarnings("ignore::UserWarning")  # about the files' oddities
@each_linear_solver
@pytest.mark.parametrize("name", ["netlib", "infeasible"])
def test_public_sets_on_a_gpu(data, name, linear_solver, subtests):
    with open(data / "lp" / name / "expected.csv", newline="") as table:
        for row in csv.DictReader(table):
            with subtests.test(row["file"]):
                problem = fd.read(data / "lp" / name / row["file"])
                found = fd.solve(problem, device="cuda", linear_solver=linear_solver)
                objective = float(row["objective"]) if row["objective"] else None
                assert_solved(problem, found, row["status"], objective)
