"""How far each cost and each active bound of a row can move before the basis must change."""

import numpy as np

from fdipa_kernels.arrays import BASIC, LOWER, UPPER, Floats2D
from fdipa_kernels.cpu.simplex.basis import find_column, find_inverse_row, find_row
from fdipa_kernels.cpu.simplex.state import DOWN, UP, Simplex
from fdipa_kernels.jit import Unit, fixed_entry, kernel


@fixed_entry(Unit.RANGING)
def find_ranges(s: Simplex, first: int, end: int, ranges: Floats2D) -> None:
    """For these variables, at an optimal basis: a column's costs, or a row's bounds, unscaled."""
    for k in range(first, end):
        if k < s.n:
            fall, rise = _cost_changes(s, k)
            low, high = (s.cost[k] - fall) / s.scale[k], (s.cost[k] + rise) / s.scale[k]
        else:
            low, high = _bound_range(s, k)
            low, high = low * s.scale[k], high * s.scale[k]
        ranges[k, 0], ranges[k, 1] = low, high


@kernel
def _cost_changes(s: Simplex, j: int) -> tuple[float, float]:
    """How far the cost can fall and rise before a reduced cost changes its sign."""
    if s.status[j] != BASIC:
        fall = max(s.d[j], 0.0) if s.moves[j] & UP else np.inf
        return fall, max(-s.d[j], 0.0) if s.moves[j] & DOWN else np.inf
    find_inverse_row(s, j)
    find_row(s, j)
    fall = rise = np.inf
    for e in range(s.row.count):
        k, entry = s.row.index[e], s.row.value[e]
        for direction, sign in ((UP, 1.0), (DOWN, -1.0)):
            if s.moves[k] & direction and abs(entry) > s.min_pivot:
                limit = max(sign * s.d[k], 0.0) / abs(entry)
                fall, rise = (
                    (fall, min(rise, limit)) if sign * entry > 0 else (min(fall, limit), rise)
                )
    return fall, rise


@kernel
def _bound_range(s: Simplex, k: int) -> tuple[float, float]:
    """An active bound moves until a basic variable reaches a bound, or it meets the other one.

    In a row that is not active, the nearer bound can move up to the activity.
    """
    x, lower, upper = s.x[k], s.lower[k], s.upper[k]
    if s.status[k] != LOWER and s.status[k] != UPPER:
        if lower == upper:
            return lower, upper
        if lower == -np.inf and upper == np.inf:
            return lower, upper
        return (-np.inf, max(x, lower)) if x - lower <= upper - x else (min(x, upper), np.inf)
    find_column(s, k)
    fall = upper - lower if lower < upper and s.status[k] == UPPER else np.inf
    rise = upper - lower if lower < upper and s.status[k] == LOWER else np.inf
    for e in range(s.column.count):
        basic, entry = s.column.index[e], s.column.value[e]
        if abs(entry) > s.min_pivot:
            down = max(s.x[basic] - s.lower[basic], 0.0) / abs(entry)
            up = max(s.upper[basic] - s.x[basic], 0.0) / abs(entry)
            fall, rise = min(fall, up if entry > 0 else down), min(rise, down if entry > 0 else up)
    return x - fall, x + rise
