"""Armijo's search along an arc that follows the constraints.

A straight step leaves a curved constraint however good it is (the Maratos effect). So each trial
point gets second-order corrections with FDIPA's own matrix, as in the feasible arc method of
Herskovits and Santos. The objective is evaluated only where the inequalities hold.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fdipa_gpu.driver.measures import EPSILON, SUM_ROUNDING, violations
from fdipa_gpu.smooth.model import Model, SqpDirection, row_norms
from fdipa_gpu.smooth.region import Region
from fdipa_kernels.arrays import Floats

ETA = 1e-4  # the share of the predicted decrease that a step must achieve
MIN_SHRINK, MAX_SHRINK = 0.1, 0.5  # of the last trial step, for the next
UNDEFINED_SHRINK = 0.25  # likewise when a value was not finite
NU = 0.8  # likewise when an inequality failed, which costs no evaluation of f
GENTLE_TRIALS = 15  # after these, steps shrink faster
MAX_TRIALS = 100
MAX_CORRECTIONS = 4
NO_STEP = EPSILON**1.5  # less than rounding, since a variable may be far below its size of 1
CORRECTION_THRESHOLD = 0.1  # elastic rows may cost this share of the decrease uncorrected


class Trial(NamedTuple):
    x: Floats
    values: Floats
    step: float


def shortened(t: float, slope: float, rise: float) -> float:
    """After step t has failed: towards the least point of the parabola through what is known."""
    if not np.isfinite(rise):
        return t * UNDEFINED_SHRINK
    return t * np.clip(t * slope / (2 * (t * slope - rise)), MIN_SHRINK, MAX_SHRINK)


class ArcSearch:
    """From x along `direction`, for the merit function f + weights·violations.

    `values` gives the model's rows at a point. `max_violation` caps their relative violation.
    """

    def __init__(
        self,
        region: Region,
        values: Callable[[Floats], Floats],
        x: Floats,
        model: Model,
        direction: SqpDirection,
        weights: Floats,
        max_violation: float = np.inf,
    ) -> None:
        self._region, self._values, self._x = region, values, x
        self._model, self._direction = model, direction
        self._kept = model.penalties == np.inf
        self._weights = np.where(self._kept, 0.0, weights)
        self.slope = model.slope(direction.d, self._weights)
        self.length = float(abs(direction.d / model.sizes).max())
        # The merit function may be unbounded away from the equalities, so violations are capped.
        self._units = np.where(self._kept, 0.0, 1 / row_norms(model.jacobian, model.sizes))
        self._cap = max(max_violation, self._violation(self._units, model.values))
        self.undefined: Floats | None = None  # the last point at which a value was not finite

    def search(
        self,
        change: Callable[[Trial, float], float],
        longest: float = np.inf,
        noise: float = 0.0,
        shortest: float = 0.0,
    ) -> Trial | None:
        """`change(trial, enough)` gives the change in f, and is told what change would do.

        Steps are from `shortest` to `longest` long, relative to the size of x. The merit function
        may rise by `noise`.
        """
        if not (self.slope < noise and 0 < self.length < np.inf):
            return None
        t, before = min(1.0, longest / self.length), self._penalty(self._model.values)
        for trials in range(MAX_TRIALS):
            trial = self._corrected(t)
            if trial is None:
                t *= NU if trials < GENTLE_TRIALS else MAX_SHRINK
                continue
            if np.array_equal(trial.x, self._x):
                break
            penalty = self._penalty(trial.values) - before
            enough = ETA * t * self.slope + noise - penalty
            found = change(trial, enough)
            rise = found + penalty
            if found <= enough:
                return trial
            if not np.isfinite(rise):
                self.undefined = trial.x
            t = shortened(t, self.slope, rise)
            if t * self.length < max(shortest, NO_STEP):
                break
        return None

    def _violation(self, weights: Floats, values: Floats) -> float:
        return float(weights @ violations(values, self._model.equality))

    def _penalty(self, values: Floats) -> float:
        return self._violation(self._weights, values)

    def _corrected(self, t: float) -> Trial | None:
        """The point for step t, if one is found that satisfies the rows that are kept."""
        region, model, kept = self._region, self._model, self._kept
        step = t * self._direction.d
        target = model.values + model.jacobian @ step
        allowed = self._penalty(target) + CORRECTION_THRESHOLD * t * abs(self.slope)
        correction, best, least = np.zeros(len(step)), None, np.inf
        for count in range(MAX_CORRECTIONS + 1):
            x = np.where(region.free, self._x + (step + correction), self._x)
            if not region.within_bounds(x):
                break
            values = self._values(x)
            if not np.isfinite(values).all():
                self.undefined = x
                break
            rounding = SUM_ROUNDING * abs(model.jacobian) @ abs(x)
            over = np.where(kept & (values >= 0), values + rounding, 0)
            if (values[kept] < 0).all() and self._violation(self._units, values) <= self._cap:
                penalty = self._penalty(values)
                if penalty >= least:
                    break
                best, least = Trial(x, values, t), penalty
                if penalty <= allowed:
                    break
            # Corrections fall short of a convex boundary, so the later ones overshoot.
            residual = values - target + (over if count else 0)
            correction = correction + self._direction.systems.solve(np.zeros(len(x)), residual).d
            if not 0 < abs(correction / model.sizes).max() <= t * self.length:
                break
        return best
