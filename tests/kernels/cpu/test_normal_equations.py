"""Ordering, symbolic analysis and the factor, against dense linear algebra."""

import numpy as np
import pytest
import scipy.sparse as sp

from fdipa_kernels import fill
from fdipa_kernels.arrays import Csc
from fdipa_kernels.cpu.kkt import normal_equations, pcg, refined_solve
from fdipa_kernels.cpu.sparse.csc import transposed, unsigned
from fdipa_kernels.cpu.sparse.sell import products, sliced
from fdipa_kernels.cpu.symbolic import amd
from fdipa_kernels.cpu.symbolic.analysis import analyse
from fdipa_kernels.jit import entry
from matrices import dependent, grid, scattered, with_dense_columns


@entry()
def factor_and_solve(system, theta, sides):
    normal_equations.factor(system, theta)
    normal_equations.forward(system, sides, len(sides))
    normal_equations.backward(system, sides, len(sides))


@entry()
def factor_and_project(system, theta, r, dx, dy, work):
    normal_equations.factor(system, theta)
    return refined_solve.project(system, theta, r, dx, dy, work)


@entry()
def multiply(matrix, slices, vector, into):
    products(matrix, slices, vector, into)


def csc(A):
    A = sp.csc_array(A)
    return Csc(A.indptr.astype(np.int32), A.indices.astype(np.int32), A.data.astype(float))


def analysis_of(A):
    return analyse(csc(A), transposed(csc(A), A.shape[0]))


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


@pytest.mark.parametrize("name", MATRICES)
def test_solves_several_sides(name):
    rng = np.random.default_rng(1)
    A = sp.csr_array(MATRICES[name](rng))
    system, plan = normal_equations.prepare(csc(A), A.shape[0])
    for _ in range(2):  # the storage is reused
        theta = 10 ** rng.uniform(-2, 2, A.shape[1])
        Q = (A @ sp.diags_array(theta) @ A.T).toarray()
        sides = rng.standard_normal((2, len(Q))) @ Q
        solved = sides[:, plan.order].copy()
        factor_and_solve(system, theta, solved)
        assert abs(solved[:, plan.rank] @ Q - sides).max() <= 1e-11 * abs(sides).max()


def projected(A, method, spread=2):
    """The system, and the worst error of A·dx = r and of dx = Θ·Aᵀ·dy, over two sides."""
    rng = np.random.default_rng(2)
    system, plan = normal_equations.prepare(csc(A), A.shape[0], method)
    A, theta = sp.csr_array(A)[plan.order], 10 ** rng.uniform(-spread, spread, A.shape[1])
    r = (A @ rng.standard_normal((A.shape[1], 2))).T.copy()
    dx, dy, work = np.zeros((2, A.shape[1])), np.zeros_like(r), pcg.allocate(A.shape[0])
    work.weight[:] = 1e9
    assert factor_and_project(system, theta, r, dx, dy, work) <= 1
    return system, abs(dx @ A.T - r).max(), abs(dx / theta - dy @ A).max() / abs(dy).max()


@pytest.mark.parametrize("method", ["cholesky", "pcg"])
@pytest.mark.parametrize("name", MATRICES)
def test_both_methods_meet_one_contract(name, method):
    system, primal, dual = projected(MATRICES[name](np.random.default_rng(1)), method)
    assert system.statistics()[0] == method
    assert primal <= 1.01e-9
    assert dual <= 1e-12


@pytest.mark.parametrize("method", ["cholesky", "pcg"])
def test_an_unreachable_accuracy_does_not_ruin_the_direction(method):
    rng = np.random.default_rng(1)
    A = dependent(rng)
    system, plan = normal_equations.prepare(csc(A), len(A), method)
    A, theta, work = A[plan.order], 10 ** rng.uniform(-2, 2, A.shape[1]), pcg.allocate(len(A))
    r, dx = (A @ rng.standard_normal(len(theta)))[None], np.zeros((1, len(theta)))
    work.weight[:] = 1e20
    assert factor_and_project(system, theta, r, dx, 0 * r, work) > 1
    assert abs(dx @ A.T - r).max() < 1e-9


def test_pcg_keeps_little_fill_where_that_serves():
    _, steps, share = projected(MATRICES["dense tail"](np.random.default_rng(1)), "pcg", 0)[
        0
    ].statistics()
    assert 1 < steps < fill.SLOW_STEPS
    assert share < 0.2


def test_fill_grows_when_cg_stalls():
    system = projected(MATRICES["dense"](np.random.default_rng(1)), "pcg", 5)[0]
    assert system.state[0]["drop"] < fill.FIRST_DROP


def test_the_factor_stays_within_its_cap(monkeypatch):
    monkeypatch.setattr(fill, "entry_cap", lambda nonzeros: 2000)
    system, primal, _ = projected(MATRICES["dense tail"](np.random.default_rng(1)), "pcg", 1)
    assert system.state[0]["capped"]
    assert system.partial.start[-1] <= len(system.partial.value) == 2000
    assert not len(system.factor.values)
    assert primal <= 1.01e-9


@pytest.mark.parametrize("drop", [0.5, 0.1, 1e-3])
@pytest.mark.parametrize("seed", range(5))
def test_dropping_only_adds_a_semidefinite_matrix(seed, drop):
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((40, 42)) * (rng.random((40, 42)) < 0.3)
    system, plan = normal_equations.prepare(csc(A), 40, "pcg")
    system.state["drop"], theta = drop, 10 ** rng.uniform(-3, 3, 42)
    factor_and_solve(system, theta, np.zeros((1, 40)))
    start, index, value = system.partial[:3]
    L = sp.csc_array((value[: start[-1]], index[: start[-1]], start)).toarray()
    np.fill_diagonal(L, 1 / L.diagonal())
    Q = A[plan.order] * theta @ A[plan.order].T
    assert np.linalg.eigvalsh(L @ L.T - Q).min() >= -1e-12 * abs(Q).max()
    assert start[-1] < 40 * 41 / 2


def test_auto_follows_the_predicted_work():
    rng = np.random.default_rng(0)
    assert normal_equations.prepare(csc(grid(100)), 10000, "auto")[0].statistics()[0] == "cholesky"
    expander = scattered(rng, 10000, 0.0004)
    assert normal_equations.prepare(csc(expander), 10000, "auto")[0].statistics()[0] == "pcg"


@pytest.mark.parametrize("seed", range(30))
def test_column_counts_are_those_of_elimination(seed):
    rng = np.random.default_rng(seed)
    A = scattered(rng, rng.integers(2, 70), rng.uniform(0, 0.06))
    tree = analysis_of(A).tree
    assert sorted(tree.order) == list(range(A.shape[0]))
    pattern = (A @ A.T).toarray()[np.ix_(tree.order, tree.order)] != 0
    for k in range(len(pattern)):
        below = k + np.flatnonzero(pattern[k:, k])
        assert tree.length[k] == len(below)
        assert tree.parent[k] == (below[1] if len(below) > 1 else len(pattern))
        pattern[np.ix_(below, below)] = True


def test_a_tree_has_no_fill():
    rng = np.random.default_rng(0)
    edges = np.arange(499)
    ends = np.concatenate([edges + 1, rng.integers(0, edges + 1)])
    A = sp.csc_array((np.ones(998), (rng.permutation(500)[ends], np.tile(edges, 2))))
    assert analysis_of(A).tree.length.sum() == 500 + 499


def test_a_grid_fills_far_less_than_its_band():
    assert analysis_of(grid(60)).tree.length.sum() < 0.3 * 60**3


def test_dense_columns_stay_out_of_the_factor():
    analysis = analysis_of(with_dense_columns(np.random.default_rng(0), 400))
    assert sorted(analysis.dense) == list(range(400, 406))
    assert analysis.tree.length.sum() == 400


def test_a_tall_matrix_has_only_dense_columns():
    assert len(analysis_of(np.random.default_rng(0).random((2000, 5))).dense) == 5


def test_an_ordering_that_gives_up_still_holds_every_row(monkeypatch):
    careful = analysis_of(grid(30)).tree
    monkeypatch.setattr(amd, "HOPELESS_DEGREE", 5)
    hasty = analysis_of(grid(30)).tree
    assert sorted(hasty.order) == list(range(900))
    assert hasty.length.sum() > careful.length.sum()


def test_hubs_go_last_if_they_are_few():
    def star_forest(hubs, leaves):
        size = hubs * (1 + leaves)
        ends = np.arange(hubs, size), np.arange(hubs, size) % hubs
        half = sp.csr_array((np.ones(size - hubs), ends), shape=(size, size))
        both = sp.csr_array(half + half.T)
        return amd.Graph(both.indptr.astype(np.int64), both.indices.astype(np.int32))

    assert amd._dense_degree(star_forest(20, 200)) < 200
    assert amd._dense_degree(star_forest(1000, 200)) == 200  # too many to leave unordered
    assert sorted(amd.minimum_degree(star_forest(20, 200))[-20:]) == list(range(20))


@pytest.mark.parametrize("count", [0, 3, 4, 2501])
def test_sliced_products_cover_their_range_and_no_more(count):
    rng = np.random.default_rng(count)
    A = rng.normal(size=(90, count + 2)) * (rng.random((90, count + 2)) < rng.random(count + 2))
    matrix, v, result = unsigned(csc(A)), rng.normal(size=90), np.zeros(count + 2)
    multiply(matrix, sliced(matrix, 1, count + 1), v, result)
    assert result == pytest.approx([0, *(v @ A)[1:-1], 0])
