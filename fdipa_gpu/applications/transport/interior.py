"""The interior-point solve, by column generation over a few candidate routes at a time.

A vertex uses fewer routes than there are nodes, so the engine gets each node's most promising
ones. Its prices then show which of the others could lower the cost, and it runs again.
"""

import threading
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from fdipa_gpu.applications.transport.estimate import estimate_prices
from fdipa_gpu.lp.api import solve_with
from fdipa_gpu.lp.control import Control
from fdipa_gpu.lp.termination import check_limits
from fdipa_gpu.options import Options
from fdipa_gpu.problem import Problem
from fdipa_gpu.solution import Solution
from fdipa_kernels.arrays import Floats, Longs
from fdipa_kernels.cpu.transport.crossover import Arcs
from fdipa_kernels.cpu.transport.pricing import shortlists

# The candidates for each node, and over how many routes the estimate may spread its flow. Where one
# side is LOPSIDED times the other, most of its nodes use a single route.
USUAL = 6, 4.0
NARROW = 2, 1.2
LOPSIDED = 10
JITTER = 1.0  # in temperatures: under ties, all nodes would otherwise pick the largest few
MAX_ROUNDS = 4
STOP_FRACTION = 0.02  # rounds end when at most this fraction of each side lacks a better route
TOL = 1e-7  # enough to tell which routes are used; the vertex is exact in any case
MAX_ITER = 100  # in one round
PENALTY = 1.0  # unmet demand costs this many typical costs more than its last price
NEGLIGIBLE = 1e-6  # of a node's amount, or of a typical cost


class Interior(NamedTuple):
    arcs: Arcs  # those with flow, the fullest first
    prices: Floats  # of the sources, then of the destinations


def solve_interior(
    cost: Floats, supply: Floats, demand: Floats, options: Options, control: Control
) -> Interior:
    """All amounts are positive and finite."""
    amounts = np.concatenate([supply, demand])
    routes = np.empty(0, np.int64)
    no_arcs = Arcs(routes, routes, np.empty(0), np.empty(0))
    if not cost.size:
        return Interior(no_arcs, np.zeros(len(amounts)))
    length, spread = NARROW if max(cost.shape) >= LOPSIDED * min(cost.shape) else USUAL
    prices, temperature, unit = estimate_prices(cost, supply, demand, spread, control)
    ranking = prices + temperature * np.log(amounts)  # orders routes by their estimated flow
    found, jitter = Interior(no_arcs, prices), JITTER * temperature
    for attempt in range(MAX_ROUNDS):
        check_limits(control)
        lists = shortlists(cost, ranking, length, jitter)
        improving = (lists.reduced < -NEGLIGIBLE * unit) & ~np.isin(lists.route, routes)
        sides = np.split(improving.any(axis=1), [len(supply)])
        if attempt and max(side.mean() for side in sides) <= STOP_FRACTION:
            break
        routes = np.union1d(routes, lists.route[np.isfinite(lists.reduced)])
        arcs = _arcs(cost, routes, found.prices[len(supply) :] + PENALTY * unit)
        solution = _solve(arcs, amounts, unit, options, control)
        control.iterations += solution.iterations
        check_limits(control)
        x, duals = solution.x, solution.row_duals
        if x is None or duals is None or not (np.isfinite(x).all() and np.isfinite(duals).all()):
            break  # the pivots can start from any plan
        arcs = arcs._replace(flow=x * np.median(amounts))
        found = Interior(_in_use(arcs, amounts), duals * unit)
        ranking, jitter = found.prices, NEGLIGIBLE * unit
    return found


def _arcs(cost: Floats, routes: Longs, penalties: Floats) -> Arcs:
    """The routes, then an arc for each surplus and each unmet demand, so that a plan exists."""
    m, n = cost.shape
    sources, destinations = np.divmod(routes, n)
    return Arcs(
        np.concatenate([sources, np.arange(m), np.full(n, m + n)]),
        np.concatenate([m + destinations, np.full(m, m + n), m + np.arange(n)]),
        np.concatenate([cost.ravel()[routes], np.zeros(m), penalties]),
        np.empty(0),
    )


def _solve(
    arcs: Arcs, amounts: Floats, unit: float, options: Options, control: Control
) -> Solution:
    """With costs and amounts near 1, because the engine's tolerances have an absolute part."""
    count, nodes = len(arcs.tail), len(amounts)
    ends = np.column_stack([arcs.tail, arcs.head]).ravel()
    A = sp.csc_array((np.ones(2 * count), ends, 2 * np.arange(count + 1)), (nodes + 1, count))
    rhs = np.minimum(amounts / np.median(amounts), 1 / np.finfo(float).eps)
    problem = Problem(arcs.cost / unit, A[:nodes], rhs, rhs, 0, None)
    settings = replace(
        options,
        tol=TOL,
        max_iter=MAX_ITER,
        presolve=False,
        time_limit=options.time_limit and max(options.time_limit - control.seconds(), 0),
    )
    return solve_with(problem, settings, cancel=_Interrupted(control))


class _Interrupted(threading.Event):
    """Set once the outer solve has seen Ctrl-C."""

    def __init__(self, control: Control) -> None:
        super().__init__()
        self._control = control

    def is_set(self) -> bool:
        return self._control.interrupted


def _in_use(arcs: Arcs, amounts: Floats) -> Arcs:
    room = np.append(amounts, np.inf)
    used = np.flatnonzero(arcs.flow > NEGLIGIBLE * np.minimum(room[arcs.tail], room[arcs.head]))
    used = used[np.argsort(-arcs.flow[used], kind="stable")]
    return Arcs(arcs.tail[used], arcs.head[used], arcs.cost[used], arcs.flow[used])
