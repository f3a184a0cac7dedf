"""Rays that prove an LP infeasible or unbounded, checked on the LP's own data.

A ray must keep some products on one side of zero, and have a positive objective. Each product may
be violated by a tiny share of its magnitude, the sum of the absolute values of its terms. So the
proof is exact for a matrix that differs from A only in the tenth digit of its entries. A test
against the size of the whole ray would call `max x with 1e-7·x ≤ 1` unbounded.
"""

import math

import numpy as np
import scipy.sparse as sp

from fdipa_kernels.arrays import Floats, Ints, LinearProgram
from fdipa_kernels.jit import Unit, fixed_entry, kernel

MAX_VIOLATION = 1e-9  # of a product, relative to its magnitude
VIOLATION_PER_OBJECTIVE = 1e-7  # and absolute, for a ray of size 1, per unit of its objective
MIN_OBJECTIVE = 1e-11  # under this share of its magnitude, it may be rounding error in the data
MARGIN = 1e3  # the objective's share of its magnitude must exceed every violation's by this
PRUNING_PASSES = 50
KEPT_OBJECTIVE = 0.5  # the share of the objective that must survive a pass


def matrix_of(lp: LinearProgram) -> sp.csc_array:
    start, index, value = lp.matrix
    return sp.csc_array((value, index, start), shape=(len(lp.row_lower), len(lp.cost)))


def farkas_ray(lp: LinearProgram, y: Floats, ends: Ints | None = None) -> Floats | None:
    """y, cleaned and scaled, if it proves that no x meets the rows and bounds.

    `ends` says where each column of the matrix ends, if there are gaps between them.
    """
    y = np.where(np.isinf(np.where(y > 0, lp.row_lower, lp.row_upper)), 0.0, y)
    return _certified(lp, ends, y, True, len(lp.cost))


def improving_ray(lp: LinearProgram, d: Floats, ends: Ints | None = None) -> Floats | None:
    """d, cleaned and scaled, if x + t·d stays feasible and its cost falls, for every t > 0."""
    d = np.where(np.isfinite(np.where(d > 0, lp.col_upper, lp.col_lower)), 0.0, d)
    return _certified(lp, ends, d, False, len(lp.row_lower))


def _certified(
    lp: LinearProgram, ends: Ints | None, ray: Floats, farkas: bool, products: int
) -> Floats | None:
    ends = lp.matrix.start[1:] if ends is None else ends
    return ray if _certify(lp, ends, farkas, ray, np.empty(products), np.empty(products)) else None


@fixed_entry(Unit.RAYS)
def _certify(
    lp: LinearProgram, ends: Ints, farkas: bool, ray: Floats, products: Floats, magnitudes: Floats
) -> bool:
    """Zero entries of the ray until its products with the matrix have the required signs.

    An iterate is a ray plus noise, and a product of noise alone may have any sign. So the entries
    of every failing product go. If that takes the objective with it, there was no ray.
    """
    A, least = lp.matrix, 0.0
    for _ in range(PRUNING_PASSES):
        size = 0.0
        for entry in ray:
            size = math.inf if math.isnan(entry) else max(size, abs(entry))
        if not 0 < size < math.inf:
            break
        for k in range(len(ray)):
            ray[k] /= size
        for k in range(len(products)):
            products[k] = magnitudes[k] = 0.0
        for j in range(len(lp.cost)):
            for e in range(A.start[j], ends[j]):
                k, term = (j, -ray[A.index[e]]) if farkas else (A.index[e], ray[j])
                products[k] += A.value[e] * term
                magnitudes[k] += abs(A.value[e] * term)
        value, size_of_value = _objective(lp, farkas, ray, products, magnitudes)
        if not value > least / size:
            break
        failing, proven = False, value > MIN_OBJECTIVE * size_of_value
        for k in range(len(products)):
            violation = _violation(lp, farkas, k, products[k])
            failing |= violation > MAX_VIOLATION * magnitudes[k]
            proven &= violation <= VIOLATION_PER_OBJECTIVE * min(value, 1.0)
            proven &= MARGIN * violation <= value / size_of_value * magnitudes[k]
        if not failing:
            return proven
        for j in range(len(lp.cost)):
            for e in range(A.start[j], ends[j]):
                k, source = (j, A.index[e]) if farkas else (A.index[e], j)
                if _violation(lp, farkas, k, products[k]) > MAX_VIOLATION * magnitudes[k]:
                    ray[source] = 0.0
        least = KEPT_OBJECTIVE * value
    return False


@kernel
def _violation(lp: LinearProgram, farkas: bool, k: int, product: float) -> float:
    """A reduced cost must press on a bound, and a row's activity must not run into one."""
    if farkas:
        wrong = math.isinf(lp.col_lower[k] if product > 0 else lp.col_upper[k])
    else:
        wrong = math.isfinite(lp.row_upper[k] if product > 0 else lp.row_lower[k])
    return abs(product) * wrong


@kernel
def _objective(
    lp: LinearProgram, farkas: bool, ray: Floats, products: Floats, magnitudes: Floats
) -> tuple[float, float]:
    """The ray's objective, and the magnitude of that."""
    value = size = 0.0
    for k in range(len(ray)):
        if ray[k] != 0:
            rate = (lp.row_lower[k] if ray[k] > 0 else lp.row_upper[k]) if farkas else -lp.cost[k]
            value, size = value + ray[k] * rate, size + abs(ray[k] * rate)
    for j in range(len(products) if farkas else 0):
        bound = lp.col_lower[j] if products[j] > 0 else lp.col_upper[j]
        if products[j] != 0 and math.isfinite(bound):
            value, size = value + products[j] * bound, size + magnitudes[j] * abs(bound)
    return value, size
