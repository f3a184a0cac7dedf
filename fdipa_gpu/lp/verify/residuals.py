"""The KKT residuals of a point, measured on the LP's own data.

A residual is relative to 1 plus the magnitude of its sum: Σ|aᵢⱼxⱼ|, or |cⱼ| + Σ|aᵢⱼyᵢ|.
"""

import math
from typing import NamedTuple

import numpy as np

from fdipa_kernels.arrays import BASIC, LOWER, UPPER, Bytes, Floats, Floats2D, Ints, LinearProgram
from fdipa_kernels.jit import Unit, fixed_entry, kernel

PROMISED_FEASIBILITY = 100.0  # in units of the tolerance
WANTED_FEASIBILITY = 10.0  # errors at the promised level can move the objective unseen by the gap
ZERO_SHARE = 1e-15  # of its magnitude: a smaller reduced cost is zero as far as float64 can tell
# Beyond the promise: a residual of this many tolerances of the row's own bound, or of the column's
# own cost, suggests that there is no optimum, unless it is under NOISE of the magnitude.
UNSCALED_LIMIT, NOISE = 1e4, 1e-13
BASIS_ACCURACY = 1e-9  # whatever the tolerance
_NO_BASIS = np.empty(0, np.int8)


class KktResiduals(NamedTuple):
    """A point of the minimisation with its duals, and its relative errors."""

    x: Floats
    y: Floats
    z: Floats
    value: float
    primal: float
    dual: float
    gap: float
    raw_gap: float  # with reduced costs at the level of rounding counted like any other
    unscaled: float  # the residuals relative to their own bound or cost, over UNSCALED_LIMIT
    bound: float  # on the optimum, from the duals; it holds as far as `dual` is zero
    basis: float  # how far a nonbasic variable is from its bound, or a basic one's dual from zero

    def error(self) -> float:
        """The least tolerance at which the point keeps the promise of `optimal`."""
        return max(self.gap, max(self.primal, self.dual, self.raw_gap) / PROMISED_FEASIBILITY)

    def strict_error(self) -> float:
        """What an iteration that still advances must bring down to the tolerance."""
        residual = max(self.primal, self.dual) / WANTED_FEASIBILITY
        return max(self.gap, self.raw_gap, residual, self.unscaled)


def kkt_residuals(
    lp: LinearProgram,
    offset: float,
    x: Floats,
    y: Floats,
    ends: Ints | None = None,
    basis: Bytes = _NO_BASIS,
) -> KktResiduals:
    """For x moved into its bounds, and y without the multipliers of bounds that are absent.

    `ends` says where each column of the matrix ends, if there are gaps between them. `basis` has
    the statuses of the columns, and then those of the rows.
    """
    x, y, z, rows = x.copy(), y.copy(), np.empty(len(x)), np.zeros((len(y), 2))
    ends = lp.matrix.start[1:] if ends is None else ends
    value, bound, noise, primal, dual, unscaled, off = _measure(lp, ends, basis, x, y, z, rows)
    size = 1 + abs(value + offset)
    errors = primal, dual, abs(value - bound) / size, abs(value - bound - noise) / size, unscaled
    if not math.isfinite(sum(errors)):
        errors = math.inf, math.inf, math.inf, math.inf, math.inf
    return KktResiduals(x, y, z, value + offset, *errors, bound + min(noise, 0.0) + offset, off)


@fixed_entry(Unit.VERIFICATION)
def _measure(
    lp: LinearProgram, ends: Ints, basis: Bytes, x: Floats, y: Floats, z: Floats, rows: Floats2D
) -> tuple[float, float, float, float, float, float, float]:
    A, cost_unit = lp.matrix, _unit(lp.cost, lp.cost)
    value = bound = noise = primal = dual = unscaled = off_basis = 0.0
    for i in range(len(y)):
        limit = lp.row_lower[i] if y[i] > 0 else lp.row_upper[i]
        if abs(limit) == math.inf:
            y[i] = limit = 0.0
        bound += y[i] * limit
    for j in range(len(x)):
        if x[j] < lp.col_lower[j] or x[j] > lp.col_upper[j]:
            x[j] = min(max(x[j], lp.col_lower[j]), lp.col_upper[j])
        value += lp.cost[j] * x[j]
        aty, magnitude = 0.0, abs(lp.cost[j])
        entries = range(np.uint32(A.start[j]), np.uint32(ends[j]))
        for e in entries:
            term = A.value[e] * y[np.uint32(A.index[e])]
            aty, magnitude = aty + term, magnitude + abs(term)
        if x[j] != 0:  # most of a vertex is zero
            for e in entries:
                row = np.uint32(A.index[e])
                rows[row, 0] += A.value[e] * x[j]
                rows[row, 1] += abs(A.value[e] * x[j])
        z[j] = lp.cost[j] - aty
        if len(basis) and basis[j] == BASIC:
            off_basis = _worse(off_basis, abs(z[j]) / (1 + magnitude))
        elif len(basis) and x[j] != _bound_of(basis[j], lp.col_lower[j], lp.col_upper[j]):
            off_basis = math.inf
        limit = lp.col_lower[j] if z[j] > 0 else lp.col_upper[j]
        if abs(limit) == math.inf:
            dual = _worse(dual, abs(z[j]) / (1 + magnitude))
            excess = abs(z[j]) - NOISE * magnitude
            unscaled = max(unscaled, excess / (cost_unit + abs(lp.cost[j])))
        elif abs(z[j]) <= ZERO_SHARE * magnitude:  # times a bound of 1e9 it would swamp the gap
            noise += z[j] * limit
            z[j] = 0.0
        else:
            bound += z[j] * limit
        if len(basis) and basis[j] == BASIC and abs(z[j]) <= NOISE * magnitude:
            z[j] = 0.0  # as users of a basis expect
    row_unit = _unit(lp.row_lower, lp.row_upper)
    for i in range(len(y)):
        activity, magnitude = rows[i, 0], rows[i, 1]
        limit = min(max(activity, lp.row_lower[i]), lp.row_upper[i])
        primal = _worse(primal, abs(activity - limit) / (1 + magnitude))
        excess = abs(activity - limit) - NOISE * magnitude
        unscaled = max(unscaled, excess / (row_unit + abs(limit)))
        if len(basis) and basis[len(x) + i] == BASIC:
            off_basis = _worse(off_basis, abs(y[i]))
        elif len(basis):
            limit = _bound_of(basis[len(x) + i], lp.row_lower[i], lp.row_upper[i])
            off_basis = _worse(off_basis, abs(activity - limit) / (1 + magnitude))
    return value, bound, noise, primal, dual, unscaled / UNSCALED_LIMIT, off_basis


@kernel
def _bound_of(status: int, lower: float, upper: float) -> float:
    return lower if status == LOWER else upper if status == UPPER else 0.0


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
