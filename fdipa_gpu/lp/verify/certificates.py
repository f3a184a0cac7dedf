"""Rays that prove an LP infeasible or unbounded, checked on the LP's own data.

A ray must keep some products on one side of zero, and have a positive objective. Each product may
be violated by a tiny share of its magnitude, the sum of the absolute values of its terms. So the
proof is exact for a matrix that differs from A only in the tenth digit of its entries. A test
against the size of the whole ray would call `max x with 1e-7·x ≤ 1` unbounded.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

from fdipa_kernels.arrays import Flags, Floats, LinearProgram, inner

MAX_VIOLATION = 1e-9  # of a product, relative to its magnitude
VIOLATION_PER_OBJECTIVE = 1e-7  # and absolute, for a ray of size 1, per unit of its objective
MIN_OBJECTIVE = 1e-11  # under this share of its magnitude, it may be rounding error in the data
MARGIN = 1e3  # the objective's share of its magnitude must exceed every violation's by this
PRUNING_PASSES = 50
KEPT_OBJECTIVE = 0.5  # the share of the objective that must survive a pass

# From a ray, its products and their magnitudes: the ray's objective, and the magnitude of that.
Objective = Callable[[Floats, Floats, Floats], tuple[float, float]]


def matrix_of(lp: LinearProgram) -> sp.csc_array:
    start, index, value = lp.matrix
    return sp.csc_array((value, index, start), shape=(len(lp.row_lower), len(lp.cost)))


def farkas_ray(lp: LinearProgram, y: Floats) -> Floats | None:
    """y, cleaned and scaled, if it proves that no x meets the rows and bounds."""

    def objective(ray: Floats, reduced_costs: Floats, magnitudes: Floats) -> tuple[float, float]:
        row_bounds = np.where(ray > 0, lp.row_lower, lp.row_upper)
        bounds = np.where(reduced_costs > 0, lp.col_lower, lp.col_upper)
        row_bounds[ray == 0] = bounds[np.isinf(bounds)] = 0.0
        size = inner(abs(ray), abs(row_bounds))
        size += inner(magnitudes, abs(bounds) * (reduced_costs != 0))
        return inner(ray, row_bounds) + inner(reduced_costs, bounds), size

    y = np.where(np.isinf(np.where(y > 0, lp.row_lower, lp.row_upper)), 0.0, y)
    return _certify(y, -matrix_of(lp).T, np.isinf(lp.col_upper), np.isinf(lp.col_lower), objective)


def improving_ray(lp: LinearProgram, d: Floats) -> Floats | None:
    """d, cleaned and scaled, if x + t·d stays feasible and its cost falls, for every t > 0."""

    def objective(ray: Floats, activities: Floats, magnitudes: Floats) -> tuple[float, float]:
        return -inner(lp.cost, ray), inner(abs(lp.cost), abs(ray))

    d = np.where(np.isfinite(np.where(d > 0, lp.col_upper, lp.col_lower)), 0.0, d)
    return _certify(
        d, matrix_of(lp), np.isfinite(lp.row_lower), np.isfinite(lp.row_upper), objective
    )


@np.errstate(all="ignore")
def _certify(
    ray: Floats, matrix: Any, not_negative: Flags, not_positive: Flags, objective: Objective
) -> Floats | None:
    """Zero entries of the ray until its products with `matrix` have the required signs.

    An iterate is a ray plus noise, and a product of noise alone may have any sign. So the entries
    of every failing product go. If that takes the objective with it, there was no ray.
    """
    absolute, least = abs(matrix), 0.0
    for _ in range(PRUNING_PASSES):
        size = abs(ray).max(initial=0)
        if not 0 < size < np.inf:
            break
        ray, least = ray / size, least / size
        products, magnitudes = matrix @ ray, absolute @ abs(ray)
        value, size_of_value = objective(ray, products, magnitudes)
        violations = abs(products) * np.where(products > 0, not_positive, not_negative)
        failing = violations > MAX_VIOLATION * magnitudes
        if not value > least:
            break
        if not failing.any():
            proven = (
                value > MIN_OBJECTIVE * size_of_value
                and violations.max(initial=0) <= VIOLATION_PER_OBJECTIVE * min(value, 1.0)
                and np.all(MARGIN * violations <= value / size_of_value * magnitudes)
            )
            return ray if proven else None
        ray, least = np.where(absolute.T @ failing > 0, 0.0, ray), KEPT_OBJECTIVE * value
    return None
