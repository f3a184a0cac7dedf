"""The bundle method's cuts, and what they certify."""

from typing import NamedTuple

import numpy as np

from fdipa_gpu.driver.constraints import Polyhedron
from fdipa_gpu.driver.measures import CANCELLED, EPSILON
from fdipa_gpu.nonsmooth.cuts import Cuts
from fdipa_gpu.nonsmooth.qp.active_set import ActiveSet
from fdipa_gpu.nonsmooth.qp.projection import feasible_steps
from fdipa_kernels.arrays import Floats

CONVEXITY_TOL = EPSILON**0.4  # of a cut's terms: an oracle with half its digits is still convex
MERGED_SHARE = 0.25  # the share of the cuts that become one when all are active


class Aggregate(NamedTuple):
    """f(y) ≥ value − error + slope·(y − centre) for every y in the polyhedron."""

    centre: Floats
    value: float
    slope: Floats
    error: float
    terms: Floats  # the size of what was added up in each entry of the slope
    weights: Floats  # of the oracle's calls

    def gap(self, radius: float) -> float:
        """How much lower than at the centre f can be within this distance."""
        return self.error + radius * float(np.linalg.norm(self.slope))

    def moved(self, centre: Floats, value: float) -> "Aggregate":
        error = self.error + value - self.value - self.slope @ (centre - self.centre)
        return self._replace(centre=centre, value=value, error=abs(float(error)))


class Bundle(Cuts):
    """The centre is the best point so far. An aggregate's spread is a mean distance."""

    def __init__(self, polyhedron: Polyhedron, capacity: int) -> None:
        size = len(polyhedron.lower)
        super().__init__(size)
        self._polyhedron, self._capacity, self._qp = polyhedron, capacity, ActiveSet()
        self._first_cut, self._magnitudes = size + len(polyhedron.row_lower), abs(polyhedron.A)
        self._last_active = np.zeros(0)  # the latest call at which each cut had a weight
        self.centre, self.value = np.zeros(size), np.inf
        self.concavity = 0.0  # the most that a cut has exceeded f, over the squared distance

    def add(self, point: Floats, value: float, slope: Floats, call: int, slack: float) -> None:
        """A cut that exceeds f by more than `slack` shows that f is not convex."""
        self._check_convexity(point, value, slope, slack)
        k = self._free_index()
        self.put(k, point, value, slope, call)
        self._last_active[k] = call
        if value < self.value:
            self.centre, self.value = point, value
            self._region = feasible_steps(self._polyhedron, point)
        # Rounding and concavity both lower a cut from far away.
        heights, rounding, self._distances = self._heights(self.centre)
        self._errors = abs(self.value - heights) + rounding
        if self.concavity:
            distances = self._distances + self.spreads
            self._errors = np.maximum(self._errors, self.concavity * distances**2)

    def step(self, t: float) -> tuple[Floats, Aggregate]:
        """The d that minimises the model at centre + d, plus |d|²/(2t)."""
        region = self._region
        d = self._qp.solve(region, self.slopes, self._errors, t)
        multipliers = self._qp.multipliers / self._weights().sum()
        of_bounds, of_rows, weights = np.split(multipliers, [len(d), self._first_cut])
        active, of_calls = np.flatnonzero(weights), self.trace(weights)
        weights, slopes = weights[active], self.slopes[active]
        self._last_active[active] = self._last_active.max()
        slope, terms = weights @ slopes + of_bounds, weights @ abs(slopes) + abs(of_bounds)
        error = weights @ self._errors[active] + _slack(of_bounds, region.lower, region.upper)
        if of_rows.any():
            slope, terms = slope + of_rows @ region.A, terms + abs(of_rows) @ self._magnitudes
            error += _slack(of_rows, region.row_lower, region.row_upper)
        slope[abs(slope) <= CANCELLED * terms] = 0
        return d, Aggregate(self.centre, self.value, slope, float(error), terms, of_calls)

    def farthest_support(self) -> tuple[Floats, float]:
        """The point whose cut brings most weight × distance to the last step, and that product."""
        moments = self._weights() * self._distances
        k = np.argmax(moments)
        return self.points[k].copy(), float(moments[k])

    def _weights(self) -> Floats:
        known = self._qp.multipliers[self._first_cut :]
        return np.append(known, np.zeros(len(self) - len(known)))

    def _heights(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """Each cut's value at x, the rounding error of that, and the distance from its point."""
        steps, rises, terms = self.evaluate(x)
        return self.values + rises, EPSILON * terms, np.sqrt(np.einsum("ij,ij->i", steps, steps))

    def _check_convexity(self, point: Floats, value: float, slope: Floats, slack: float) -> None:
        heights, rounding, distances = self._heights(point)
        own = value + (self.points - point) @ slope - self.values
        excess = np.maximum(heights - value, np.where(self.spreads > 0, 0, own))
        terms = rounding / EPSILON + abs(value) + np.linalg.norm(slope) * distances
        wrong = (excess > slack + CONVEXITY_TOL * terms) & (distances > 0)
        seen = (excess[wrong] / distances[wrong] ** 2).max(initial=0)
        self.concavity = max(self.concavity, float(seen))

    def _free_index(self) -> int:
        """A new index, or else that of the cut that has been inactive longest."""
        if len(self) < self._capacity:
            self._last_active = np.append(self._last_active, 0)
            return len(self)
        if self._weights().all():
            self._merge()
        k = int(np.argmin(np.where(self._weights() > 0, np.inf, self._last_active)))
        self._qp.forget(self._first_cut + k)
        return k

    def _merge(self) -> None:
        """Aggregate the lightest cuts, which keeps the last step optimal."""
        weights = self._weights()
        cuts = np.argsort(weights)[: max(2, int(MERGED_SHARE * len(weights)))]
        k, total = cuts[0], weights[cuts].sum()
        shares = weights[cuts] / total
        heights, rounding, distances = self._heights(self.centre)
        value, slope = float(shares @ (heights - rounding)[cuts]), shares @ self.slopes[cuts]
        spread = float(shares @ (distances + self.spreads)[cuts])
        self.put(k, self.centre, value, slope, np.bincount(cuts, shares).astype(float), spread)
        multipliers = self._qp.multipliers.copy()
        multipliers[self._first_cut + cuts] = 0
        multipliers[self._first_cut + k] = total
        self._qp.restart(multipliers)


def _slack(multipliers: Floats, lower: Floats, upper: Floats) -> float:
    """What constraints that are not tight at the centre add to the linearisation error."""
    at = np.flatnonzero(multipliers)
    products = multipliers[at] * np.where(multipliers[at] > 0, upper[at], lower[at])
    return float(np.maximum(products, 0).sum())
