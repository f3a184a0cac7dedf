"""Limits hold within the ordering, a factorisation and a run of CG."""

import signal
import subprocess
import sys
import threading

import numpy as np
import pytest

import fdipa_gpu as fd
from fdipa_gpu.lp.ipm import devices
from fdipa_kernels import fill, interrupts
from fdipa_kernels.cpu.kkt.interface import NewtonSystem
from fdipa_kernels.cpu.kkt.matrix import arrange
from fdipa_kernels.cpu.kkt.solvers import create_solvers
from fdipa_kernels.cpu.sparse.csc import transposed
from fdipa_kernels.cpu.symbolic import amd, analysis, dissection
from fdipa_kernels.cpu.symbolic.plan import analyse_pattern
from fdipa_kernels.jit import entry
from matrices import csc, grid, scattered


class Stop(Exception):
    pass


@pytest.fixture
def stop_at(monkeypatch):
    """Makes the given checkpoint from now raise `Stop`."""

    def arm(number):
        calls = []

        def check():
            calls.append(None)
            if len(calls) >= number:
                raise Stop

        monkeypatch.setattr(interrupts.limits, "check", check)

    return arm


@entry()
def factor(solver, theta):
    solver.factor(theta)


@entry()
def solve(solver, system):
    return solver.solve(system)


def solver_for(A, method):
    symbolic = analyse_pattern(csc(A), A.shape[0], method)
    return create_solvers(arrange(csc(A), symbolic), symbolic)[0]


def expander(rows):
    return scattered(np.random.default_rng(0), rows, 4 / rows)


def graph_of(A):
    return analysis.analyse(csc(A), transposed(csc(A), A.shape[0])).graph


def test_minimum_degree_stops_part_way(stop_at):
    graph = graph_of(expander(30_000))
    stop_at(2)
    with pytest.raises(Stop):
        amd.minimum_degree(graph)


def test_joining_the_rows_stops_part_way(stop_at, monkeypatch):
    monkeypatch.setattr(analysis, "minimum_degree", lambda graph: pytest.fail("it went on"))
    A = csc(np.ones((400, 300)))
    stop_at(2)
    with pytest.raises(Stop):
        analysis.analyse(A, transposed(A, 400), set_apart=0)


@pytest.mark.parametrize("method", ["cholesky", "pcg"])
def test_a_factorisation_stops_part_way(stop_at, method):
    solver = solver_for(A := expander(3000), method)
    if method == "pcg":
        solver.implementation.state.drop = 1e-8
    stop_at(2)
    with pytest.raises(Stop):
        factor(solver, np.ones(A.shape[1]))


def test_a_run_of_cg_stops_part_way(stop_at, monkeypatch):
    monkeypatch.setattr(fill, "entry_cap", lambda nonzeros: 1)
    solver, rng = solver_for(A := grid(150), "pcg"), np.random.default_rng(0)
    theta, r = 10 ** rng.uniform(-4, 4, A.shape[1]), rng.random((1, A.shape[0]))
    factor(solver, theta)
    stop_at(1)
    with pytest.raises(Stop):
        solve(solver, NewtonSystem(theta, r, np.zeros((1, len(theta))), 0 * r, 1e12 + r[0]))
    assert solver.implementation.work.steps[0] == 0  # no run has ended


def test_ctrl_c_within_an_iteration_returns_the_best_point(monkeypatch):
    A, advance = scattered(np.random.default_rng(0), 1200, 0.01), devices._advance_on_cpu
    problem = fd.Problem(np.cos(np.arange(A.shape[1])), A, None, A @ np.ones(A.shape[1]), 0, 2)

    def press_before_the_third(backend, progress, last):
        if last == 3:
            signal.raise_signal(signal.SIGINT)
        return advance(backend, progress, last)

    options = {"threads": 1, "presolve": False, "method": "fdipa"}
    expected = fd.solve(problem, max_iter=2, **options)
    monkeypatch.setattr(devices, "_advance_on_cpu", press_before_the_third)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        solution = fd.solve(problem, **options)
    finally:
        signal.signal(signal.SIGINT, before)
    assert (solution.status, solution.iterations) == ("interrupted", 2)
    assert np.array_equal(solution.x, expected.x)


def test_another_thread_s_limit_stops_nothing(stop_at):
    graph, orders = graph_of(expander(30_000)), []
    stop_at(1)
    thread = threading.Thread(target=lambda: orders.append(amd.minimum_degree(graph)))
    thread.start()
    thread.join()
    assert sorted(orders[0]) == list(range(30_000))


class TestMetisInAProcess:
    @pytest.fixture
    def inline(self, monkeypatch):
        """A graph, and its order from this process."""
        pytest.importorskip("pymetis")
        order = dissection.nested_dissection(graph := graph_of(grid(40)))
        monkeypatch.setattr(dissection, "MAX_INLINE_COST", 0)
        return graph, order

    @pytest.mark.filterwarnings("error")
    def test_the_order_is_the_same(self, inline):
        assert np.array_equal(dissection.nested_dissection(inline[0]), inline[1])

    def test_a_limit_ends_it(self, inline, stop_at, monkeypatch):
        started, start = [], subprocess.Popen
        monkeypatch.setattr(dissection, "_PROGRAM", "import time; time.sleep(600)")
        monkeypatch.setattr(
            subprocess, "Popen", lambda *a, **k: started.append(start(*a, **k)) or started[0]
        )
        stop_at(3)
        with pytest.raises(Stop):
            dissection.nested_dissection(inline[0])
        assert started[0].returncode

    @pytest.mark.parametrize(
        ("owner", "name", "value"), [(sys, "executable", ""), (dissection, "_PROGRAM", "1 / 0")]
    )
    def test_a_failure_falls_back_with_a_warning(self, inline, monkeypatch, owner, name, value):
        monkeypatch.setattr(owner, name, value)
        with pytest.warns(RuntimeWarning, match="METIS runs in this process"):
            assert np.array_equal(dissection.nested_dissection(inline[0]), inline[1])
