"""Floats read as the decimals that they print as, in which 0.1 + 0.2 is 0.3."""

from decimal import Decimal
from math import lcm
from typing import NamedTuple

import numpy as np

from fdipa_kernels.arrays import Flags, Floats

# The relative rounding error of an amount. Spreadsheets save 15 digits, which is half of this.
REL_ERROR = 1e-14
LARGEST_WHOLE = 2.0**53  # beyond it, a float is whole only by rounding
_SHORT_DIGITS = 12
_EPSILON = np.finfo(float).eps
_MAX_DRIFT = 4 * _EPSILON  # how far a little arithmetic moves a short decimal


class Decimals(NamedTuple):
    """The numbers `counts[k] / scale`, exactly."""

    counts: list[int]
    scale: int


def is_whole(values: Floats) -> Flags:
    return (values == np.rint(values)) & (abs(values) <= LARGEST_WHOLE)


def as_decimals(values: Floats) -> Decimals:
    if is_whole(values).all():
        return Decimals(values.astype(np.int64).tolist(), 1)
    ratios = [Decimal(repr(value)).as_integer_ratio() for value in values.tolist()]
    scale = lcm(*{below for _, below in ratios})
    return Decimals([above * (scale // below) for above, below in ratios], scale)


def without_noise(values: Floats) -> Floats:
    """Remove the noise of a little arithmetic: 0.30000000000000004 becomes 0.3."""
    result, inexact = values.copy(), np.flatnonzero(~is_whole(values))
    given = values[inexact]
    short = np.array([float(f"{value:.{_SHORT_DIGITS}g}") for value in given.tolist()])
    result[inexact] = np.where(abs(short - given) <= _MAX_DRIFT * abs(given), short, given)
    return result


def rounding_in(*amounts: Floats) -> float:
    """How far totals of these may differ by rounding alone. Whole numbers alone have none."""
    values = np.concatenate(amounts)
    values = values[np.isfinite(values)]
    inexact = values[~is_whole(values)]
    # The second term is the last digit of a total, in which a tiny amount is lost: 1 + 1e-17.
    return float(REL_ERROR * inexact.sum() + _EPSILON / 2 * values.sum()) if len(inexact) else 0.0


def total(values: Floats) -> float:
    if not np.isfinite(values).all():
        return float(values.sum())
    counts, scale = as_decimals(values)
    return sum(counts) / scale


def dot(first: Floats, second: Floats) -> float:
    a, b = as_decimals(first), as_decimals(second)
    return sum(x * y for x, y in zip(a.counts, b.counts, strict=True)) / (a.scale * b.scale)
