"""Generated LPs. Each is built around a feasible point, and its columns are bounded."""

import math
from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

import fdipa_gpu as fd

ARCS_PER_NODE = 8
ENTRIES_PER_COLUMN = 4
COLUMNS_PER_ROW = 2


def min_cost_flow(nodes: int, seed: int = 0) -> fd.Problem:
    """A ring and random arcs, with whole costs and capacities, and supplies that can be met."""
    rng, arcs = np.random.default_rng(seed), ARCS_PER_NODE * nodes
    tails = np.concatenate([np.arange(nodes), rng.integers(0, nodes, arcs - nodes)])
    heads = (
        tails + np.concatenate([np.ones(nodes, int), rng.integers(1, nodes, arcs - nodes)])
    ) % nodes
    indices = np.concatenate([tails, heads]), np.tile(np.arange(arcs), 2)
    A = sp.csc_array((np.repeat([1.0, -1.0], arcs), indices), shape=(nodes, arcs))
    capacity = rng.integers(10, 101, arcs)
    supply = A @ (rng.integers(0, capacity + 1) * (rng.random(arcs) < 0.3))
    return fd.Problem(rng.integers(1, 101, arcs), A, supply, supply, 0, capacity)


def network(nonzeros: int, seed: int) -> fd.Problem:
    return min_cost_flow(max(2, nonzeros // (2 * ARCS_PER_NODE)), seed)


def transport(nonzeros: int, seed: int) -> fd.Problem:
    """Ship between random points of a square, at the cost of the distance."""
    rng, count = np.random.default_rng(seed), max(2, math.isqrt(nonzeros // 2))
    sources, sinks = rng.random((2, count, 2))
    distance = np.linalg.norm(sources[:, None] - sinks, axis=2)
    identity, ones = sp.eye_array(count), np.ones((1, count))
    A = sp.vstack([sp.kron(identity, ones), sp.kron(ones, identity)])
    supply = rng.integers(1, 101, count)
    totals = np.concatenate([supply, rng.permutation(supply)])
    return fd.Problem(distance.ravel(), A, totals, totals, 0, None)


def sparse(nonzeros: int, seed: int) -> fd.Problem:
    """A few entries in each column, in random rows."""
    rng = np.random.default_rng(seed)
    rows = max(2, nonzeros // (ENTRIES_PER_COLUMN * COLUMNS_PER_ROW))
    columns = np.repeat(np.arange(COLUMNS_PER_ROW * rows), ENTRIES_PER_COLUMN)
    indices = rng.integers(0, rows, len(columns)), columns
    shape = rows, COLUMNS_PER_ROW * rows
    return _around_a_point(sp.csc_array((rng.normal(size=len(columns)), indices), shape), rng)


def dense(nonzeros: int, seed: int) -> fd.Problem:
    rng, rows = np.random.default_rng(seed), max(2, math.isqrt(nonzeros // COLUMNS_PER_ROW))
    return _around_a_point(sp.csc_array(rng.normal(size=(rows, COLUMNS_PER_ROW * rows))), rng)


def _around_a_point(A: sp.csc_array, rng: np.random.Generator) -> fd.Problem:
    """Columns between 0 and 1. About half of the rows are equations, and the rest have slack."""
    rows, columns = A.shape
    values, is_equation = A @ rng.random(columns), rng.random(rows) < 0.5
    lower = np.where(is_equation, values, -np.inf)
    upper = np.where(is_equation, values, values + rng.random(rows))
    return fd.Problem(rng.normal(size=columns), A, lower, upper, 0, 1)


# Each takes a rough number of nonzeros, and a seed.
FAMILIES: dict[str, Callable[[int, int], fd.Problem]] = {
    family.__name__: family for family in (transport, network, sparse, dense)
}
