"""The least and the greatest activity a·x of a row, and the column bounds that they imply."""

import math
from typing import Any

from fdipa_kernels.jit import inline_kernel, kernel
from fdipa_presolve import tolerances
from fdipa_presolve.tolerances import scale_interval
from fdipa_presolve.workspace import Line, Workspace, entries_of

_SUM_ERROR = 1e-15  # of an activity, relative to its terms


@kernel
def update_activity(work: Workspace, row: Line) -> None:
    """Recompute a row's activity range: updating it would let errors build up."""
    least = most = least_terms = most_terms = largest = 0.0
    least_infinite = most_infinite = 0
    smallest = math.inf
    for entry in entries_of(work.entries, row):
        column = work.lines[entry.other]
        column.candidate = True
        low, high = scale_interval(column.lower, column.upper, entry.value)
        if low == -math.inf:
            least_infinite += 1
        else:
            least += low
            least_terms += abs(low)
        if high == math.inf:
            most_infinite += 1
        else:
            most += high
            most_terms += abs(high)
        smallest = min(smallest, abs(entry.value))
        largest = max(largest, abs(entry.value))
    ranges = work.ranges[row.id]
    ranges.least, ranges.least_terms, ranges.least_infinite = least, least_terms, least_infinite
    ranges.most, ranges.most_terms, ranges.most_infinite = most, most_terms, most_infinite
    ranges.smallest, ranges.largest = smallest, largest
    row.stale = False


@kernel
def tolerated_violation(work: Workspace, row: Line, terms: float) -> float:
    """By how much a row with terms of this size may be violated and still count as feasible."""
    terms += row.bound_terms
    for entry in entries_of(work.entries, row):
        terms += abs(entry.value) * work.lines[entry.other].bound_terms
    unit = min(1.0, work.ranges[row.id].largest) if row.size else 1.0
    return tolerances.CANCELLATION_TOL * terms + tolerances.VIOLATION_TOL * unit


@inline_kernel
def _implies(rhs: float, least: Any, low: float, high: float, unit: float) -> bool:
    """Whether a row's upper bound `rhs` implies that one of its terms is at most `high`.

    That term is at least `low`, and its coefficient has magnitude `unit`. `least` is the least
    activity: its finite sum, the magnitude of those terms, and the number of infinite terms.
    """
    total, terms, infinite = least
    if low == -math.inf:
        infinite, low = infinite - 1, 0.0
    error = _SUM_ERROR * (terms + abs(high))
    # A tie counts, unless the terms are so large that it could hide a real excess.
    allowance = min(2 * error, tolerances.MAX_BOUND_SHIFT * (unit + abs(high)))
    return infinite == 0 and high < math.inf and rhs - (total - low) + error <= high + allowance


@kernel
def implied_bounds(row: Line, ranges: Any, column: Line, value: float) -> tuple[bool, bool]:
    """Whether a row, not stale, implies the lower and the upper bound of one of its columns."""
    low, high = scale_interval(column.lower, column.upper, value)
    least = ranges.least, ranges.least_terms, ranges.least_infinite
    negated_most = -ranges.most, ranges.most_terms, ranges.most_infinite
    top = _implies(row.upper, least, low, high, abs(value))
    bottom = _implies(-row.lower, negated_most, -high, -low, abs(value))
    return (bottom, top) if value > 0 else (top, bottom)
