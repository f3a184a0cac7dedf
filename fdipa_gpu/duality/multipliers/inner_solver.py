"""Minimise f(x) + Σ term(rows(x)) within the bounds: one iteration of either outer method."""

from typing import NamedTuple

import numpy as np

from fdipa_gpu.driver.measures import EPSILON
from fdipa_gpu.duality.multipliers.divergences import Curve
from fdipa_gpu.duality.multipliers.penalized_model import PenalizedModel
from fdipa_gpu.duality.multipliers.relaxed_program import RelaxedProgram
from fdipa_gpu.smooth.certificate import Point
from fdipa_gpu.smooth.curvature import Curvature
from fdipa_gpu.smooth.differences import FORWARD, sizes
from fdipa_gpu.smooth.iteration import BLUR, REACH, ULPS
from fdipa_gpu.smooth.search import ETA, MAX_TRIALS, NO_STEP, shortened
from fdipa_kernels.arrays import Floats

KEPT_GAP = 1e-2  # a step leaves this share of the way to a bound, and less as the bound nears
STRAIGHT = FORWARD.step**1.5  # a relatively shorter step needs no correction


class Estimate(NamedTuple):
    """What the model expects at the subproblem's solution, x + d."""

    model: PenalizedModel
    d: Floats
    values: Floats  # of the term's rows
    slopes: Floats  # of the term
    multipliers: Floats  # the same on all the region's rows, with 0 where the term has none
    error: float  # of x as that solution, relative as `tol` is


class Subproblems:
    """A quasi-Newton method. B stands for the Lagrangian, so it serves one term after another."""

    def __init__(self, program: RelaxedProgram, rows: np.ndarray) -> None:
        self._program, self._rows = program, rows
        self.undefined: Floats | None = None  # the last trial point without a finite value
        self.forget(cautious=False)

    def forget(self, cautious: bool = True) -> None:
        program = self._program
        diagonal = program.scale() / sizes(program.point.x) ** 2
        self._curvature = Curvature(program.objective, program.region, diagonal, cautious)
        self._y: Floats | None = None
        self._B: Floats | None = None
        self._side = np.zeros(len(diagonal))  # the bound at which the last step held a variable

    def estimate(self, term: Curve) -> Estimate:
        program, region = self._program, self._program.region
        x, _, gradient, values, jacobian = program.point
        size = sizes(x)
        if self._B is None:
            self._B = self._curvature.matrix(program.point, self._y)
        down, up = _reach(x - region.lower, size), _reach(region.upper - x, size)
        units = abs(gradient) + program.unit() / size
        model = PenalizedModel(
            self._B, gradient, jacobian[self._rows], values[self._rows], term, -down, up, units
        )
        guess = np.where(self._side < 0, -down, up) * (self._side != 0)
        d = model.least(min(0 * x, guess, key=model.value) if guess.any() else guess)
        self._side = (d >= up) * 1.0 - (d <= -down)
        reached = model.values + model.jacobian @ d
        error = max(abs(self._B @ d / units)[region.free].max(initial=0), abs(d / size).max())
        slopes, multipliers = term(reached)[1], np.zeros(len(values))
        multipliers[self._rows] = slopes
        return Estimate(model, d, reached, slopes, multipliers, float(error))

    def move(self, estimate: Estimate) -> float | None:
        """Armijo's search. Returns the fall beyond what may be noise, or None without a step."""
        program, region, old = self._program, self._program.region, self._program.point
        model, d = estimate.model, estimate.d
        before, slopes, _ = model.term(model.values)
        promise = float(old.gradient @ d + (model.term(estimate.values)[0] - before).sum())
        rounding = region.rounding(old.x, old.jacobian)[self._rows]
        noise = ULPS * (EPSILON * abs(before).sum() + abs(slopes) @ rounding)
        blur = BLUR * abs(old.fun) + ULPS * EPSILON * program.certificate.variation + noise
        length = float(abs(d / sizes(old.x)).max())
        t, bend, self.undefined = 1.0, None, None
        for _ in range(MAX_TRIALS if promise <= noise else 0):
            x = old.x + (t * d if bend is None else t * d + t**2 * bend)
            if t * length < NO_STEP or np.array_equal(x, old.x):
                break
            values, fun, new = region.values(x, finite=False), np.nan, None
            paid = float((model.term(values[self._rows])[0] - before).sum())
            if np.isfinite(values).all() and np.isfinite(paid):
                fun = program.trial_value(x)
            rise, enough = fun - old.fun + paid, ETA * t * promise + noise
            if not np.isfinite(rise):
                self.undefined, t = x, shortened(t, promise, rise)
                continue
            if rise > enough and (fun == old.fun or max(abs(rise), -promise) <= blur):
                new = program.evaluate(x, fun, values)
                rise = old.rise_to(new) + paid
            if rise <= enough:
                self._arrive(new or program.evaluate(x, fun, values), estimate.multipliers)
                return max(-rise - blur, 0.0)
            if bend is None and t == 1 and (bend := self._bend(estimate, values)) is not None:
                continue
            t = shortened(t, promise, rise)
        return None

    def _bend(self, estimate: Estimate, values: Floats) -> Floats | None:
        """A second-order correction, so that the step follows rows that curve."""
        model, d, program = estimate.model, estimate.d, self._program
        size = sizes(program.point.x)
        if not program.region.curved.any() or abs(d / size).max() < STRAIGHT:
            return None
        bend = model._replace(values=values[self._rows] - model.jacobian @ d).least(d) - d
        return bend if 0 < abs(bend / size).max() <= abs(d / size).max() else None

    def _arrive(self, point: Point, y: Floats) -> None:
        self._y, self._B = y, None
        self._curvature.update(self._program.point, point, y)
        self._program.arrive(point)


def _reach(gap: Floats, size: Floats) -> Floats:
    """How far a step may go towards a bound. It never lands there, where f may be undefined."""
    kept = np.maximum(gap * np.minimum(gap / size, KEPT_GAP), ULPS * EPSILON * size)
    return np.where(gap < np.inf, np.clip(gap - kept, 0, REACH * size), REACH * size)
