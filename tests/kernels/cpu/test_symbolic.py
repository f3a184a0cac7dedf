"""Orderings and column counts, against dense elimination."""

import numpy as np
import pytest
import scipy.sparse as sp

from fdipa_kernels.cpu.sparse.csc import transposed
from fdipa_kernels.cpu.symbolic import amd
from fdipa_kernels.cpu.symbolic.analysis import analyse
from matrices import csc, grid, scattered, with_dense_columns


def analysis_of(A):
    return analyse(csc(A), transposed(csc(A), A.shape[0]))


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
