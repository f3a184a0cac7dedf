"""Rounding errors, lengths and violations, as all the solvers measure them."""

import math

import numpy as np

from fdipa_kernels.arrays import Flags, Floats

EPSILON = float(np.finfo(float).eps)
SUM_ROUNDING = 4 * EPSILON  # of a sum, relative to its terms
CANCELLED = 4 * SUM_ROUNDING  # a sum below this share of its terms is 0, as far as float64 tells


def length(v: Floats) -> float:
    return math.sqrt(v @ v)


def long_step(x: Floats) -> float:
    """The distance that counts as a long step from x."""
    return 1 + float(np.linalg.norm(x))


def violations(values: Floats, equality: Flags) -> Floats:
    """Of rows g(x) ≤ 0 and h(x) = 0."""
    return np.where(equality, abs(values), np.maximum(values, 0))
