"""Armijo's search along an arc that follows the constraints.

A straight step leaves a curved constraint however good it is (the Maratos effect). So each trial
point is bent back with FDIPA's own matrix, as in the feasible arc method of Herskovits and Santos.
The objective is evaluated only once the point satisfies the inequalities.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fdipa_gpu.driver.measures import EPSILON, ROUNDING, violations
from fdipa_gpu.smooth.model import Course, Model, row_norms
from fdipa_gpu.smooth.region import Region
from fdipa_kernels.arrays import Floats

ETA = 1e-4  # the share of the predicted decrease that a step must achieve
SHORTEST, LONGEST = 0.1, 0.5  # of the last trial step, for the next
UNDEFINED = 0.25  # likewise when a value was not finite
NU = 0.8  # likewise when an inequality failed, which costs no evaluation of f
GENTLE_TRIALS = 15  # after these, steps shrink faster
MAX_TRIALS = 100
MAX_BENDS = 4
NO_STEP = EPSILON**1.5  # less than rounding, since a variable may be far below its size of 1
DRIFT = 0.1  # elastic rows may cost this share of the decrease before the point is bent


class Trial(NamedTuple):
    x: Floats
    values: Floats
    step: float


def shortened(t: float, slope: float, rise: float) -> float:
    """After step t has failed: towards the least point of the parabola through what is known."""
    if not np.isfinite(rise):
        return t * UNDEFINED
    return t * np.clip(t * slope / (2 * (t * slope - rise)), SHORTEST, LONGEST)


class Arc:
    """From x along `course`, for the merit function f + weights·violations.

    `values` gives the model's rows at a point. Their relative violation may grow up to `tube`.
    """

    def __init__(
        self,
        region: Region,
        values: Callable[[Floats], Floats],
        x: Floats,
        model: Model,
        course: Course,
        weights: Floats,
        tube: float = np.inf,
    ) -> None:
        self._region, self._values, self._x = region, values, x
        self._model, self._course = model, course
        self._kept = model.prices == np.inf
        self._weights = np.where(self._kept, 0.0, weights)
        self.slope = model.slope(course.d, self._weights)
        self.length = float(abs(course.d / model.sizes).max())
        # The merit function may fall without end away from the equalities, so they get a tube.
        self._units = np.where(self._kept, 0.0, 1 / row_norms(model.jacobian, model.sizes))
        self._tube = max(tube, float(self._units @ self._missed(model.values)))
        self.undefined: Floats | None = None  # the last point at which a value was not finite

    def search(
        self,
        change: Callable[[Trial, float], float],
        reach: float = np.inf,
        noise: float = 0.0,
        shortest: float = 0.0,
    ) -> Trial | None:
        """`change` gives that of f at a trial point, and is told what change would be enough.

        Steps are from `shortest` to `reach` long, relative to the size of x. The merit function
        may rise by `noise`.
        """
        if not (self.slope < noise and 0 < self.length < np.inf):
            return None
        t, before = min(1.0, reach / self.length), self._penalty(self._model.values)
        for trials in range(MAX_TRIALS):
            trial = self._bent(t)
            if trial is None:
                t *= NU if trials < GENTLE_TRIALS else LONGEST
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

    def _missed(self, values: Floats) -> Floats:
        return violations(values, self._model.equality)

    def _penalty(self, values: Floats) -> float:
        return float(self._weights @ self._missed(values))

    def _bent(self, t: float) -> Trial | None:
        """The point for step t, if one is found that satisfies the rows that are kept."""
        region, model, kept = self._region, self._model, self._kept
        step = t * self._course.d
        target = model.values + model.jacobian @ step
        allowed = self._penalty(target) + DRIFT * t * abs(self.slope)
        bend, best, least = np.zeros(len(step)), None, np.inf
        for bends in range(MAX_BENDS + 1):
            x = np.where(region.free, self._x + (step + bend), self._x)
            if not region.within_bounds(x):
                break
            values = self._values(x)
            if not np.isfinite(values).all():
                self.undefined = x
                break
            over = np.where(
                kept & (values >= 0), values + ROUNDING * abs(model.jacobian) @ abs(x), 0
            )
            if (values[kept] < 0).all() and self._units @ self._missed(values) <= self._tube:
                penalty = self._penalty(values)
                if penalty >= least:
                    break
                best, least = Trial(x, values, t), penalty
                if penalty <= allowed:
                    break
            # Corrections fall short of a convex boundary, so the later ones overshoot.
            miss = values - target + (over if bends else 0)
            bend = bend + self._course.systems.solve(np.zeros(len(x)), miss).d
            if not 0 < abs(bend / model.sizes).max() <= t * self.length:
                break
        return best
