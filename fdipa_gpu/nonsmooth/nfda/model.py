"""NFDA's cutting-plane model of one function: the objective, or the largest constraint."""

from typing import NamedTuple

import numpy as np

from fdipa_gpu.driver.measures import SUM_ROUNDING
from fdipa_gpu.nonsmooth.cuts import Cuts
from fdipa_kernels.arrays import Floats

CONVEXITY_TOL = 1e-7  # a cut this far above its function, relative to its terms, is not convex
CONCAVITY_FACTOR = 2.0  # the concavity assumed, over the greatest seen


class Sample(NamedTuple):
    """Pieces of a function at one point. The function is the largest."""

    values: Floats
    slopes: Floats
    first_label: int = 0  # the pieces' cuts are labelled upwards from this

    @property
    def value(self) -> float:
        return float(self.values.max())


class CutModel(Cuts):
    """Cuts with their multipliers. An aggregate's spread is a mean squared distance."""

    def __init__(self, size: int, capacity: int) -> None:
        super().__init__(size)
        self.capacity, self.concavity, self.multipliers = capacity, 0.0, np.zeros(0)
        self._function_values = np.zeros(0)  # at the points; inf for an aggregate

    def at(self, x: Floats) -> Floats:
        """The cuts at x, less their rounding and `concavity` times the squared distance."""
        values, terms, squares = self._linearise(x)
        return values - SUM_ROUNDING * terms - self.concavity * squares

    def add(self, x: Floats, sample: Sample) -> None:
        """The highest pieces become cuts, with a multiplier of 0 for the caller to replace."""
        top = np.argsort(-sample.values)[: min(len(x) + 1, self.capacity // 2)]
        self._check_convexity(x, sample.value, sample.slopes[top[0]])
        for k in top.tolist():
            self.put(len(self), x, sample.values[k], sample.slopes[k], sample.first_label + k)
        self.multipliers = np.append(self.multipliers, np.zeros(len(top)))
        self._function_values = np.append(self._function_values, [sample.value] * len(top))

    def compress(self, x: Floats, level: float) -> None:
        """Aggregate the least important cuts to fit, keeping their sum under the multipliers."""
        if len(self) <= self.capacity:
            return
        slacks = abs(level - self.at(x))
        importance = np.where(self.multipliers > 0, self.multipliers / slacks, np.inf)
        merged, kept = np.split(np.argsort(importance), [len(self) - self.capacity + 1])
        total = self.multipliers[merged].sum()
        shares = np.zeros(len(self))
        shares[merged] = self.multipliers[merged] / total
        point = shares @ self.points
        values, terms, squares = self._linearise(point)
        value, slope = float(shares @ (values - SUM_ROUNDING * terms)), shares @ self.slopes
        self.put(len(self), point, value, slope, shares, float(shares @ squares))
        self.keep(np.append(kept, len(self) - 1))
        self.multipliers = np.append(self.multipliers[kept], total)
        self._function_values = np.append(self._function_values[kept], np.inf)

    def _linearise(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """Values at x, the size of their terms, and squared distances."""
        steps, rises, terms = self.evaluate(x)
        return self.values + rises, terms, (steps**2).sum(axis=1) + self.spreads

    def _check_convexity(self, x: Floats, value: float, slope: Floats) -> None:
        """Compare the old cuts with the new value, and the new cut with the old values."""
        values, terms, squares = self._linearise(x)
        new_cut = value + (self.points - x) @ slope
        above = np.maximum(values - value, new_cut - self._function_values)
        terms += abs(value) + (abs(self.slopes) + abs(slope)) @ abs(x) + abs(self.points @ slope)
        seen = (above > CONVEXITY_TOL * terms) & (squares > 0)
        concavity = (above[seen] / squares[seen]).max(initial=0)
        self.concavity = max(self.concavity, CONCAVITY_FACTOR * concavity)
