"""Generators of small LPs of kinds that people write, and that strain floating point."""

import numpy as np
import scipy.sparse as sp

import fdipa_gpu as fd
from reference import random_problem


def _fit(rng, design, target):
    """In the 1-norm by equations or by inequalities, or in the maximum norm."""
    (m, k), eye, free = design.shape, np.eye(len(design)), np.full(design.shape[1], -np.inf)
    form = rng.integers(3)
    if form == 0:
        cost, A = np.r_[np.zeros(k), np.ones(2 * m)], np.hstack([design, eye, -eye])
        return fd.Problem(cost, A, target, target, np.r_[free, np.zeros(2 * m)], None)
    errors = eye if form == 1 else np.ones((m, 1))
    A, cost = np.block([[design, -errors], [-design, -errors]]), np.ones(errors.shape[1])
    return fd.Problem(np.r_[np.zeros(k), cost], A, None, np.r_[target, -target], None, None)


def years(rng):
    degree = rng.integers(1, 5)
    t = rng.integers(1950, 2025) + np.arange(rng.integers(degree + 2, 13), dtype=float)
    return _fit(rng, np.vander(t, degree + 1, increasing=True), rng.integers(0, 20, len(t)))


def unix_time(rng):
    t = 1.7e9 + rng.choice([1, 60, 3600]) * np.sort(rng.permutation(30)[: rng.integers(3, 13)])
    return _fit(rng, np.vander(t, 2, increasing=True), rng.uniform(0, 20, len(t)).round(1))


def other_units(rng):
    """Either kind of trend, with columns whose largest entry is 1."""
    problem = (years, unix_time)[rng.integers(2)](rng)
    scale = 1 / abs(problem.A).max(axis=0).toarray().ravel()
    return problem.replace(A=problem.A * scale, c=problem.c * scale)


def polynomial(rng):
    degree = rng.integers(5, 15)
    t = np.linspace(*[(0, 1), (-1, 1), (0, 10)][rng.integers(3)], degree + rng.integers(2, 8))
    target = [np.exp, np.sin, np.sqrt][rng.integers(3)](abs(t) / t[-1])
    noise = rng.choice([0, 1e-3, 0.1]) * rng.normal(size=len(t))
    return _fit(rng, np.vander(t, degree + 1, increasing=True), target + noise)


def moments(rng):
    """The dual of a trend: weights on years, with given moments."""
    t = 2000.0 + np.arange(rng.integers(5, 12))
    A, weights = np.vander(t, rng.integers(2, 4), increasing=True).T, rng.integers(1, 9, len(t))
    return fd.Problem(rng.integers(0, 20, len(t)), A, A @ weights, A @ weights, 0, None)


def boxes(rng):
    problem, far = random_problem(rng.integers(2**30)), 10.0 ** rng.integers(10, 16)
    lower, upper = np.maximum(problem.col_lower, -far), np.minimum(problem.col_upper, far)
    wide = rng.random() < 0.5
    return problem.replace(col_lower=-far if wide else lower, col_upper=far if wide else upper)


def _transport(m, n):
    return sp.vstack([sp.kron(sp.eye(m), np.ones(n)), sp.kron(np.ones(m), sp.eye(n))]).toarray()


def forbidden_routes(rng):
    n = rng.integers(2, 6)
    cost = rng.uniform(1, 10, n * n).round(1)
    cost[rng.random(n * n) < 0.35] = 10.0 ** rng.integers(10, 33)
    return fd.Problem(cost, _transport(n, n), 1, 1, 0, None)


def shortages(rng):
    m, n = rng.integers(2, 5, 2)
    demand = rng.integers(1, 20, n)
    supply = rng.multinomial(demand.sum() + rng.integers(-1, 4), np.ones(m) / m)
    A = np.hstack([_transport(m, n), np.eye(m + n, n, -m)])
    cost = np.r_[rng.uniform(1, 10, m * n).round(2), np.full(n, 10.0 ** rng.integers(10, 33))]
    return fd.Problem(cost, A, np.r_[np.zeros(m), demand], np.r_[supply, demand], 0, None)


def break_even(rng):
    """Goods are bought and sold, and at least one without a loss."""
    n, volume = rng.integers(2, 6), 10.0 ** rng.integers(8, 13)
    price = rng.uniform(1, 9, n).round(2)
    loss = np.r_[0, rng.integers(0, 3, n - 1) / 100]
    A = np.block([[np.eye(n), -np.eye(n)], [np.ones(n), np.zeros(n)]])
    return fd.Problem(
        np.r_[price, loss - price], A, np.r_[np.zeros(n), volume], None, 0, 2 * volume
    )


def floors(rng):
    """In cents, they add up to each group's budget, and those to the whole."""
    groups, size = rng.integers(2, 4), rng.integers(2, 4)
    cents = rng.integers(1, 10 ** rng.integers(3, 11), groups * size)
    A = np.vstack([np.kron(np.eye(groups), np.ones(size)), np.ones(groups * size)])
    upper = np.where(rng.random(len(cents)) < 0.4, cents / 100, np.inf)
    cost = rng.uniform(-4, 4, len(cents)).round(1)
    return fd.Problem(cost, A, A @ cents / 100, A @ cents / 100, cents / 100, upper)


def single_precision(rng):
    m, n = rng.integers(2, 6, 2)
    totals = np.r_[rng.dirichlet(np.ones(m)), rng.dirichlet(np.ones(n))].astype(np.float32)
    return fd.Problem(rng.integers(1, 9, m * n), _transport(m, n), totals, totals, 0, None)


# How many of each the tests solve. The last two are mostly infeasible, but only by rounding.
KINDS = {years: 700, unix_time: 400, other_units: 400, polynomial: 150, moments: 250, boxes: 900}
KINDS |= {
    forbidden_routes: 500,
    shortages: 500,
    break_even: 400,
    floors: 500,
    single_precision: 300,
}
