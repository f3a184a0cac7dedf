"""The master LP, min z over the cuts and constraints, and FDIPA's two systems on it."""

from typing import NamedTuple

import numpy as np

from fdipa_gpu.driver.measures import SUM_ROUNDING
from fdipa_gpu.smooth.direction import Systems, deflection
from fdipa_kernels.arrays import Floats

Z_METRIC = 1e-12  # next to 0, so that the cuts' multipliers sum to 1
MAX_SOLVES = 8  # in search of a certificate
MAX_STALLED_SOLVES = 3  # it is given up when this many in a row do not halve the gap
MIN_WEIGHT_FACTOR = 0.01  # a weight keeps at least this share in one solve


class Certificate(NamedTuple):
    """f(y) ≥ value + slope·(y − x) at every feasible y."""

    weights: Floats
    value: float
    slope: Floats
    steepness: float  # |slope|, less its rounding


class Master(NamedTuple):
    """About a point x: values + slopes·(y − x) is at most z in `cuts` rows, and 0 in the rest."""

    values: Floats
    slopes: Floats
    cuts: int
    null: Floats | None  # an orthonormal basis of the moves that keep the equalities

    def slacks(self, z: float) -> Floats:
        slacks = -self.values
        slacks[: self.cuts] += z
        return slacks

    def direction(
        self, slacks: Floats, multipliers: Floats, weight: float
    ) -> tuple[Floats, Floats]:
        """d = d_α + ρ·d_β in (x, z), and λ_α, for the metric `weight`·I on x."""
        gap = float(multipliers @ slacks)
        length = np.sqrt(gap / weight)
        systems, z_axis = self._scaled_systems(slacks, multipliers, length, gap)
        alpha = systems.solve(z_axis, np.zeros(len(slacks)))
        beta = systems.solve(0 * z_axis, np.ones(len(slacks)))
        d = alpha.d + deflection(alpha.d[-1], beta.d[-1], -alpha.d[-1] / len(slacks)) * beta.d
        move = d[:-1] if self.null is None else self.null @ d[:-1]
        return np.append(length * move, gap * d[-1]), alpha.multipliers * multipliers

    def certificate(self, weights: Floats, value: float, radius: float, goal: float) -> Certificate:
        """Weights whose bound within `radius` is high, if possible within `goal` of `value`.

        They are λ_α at the height value + goal, in a metric that lets d_α go as far as `radius`.
        """
        slacks = np.maximum(self.slacks(value), 0) + goal * (np.arange(len(weights)) < self.cuts)
        slacks = np.maximum(slacks, SUM_ROUNDING * goal / weights)
        found = [self.aggregate(weights)]
        for _ in range(MAX_SOLVES):
            gaps = [value - c.value + radius * c.steepness for c in found]
            stalled = len(gaps) > MAX_STALLED_SOLVES and gaps[-1] > gaps[-MAX_STALLED_SOLVES] / 2
            if gaps[-1] <= goal or stalled:
                break
            systems, z_axis = self._scaled_systems(slacks, weights, radius, goal)
            factors = systems.solve(z_axis, np.zeros(len(slacks))).multipliers
            if not (factors[: self.cuts] > 0).any():
                break
            found.append(self.aggregate(weights * np.maximum(factors, 0)))
            weights = weights * np.maximum(factors, MIN_WEIGHT_FACTOR)
        return max(found, key=lambda c: c.value - radius * c.steepness)

    def aggregate(self, weights: Floats) -> Certificate:
        weights = weights / weights[: self.cuts].sum()
        slope = weights @ self.slopes
        if self.null is not None:
            slope = self.null @ (slope @ self.null)
        rounding = SUM_ROUNDING * np.sqrt(len(weights)) * np.linalg.norm(weights @ abs(self.slopes))
        steepness = max(float(np.linalg.norm(slope) - rounding), 0.0)
        return Certificate(weights, float(weights @ self.values), slope, steepness)

    def _scaled_systems(
        self, slacks: Floats, multipliers: Floats, length: float, height: float
    ) -> tuple[Systems, Floats]:
        """With x in units of `length`, z in units of `height` and every multiplier 1; and ∇z.

        Nothing in the systems then depends on the scale of f or of a constraint.
        """
        slopes = self.slopes if self.null is None else self.slopes @ self.null
        count, size = slopes.shape
        rows = np.column_stack([slopes * (length / height), np.zeros(count)])
        rows[: self.cuts, -1] = -1
        metric, values = np.append(np.ones(size), Z_METRIC), -slacks * multipliers / height
        systems = Systems(metric, rows * multipliers[:, None], values, np.ones(count))
        return systems, np.append(np.zeros(size), 1.0)
