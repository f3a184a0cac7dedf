"""Newton systems on the device, under both linear solvers."""

import numpy as np
import pytest
import scipy.sparse as sp

from fdipa_kernels import fill
from fdipa_kernels.arrays import Csc
from fdipa_kernels.cuda.emulator.driver import ORDERS
from fdipa_kernels.cuda.linalg import pcg
from fdipa_kernels.cuda.linalg.normal_equations import START_REDUCTION, CudaSystem
from fdipa_kernels.cuda.runtime.device import Counters, emulator
from matrices import dependent, grid, scattered, with_dense_columns

ACCURACY = 1e-11


MATRICES = {
    "one row": lambda rng: np.array([[1.0, 0.0, 2.0]]),
    "diagonal": lambda rng: sp.eye_array(30),
    "sparse": lambda rng: scattered(rng, 300, 0.004),
    "dense trailing part": lambda rng: scattered(rng, 300, 0.012),
    "dense": lambda rng: rng.standard_normal((50, 80)),
    "singular grid": lambda rng: grid(15),
    "dependent rows": dependent,
    "dense columns": lambda rng: with_dense_columns(rng, 400),
    "dense columns and fill": lambda rng: sp.hstack([grid(20), rng.random((400, 3))]),
    "rows only in dense columns": lambda rng: with_dense_columns(rng, 396),
    "dependent rows in dense columns": lambda rng: with_dense_columns(rng, 390),
}


def system_of(device, A, linear_solver):
    """The system, and A in its order. As in a standard form, the arrays have room to spare."""
    A = sp.csc_array(A)
    index, value = np.append(A.indices, -1).astype(np.int32), np.append(A.data, np.nan)
    matrix = Csc(A.indptr.astype(np.int32), index, value)
    system = CudaSystem(device, matrix, A.shape[0], linear_solver)
    return system, sp.csr_array(A)[system.tree.order]


def projected(device, system, A, theta, rng):
    """Solve a consistent system to ACCURACY, check it on the host, and return dy."""
    (m, n), weights = A.shape, device.upload(theta)
    start = rng.standard_normal(n)
    r = A @ (start + theta * (A.T @ rng.standard_normal(m)))
    dx, dy, size = device.upload(start), device.empty(m), abs(r).max(initial=0)
    system.factor(weights)
    looseness = fill.LOOSENESS if system._preconditioner.drop else 1.0
    system.set_tolerances(device.zeros(m), device.upload(np.full(m, size)), ACCURACY / looseness)
    error = system.solve(weights, device.upload(r), dx, dy)
    dx, dy = device.download(dx), device.download(dy)
    assert error <= 1
    assert abs(A @ dx - r).max(initial=0) <= (error + 0.01) * ACCURACY * size
    terms = abs(start) + theta * (abs(A.T) @ abs(dy))
    assert abs(dx - start - theta * (A.T @ dy)).max(initial=0) <= 1e-12 * terms.max(initial=0)
    return dy


@pytest.mark.parametrize("linear_solver", ["cholesky", "pcg"])
@pytest.mark.parametrize("name", MATRICES)
def test_projects(device, name, linear_solver):
    rng = np.random.default_rng(1)
    system, A = system_of(device, MATRICES[name](rng), linear_solver)
    for _ in range(2):  # the storage and the pattern are reused
        projected(device, system, A, 10 ** rng.uniform(-1, 1, A.shape[1]), rng)
    assert system.method == linear_solver
    if linear_solver == "cholesky":
        assert (system.cg_steps, system.fill) == (0, 1)


@pytest.mark.parametrize("linear_solver", ["auto", "cholesky", "pcg"])
@pytest.mark.parametrize("shape", [(0, 0), (0, 3), (3, 0), (2, 2)])
def test_a_matrix_without_entries(device, shape, linear_solver):
    system, A = system_of(device, np.zeros(shape), linear_solver)
    assert not projected(device, system, A, np.ones(shape[1]), np.random.default_rng(0)).any()
    out = device.upload(np.ones(shape[1]))
    system.matrix.multiply_transposed(device.zeros(shape[0]), out)
    assert not device.download(out).any()


@pytest.mark.parametrize("linear_solver", ["cholesky", "pcg"])
def test_least_squares(device, linear_solver):
    rng = np.random.default_rng(2)
    system, A = system_of(device, scattered(rng, 200, 0.015), linear_solver)
    right_hand_sides = rng.standard_normal((2, 200)) * [[1], [1e-9]]
    solutions = device.empty(200), device.empty(200)
    system.factor(device.upload(np.ones(600)))
    system.least_squares(*map(device.upload, right_hand_sides), *solutions)
    for r, y in zip(right_hand_sides, solutions, strict=True):
        assert abs(A @ (A.T @ device.download(y)) - r).max() <= START_REDUCTION * abs(r).max()


@pytest.mark.parametrize("linear_solver", ["cholesky", "pcg"])
@pytest.mark.parametrize("name", ["dense trailing part", "dense columns and fill"])
def test_thread_order_changes_no_bit(name, linear_solver):
    results = set()
    for order in ORDERS:
        device, rng = emulator(order), np.random.default_rng(3)
        system, A = system_of(device, MATRICES[name](rng), linear_solver)
        theta = 10 ** rng.uniform(-1, 1, A.shape[1])
        results.add(projected(device, system, A, theta, rng).tobytes())
    assert len(results) == 1


def test_vectors_that_span_several_blocks_and_strides(device, monkeypatch):
    monkeypatch.setattr(pcg, "MAX_BLOCKS", 3)
    rng = np.random.default_rng(4)
    system, A = system_of(device, scattered(rng, 2500, 0.0004), "pcg")
    projected(device, system, A, np.ones(7500), rng)
    assert system.cg_steps > 1


def test_cg_waits_less_often_than_it_steps_and_moves_only_scalars(device):
    rng = np.random.default_rng(5)
    system, A = system_of(device, grid(20), "pcg")
    theta, r = device.upload(np.ones(760)), device.upload(A @ rng.standard_normal(760))
    system.factor(theta)
    system.set_tolerances(device.zeros(400), device.upload(np.ones(400)), 1e-14)
    device.counters = Counters()
    system.factor(theta)
    assert system.solve(theta, r, device.zeros(760), device.empty(400)) <= 1
    assert system.fill < 1
    assert 4 * device.counters.waits < system.cg_steps
    assert (device.counters.bytes_up, device.counters.bytes_down) == (0, 24 * device.counters.waits)


def test_a_slow_solve_renews_a_stale_pattern_and_fills_a_fresh_one(device, monkeypatch):
    rng = np.random.default_rng(6)
    system, A = system_of(device, grid(12), "pcg")
    theta, fills = np.ones(A.shape[1]), []
    for slow_steps in (1000, 1, 1, 1):
        monkeypatch.setattr(fill, "SLOW_STEPS", slow_steps)
        monkeypatch.setattr(fill, "CHEAP_STEPS", slow_steps)
        projected(device, system, A, theta, rng)
        fills.append(system.fill)
    assert fills[0] == fills[1] == fills[2] < fills[3]


def test_a_stalled_solve_refactors_at_once(device, monkeypatch):
    monkeypatch.setattr(fill, "STALLED_STEPS", 2)
    rng = np.random.default_rng(7)
    system, A = system_of(device, grid(12), "pcg")
    projected(device, system, A, np.ones(A.shape[1]), rng)
    assert (system.method, system.fill) == ("pcg", 1)


def test_the_fill_stops_at_its_cap(device, monkeypatch):
    monkeypatch.setattr(fill, "STALLED_STEPS", 2)
    monkeypatch.setattr(fill, "entry_cap", lambda nonzeros: 600)
    rng = np.random.default_rng(8)
    system, A = system_of(device, grid(12), "pcg")
    for _ in range(2):
        projected(device, system, A, 10 ** rng.uniform(-1, 1, A.shape[1]), rng)
        assert system._preconditioner.factor.entries <= 600
    assert system.fill < 1


def test_auto_follows_the_predicted_work_and_gives_up_a_costly_pcg(device, monkeypatch):
    assert system_of(device, grid(12), "auto")[0].method == "cholesky"
    monkeypatch.setattr(fill, "prefers_pcg", lambda work, nonzeros: True)
    rng = np.random.default_rng(9)
    system, A = system_of(device, grid(12), "auto")
    projected(device, system, A, np.ones(A.shape[1]), rng)
    assert system.method == "pcg"
    assert system.fill < 1
    projected(device, system, A, np.ones(A.shape[1]), rng)
    assert system.fill == 1


@pytest.mark.parametrize("linear_solver", ["cholesky", "pcg"])
@pytest.mark.parametrize("r", [[1.0, 2.0], [1.0, np.nan]], ids=["inconsistent", "not a number"])
def test_a_system_without_a_solution_reports_its_error(device, linear_solver, r):
    system, _ = system_of(device, np.ones((2, 3)), linear_solver)
    theta = device.upload(np.ones(3))
    system.factor(theta)
    system.set_tolerances(device.zeros(2), device.upload(np.ones(2)), 1e-8)
    error = system.solve(theta, device.upload(np.array(r)), device.zeros(3), device.empty(2))
    assert not error <= 1


def test_an_unknown_linear_solver_is_refused(device):
    with pytest.raises(ValueError, match="linear_solver"):
        system_of(device, np.ones((1, 1)), "lu")
