"""The KKT residuals of a point, measured on the LP's own data.

The *magnitude* of a sum is that of its terms: Σ|aᵢⱼxⱼ| for a row, and |cⱼ| + Σ|aᵢⱼyᵢ| for a reduced
cost. It excuses only the sum's rounding. What is left is relative to 1 plus the row's own bound, or
the column's own cost.
"""

import math
from typing import NamedTuple

import numpy as np

from fdipa_kernels.arrays import (
    BASIC,
    LOWER,
    UPPER,
    Bytes,
    Floats,
    Floats2D,
    Ints,
    LinearProgram,
    inner,
)
from fdipa_kernels.cpu.lowlevel.compensated import add_product
from fdipa_kernels.jit import Unit, fixed_entry, kernel

PROMISED_FEASIBILITY = 100.0  # in units of the tolerance
ROUNDING = 1e-13  # of a magnitude
COST_ROUNDING, BOUND_ROUNDING = 1e-14, 1e-15  # of Σ|cⱼxⱼ| and Σ|yᵢbᵢ|, in the gap
BASIS_ACCURACY = 1e-9  # whatever the tolerance

# While an iteration still advances, it must do better than the promise, in units of the tolerance:
WANTED_FEASIBILITY = 10.0  # relative to the magnitude, as such errors can move the objective
SAFE_FEASIBILITY = 90.0  # as promised, with room for another order of summation
SMALL_DATA_FEASIBILITY = 1e4  # with the largest bound or cost in place of the 1, if all are smaller

# Small residuals say little about the objective where terms cancel by more than these factors: in
# the objective, in a reduced cost, and in a reduced cost with duals of at most 1.
OBJECTIVE_CANCELLATION, COLUMN_CANCELLATION, ENTRY_CANCELLATION = 1e6, 1e10, 1e6
NEAR_ZERO = 1e-6  # of its magnitude, for a reduced cost that has cancelled
ZERO_SHARE = 1e-15  # of its magnitude: a smaller reduced cost is reported as zero
_NO_BASIS = np.empty(0, np.int8)


class KktResiduals(NamedTuple):
    """A point of the minimisation with its duals, and its relative errors."""

    x: Floats
    y: Floats
    z: Floats
    value: float
    bound: float  # on the optimum, from the duals; it holds as far as `dual` is zero
    primal: float
    dual: float
    gap: float
    plain_gap: float  # without compensated sums
    strict_primal: float  # the least tolerance at which an iteration may end
    strict_dual: float
    basis: float  # how far a nonbasic variable is from its bound, or a basic one's dual from zero
    cancellation: float  # Σ|cⱼxⱼ| + Σ|yᵢaᵢⱼxⱼ|, over 1 + |value|
    column_cancellation: float  # the largest magnitude of a reduced cost near zero, over 1 + |cⱼ|
    largest_dual: float

    def error(self) -> float:
        """The least tolerance at which the point keeps the promise of `optimal`."""
        return max(self.gap, max(self.primal, self.dual) / PROMISED_FEASIBILITY)

    def strict_error(self) -> float:
        return max(self.gap, self.strict_primal, self.strict_dual)

    def worst_cancellation(self) -> float:
        """The factor by which rounding errors may grow, relative to the objective."""
        return max(self.cancellation, self.column_cancellation / (1 + abs(self.value)))

    def terms_cancel(self) -> bool:
        """By so much that the objective may be wrong although the residuals are small."""
        if self.cancellation > OBJECTIVE_CANCELLATION:
            return True
        limit = min(COLUMN_CANCELLATION, ENTRY_CANCELLATION * self.largest_dual)
        return self.column_cancellation > limit > 0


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
    sums, errors = _measure(lp, ends, basis, x, y, z, rows)
    value, bound, gap, rounding, terms, column_cancellation, largest_dual = sums
    size = 1 + abs(value + offset)
    gap = plain_gap = max(abs(gap) - rounding, 0.0) / size
    if not math.isfinite(gap + terms + errors[0] + errors[1]):
        gap, plain_gap, errors = math.inf, math.inf, (math.inf,) * 5
    elif terms > OBJECTIVE_CANCELLATION * size and max(errors[:2]) < 1e-3:
        gap = max(abs(_compensated_gap(lp, ends, x, y)) - rounding, 0.0) / size
    primal, dual, strict_primal, strict_dual, off_basis = errors
    return KktResiduals(
        *(x, y, z, value + offset, bound + offset, primal, dual, gap, plain_gap),
        *(strict_primal, strict_dual, off_basis, terms / size, column_cancellation, largest_dual),
    )


@fixed_entry(Unit.VERIFICATION)
def _measure(
    lp: LinearProgram, ends: Ints, basis: Bytes, x: Floats, y: Floats, z: Floats, rows: Floats2D
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    A, cost_unit, row_unit = (
        lp.matrix,
        unit_of(lp.cost, lp.cost),
        unit_of(lp.row_lower, lp.row_upper),
    )
    value = dual_value = lost = rounding = terms = cancellation = largest_dual = 0.0
    primal = dual = strict_primal = strict_dual = off_basis = 0.0
    for i in range(len(y)):
        limit = lp.row_lower[i] if y[i] > 0 else lp.row_upper[i]
        if abs(limit) == math.inf:
            y[i] = limit = 0.0
        dual_value, largest_dual = dual_value + y[i] * limit, max(largest_dual, abs(y[i]))
    for j in range(len(x)):
        if x[j] < lp.col_lower[j] or x[j] > lp.col_upper[j]:
            x[j] = min(max(x[j], lp.col_lower[j]), lp.col_upper[j])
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
            value, terms = value + lp.cost[j] * x[j], terms + magnitude * abs(x[j])
            rounding += COST_ROUNDING * abs(lp.cost[j] * x[j])
        z[j], own = lp.cost[j] - aty, 1 + abs(lp.cost[j])
        size, limit = abs(z[j]), lp.col_lower[j] if z[j] > 0 else lp.col_upper[j]
        if len(basis) and basis[j] == BASIC:
            off_basis = _worse(off_basis, size / (1 + magnitude))
        elif len(basis) and x[j] != _bound_of(basis[j], lp.col_lower[j], lp.col_upper[j]):
            off_basis = math.inf
        if magnitude > cancellation * own and size < NEAR_ZERO * magnitude:
            cancellation = magnitude / own
        if size <= ROUNDING * magnitude:  # times a bound of 1e9 it would swamp the gap
            dual_value += z[j] * x[j]
            lost += z[j] * (limit - x[j]) if abs(limit) < math.inf else 0.0
            is_basic = len(basis) and basis[j] == BASIC
            z[j] = 0.0 if is_basic or size <= ZERO_SHARE * magnitude else z[j]
        elif abs(limit) < math.inf:
            dual_value += z[j] * limit
        else:
            dual = _worse(dual, size / own)
            strict_dual = max(strict_dual, _strict(size, magnitude, abs(lp.cost[j]), cost_unit))
    for i in range(len(y)):
        activity, magnitude = rows[i, 0], rows[i, 1]
        limit = min(max(activity, lp.row_lower[i]), lp.row_upper[i])
        rounding += BOUND_ROUNDING * abs(y[i] * limit)
        excess = abs(activity - limit) - ROUNDING * magnitude
        if not excess <= 0:
            primal = _worse(primal, excess / (1 + abs(limit)))
            strict_primal = max(strict_primal, _strict(excess, magnitude, abs(limit), row_unit))
        if len(basis) and basis[len(x) + i] == BASIC:
            off_basis = _worse(off_basis, abs(y[i]))
        elif len(basis):
            limit = _bound_of(basis[len(x) + i], lp.row_lower[i], lp.row_upper[i])
            off_basis = _worse(off_basis, abs(activity - limit) / (1 + magnitude))
    bound, gap = dual_value + min(lost, 0.0), value - dual_value
    sums = value, bound, gap, rounding, terms, cancellation, largest_dual
    return sums, (primal, dual, strict_primal, strict_dual, off_basis)


def compensated_products(
    lp: LinearProgram, x: Floats, y: Floats, ends: Ints | None = None
) -> tuple[Floats, Floats, Floats]:
    """A·x and c - Aᵀy as if summed in twice the precision, and the magnitudes of the second."""
    rows, columns = np.zeros((2, len(y))), np.empty((2, len(x)))
    ends = lp.matrix.start[1:] if ends is None else ends
    _multiply(lp, ends, np.array(x), np.array(y), rows, columns)
    return rows[0] + rows[1], columns[0], columns[1]


@fixed_entry(Unit.COMPENSATED)
def _multiply(
    lp: LinearProgram, ends: Ints, x: Floats, y: Floats, rows: Floats2D, columns: Floats2D
) -> None:
    A = lp.matrix
    for j in range(len(x)):
        z, low, magnitude = lp.cost[j], 0.0, abs(lp.cost[j])
        for e in range(A.start[j], ends[j]):
            i = A.index[e]
            rows[0, i], rows[1, i] = add_product(rows[0, i], rows[1, i], A.value[e], x[j], 0.0)
            z, low = add_product(z, low, -A.value[e], y[i], 0.0)
            magnitude += abs(A.value[e] * y[i])
        columns[0, j], columns[1, j] = z + low, magnitude


def _compensated_gap(lp: LinearProgram, ends: Ints, x: Floats, y: Floats) -> float:
    """As Σ dual·slack, in which the large parts of the two objectives no longer appear."""
    activities, z, magnitudes = compensated_products(lp, x, y, ends)
    sides = np.where(y > 0, lp.row_lower, np.where(y < 0, lp.row_upper, 0.0))
    bounds = np.where(z > 0, lp.col_lower, lp.col_upper)
    slacks = np.where(np.isinf(bounds), x, x - bounds) * (abs(z) > ROUNDING * magnitudes)
    return inner(y, activities - sides) + inner(z, slacks)


@kernel
def _strict(error: float, magnitude: float, own: float, unit: float) -> float:
    by_magnitude = error / (WANTED_FEASIBILITY * (1 + magnitude))
    by_unit = error / (SMALL_DATA_FEASIBILITY * (unit + own))
    return max(by_magnitude, error / (SAFE_FEASIBILITY * (1 + own)), by_unit)


@kernel
def _bound_of(status: int, lower: float, upper: float) -> float:
    return lower if status == LOWER else upper if status == UPPER else 0.0


@kernel
def unit_of(first: Floats, second: Floats) -> float:
    """1, or the largest finite size in these vectors if all are smaller."""
    largest = 0.0
    for k in range(len(first)):
        for size in (abs(first[k]), abs(second[k])):
            largest = max(largest, size if size < math.inf else 0.0)
        if largest >= 1:
            break
    return largest if 0 < largest < 1 else 1.0


@kernel
def _worse(worst: float, error: float) -> float:
    return math.inf if math.isnan(error) else max(worst, error)
