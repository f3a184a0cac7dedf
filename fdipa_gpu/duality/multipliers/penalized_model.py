"""The step of a subproblem: the least point of a model in which only f and the rows are estimated.

A penalty bends sharply where a row turns active, and no quadratic follows that. So the model keeps
the penalty itself, on the linearised rows. Minimising it evaluates none of the user's functions.
"""

from typing import NamedTuple

import numpy as np

from fdipa_gpu.driver.measures import ROUNDING
from fdipa_gpu.duality.multipliers.divergences import Curve
from fdipa_gpu.smooth.direction import Systems
from fdipa_kernels.arrays import Floats

NEWTON_STEPS = 40  # and two more for each variable, whose bounds are met one at a time
FORCING = 1e-3  # of B·d, the gradient that the model's least point may keep
FLATTENED = 0.1  # a line search ends at this share of its first slope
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

    def least(self, d: Floats) -> Floats:
        """By Newton's method from `d`, with an active set for the bounds."""
        B, gradient, jacobian, values, term, low, high, _ = self
        d, expected, held = np.clip(d, low, high), None, np.zeros(len(d), bool)
        for _ in range(NEWTON_STEPS + 2 * len(d)):
            _, y, bend = term(values + jacobian @ d)
            slope = gradient + B @ d + y @ jacobian
            pressed = ((d <= low) & (slope >= 0)) | ((d >= high) & (slope <= 0))
            if expected is not None and pressed[held].all() and self._settled(d, y, bend, expected):
                break
            step, change, held = self._newton(d, slope, bend, pressed)
            descent = float(slope @ step)
            if not -np.inf < descent < 0:
                break
            room = np.where(step == 0, np.inf, np.where(step > 0, high - d, low - d) / step)
            t = self._search(d, step, descent, float(room.min()))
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

    def _settled(self, d: Floats, y: Floats, bend: Floats, expected: Floats) -> bool:
        """Whether the term's slopes came out as a full Newton step assumed."""
        size = abs(self.jacobian)
        blur = ROUNDING * (abs(self.values) + size @ abs(d))
        blur = _times(abs(bend), blur) + ROUNDING * abs(y)
        miss = np.maximum(abs(y - expected) - blur, 0) @ size / self.units
        return bool(miss.max() <= FORCING * abs(self.B @ d / self.units).max() + ROUNDING)

    def _newton(
        self, d: Floats, slope: Floats, bend: Floats, held: np.ndarray
    ) -> tuple[Floats, Floats, np.ndarray]:
        """The step, the change that it predicts in the term's slopes, and the variables held."""
        B, jacobian, weights, count = self.B, self.jacobian, bend, len(bend)
        if bend.ndim == 2:
            B, weights = B + jacobian.T @ bend @ jacobian, np.zeros(count)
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
                return step, _times(bend, jacobian @ step), held
            held = held | blocked

    def _search(self, d: Floats, step: Floats, descent: float, longest: float) -> float:
        """Near the root of the slope along the step, which rounding hides later than a fall."""
        start, along = self.values + self.jacobian @ d, self.jacobian @ step
        linear, curved = (self.gradient + self.B @ d) @ step, step @ self.B @ step
        t, below, above = min(1.0, longest), 0.0, np.inf
        for _ in range(LINE_STEPS):
            _, y, bend = self.term(start + t * along)
            slope = linear + t * curved + y @ along
            blur = ROUNDING * (abs(self.gradient) @ abs(step) + abs(y) @ abs(along))
            if abs(slope) <= blur - FLATTENED * descent or (slope < 0 and t == longest):
                return t
            below, above = (t, above) if slope < 0 else (below, t)
            if above == np.inf:
                t = min(EXPANSION * t, longest)
                continue
            t -= float(slope / (curved + _times(bend, along) @ along))
            if not below < t < above:
                t = (below + above) / 2
                if not below < t < above:
                    break
        return below


def _times(bend: Floats, vector: Floats) -> Floats:
    """`bend` is a matrix or its diagonal."""
    return bend * vector if bend.ndim == 1 else bend @ vector
