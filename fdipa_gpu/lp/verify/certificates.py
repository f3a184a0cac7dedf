"""Rays that prove an LP infeasible or unbounded, checked on the LP's own data.

A ray must keep some products on one side of zero. Each may miss by a tiny share of its own terms,
so the proof is exact for a matrix that differs from A only in the tenth digit of its entries.
A test against the size of the whole ray would call `max x with 1e-7·x ≤ 1` unbounded.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

from fdipa_kernels.arrays import Flags, Floats, LinearProgram, inner

LEAK = 1e-9  # the share of its terms by which a product may miss
LEAK_PER_GAIN = 1e-7  # and how much it may miss by, for a ray of size 1, per unit of gain
LEAST_GAIN = 1e-11  # a gain under this share of its terms may be rounding error in the data
MARGIN = 1e3  # the gain's share of its terms must exceed every leak's by this
PRUNING_PASSES = 50
KEPT_GAIN = 0.5  # the share of the gain that must survive a pass

# From a ray, its products and their terms: the gain, and the sum of the magnitudes of its terms.
Gain = Callable[[Floats, Floats, Floats], tuple[float, float]]


def matrix_of(lp: LinearProgram) -> sp.csc_array:
    start, index, value = lp.matrix
    return sp.csc_array((value, index, start), shape=(len(lp.row_lower), len(lp.cost)))


def farkas_ray(lp: LinearProgram, y: Floats) -> Floats | None:
    """y, cleaned and scaled, if it proves that no x meets the rows and bounds."""

    def gain(ray: Floats, reduced_costs: Floats, terms: Floats) -> tuple[float, float]:
        sides = np.where(ray > 0, lp.row_lower, lp.row_upper)
        bounds = np.where(reduced_costs > 0, lp.col_lower, lp.col_upper)
        sides[ray == 0] = bounds[np.isinf(bounds)] = 0.0
        size = inner(abs(ray), abs(sides)) + inner(terms, abs(bounds) * (reduced_costs != 0))
        return inner(ray, sides) + inner(reduced_costs, bounds), size

    y = np.where(np.isinf(np.where(y > 0, lp.row_lower, lp.row_upper)), 0.0, y)
    return _certify(y, -matrix_of(lp).T, np.isinf(lp.col_upper), np.isinf(lp.col_lower), gain)


def improving_ray(lp: LinearProgram, d: Floats) -> Floats | None:
    """d, cleaned and scaled, if x + t·d stays feasible and its cost falls, for every t > 0."""

    def gain(ray: Floats, activities: Floats, terms: Floats) -> tuple[float, float]:
        return -inner(lp.cost, ray), inner(abs(lp.cost), abs(ray))

    d = np.where(np.isfinite(np.where(d > 0, lp.col_upper, lp.col_lower)), 0.0, d)
    return _certify(d, matrix_of(lp), np.isfinite(lp.row_lower), np.isfinite(lp.row_upper), gain)


@np.errstate(all="ignore")
def _certify(
    ray: Floats, matrix: Any, not_negative: Flags, not_positive: Flags, gain_of: Gain
) -> Floats | None:
    """Zero entries of the ray until its products with `matrix` have the required signs.

    An iterate is a ray plus noise, and a product of noise alone may have any sign. So the entries
    of every failing product go. If that takes the gain with it, there was no ray.
    """
    magnitudes, least = abs(matrix), 0.0
    for _ in range(PRUNING_PASSES):
        size = abs(ray).max(initial=0)
        if not 0 < size < np.inf:
            break
        ray, least = ray / size, least / size
        products, terms = matrix @ ray, magnitudes @ abs(ray)
        gain, gain_terms = gain_of(ray, products, terms)
        leaks = abs(products) * np.where(products > 0, not_positive, not_negative)
        failing = leaks > LEAK * terms
        if not gain > least:
            break
        if not failing.any():
            proven = (
                gain > LEAST_GAIN * gain_terms
                and leaks.max(initial=0) <= LEAK_PER_GAIN * min(gain, 1.0)
                and np.all(MARGIN * leaks <= gain / gain_terms * terms)
            )
            return ray if proven else None
        ray, least = np.where(magnitudes.T @ failing > 0, 0.0, ray), KEPT_GAIN * gain
    return None
