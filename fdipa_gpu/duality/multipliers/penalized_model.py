"""The step of a subproblem: the minimiser of a model in which only f and the rows are estimated.

A penalty's curvature jumps where a row turns active, and no quadratic follows that. So the model
keeps the penalty itself, on the linearised rows. Minimising it calls none of the user's functions.
"""

from typing import NamedTuple

import numpy as np

from fdipa_gpu.driver.measures import SUM_ROUNDING
from fdipa_gpu.duality.multipliers.divergences import Curve
from fdipa_gpu.smooth.direction import Systems
from fdipa_kernels.arrays import Floats

NEWTON_STEPS = 40  # and two more for each variable, whose bounds are met one at a time
FORCING = 1e-3  # of B·d, the gradient that the model's minimiser may keep
SLOPE_FALL = 0.1  # a line search ends at this fraction of its first slope
LINE_STEPS = 60
EXPANSION = 4.0


class PenalizedModel(NamedTuple):
    """gradient·d + ½·dᵀBd + Σ term(values + jacobian·d), for low ≤ d ≤ high.

    `units` holds, for each variable, a slope that counts as large.
    """

    B: Floats
    gradient: Floats
    jacobian: Floats
    values: Floats
    term: Curve
    low: Floats
    high: Floats
    units: Floats

    def minimiser(self, d: Floats) -> Floats:
        """By Newton's method from `d`, with an active set for the bounds."""
        B, gradient, jacobian, values, term, low, high, _ = self
        d, expected, held = np.clip(d, low, high), None, np.zeros(len(d), bool)
        for _ in range(NEWTON_STEPS + 2 * len(d)):
            _, y, hess = term(values + jacobian @ d)
            slope = gradient + B @ d + y @ jacobian
            binding = ((d <= low) & (slope >= 0)) | ((d >= high) & (slope <= 0))
            if expected is not None and binding[held].all() and self._solved(d, y, hess, expected):
                break
            step, change, held = self._newton(d, slope, hess, binding)
            descent = float(slope @ step)
            if not -np.inf < descent < 0:
                break
            room = np.where(step == 0, np.inf, np.where(step > 0, high - d, low - d) / step)
            t = self._line_search(d, step, descent, float(room.min()))
            moved = np.where(room <= t, np.where(step > 0, high, low), d + t * step)
            if t == room.min() < 1:  # projection may meet many bounds at once
                moved = min(moved, np.clip(d + step, low, high), key=self.value)
            if np.array_equal(moved, d):
                break
            d, expected = np.clip(moved, low, high), y + change if t == 1 else None
        return d

    def value(self, d: Floats) -> float:
        terms = self.term(self.values + self.jacobian @ d)[0]
        return float((self.gradient + self.B @ d / 2) @ d + terms.sum())

    def _solved(self, d: Floats, y: Floats, hess: Floats, expected: Floats) -> bool:
        """Whether the term's slopes came out as a full Newton step assumed."""
        size = abs(self.jacobian)
        noise = SUM_ROUNDING * (abs(self.values) + size @ abs(d))
        noise = _times(abs(hess), noise) + SUM_ROUNDING * abs(y)
        error = np.maximum(abs(y - expected) - noise, 0) @ size / self.units
        return bool(error.max() <= FORCING * abs(self.B @ d / self.units).max() + SUM_ROUNDING)

    def _newton(
        self, d: Floats, slope: Floats, hess: Floats, held: np.ndarray
    ) -> tuple[Floats, Floats, np.ndarray]:
        """The step, the change that it predicts in the term's slopes, and the variables held."""
        B, jacobian, weights, count = self.B, self.jacobian, hess, len(hess)
        if hess.ndim == 2:
            B, weights = B + jacobian.T @ hess @ jacobian, np.zeros(count)
        while True:
            step, free = np.zeros(len(d)), np.flatnonzero(~held)
            if len(free):
                # In the units of B's diagonal, as the factorisation caps weights relative to B.
                scale = B.diagonal()[free] ** -0.5
                block = B[np.ix_(free, free)] * np.outer(scale, scale)
                systems = Systems(block, jacobian[:, free] * scale, -np.ones(count), weights)
                step[free] = scale * systems.solve(slope[free] * scale, np.zeros(count)).d
            blocked = ((d <= self.low) & (step < 0)) | ((d >= self.high) & (step > 0))
            if not blocked.any():
                return step, _times(hess, jacobian @ step), held
            held = held | blocked

    def _line_search(self, d: Floats, step: Floats, descent: float, longest: float) -> float:
        """A line search for the root of the slope, which is less noisy than the values."""
        start, along = self.values + self.jacobian @ d, self.jacobian @ step
        linear, curved = (self.gradient + self.B @ d) @ step, step @ self.B @ step
        t, below, above = min(1.0, longest), 0.0, np.inf
        for _ in range(LINE_STEPS):
            _, y, hess = self.term(start + t * along)
            slope = linear + t * curved + y @ along
            noise = SUM_ROUNDING * (abs(self.gradient) @ abs(step) + abs(y) @ abs(along))
            if abs(slope) <= noise - SLOPE_FALL * descent or (slope < 0 and t == longest):
                return t
            below, above = (t, above) if slope < 0 else (below, t)
            if above == np.inf:
                t = min(EXPANSION * t, longest)
                continue
            t -= float(slope / (curved + _times(hess, along) @ along))
            if not below < t < above:
                t = (below + above) / 2
                if not below < t < above:
                    break
        return below


def _times(hess: Floats, vector: Floats) -> Floats:
    """`hess` is a matrix or its diagonal."""
    return hess * vector if hess.ndim == 1 else hess @ vector
