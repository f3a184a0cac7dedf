"""How near a point is to optimal, measured on the LP's own data."""

import math
from typing import NamedTuple

import numpy as np

from fdipa_kernels.arrays import (
    Floats,
    Floats2D,
    LinearProgram,
)
from fdipa_kernels.jit import Unit, fixed_entry, kernel

PROMISED_FEASIBILITY = 100.0  # in units of the tolerance
WANTED_FEASIBILITY = 10.0  # errors at the promised level can move the objective unseen by the gap
ROUNDING = 1e-15  # of its terms: a smaller reduced cost is zero as far as float64 can tell
# Beyond the promise: a miss of this many tolerances of the row's own side, or of the column's own
# cost, suggests that there is no optimum, unless it is under NOISE of the terms.
DOUBTFUL, NOISE = 1e4, 1e-13


class Assessment(NamedTuple):
    """A point of the minimisation with its duals, and its relative errors."""

    x: Floats
    y: Floats
    z: Floats
    value: float
    primal: float
    dual: float
    gap: float
    raw_gap: float  # with reduced costs at the level of rounding priced like any other
    doubt: float  # the residuals again, excused neither by large terms nor by small data
    bound: float  # on the optimum, from the duals; it holds as far as `dual` is zero

    def error(self) -> float:
        """The least tolerance at which the point keeps the promise of `optimal`."""
        return max(self.gap, max(self.primal, self.dual, self.raw_gap) / PROMISED_FEASIBILITY)

    def strict_error(self) -> float:
        """What an iteration that still advances must bring down to the tolerance."""
        residual = max(self.primal, self.dual) / WANTED_FEASIBILITY
        return max(self.gap, self.raw_gap, residual, self.doubt)


def assess(lp: LinearProgram, offset: float, x: Floats, y: Floats) -> Assessment:
    """Judge x moved into its bounds, and y without the entries that press on no bound."""
    x, y, z = x.copy(), y.copy(), np.empty(len(x))
    value, bound, noise, primal, dual, doubt = _measure(lp, x, y, z, np.zeros((len(y), 2)))
    size = 1 + abs(value + offset)
    errors = primal, dual, abs(value - bound) / size, abs(value - bound - noise) / size, doubt
    if not math.isfinite(sum(errors)):
        errors = math.inf, math.inf, math.inf, math.inf, math.inf
    return Assessment(x, y, z, value + offset, *errors, bound + min(noise, 0.0) + offset)


@fixed_entry(Unit.VERIFICATION)
def _measure(
    lp: LinearProgram, x: Floats, y: Floats, z: Floats, rows: Floats2D
) -> tuple[float, float, float, float, float, float]:
    A, cost_unit = lp.matrix, _unit(lp.cost, lp.cost)
    value = bound = noise = primal = dual = doubt = 0.0
    for i in range(len(y)):
        side = lp.row_lower[i] if y[i] > 0 else lp.row_upper[i]
        if abs(side) == math.inf:
            y[i] = side = 0.0
        bound += y[i] * side
    for j in range(len(x)):
        if x[j] < lp.col_lower[j] or x[j] > lp.col_upper[j]:
            x[j] = min(max(x[j], lp.col_lower[j]), lp.col_upper[j])
        value += lp.cost[j] * x[j]
        priced, terms = 0.0, abs(lp.cost[j])
        for e in range(A.start[j], A.start[j + 1]):
            i = A.index[e]
            rows[i, 0] += A.value[e] * x[j]
            rows[i, 1] += abs(A.value[e] * x[j])
            priced += A.value[e] * y[i]
            terms += abs(A.value[e] * y[i])
        z[j] = lp.cost[j] - priced
        side = lp.col_lower[j] if z[j] > 0 else lp.col_upper[j]
        if abs(side) == math.inf:
            dual = _worse(dual, abs(z[j]) / (1 + terms))
            doubt = max(doubt, (abs(z[j]) - NOISE * terms) / (cost_unit + abs(lp.cost[j])))
        elif abs(z[j]) <= ROUNDING * terms:  # times a bound of 1e9 it would swamp the gap
            noise += z[j] * side
            z[j] = 0.0
        else:
            bound += z[j] * side
    side_unit = _unit(lp.row_lower, lp.row_upper)
    for i in range(len(y)):
        activity, terms = rows[i, 0], rows[i, 1]
        side = min(max(activity, lp.row_lower[i]), lp.row_upper[i])
        primal = _worse(primal, abs(activity - side) / (1 + terms))
        doubt = max(doubt, (abs(activity - side) - NOISE * terms) / (side_unit + abs(side)))
    return value, bound, noise, primal, dual, doubt / DOUBTFUL


@kernel
def _unit(first: Floats, second: Floats) -> float:
    """1, or the largest finite magnitude in these vectors if all are smaller."""
    largest = 0.0
    for k in range(len(first)):
        for size in (abs(first[k]), abs(second[k])):
            largest = max(largest, size if size < math.inf else 0.0)
    return largest if 0 < largest < 1 else 1.0


@kernel
def _worse(worst: float, error: float) -> float:
    return math.inf if math.isnan(error) else max(worst, error)
