"""The cutting planes of one function, with control of their number."""

from typing import Any, NamedTuple

import numpy as np

from fdipa_gpu.driver.measures import ROUNDING
from fdipa_kernels.arrays import Floats

NOT_ROUNDING = 1e-7  # a cut this far above its function, relative to its terms, is not convex
CAUTION = 2.0  # the concavity assumed, over the greatest seen


class Sample(NamedTuple):
    """Pieces of a function at one point. The function is the largest."""

    values: Floats
    slopes: Floats
    labels: Any  # a whole number for each piece, by which weights are reported

    @property
    def value(self) -> float:
        return float(self.values.max())


class Cuts:
    """Cut i is values[i] + slopes[i]·(x − points[i]), lowered by what might make it invalid.

    That is its rounding and, once the function has been seen under a cut, `concavity` times the
    squared distance to where it was taken.
    """

    def __init__(self, size: int, capacity: int) -> None:
        self.capacity, self.concavity = capacity, 0.0
        self.slopes, self.multipliers = np.zeros((0, size)), np.zeros(0)
        self._points, self._values = np.zeros((0, size)), np.zeros(0)
        self._heights = np.zeros(0)  # of the function at the points; unknown for an aggregate
        self._spreads = np.zeros(0)  # an aggregate's mean squared distance to its sources
        self._sources: list[dict[int, float]] = []  # the share of each label

    def __len__(self) -> int:
        return len(self._values)

    def at(self, x: Floats) -> Floats:
        values, terms, squares = self._planes(x)
        return values - ROUNDING * terms - self.concavity * squares

    def add(self, x: Floats, sample: Sample) -> None:
        """The highest pieces become cuts, with a multiplier of 0 for the caller to replace."""
        top = np.argsort(-sample.values)[: min(len(x) + 1, self.capacity // 2)]
        self._watch_convexity(x, sample.value, sample.slopes[top[0]])
        self._append(x, sample.values[top], sample.slopes[top], sample.value, 0.0, 0.0)
        self._sources += [{int(label): 1.0} for label in sample.labels[top]]

    def compress(self, x: Floats, slacks: Floats) -> None:
        """Merge the cuts that matter least. Their sum under the multipliers is unchanged."""
        excess = len(self) - self.capacity
        if excess <= 0:
            return
        importance = np.where(self.multipliers > 0, self.multipliers / slacks, np.inf)
        merged, kept = np.split(np.argsort(importance), [excess + 1])
        total = self.multipliers[merged].sum()
        shares = np.zeros(len(self))
        shares[merged] = self.multipliers[merged] / total
        point = shares @ self._points
        values, terms, squares = self._planes(point)
        value, slope = shares @ (values - ROUNDING * terms), shares @ self.slopes
        self._sources = [*(self._sources[i] for i in kept), self.by_label(shares)]
        for name in ("slopes", "multipliers", "_points", "_values", "_heights", "_spreads"):
            setattr(self, name, getattr(self, name)[kept])
        self._append(point, np.array([value]), slope, np.inf, float(shares @ squares), total)

    def by_label(self, weights: Floats) -> dict[int, float]:
        """Weights of cuts as weights of the pieces that they came from; any more are ignored."""
        shares: dict[int, float] = {}
        for i in np.flatnonzero(weights[: len(self)]):
            for label, share in self._sources[i].items():
                shares[label] = shares.get(label, 0.0) + weights[i] * share
        return shares

    def _append(
        self, x: Floats, values: Floats, slopes: Floats, height: float, spread: float, weight: float
    ) -> None:
        count = len(values)
        self.slopes = np.vstack([self.slopes, slopes])
        self.multipliers = np.append(self.multipliers, [weight] * count)
        self._points = np.vstack([self._points, *[x] * count])
        self._values = np.append(self._values, values)
        self._heights = np.append(self._heights, [height] * count)
        self._spreads = np.append(self._spreads, [spread] * count)

    def _planes(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """Values at x, the size of their terms, and squared distances."""
        moves = x - self._points
        rises = self.slopes * moves
        terms = abs(self._values) + abs(rises).sum(axis=1)
        return self._values + rises.sum(axis=1), terms, (moves**2).sum(axis=1) + self._spreads

    def _watch_convexity(self, x: Floats, value: float, slope: Floats) -> None:
        """Compare the old cuts with the new value, and the new cut with the old values."""
        values, terms, squares = self._planes(x)
        above = np.maximum(values - value, value + (self._points - x) @ slope - self._heights)
        terms += abs(value) + (abs(self.slopes) + abs(slope)) @ abs(x) + abs(self._points @ slope)
        seen = (above > NOT_ROUNDING * terms) & (squares > 0)
        bend = (above[seen] / squares[seen]).max(initial=0)
        self.concavity = max(self.concavity, CAUTION * bend)
