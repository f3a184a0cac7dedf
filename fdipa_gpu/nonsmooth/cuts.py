"""The cuts ℓᵢ(x) = valueᵢ + slopeᵢ·(x − pointᵢ) that lie below a convex function."""

from collections.abc import Sequence

import numpy as np

from fdipa_gpu.driver.measures import ROUNDING
from fdipa_kernels.arrays import Floats, Longs

ORACLE_NOISE = 1e-13  # of |slope|·|x|, which a value may have lost to cancellation


class CutPool:
    """Each cut is an oracle call's, or a convex combination of those."""

    def __init__(self, size: int) -> None:
        self.points, self.slopes = np.zeros((0, size)), np.zeros((0, size))
        self.values = np.zeros(0)
        self.folds = 0  # while this stays the same, cuts keep their places
        self._calls: Longs = np.zeros(0, dtype=int)  # -1 for a combination
        self._shares: list[Floats] = []  # of the calls in each combination; these cuts come first

    def __len__(self) -> int:
        return len(self.values)

    def add(self, x: Floats, value: float, slope: Floats, call: int) -> None:
        self.points, self.slopes = np.vstack([self.points, x]), np.vstack([self.slopes, slope])
        self.values, self._calls = np.append(self.values, value), np.append(self._calls, call)

    def depths(self, x: Floats, value: float) -> Floats:
        """How far each cut lies below `value` at x. Rounding can only make the answer larger."""
        rises = self.slopes * (x - self.points)
        terms = abs(self.values) + abs(rises).sum(axis=1)
        return abs(value - self.values - rises.sum(axis=1)) + ROUNDING * terms

    def contradiction(
        self, x: Floats, value: float, slope: Floats, tol: float, unit: float
    ) -> float:
        """The most by which a cut passes above this value, or this cut above a known value.

        It is 0 unless that exceeds `tol` of the terms and `unit`.
        """
        steps, sizes = x - self.points, abs(x) + abs(self.points)
        worst = 0.0
        for sign, slopes in ((1, self.slopes), (-1, slope)):
            rises = slopes * steps
            excess = sign * (self.values + rises.sum(axis=1) - value)
            noise = tol * (unit + abs(value) + abs(self.values) + abs(rises).sum(axis=1))
            clear = excess > noise + ORACLE_NOISE * (abs(slopes) * sizes).sum(axis=1)
            if sign < 0:  # a combination's value is not the function's
                clear &= self._calls >= 0
            worst = max(worst, excess[clear].max(initial=0))
        return worst

    def of_calls(self, weights: Floats) -> Floats:
        """The weights of the oracle's calls that give the same combination."""
        first = len(self._shares)
        length = max(map(len, self._shares), default=0)
        total = np.bincount(self._calls[first:], weights[first:], length).astype(float)
        for weight, shares in zip(weights, self._shares, strict=False):
            total[: len(shares)] += weight * shares
        return total

    def fold(self, kept: Longs, mixes: Sequence[Floats], x: Floats, value: float) -> None:
        """Keep only these cuts, after one new cut for each mix of weights, anchored at x."""
        kept, depths = np.sort(kept), self.depths(x, value)
        weights = np.array([mix / mix.sum() for mix in mixes]).reshape(-1, len(self))
        old = [self._shares[k] for k in kept if k < len(self._shares)]
        self._shares = [*map(self.of_calls, weights), *old]
        self.points = np.vstack([np.tile(x, (len(weights), 1)), self.points[kept]])
        self.slopes = np.vstack([weights @ self.slopes, self.slopes[kept]])
        self.values = np.append(value - weights @ depths, self.values[kept])
        self._calls = np.append(np.full(len(weights), -1), self._calls[kept])
        self.folds += 1
