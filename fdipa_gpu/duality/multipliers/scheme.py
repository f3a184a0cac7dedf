"""The penalties of the multiplier methods, their multipliers, and the choice of r."""

from typing import Any

import numpy as np

from fdipa_gpu.driver.measures import EPSILON
from fdipa_gpu.duality.multipliers.divergences import Curve, Jet, Kernel
from fdipa_gpu.duality.multipliers.inner_solver import Estimate
from fdipa_gpu.duality.multipliers.outer_loop import Schedule
from fdipa_gpu.duality.multipliers.relaxed_program import RelaxedProgram
from fdipa_gpu.validation import as_numbers, as_vector, refuse
from fdipa_kernels.arrays import Floats

# All in the units that make f and each row change by 1 over a unit step.
FIRST_R, FIRST_MULTIPLIER = 0.1, 0.1
SHRINK, LEAST_R = 0.1, 1e-30
REQUIRED_FALL = 0.1  # a row's r shrinks if its error is above this fraction of the last iteration's
MIN_MU = 1e-3  # the least multiplier, as a fraction of the error
RESTART_MU = 1e-6  # under a given r, a smaller multiplier starts afresh if its row is violated
UNIT_CHANGE = 1e-2  # a multiplier is reset when its unit changes by this factor
INEXACT = 0.1  # of the error that a subproblem's solution will have, the error in finding it


def penalty(kernel: Kernel | None, p: float, mu: Floats, r: Floats, equality: np.ndarray) -> Curve:
    """g ↦ r·μᵖ·θ(g/(r·μᵖ⁻¹)), whose slope is the next μ. Equalities get μ·g + g²/2r, and without
    a kernel so do inequalities, for as long as the slope is positive (Rockafellar)."""
    lowest = np.where(equality, -np.inf, -r * mu)

    def quadratic(g: Floats) -> Jet:
        cut, inside = np.maximum(g, lowest), g >= lowest
        return (mu + cut / (2 * r)) * cut, (mu + cut / r) * inside, inside / r

    if kernel is None:
        return quadratic
    width, mixed = r * np.where(equality, 1, mu) ** (p - 1), equality.any()
    area, stiffness = mu * width, mu / width

    def curve(g: Floats) -> Jet:
        value, first, second = kernel.penalty(g / width)
        jet = area * value, mu * first, stiffness * second
        if mixed:
            for part, other in zip(jet, quadratic(g), strict=True):
                np.copyto(part, other, where=equality)
        return jet

    return curve


class MultiplierScheme:
    """If `r` is None, each row has its own, in units measured at each iteration."""

    def __init__(
        self, program: RelaxedProgram, kernel: Kernel | None, p: float, r: Schedule | None, mu0: Any
    ) -> None:
        self._program, self._kernel, self._p, self._schedule = program, kernel, p, r
        self.rows, self.fixed = ~program.region.bound, r is not None
        self._equality = program.region.equality[self.rows]
        self._measure()
        self._r, self._error = np.full(len(self._norms), FIRST_R), 1.0
        self._min_mu = EPSILON
        if mu0 is None:
            first = 1.0 if self.fixed else FIRST_MULTIPLIER * self._units
            self._mu = np.where(self._equality | (kernel is None), 0.0, first)
        else:
            self._mu = _as_multipliers(mu0, program)[self.rows]
            self._min_mu = EPSILON if self.fixed else MIN_MU**2

    def term(self, done: int) -> Curve:
        if self._kernel is not None:
            least = np.where(self._equality, -np.inf, self._min_mu * self._units)
            self._mu = np.maximum(self._mu, least)
        if self._schedule is not None:
            r = self._r = np.full(len(self._mu), self._schedule(done))
        else:
            r = self._r * self._norms * self._units ** np.where(self._equality, -1, 1 - self._p)
        return penalty(self._kernel, self._p, self._mu, r, self._equality)

    def tolerance(self, estimate: Estimate) -> float:
        return 0.0 if self.fixed else INEXACT * min(self._errors(estimate).max(initial=0), 1.0)

    def advance(self, estimate: Estimate) -> dict[str, Any]:
        self._mu, region = estimate.slopes, self._program.region
        rates, _ = region.sensitivities(estimate.multipliers)
        figures = {"multipliers": rates, "r": self._r.min(initial=np.inf)}
        before = self._units
        self._measure()
        errors = self._errors(estimate)
        if not self.fixed:
            self._shrink(errors > REQUIRED_FALL * self._error)
            self._error = min(errors.max(initial=0), 1.0)
            self._min_mu = max(MIN_MU * self._error, EPSILON)
            stale = self._units < UNIT_CHANGE * before
            self._mu = np.where(stale, np.clip(self._mu, -self._units, self._units), self._mu)
        elif self._kernel is not None:
            # For p < 1 it would take such a multiplier millions of iterations to grow back.
            lost = ~self._equality & (estimate.values > 0) & (self._mu < RESTART_MU * self._units)
            revived = np.maximum(self._mu, FIRST_MULTIPLIER * np.minimum(errors, 1) * self._units)
            self._mu = np.where(lost, revived, self._mu)
        return figures

    def lower_r(self) -> None:
        before = self._units
        self._measure()
        self._shrink(np.ones(len(self._r), bool))
        if self._kernel is not None:
            # A penalty is as stiff as its multiplier, so one far below the new unit does nothing.
            outgrown = ~self._equality & (before < UNIT_CHANGE * self._units)
            afresh = np.maximum(self._mu, FIRST_MULTIPLIER * self._units)
            self._mu = np.where(outgrown, afresh, self._mu)

    def _measure(self) -> None:
        self._norms = self._program.norms()[self.rows]
        self._units = self._program.scale() / self._norms

    def _shrink(self, rows: np.ndarray) -> None:
        self._r = np.where(rows, np.maximum(SHRINK * self._r, LEAST_R), self._r)

    def _errors(self, estimate: Estimate) -> Floats:
        """Each row's violation, or the smaller of its slack and its multiplier."""
        x, _, _, _, jacobian = self._program.point
        rounding = self._program.region.rounding(x, jacobian)[self.rows]
        off = np.maximum(abs(estimate.values) - rounding, 0) / self._norms
        slack = (estimate.values < 0) & ~self._equality
        return np.where(slack, np.minimum(off, estimate.slopes / self._units), off)


def _as_multipliers(mu0: Any, program: RelaxedProgram) -> Floats:
    """One for each of the region's rows, from a number or from a result's `multipliers`."""
    region = program.region
    count = len(region.bound)
    if not (isinstance(mu0, list | tuple) or np.ndim(mu0)):
        if not 0 <= (number := as_numbers("mu0", mu0)) < np.inf:
            raise ValueError(f"mu0 must be finite and at least 0, not {mu0!r}")
        return np.where(region.equality, 0.0, number)
    shapes = region.sensitivities(np.zeros(count))[0]
    if len(mu0) != len(shapes):
        raise ValueError(f"mu0 has {len(mu0)} entries, but there are {len(shapes)} constraints")
    given = [np.zeros(0)]
    for k, shape in enumerate(shapes):
        rates = as_vector(f"mu0[{k}]", mu0[k], len(shape), f"the constraint has {len(shape)} rows")
        refuse(f"mu0[{k}]", rates, ~np.isfinite(rates), "multipliers must be finite")
        given.append(rates)
    flat, y = np.concatenate(given), np.zeros(count)
    for row in np.flatnonzero(~region.bound).tolist():
        y[row] = flat @ np.concatenate(region.sensitivities(np.eye(1, count, row)[0])[0])
    y = np.where(region.equality, y, np.maximum(y, 0))
    for k, (rates, kept) in enumerate(zip(given[1:], region.sensitivities(y)[0], strict=True)):
        rule = "a multiplier is at least 0 on a lower side, and at most 0 on an upper one"
        refuse(f"mu0[{k}]", rates, rates != kept, rule)
    return y
