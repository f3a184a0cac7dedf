"""Rays that prove an LP infeasible or unbounded, checked on the LP's own data.

A ray must keep some products on one side of zero, and have a positive objective. Each product may
be violated by a tiny share of its magnitude, the sum of the absolute values of its terms. So the
proof is exact for a matrix that differs from A only in the tenth digit of its entries. A test
against the size of the whole ray would call `max x with 1e-7·x ≤ 1` unbounded.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from fdipa_kernels.arrays import Floats, Ints, LinearProgram
from fdipa_kernels.jit import Unit, fixed_entry, kernel

MAX_VIOLATION = 1e-9  # of a product, relative to its magnitude
VIOLATION_PER_OBJECTIVE = 1e-7  # and absolute, for a ray of size 1, per unit of its objective
MIN_OBJECTIVE = 1e-11  # under this share of its magnitude, it may be rounding error in the data
MARGIN = 1e3  # the objective's share of its magnitude must exceed every violation's by this
EXACT, CANCELLATION = 1e-14, 1e7  # of a magnitude; and a magnitude over the objective
PRUNING_PASSES = 50
KEPT_OBJECTIVE = 0.5  # the share of the objective that must survive a pass


def matrix_of(lp: LinearProgram) -> sp.csc_array:
    start, index, value = lp.matrix
    return sp.csc_array((value, index, start), shape=(len(lp.row_lower), len(lp.cost)))


class Certificate(NamedTuple):
    ray: Floats
    ill_conditioned: bool  # its signs are inexact, and its products cancel by more than that
    inconsistency: float  # a Farkas ray's objective, over its weights times 1 plus their bounds


def certificate(
    lp: LinearProgram, ray: Floats, farkas: bool, ends: Ints | None = None
) -> Certificate | None:
    """The ray, cleaned and scaled, if it is a proof. `ends` is as for `kkt_residuals`.

    A Farkas ray proves that no x meets the rows and bounds. Along an improving ray d, x + t·d
    stays feasible and its cost falls, for every t > 0.
    """
    if farkas:
        ray = np.where(np.isinf(np.where(ray > 0, lp.row_lower, lp.row_upper)), 0.0, ray)
    else:
        ray = np.where(np.isfinite(np.where(ray > 0, lp.col_upper, lp.col_lower)), 0.0, ray)
    ends = lp.matrix.start[1:] if ends is None else ends
    products, magnitudes = np.empty((2, len(lp.cost if farkas else lp.row_lower)))
    proven, doubtful, inconsistency = _certify(lp, ends, farkas, ray, products, magnitudes)
    return Certificate(ray, doubtful, inconsistency) if proven else None


def farkas_ray(lp: LinearProgram, y: Floats) -> Floats | None:
    return found.ray if (found := certificate(lp, y, True)) else None


def improving_ray(lp: LinearProgram, d: Floats) -> Floats | None:
    return found.ray if (found := certificate(lp, d, False)) else None


@fixed_entry(Unit.RAYS)
def _certify(
    lp: LinearProgram, ends: Ints, farkas: bool, ray: Floats, products: Floats, magnitudes: Floats
) -> tuple[bool, bool, float]:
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
        value, size_of_value, weight = _objective(lp, farkas, ray, products, magnitudes)
        if not value > least / size:
            break
        inexact = cancelling = failing = False
        proven = value > MIN_OBJECTIVE * size_of_value
        for k in range(len(products)):
            violation = _violation(lp, farkas, k, products[k])
            failing |= violation > MAX_VIOLATION * magnitudes[k]
            inexact |= violation > EXACT * magnitudes[k]
            cancelling |= magnitudes[k] > CANCELLATION * max(value, abs(products[k]))
            proven &= violation <= VIOLATION_PER_OBJECTIVE * min(value, 1.0)
            proven &= MARGIN * violation <= value / size_of_value * magnitudes[k]
        if not failing:
            return proven, inexact and cancelling, value / weight
        for j in range(len(lp.cost)):
            for e in range(A.start[j], ends[j]):
                k, source = (j, A.index[e]) if farkas else (A.index[e], j)
                if _violation(lp, farkas, k, products[k]) > MAX_VIOLATION * magnitudes[k]:
                    ray[source] = 0.0
        least = KEPT_OBJECTIVE * value
    return False, False, 0.0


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
) -> tuple[float, float, float]:
    """The ray's objective, the magnitude of that, and the sum of weight·(1 + |bound|) in it."""
    value = size = weights = 0.0
    for k in range(len(ray)):
        if ray[k] != 0:
            rate = (lp.row_lower[k] if ray[k] > 0 else lp.row_upper[k]) if farkas else -lp.cost[k]
            value, size = value + ray[k] * rate, size + abs(ray[k] * rate)
            weights += abs(ray[k]) * (1 + abs(rate))
    for j in range(len(products) if farkas else 0):
        bound = lp.col_lower[j] if products[j] > 0 else lp.col_upper[j]
        if products[j] != 0 and math.isfinite(bound):
            # Rounding error would be allowed without a bound, so a far one must not forbid it.
            counts = abs(products[j]) > EXACT * magnitudes[j]
            value += products[j] * bound if counts else min(products[j] * bound, 0.0)
            size += magnitudes[j] * abs(bound) * counts
            weights += abs(products[j]) * (1 + abs(bound))
    return value, size, weights
