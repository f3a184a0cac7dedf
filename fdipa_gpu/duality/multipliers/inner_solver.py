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
from fdipa_gpu.smooth.iteration import F_NOISE, MAX_STEP, ULPS
from fdipa_gpu.smooth.search import ETA, MAX_TRIALS, NO_STEP, shortened
from fdipa_kernels.arrays import Floats

KEPT_GAP = 1e-2  # a step keeps this fraction of the distance to a bound, or less when it is near
MIN_CORRECTED = FORWARD.step**1.5  # a relatively shorter step needs no second-order correction


class Estimate(NamedTuple):
    """What the model expects at the subproblem's solution, x + d."""

    model: PenalizedModel
    d: Floats
    values: Floats  # of the term's rows
    slopes: Floats  # of the term
    multipliers: Floats  # the same on all the region's rows, with 0 where the term has none
    error: float  # of x as that solution, relative as `tol` is


class Subproblems:
    """A quasi-Newton method. B estimates the Lagrangian's Hessian, so all subproblems share it."""

    def __init__(self, program: RelaxedProgram, rows: np.ndarray) -> None:
        self._program, self._rows = program, rows
        self.undefined: Floats | None = None  # the last trial point without a finite value
        self.reset(cautious=False)

    def reset(self, cautious: bool = True) -> None:
        program = self._program
        diagonal = program.scale() / sizes(program.point.x) ** 2
        self._curvature = Curvature(program.objective, program.region, diagonal, cautious)
        self._y: Floats | None = None
        self._B: Floats | None = None
        self._active = np.zeros(len(diagonal))  # the bound at which the last step held a variable

    def estimate(self, term: Curve) -> Estimate:
        program, region = self._program, self._program.region
        x, _, gradient, values, jacobian = program.point
        size = sizes(x)
        if self._B is None:
            self._B = self._curvature.matrix(program.point, self._y)
        down, up = _max_move(x - region.lower, size), _max_move(region.upper - x, size)
        units = abs(gradient) + program.unit() / size
        model = PenalizedModel(
            self._B, gradient, jacobian[self._rows], values[self._rows], term, -down, up, units
        )
        guess = np.where(self._active < 0, -down, up) * (self._active != 0)
        d = model.minimiser(min(0 * x, guess, key=model.value) if guess.any() else guess)
        self._active = (d >= up) * 1.0 - (d <= -down)
        reached = model.values + model.jacobian @ d
        error = max(abs(self._B @ d / units)[region.free].max(initial=0), abs(d / size).max())
        slopes, multipliers = term(reached)[1], np.zeros(len(values))
        multipliers[self._rows] = slopes
        return Estimate(model, d, reached, slopes, multipliers, float(error))

    def move(self, estimate: Estimate) -> float | None:
        """Armijo's search. Returns the decrease beyond rounding error, or None if it fails."""
        program, region, old = self._program, self._program.region, self._program.point
        model, d = estimate.model, estimate.d
        before, slopes, _ = model.term(model.values)
        predicted = float(old.gradient @ d + (model.term(estimate.values)[0] - before).sum())
        rounding = region.rounding(old.x, old.jacobian)[self._rows]
        noise = ULPS * (EPSILON * abs(before).sum() + abs(slopes) @ rounding)
        f_noise = F_NOISE * abs(old.fun) + ULPS * EPSILON * program.certificate.variation + noise
        length = float(abs(d / sizes(old.x)).max())
        t, soc, self.undefined = 1.0, None, None  # soc is the second-order correction
        for _ in range(MAX_TRIALS if predicted <= noise else 0):
            x = old.x + (t * d if soc is None else t * d + t**2 * soc)
            if t * length < NO_STEP or np.array_equal(x, old.x):
                break
            values, fun, new = region.values(x, finite=False), np.nan, None
            term_rise = float((model.term(values[self._rows])[0] - before).sum())
            if np.isfinite(values).all() and np.isfinite(term_rise):
                fun = program.trial_value(x)
            rise, enough = fun - old.fun + term_rise, ETA * t * predicted + noise
            if not np.isfinite(rise):
                self.undefined, t = x, shortened(t, predicted, rise)
                continue
            if rise > enough and (fun == old.fun or max(abs(rise), -predicted) <= f_noise):
                new = program.evaluate(x, fun, values)
                rise = old.rise_to(new) + term_rise
            if rise <= enough:
                self._accept(new or program.evaluate(x, fun, values), estimate.multipliers)
                return max(-rise - f_noise, 0.0)
            if soc is None and t == 1 and (soc := self._correction(estimate, values)) is not None:
                continue
            t = shortened(t, predicted, rise)
        return None

    def _correction(self, estimate: Estimate, values: Floats) -> Floats | None:
        """A second-order correction, so that the step follows nonlinear rows."""
        model, d, program = estimate.model, estimate.d, self._program
        size = sizes(program.point.x)
        if not program.region.is_nonlinear.any() or abs(d / size).max() < MIN_CORRECTED:
            return None
        soc = model._replace(values=values[self._rows] - model.jacobian @ d).minimiser(d) - d
        return soc if 0 < abs(soc / size).max() <= abs(d / size).max() else None

    def _accept(self, point: Point, y: Floats) -> None:
        self._y, self._B = y, None
        self._curvature.update(self._program.point, point, y)
        self._program.move_to(point)


def _max_move(gap: Floats, size: Floats) -> Floats:
    """How far a step may go towards a bound. It never lands there, where f may be undefined."""
    kept = np.maximum(gap * np.minimum(gap / size, KEPT_GAP), ULPS * EPSILON * size)
    return np.where(gap < np.inf, np.clip(gap - kept, 0, MAX_STEP * size), MAX_STEP * size)
