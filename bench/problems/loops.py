"""Seeded algorithms that use an LP solver as an oracle. Each returns the record of its edits."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import breadth_first_order, maximum_flow
from scipy.spatial.distance import pdist, squareform

import fdipa_gpu as fd
from bench.common.recording import Recording
from bench.problems import masters
from fdipa_kernels.arrays import Flags, Floats, Longs

TOL = 1e-6  # a smaller violation, reduced cost or fraction ends a loop
ROLL = 2000  # the width that cutting patterns share
FLOW_UNITS = 10**6  # in an edge of weight 1: SciPy's maximum flow takes whole numbers


class Setting(NamedTuple):
    rng: np.random.Generator
    size: float

    def scaled(self, count: int) -> int:
        return max(3, round(self.size * count))


def kelley(variables: int, setting: Setting) -> Recording:
    """Kelley's method on a 1-norm fit. Each round adds a dense row."""
    n = setting.scaled(variables)
    oracle = masters.l1_fit(n, setting.rng)
    lp = Recording(masters.master(oracle, n))
    for _ in range(setting.scaled(200)):
        row, _, side = masters.next_cut(oracle, lp.reply.x[:n])
        if row @ lp.reply.x <= side + TOL:
            break
        lp.add_row(row, side)
        lp.solve()
    return lp


def bundle(setting: Setting) -> Recording:
    """Cuts in a box around the best point. A cut goes once its dual was zero for ten rounds."""
    n, radius = setting.scaled(50), 0.1
    oracle = masters.quadratic(n, setting.rng)
    lp = Recording(masters.master(oracle, n))
    idle, best = np.zeros(lp.first.shape[0]), np.inf
    for _ in range(setting.scaled(300)):
        x = lp.reply.x[:n]
        idle = np.where(lp.reply.row_duals == 0, idle + 1, 0)
        lp.delete_rows(np.flatnonzero(idle >= 10))
        row, _, side = masters.next_cut(oracle, x)
        lp.add_row(row, side)
        idle = np.append(idle[idle < 10], 0)
        if (value := oracle(x)[0]) < best:
            best = value
            lp.set_col_bounds(np.arange(n), x - radius, x + radius)
        lp.solve()
    return lp


def cutting_stock(setting: Setting, pool: float = np.inf) -> Recording:
    """Gilmore and Gomory's column generation.

    Once there are `pool` patterns for each width, the third with the highest reduced costs goes.
    """
    n = setting.scaled(80)
    widths = setting.rng.integers(ROLL // 15, ROLL // 2, n)
    patterns = np.diag(ROLL // widths).astype(float)
    lp = Recording(fd.Problem(np.ones(n), patterns, setting.rng.integers(1, 100, n), None, 0, None))
    while (pattern := _best_pattern(widths, lp.reply.row_duals)) @ lp.reply.row_duals > 1 + TOL:
        if len(patterns) >= pool * n:
            reduced = 1 - patterns @ lp.reply.row_duals
            dropped = np.flatnonzero(reduced > max(np.quantile(reduced, 2 / 3), TOL))
            lp.delete_columns(dropped)
            patterns = np.delete(patterns, dropped, axis=0)
        patterns = np.vstack([patterns, pattern])
        lp.add_column(1.0, pattern)
        lp.solve()
    return lp


def _best_pattern(widths: Longs, prices: Floats) -> Floats:
    """The knapsack problem, by dynamic programming over every piece that could fit."""
    pieces = np.repeat(np.arange(len(widths)), ROLL // widths)
    worth, taken = np.zeros(ROLL + 1), np.zeros((len(pieces), ROLL + 1), bool)
    for piece, takes in zip(pieces, taken, strict=True):
        width = widths[piece]
        with_piece = worth[:-width] + prices[piece]
        takes[width:] = with_piece > worth[width:]
        worth[width:] = np.maximum(worth[width:], with_piece)
    pattern = np.zeros(len(widths))
    for piece, takes in zip(pieces[::-1], taken[::-1], strict=True):
        pattern[piece] += takes[ROLL - int(pattern @ widths)]
    return pattern


def subtours(setting: Setting) -> Recording:
    """Dantzig, Fulkerson and Johnson's cuts for a shortest tour, separated by minimum cuts."""
    n = setting.scaled(140)
    ends = np.array(np.triu_indices(n, 1))
    incidence = sp.eye_array(n, format="csc")
    lengths = pdist(setting.rng.random((n, 2)))
    lp = Recording(fd.Problem(lengths, incidence[:, ends[0]] + incidence[:, ends[1]], 2, 2, 0, 1))
    while (cities := _subtour(lp.reply.x)) is not None:
        lp.add_row(cities[ends].all(axis=0).astype(float), cities.sum() - 1.0)
        lp.solve()
    return lp


def _subtour(x: Floats) -> Flags | None:
    """The smaller side of a cut whose edges weigh less than 2."""
    graph = sp.csr_array(squareform(FLOW_UNITS * x).round().astype(np.int32))
    cities = np.arange(graph.shape[0])
    for source in cities[1:]:
        found = maximum_flow(graph, source, 0)
        if found.flow_value < 1.999 * FLOW_UNITS:
            side = np.isin(cities, breadth_first_order(graph - found.flow > 0, source)[0])
            return side if side.mean() <= 0.5 else ~side
    return None


def benders(setting: Setting) -> Recording:
    """The subproblem of a two-stage plan: ship from given capacities, or pay for a shortage.

    Each set of capacities meets the same ten scenarios of demand.
    """
    rng, plants, markets = setting.rng, setting.scaled(30), setting.scaled(80)
    origin, destination = np.nonzero(rng.random((plants, markets)) < 0.5)
    unit = sp.eye_array(plants + markets, format="csc")
    A = sp.hstack([unit[:, origin] + unit[:, plants + destination], unit[:, plants:]])
    costs = np.append(rng.uniform(1, 10, len(origin)), np.full(markets, 40))
    demands = rng.uniform(5, 25, markets) * rng.lognormal(0, 0.25, (10, markets))
    capacity = np.full(plants, demands.sum(axis=1).mean() / plants)
    lower = np.append(np.zeros(plants), demands[-1])
    lp = Recording(fd.Problem(costs, A, lower, np.append(capacity, demands[-1]), 0, None))
    for _ in range(setting.scaled(20)):
        slopes = []
        for demand in demands:
            lp.set_row_bounds(np.arange(plants, plants + markets), demand, demand)
            slopes.append(lp.solve().row_duals[:plants])
        # A subgradient step stands in for the master. A unit of capacity costs 2.
        capacity = np.maximum(capacity - 0.3 * (2 + np.mean(slopes, axis=0)), 0)
        lp.set_row_bounds(np.arange(plants), 0, capacity)
    return lp


def storage(setting: Setting) -> Recording:
    """A site with a battery plans its purchases, carries out the first hour, and plans again."""
    rng, hours, rounds = setting.rng, setting.scaled(120), setting.scaled(200)
    daily = np.cos(2 * np.pi * np.arange(hours + rounds) / 24)
    prices = (3 + daily) * rng.lognormal(0, 0.2, len(daily))
    loads = (2 + daily) * rng.uniform(0.7, 1.3, len(daily))
    # The columns buy, charge, discharge and hold. The rows meet the load and carry the level on.
    one, carried = sp.eye_array(hours), sp.eye_array(hours, k=-1)
    A = sp.block_array([[one, -one, one, None], [None, -0.9 * one, one, one - carried]])
    costs, sides = np.pad(prices[:hours], (0, 3 * hours)), np.pad(loads[:hours], (0, hours))
    lp = Recording(fd.Problem(costs, A, sides, sides, 0, np.repeat([4, 2, 2, 10], hours)))
    for hour in range(1, rounds + 1):
        ahead = slice(hour, hour + hours)
        sides = np.append(loads[ahead], lp.reply.x[3 * hours])
        lp.set_costs(np.arange(hours), prices[ahead])
        lp.set_row_bounds(np.arange(hours + 1), sides, sides)
        lp.solve()
    return lp


def diving(setting: Setting) -> Recording:
    """Depth-first branching on a generalised assignment so tight that many nodes are infeasible."""
    rng, agents, jobs = setting.rng, setting.scaled(12), setting.scaled(80)
    effort = rng.integers(5, 26, (agents, jobs))
    A = sp.vstack([sp.hstack([sp.eye_array(jobs)] * agents), sp.block_diag(effort[:, None])])
    # Each job's least effort, at its agent, fits with little to spare.
    capacity = 1.05 * np.bincount(effort.argmin(axis=0), effort.min(axis=0), agents) + 2
    sides = np.append(np.ones(jobs), np.zeros(agents)), np.append(np.ones(jobs), capacity)
    lp = Recording(fd.Problem(rng.integers(10, 51, effort.size), A, *sides, 0, 1))
    path: list[tuple[int, int]] = []  # variables with their values; 1 is tried before 0
    for _ in range(setting.scaled(400)):
        fractions = np.where(lp.reply.x < 1 - TOL, lp.reply.x, 0)
        if lp.reply.status == "optimal" and fractions.max() > TOL:
            path.append((int(fractions.argmax()), 1))
        else:
            while path and path[-1][1] == 0:
                lp.set_col_bounds(path.pop()[0], 0, 1)
            if not path:
                break
            path[-1] = path[-1][0], 0
        column, value = path[-1]
        lp.set_col_bounds(column, value, value)
        lp.solve()
    return lp


def envelopment(setting: Setting) -> Recording:
    """Data envelopment analysis, after Charnes, Cooper and Rhodes.

    For each firm, the least share of its inputs with which a mix of firms makes its outputs. The
    first variable is that share, so its column changes from firm to firm.
    """
    rng, firms, kinds = setting.rng, setting.scaled(500), setting.scaled(8)
    inputs, outputs = rng.lognormal(0, 0.5, (firms, 1)) * rng.uniform(1, 4, (2, firms, kinds))
    A = np.column_stack([np.pad(inputs[0], (0, kinds)), np.vstack([-inputs.T, outputs.T])])
    lower = np.pad(outputs[0], (kinds, 0))
    lp = Recording(fd.Problem(np.pad([1], (0, firms)), A, lower, None, 0, None))
    for firm in range(1, firms // 2 + 1):
        lp.set_coefficients(np.arange(kinds), 0, inputs[firm])
        lp.set_row_bounds(np.arange(kinds, 2 * kinds), outputs[firm], np.inf)
        lp.solve()
    return lp


def variability(problem: fd.Problem, setting: Setting) -> Recording:
    """The least and the greatest value of single variables within 5% of the optimum."""
    lp, n = Recording(problem), problem.shape[1]
    row = -problem.c if problem.maximize else problem.c
    least = float(row @ lp.reply.x)
    lp.add_row(row, least + 0.05 * abs(least))
    lp.set_costs(np.arange(n), 0)
    for column in setting.rng.permutation(n)[: setting.scaled(60)]:
        for sign in (1, -1):
            lp.set_costs(column, sign)
            lp.solve()
        lp.set_costs(column, 0)
    return lp


def prices(problem: fd.Problem, setting: Setting) -> Recording:
    """Every cost follows a random walk, in steps of 2%."""
    lp, costs = Recording(problem), problem.c
    for _ in range(setting.scaled(50)):
        costs = costs * setting.rng.lognormal(0, 0.02, len(costs))
        lp.set_costs(np.arange(len(costs)), costs)
        lp.solve()
    return lp


Loop = Callable[[Setting], Recording]
GENERATED: dict[str, Loop] = {
    "kelley-small": partial(kelley, 20),
    "kelley-large": partial(kelley, 100),
    "bundle": bundle,
    "cutting-stock": cutting_stock,
    "column-pool": partial(cutting_stock, pool=2),
    "subtours": subtours,
    "benders": benders,
    "storage": storage,
    "diving": diving,
    "envelopment": envelopment,
}
ON_A_FILE = {"variability": variability, "prices": prices}
