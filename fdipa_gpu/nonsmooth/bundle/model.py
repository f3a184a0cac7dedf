"""The bundle method's cuts, and what they certify."""

from typing import NamedTuple

import numpy as np

from fdipa_gpu.driver.constraints import Polyhedron
from fdipa_gpu.driver.measures import CANCELLED, EPSILON
from fdipa_gpu.nonsmooth.qp.active_set import ActiveSet
from fdipa_gpu.nonsmooth.qp.projection import seen_from
from fdipa_kernels.arrays import Floats, Longs

INEXACT = EPSILON**0.4  # of its terms: an oracle with half its digits must not count as nonconvex
MERGED = 0.25  # the share of the cuts that become one when all are active
SPARE = 8  # places that the arrays gain, beside doubling


class Aggregate(NamedTuple):
    """f(y) ≥ value − error + slope·(y − centre) for every y in the polyhedron."""

    centre: Floats
    value: float
    slope: Floats
    error: float
    terms: Floats  # the size of what was added up in each entry of the slope
    calls: Longs
    weights: Floats  # of those oracle calls

    def gap(self, radius: float) -> float:
        """How much lower than at the centre f can be within this distance."""
        return self.error + radius * float(np.linalg.norm(self.slope))

    def moved(self, centre: Floats, value: float) -> "Aggregate":
        error = self.error + value - self.value - self.slope @ (centre - self.centre)
        return self._replace(centre=centre, value=value, error=abs(float(error)))


class Bundle:
    """Cut i is values[i] + slopes[i]·(x − points[i]). The centre is the best point so far."""

    def __init__(self, polyhedron: Polyhedron, capacity: int) -> None:
        size = len(polyhedron.lower)
        self._polyhedron, self._capacity, self._qp = polyhedron, capacity, ActiveSet()
        self._first_cut, self._magnitudes = size + len(polyhedron.row_lower), abs(polyhedron.A)
        self._slopes, self._points = np.zeros((0, size)), np.zeros((0, size))
        self._values = self._used = self._spreads = np.zeros(0)
        self._sources: list[tuple[Longs, Floats]] = []  # each cut's oracle calls, and their shares
        self.centre, self.value = np.zeros(size), np.inf
        self.concavity = 0.0  # the most that a cut has exceeded f, over the squared distance

    def add(self, point: Floats, value: float, slope: Floats, call: int, slack: float) -> None:
        """A cut that exceeds f by more than `slack` shows that f is not convex."""
        self._check_convexity(point, value, slope, slack)
        k = self._vacancy()
        self._points[k], self._values[k], self._slopes[k] = point, value, slope
        self._used[k], self._spreads[k] = call, 0
        self._sources[k] = np.array([call]), np.ones(1)
        if value < self.value:
            self.centre, self.value = point, value
            self._region = seen_from(self._polyhedron, point)
        self._measure()

    def step(self, t: float) -> tuple[Floats, Aggregate]:
        """The d that minimises the model at centre + d, plus |d|²/(2t)."""
        count, region = len(self._sources), self._region
        d = self._qp.solve(region, self._slopes[:count], self._errors, t)
        multipliers = self._qp.multipliers / self._weights().sum()
        of_bounds, of_rows, weights = np.split(multipliers, [len(d), self._first_cut])
        active = np.flatnonzero(weights)
        weights, slopes = weights[active], self._slopes[active]
        self._used[active] = self._used.max()
        slope, terms = weights @ slopes + of_bounds, weights @ abs(slopes) + abs(of_bounds)
        error = weights @ self._errors[active] + _slack(of_bounds, region.lower, region.upper)
        if of_rows.any():
            slope, terms = slope + of_rows @ region.A, terms + abs(of_rows) @ self._magnitudes
            error += _slack(of_rows, region.row_lower, region.row_upper)
        slope[abs(slope) <= CANCELLED * terms] = 0
        sources = self._combine(active, weights)
        return d, Aggregate(self.centre, self.value, slope, float(error), terms, *sources)

    def farthest_support(self) -> tuple[Floats, float]:
        """The point whose cut brings most weight × distance to the last step, and that product."""
        moments = self._weights() * self._distances
        k = np.argmax(moments)
        return self._points[k].copy(), float(moments[k])

    def _weights(self) -> Floats:
        known = self._qp.multipliers[self._first_cut :]
        return np.append(known, np.zeros(len(self._sources) - len(known)))

    def _combine(self, cuts: Longs, weights: Floats) -> tuple[Longs, Floats]:
        calls, shares = zip(*(self._sources[k] for k in cuts), strict=True)
        repeated = np.repeat(weights, [len(one) for one in calls])
        return np.concatenate(calls), repeated * np.concatenate(shares)

    def _heights(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """Each cut's value at x, the rounding error of that, and the distance from its point."""
        count = len(self._sources)
        steps, values = x - self._points[:count], self._values[:count]
        rises = steps * self._slopes[:count]
        blur = EPSILON * (abs(values) + abs(rises).sum(axis=1))
        return values + rises.sum(axis=1), blur, np.sqrt(np.einsum("ij,ij->i", steps, steps))

    def _measure(self) -> None:
        """The linearisation errors. Rounding and concavity both lower a cut from far away."""
        heights, blur, self._distances = self._heights(self.centre)
        self._errors = abs(self.value - heights) + blur
        if self.concavity:
            reach = self._distances + self._spreads[: len(heights)]
            self._errors = np.maximum(self._errors, self.concavity * reach**2)

    def _check_convexity(self, point: Floats, value: float, slope: Floats, slack: float) -> None:
        heights, blur, distances = self._heights(point)
        count = len(heights)
        own = value + (self._points[:count] - point) @ slope - self._values[:count]
        excess = np.maximum(heights - value, np.where(self._spreads[:count] > 0, 0, own))
        terms = blur / EPSILON + abs(value) + np.linalg.norm(slope) * distances
        wrong = (excess > slack + INEXACT * terms) & (distances > 0)
        seen = (excess[wrong] / distances[wrong] ** 2).max(initial=0)
        self.concavity = max(self.concavity, float(seen))

    def _vacancy(self) -> int:
        """A new place, or else that of the cut that has been idle longest."""
        count = len(self._sources)
        if count < self._capacity:
            if count == len(self._values):
                for name in ("_slopes", "_points", "_values", "_used", "_spreads"):
                    old = getattr(self, name)
                    more = np.zeros((min(count + SPARE, self._capacity - count), *old.shape[1:]))
                    setattr(self, name, np.concatenate([old, more]))
            self._sources.append((np.zeros(0, dtype=int), np.zeros(0)))
            return count
        if self._weights().all():
            self._merge()
        k = int(np.argmin(np.where(self._weights() > 0, np.inf, self._used)))
        self._qp.forget(self._first_cut + k)
        return k

    def _merge(self) -> None:
        """Aggregate the lightest cuts, which keeps the last step optimal."""
        weights = self._weights()
        cuts = np.argsort(weights)[: max(2, int(MERGED * len(weights)))]
        k, total = cuts[0], weights[cuts].sum()
        shares = weights[cuts] / total
        heights, blur, distances = self._heights(self.centre)
        by_call = np.bincount(*self._combine(cuts, shares)).astype(float)
        self._sources[k] = np.flatnonzero(by_call), by_call[by_call > 0]
        self._slopes[k], self._points[k] = shares @ self._slopes[cuts], self.centre
        self._values[k] = shares @ (heights - blur)[cuts]
        self._spreads[k] = shares @ (distances + self._spreads)[cuts]
        multipliers = self._qp.multipliers.copy()
        multipliers[self._first_cut + cuts] = 0
        multipliers[self._first_cut + k] = total
        self._qp.restart(multipliers)


def _slack(multipliers: Floats, lower: Floats, upper: Floats) -> float:
    """What constraints that are not tight at the centre add to the linearisation error."""
    at = np.flatnonzero(multipliers)
    products = multipliers[at] * np.where(multipliers[at] > 0, upper[at], lower[at])
    return float(np.maximum(products, 0).sum())
