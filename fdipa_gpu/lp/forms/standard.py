"""From a general LP to the scaled equality form that the iteration works on, and back."""

import math
import sys
from typing import NamedTuple

import numpy as np

from fdipa_kernels.arrays import Csc, Floats, Ints, LinearProgram, StandardForm
from fdipa_kernels.jit import Unit, fixed_entry, kernel
from fdipa_presolve.scaling import scale_factors

CLUSTER_GAP = 10  # binary orders of magnitude without a bound that set the larger ones apart
EXPONENTS = 256  # of either sign, that are told apart


class Mapping(NamedTuple):
    """Column k of the standard form, times `unit[k]`, is column `source[k]` of the LP.

    The slacks come after these columns. Fixed columns are left out, and keep their value in `base`.
    """

    source: Ints
    unit: Floats
    base: Floats

    def direction(self, dx: Floats) -> Floats:
        return self._scatter(dx, np.zeros(len(self.base)))

    def point(self, x: Floats) -> Floats:
        return self._scatter(x, self.base.copy())

    def restrict(self, x: Floats, size: int) -> Floats:
        """The inverse of `point`, with zeros for the slacks."""
        result = np.zeros(size)
        result[: len(self.unit)] = x[self.source] / self.unit
        return result

    def _scatter(self, values: Floats, result: Floats) -> Floats:
        result.put(self.source, self.unit * values[: len(self.unit)])
        return result


def standardise(
    lp: LinearProgram, scaling: str, trust_bounds: bool
) -> tuple[StandardForm, Mapping]:
    """The form's objective lacks the constant `lp.cost @ mapping.base`.

    With `trust_bounds`, the start heeds every finite bound, however large.
    """
    m, n = len(lp.row_lower), len(lp.cost)
    row_scale, col_scale = scale_factors(lp.matrix, m, scaling)
    room = len(lp.matrix.value) + m
    matrix = Csc(np.zeros(n + m + 1, np.int32), np.empty(room, np.int32), np.empty(room))
    c, lower, upper = np.zeros((3, n + m))
    counts = np.zeros(2 * EXPONENTS, np.int32)
    infinite_bound = (
        sys.float_info.max if trust_bounds else _infinite_bound(lp, row_scale, col_scale, counts)
    )
    form = StandardForm(matrix, np.zeros(m), c, lower, upper, row_scale, infinite_bound)
    mapping = Mapping(np.empty(n, np.int32), np.empty(n), np.zeros(n))
    kept, size = _fill(lp, col_scale, form, mapping)
    matrix = Csc(matrix.start[: size + 1], matrix.index, matrix.value)
    c, lower, upper = c[:size], lower[:size], upper[:size]
    form = StandardForm(matrix, form.b, c, lower, upper, row_scale, infinite_bound)
    return form, Mapping(mapping.source[:kept], mapping.unit[:kept], mapping.base)


@fixed_entry(Unit.SETUP)
def _infinite_bound(lp: LinearProgram, row_scale: Floats, col_scale: Floats, counts: Ints) -> float:
    """The top of the cluster of ordinary bounds, as modellers often write 1e9 for "no bound"."""
    forced = 0.0  # the largest magnitude that some row or variable must reach
    for i in range(len(row_scale)):
        lower, upper = lp.row_lower[i] * row_scale[i], lp.row_upper[i] * row_scale[i]
        forced = max(forced, _count(lower, upper, counts))
    for j in range(len(col_scale)):
        lower, upper = lp.col_lower[j] / col_scale[j], lp.col_upper[j] / col_scale[j]
        forced = max(forced, _count(lower, upper, counts))
    top = below = total = 0
    for count in counts:
        total += count
    # The cluster starts from the median bound; or from 1, if that lies between it and the least.
    while below + counts[top] < (total / 2 if top < EXPONENTS else min(total, 1)):
        top, below = top + 1, below + counts[top]
    top = max(top, _level(forced)) if forced else top
    for level in range(top, len(counts)):
        if counts[level] and level <= top + CLUSTER_GAP:
            top = level
    return math.ldexp(1.0, top - EXPONENTS)


@kernel
def _count(lower: float, upper: float, counts: Ints) -> float:
    for bound in (abs(lower), abs(upper)):
        if 0 < bound < math.inf:
            counts[_level(bound)] += 1
    return max(lower, -upper)


@kernel
def _level(size: float) -> int:
    return min(max(math.frexp(size)[1] + EXPONENTS, 0), 2 * EXPONENTS - 1)


@fixed_entry(Unit.SETUP)
def _fill(
    lp: LinearProgram, col_scale: Floats, form: StandardForm, mapping: Mapping
) -> tuple[int, int]:
    A, result, row_scale = lp.matrix, form.matrix, form.row_scale
    k = end = 0
    for j in range(len(lp.cost)):
        if lp.col_lower[j] == lp.col_upper[j]:
            mapping.base[j] = lp.col_lower[j]
            for e in range(A.start[j], A.start[j + 1]):
                form.b[A.index[e]] -= row_scale[A.index[e]] * A.value[e] * lp.col_lower[j]
            continue
        unit, form.lower[k], form.upper[k] = _orient(col_scale[j], lp.col_lower[j], lp.col_upper[j])
        mapping.source[k], mapping.unit[k], form.c[k] = j, unit, unit * lp.cost[j]
        for e in range(A.start[j], A.start[j + 1]):
            result.index[end] = A.index[e]
            result.value[end] = row_scale[A.index[e]] * A.value[e] * unit
            end += 1
        k += 1
        result.start[k] = end
    kept = k
    for i in range(len(form.b)):
        lower, upper = row_scale[i] * lp.row_lower[i], row_scale[i] * lp.row_upper[i]
        b = lower if abs(lower) <= abs(upper) else upper
        b = b if abs(b) <= form.infinite_bound or not lower < 0 < upper else 0.0
        form.b[i] += b
        if lower < upper:  # the slack is the row's distance from its smaller bound
            sign, form.lower[k], form.upper[k] = _orient(1.0, lower - b, upper - b)
            result.index[end], result.value[end] = i, -sign
            k, end = k + 1, end + 1
            result.start[k] = end
    return kept, k


@kernel
def _orient(scale: float, lower: float, upper: float) -> tuple[float, float, float]:
    """A variable's unit and its bounds in that unit, mirrored if the upper bound is the nearer."""
    if abs(upper) < abs(lower):
        return -scale, -upper / scale, -lower / scale
    return scale, lower / scale, upper / scale
