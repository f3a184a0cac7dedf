"""Rough prices by Sinkhorn's scaling, to choose the first candidate routes.

At a temperature t, the plan that ships `supply[i]·demand[j]·exp((u[i] + v[j] - cost[i, j]) / t)`
is scaled until its totals are nearly right, and then t falls. A poor estimate costs only time.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fdipa_gpu.lp.control import Control
from fdipa_gpu.lp.termination import check_limits
from fdipa_kernels.arrays import Floats

MAX_LEVELS = 8
COOLING = 3.0
MAX_SWEEPS = 40  # at one temperature
MARGINAL_TOL = 0.005  # the fraction of the flow that may miss its total
OVERRELAXATION = 1.6
SMALL_CORRECTION = 0.5  # in the logarithm; only so much of one is overrelaxed
MIN_GAIN = 1.1  # cooling ends if the spread falls by less than this factor, as it does under ties
COST_SAMPLE = 10_000  # routes from which a typical cost is estimated
SPREAD_SAMPLE = 100_000  # and the spread
LOW_QUANTILE = 0.1  # a typical cost comes from the low ones, since the high may stand for inf
EXPONENTS = -45.0, 30.0  # these two keep single precision from underflow and overflow
LARGEST_STEP = 15.0

Singles = NDArray[np.float32]


class Estimate(NamedTuple):
    prices: Floats  # of the sources, then of the destinations
    temperature: float
    unit: float  # a typical difference between costs


def estimate_prices(
    cost: Floats, supply: Floats, demand: Floats, target: float, control: Control
) -> Estimate:
    """Cools until a node's flow is spread over about `target` routes."""
    m, n = cost.shape
    if (surplus := supply.sum() - demand.sum()) > 0:
        cost, demand = np.column_stack([cost, np.zeros(m)]), np.append(demand, surplus)
    u = np.nan_to_num(cost[:, :n].min(axis=1), posinf=0)
    work = cost - u[:, None]
    v = np.nan_to_num(work.min(axis=0), posinf=0)
    work -= v
    unit = _typical(work[:, :n])
    masses = [(side / side.sum()).astype(np.float32) for side in (supply, demand)]
    temperature, spread, weights = unit, np.inf, np.empty(cost.shape, np.float32)
    for _ in range(MAX_LEVELS):
        temperature /= COOLING
        np.subtract(u[:, None], cost, out=work)
        work += v
        np.multiply(work, 1 / temperature, out=weights, casting="same_kind")
        np.exp(weights.clip(*EXPONENTS, out=weights), out=weights)
        rows, columns = _scale(weights, masses[0], masses[1], control)
        u, v = u + temperature * rows.astype(float), v + temperature * columns.astype(float)
        scaled = masses[0] * np.exp(rows), (masses[1] * np.exp(columns))[:n]
        before, spread = spread, _spread(weights[:, :n], *scaled)
        if spread <= target or before < MIN_GAIN * spread:
            break
    shift = -v[n] if surplus > 0 else u.max()  # a surplus is worth nothing
    return Estimate(np.nan_to_num(np.append(u - shift, v[:n] + shift)), temperature, unit)


def _typical(reduced: Floats) -> float:
    rng = np.random.default_rng(0)
    sample = reduced.flat[rng.integers(reduced.size, size=min(COST_SAMPLE, 4 * reduced.size))]
    sample = sample[(sample > 0) & (sample < np.inf)]
    if not len(sample):
        return 1.0
    return float(min(np.quantile(sample, LOW_QUANTILE) / LOW_QUANTILE, sample.max()))


def _scale(
    weights: Singles, supply: Singles, demand: Singles, control: Control
) -> tuple[Singles, Singles]:
    """The logarithms of the factors for the rows and the columns."""
    rows, columns = np.zeros_like(supply), np.zeros_like(demand)
    for sweep in range(MAX_SWEEPS):
        check_limits(control)
        excess = rows + np.log(weights @ (demand * np.exp(columns)))
        if sweep and supply @ abs(excess) < MARGINAL_TOL:
            break
        rows = _corrected(rows, excess)
        columns = _corrected(columns, columns + np.log((supply * np.exp(rows)) @ weights))
    return rows, columns


def _corrected(factors: Singles, excess: Singles) -> Singles:
    # Overshooting speeds up small corrections, but would make large ones diverge.
    step = excess + (OVERRELAXATION - 1) * excess.clip(-SMALL_CORRECTION, SMALL_CORRECTION)
    return (factors - step).clip(-LARGEST_STEP, LARGEST_STEP)


def _spread(weights: Singles, rows: Singles, columns: Singles) -> float:
    """Over how many routes a node of the larger side sends its flow, from a sample of them."""
    if len(rows) < len(columns):
        return _spread(weights.T, columns, rows)
    flows = weights[:: 1 + weights.size // SPREAD_SAMPLE] * columns.astype(float)
    return float(np.mean(flows.sum(axis=1) ** 2 / (flows**2).sum(axis=1)))
