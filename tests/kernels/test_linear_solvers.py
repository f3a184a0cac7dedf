"""Every linear solver meets one contract. The rest of the file is about their factorisations."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
import scipy.sparse as sp

from fdipa_kernels import fill
from fdipa_kernels.cpu.kkt.interface import NewtonSystem
from fdipa_kernels.cpu.kkt.matrix import arrange
from fdipa_kernels.cpu.kkt.pcg_solver import FillState, plan_next
from fdipa_kernels.cpu.kkt.solvers import create_solvers, statistics
from fdipa_kernels.cpu.symbolic.plan import ROWS_ONLY, Freedom, analyse_pattern
from fdipa_kernels.cuda.linalg.normal_equations import CudaSystem
from fdipa_kernels.cuda.runtime.device import emulator
from fdipa_kernels.jit import entry
from matrices import csc, dependent, grid, scattered, with_dense_columns

MATRICES = {
    "one row": lambda rng: np.array([[1.0, 2.0]]),
    "diagonal": lambda rng: sp.eye_array(30),
    "sparse": lambda rng: scattered(rng, 300, 0.004),
    "dense tail": lambda rng: scattered(rng, 700, 0.006),
    "dense": lambda rng: rng.standard_normal((300, 400)),
    "singular grid": lambda rng: grid(25),
    "dependent rows": dependent,
    "dense columns": lambda rng: with_dense_columns(rng, 400),
    "rows only in dense columns": lambda rng: with_dense_columns(rng, 396),
    "dependent rows in dense columns": lambda rng: with_dense_columns(rng, 390),
}


@entry()
def factor_and_solve(solver, system):
    solver.factor(system.theta)
    return solver.solve(system)


@entry()
def factor_and_apply(factorisation, theta, vectors):
    factorisation.factor(theta)
    factorisation.forward(vectors, len(vectors))
    factorisation.backward(vectors, len(vectors))


class OnCpu:
    """Takes and gives vectors in A's own order, with a row for each system."""

    def __init__(self, A, method, may=ROWS_ONLY, threads=1, free=slice(0)):
        free = np.arange(A.shape[1])[free]
        self.symbolic = analyse_pattern(csc(A), A.shape[0], method, may, free)
        self.solvers = create_solvers(arrange(csc(A), self.symbolic, threads), self.symbolic)
        self.parts = self.solvers[0].implementation

    def solve(self, theta, r, tolerance):
        symbolic, dx = self.symbolic, np.zeros((len(r), len(theta)))
        columns = np.arange(len(theta)) if symbolic.column_order is None else symbolic.column_order
        rows = np.array([symbolic.by_pivot(one, 0.0) for one in r])
        system = NewtonSystem(theta[columns], rows, dx, 0 * rows, 0 * rows[0] + 1 / tolerance)
        with ThreadPoolExecutor(len(self.solvers)) as pool:
            (error,) = set(pool.map(lambda one: factor_and_solve(one, system), self.solvers))
        return error, dx[:, np.argsort(columns)], system.dy[:, symbolic.rank[: r.shape[1]]]

    def statistics(self):
        return statistics(self.solvers[0])


class OnCuda:
    def __init__(self, A, method):
        self.device = emulator()
        self.system = CudaSystem(self.device, csc(A), A.shape[0], method)

    def solve(self, theta, r, tolerance):
        device, system, (m, n), found = self.device, self.system, (r.shape[1], len(theta)), []
        theta = device.upload(theta)
        tolerance /= fill.LOOSENESS if system.factor(theta) else 1.0
        system.set_tolerances(device.zeros(m), device.upload(np.ones(m)), tolerance)
        for one in r:
            dx, dy = device.zeros(n), device.zeros(m)
            error = system.solve(theta, device.upload(one[system.tree.order]), dx, dy)
            found.append((error, device.download(dx), device.download(dy)[system.tree.rank]))
        errors, dx, dy = map(np.array, zip(*found, strict=True))
        return errors.max(), dx, dy

    def statistics(self):
        return (self.system.method,)


SOLVERS = [
    pytest.param(OnCpu, "cholesky", id="cholesky"),
    pytest.param(partial(OnCpu, may=Freedom(True, True)), "cholesky", id="dense or augmented"),
    pytest.param(partial(OnCpu, may=Freedom(False, True), threads=3), "cholesky", id="team"),
    pytest.param(OnCpu, "augmented", id="augmented"),
    pytest.param(partial(OnCpu, free=slice(0, None, 5)), "augmented", id="free columns"),
    pytest.param(partial(OnCpu, free=slice(0, None, 5), threads=3), "augmented", id="free, team"),
    pytest.param(OnCpu, "pcg", id="pcg"),
    pytest.param(OnCuda, "cholesky", id="cuda cholesky", marks=pytest.mark.emulator),
    pytest.param(OnCuda, "pcg", id="cuda pcg", marks=pytest.mark.emulator),
]


def errors_of(solver, A, spread=2, tolerance=1e-9, seed=2):
    """What the solver reports, and the errors of A·dx = r and dx = Θ·Aᵀ·dy, over two systems."""
    rng, A = np.random.default_rng(seed), sp.csr_array(A)
    theta = 10 ** rng.uniform(-spread, spread, A.shape[1])
    r = (A @ rng.standard_normal((A.shape[1], 2))).T.copy()
    reported, dx, dy = solver.solve(theta, r, tolerance)
    return reported, abs(dx @ A.T - r).max(), abs(dx / theta - dy @ A).max() / abs(dy).max()


def matrix(name):
    return MATRICES[name](np.random.default_rng(1))


@pytest.mark.parametrize(("kind", "method"), SOLVERS)
@pytest.mark.parametrize("name", MATRICES)
def test_analyse_factor_and_solve(name, kind, method):
    solver = kind(A := matrix(name), method)
    # Twice, as the storage is reused.
    reported, primal, dual = np.max([errors_of(solver, A, seed=seed) for seed in (2, 3)], axis=0)
    assert solver.statistics()[0] == method
    assert reported <= 1
    assert primal <= 1.01e-9
    assert dual <= 1e-12


def test_that_contract_covers_every_kind_of_factor():
    free = Freedom(True, True)
    assert OnCpu(matrix("dense"), "cholesky", free).symbolic.block
    assert len(OnCpu(matrix("dense columns"), "cholesky", free).symbolic.augmented)
    for method in ("cholesky", "pcg"):
        assert len(OnCpu(matrix("dense columns"), method).symbolic.dense)


@pytest.mark.parametrize("method", ["cholesky", "augmented", "pcg"])
def test_an_unreachable_accuracy_does_not_ruin_the_direction(method):
    A = matrix("dependent rows")
    reported, primal, _ = errors_of(OnCpu(A, method), A, tolerance=1e-20)
    assert reported > 1
    assert primal < 1e-9


@pytest.mark.parametrize("seed", range(5))
def test_the_augmented_system_solves_for_free_columns_that_swamp_the_rest(seed):
    rng = np.random.default_rng(seed)
    A = sp.csr_array(np.hstack([rng.standard_normal((60, 3)), np.eye(60)]))
    theta, r = np.r_[np.full(3, 1e20), np.ones(60)], rng.standard_normal((1, 60))
    assert OnCpu(A, "cholesky", Freedom(True)).solve(theta, r, 1e-10)[0] > 1e6
    reported, dx, dy = OnCpu(A, "augmented", free=slice(3)).solve(theta, r, 1e-10)
    fit = np.linalg.lstsq(A[:, :3].toarray(), r[0])[0]  # the limit, as Θ grows
    assert reported <= 1
    assert dx[0, :3] == pytest.approx(fit, abs=1e-10)
    assert dy[0] == pytest.approx(r[0] - A[:, :3] @ fit, abs=1e-10)


@pytest.mark.parametrize("name", MATRICES)
def test_the_complete_factorisation_needs_no_refinement(name):
    rng = np.random.default_rng(1)
    A = sp.csr_array(MATRICES[name](rng))
    solver = OnCpu(A, "cholesky")
    for _ in range(2):
        theta = 10 ** rng.uniform(-2, 2, A.shape[1])
        Q = (A @ sp.diags_array(theta) @ A.T).toarray()
        r = rng.standard_normal((2, len(Q))) @ Q
        solved = r[:, solver.symbolic.order].copy()
        factor_and_apply(solver.parts.C, theta, solved)
        assert abs(solved[:, solver.symbolic.rank] @ Q - r).max() <= 1e-11 * abs(r).max()


def test_pcg_keeps_little_fill_where_that_serves():
    solver = OnCpu(A := matrix("dense tail"), "pcg")
    assert errors_of(solver, A, spread=0)[0] <= 1
    _, steps, share = solver.statistics()
    assert 1 < steps < fill.SLOW_STEPS
    assert share < 0.2


def test_fill_grows_when_cg_stalls():
    solver = OnCpu(A := matrix("dense"), "pcg")
    assert errors_of(solver, A, spread=5)[0] <= 1
    assert solver.parts.state.drop < fill.FIRST_DROP


def test_fill_does_not_grow_where_the_complete_factor_would_cost_less():
    def next_drop(budget):
        sizes = {"entries": 100, "complete_entries": 10_000, "completable": True}
        counts = {"slowest": fill.SLOW_STEPS + 1, "flops": 1.2e6, "factor_flops": 1e6}
        return plan_next(FillState.new(budget=budget, **sizes, **counts), 50)[0]

    assert 0 < next_drop(1e8) < fill.FIRST_DROP
    assert next_drop(2e6) == 0  # the last iteration was within this, but the next would not be


def test_the_factor_stays_within_its_cap(monkeypatch):
    monkeypatch.setattr(fill, "entry_cap", lambda nonzeros: 2000)
    solver = OnCpu(A := matrix("dense tail"), "pcg")
    reported, primal, _ = errors_of(solver, A, spread=1)
    L = solver.parts.incomplete.implementation.L
    assert solver.parts.state.capped
    assert L.start[-1] <= len(L.value) == 2000
    assert solver.parts.complete is solver.parts.incomplete  # so no complete factor is held
    assert reported <= 1
    assert primal <= 1.01e-9


@pytest.mark.parametrize("drop", [0.5, 0.1, 1e-3])
@pytest.mark.parametrize("seed", range(5))
def test_dropping_only_adds_a_semidefinite_matrix(seed, drop):
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((40, 42)) * (rng.random((40, 42)) < 0.3)
    solver = OnCpu(A, "pcg")
    solver.parts.state.drop, theta = drop, 10 ** rng.uniform(-3, 3, 42)
    factor_and_apply(solver.parts.incomplete, theta, np.zeros((1, 40)))
    start, index, value = solver.parts.incomplete.implementation.L[:3]
    L = sp.csc_array((value[: start[-1]], index[: start[-1]], start)).toarray()
    np.fill_diagonal(L, 1 / L.diagonal())
    Q = A[solver.symbolic.order] * theta @ A[solver.symbolic.order].T
    assert np.linalg.eigvalsh(L @ L.T - Q).min() >= -1e-12 * abs(Q).max()
    assert start[-1] < 40 * 41 / 2


def test_auto_follows_the_predicted_work():
    assert OnCpu(grid(100), "auto").statistics()[0] == "cholesky"
    expander = scattered(np.random.default_rng(0), 10000, 0.0004)
    assert OnCpu(expander, "auto").statistics()[0] == "pcg"
