"""The multipliers that FDIPA's systems are built from, and the direction that they give.

FDIPA may take any λ > 0. The best is the one that the systems give back, λ_α + ρ·λ_β = λ: with
ω = 1/λ, the direction then leaves each linearised constraint the slack ρ/λ, and tends to the step
of sequential quadratic programming as ρ falls. Newton's method finds that λ without evaluating
anything, by solving the same two systems again with the slacks that the last pass predicts.

Equalities, and inequalities that do not hold yet, are elastic: a row may be missed at a price,
which bounds its multiplier. So a direction exists even if the linearised rows are at odds.
"""

from typing import NamedTuple

import numpy as np

from fdipa_gpu.driver.measures import EPSILON, violations
from fdipa_gpu.smooth.direction import Systems, deflection
from fdipa_kernels.arrays import Floats

MAX_PASSES = 60
WARM_PASSES = 6
WARM_STEP = 0.3  # a shorter step shows that the last iteration's multipliers do not fit
SHORT_STEP = 0.5  # after a shorter one along d_α, ρ does not rise
FULL_STEP = 1 - 1e-6  # is taken if no slack or multiplier loses a larger share
TO_BOUNDARY = 0.999  # of the longest step, otherwise
CENTRED = 5.0  # each slack times its multiplier ends within this factor of ρ
DEFLECTION = 0.02  # ρ costs at most this share of the descent, and less as steps shrink
LEAST_RHO = 1e-24  # relative to the start's


class Model(NamedTuple):
    """Minimise gradient·d + ½·dᵀBd + Σ price·violation(values + jacobian·d).

    A price of inf keeps a row strictly. `sizes` are the units of the variables.
    """

    B: Floats
    gradient: Floats
    jacobian: Floats
    values: Floats
    equality: np.ndarray
    prices: Floats
    sizes: Floats

    def violations(self, d: Floats) -> Floats:
        """Of the elastic rows; 0 for the others."""
        missed = violations(self.values + self.jacobian @ d, self.equality)
        return np.where(self.prices < np.inf, missed, 0.0)

    def slope(self, d: Floats, weights: Floats) -> float:
        """The linearised change of f + weights·violations."""
        return float(self.gradient @ d + weights @ (self.violations(d) - self.violations(0 * d)))


class Course(NamedTuple):
    d: Floats
    multipliers: Floats
    systems: Systems


def course(model: Model, guess: Floats | None = None) -> Course:
    """`guess` holds multipliers to try first."""
    if not len(model.values):
        systems = Systems(model.B, model.jacobian, model.values, model.values)
        d, multipliers = systems.solve(model.gradient, model.values)
        return Course(d, multipliers, systems)
    if guess is None or not (passes := _Passes(model, guess)).run(WARM_PASSES, WARM_STEP):
        passes = _Passes(model, None)
        passes.run(MAX_PASSES, 0.0)
    return Course(passes.d, passes.y, passes.systems)


class _Passes:
    """Each row has a slack below it, and an elastic row another above it. Each slack is paired
    with `room`, the distance of the row's multiplier from that end of its range."""

    def __init__(self, model: Model, guess: Floats | None) -> None:
        self.model, count = model, len(model.values)
        elastic = np.flatnonzero(model.prices < np.inf)
        self.row = np.concatenate([np.arange(count), elastic])
        self.sign = np.repeat([1.0, -1.0], [count, len(elastic)])
        self.d, self.rho = np.zeros(len(model.gradient)), 0.0
        y, product = self._cold() if guess is None else self._warm(guess)
        self.y = np.where(model.equality, y, np.minimum(y, model.prices / 2))
        below = self.y + np.where(model.equality, model.prices, 0)
        self.room = np.concatenate([below, (model.prices - self.y)[elastic]])
        self.slack = product / self.room
        self.slack[:count] = np.where(
            model.equality, self.slack[:count], np.maximum(self.slack[:count], -model.values)
        )
        self.least = LEAST_RHO * product

    def _cold(self) -> tuple[Floats, float]:
        """Centred, at the scale of a step that either descends or reaches the missed rows."""
        B, gradient, jacobian, values, equality, prices, sizes = self.model
        norms = row_norms(jacobian, sizes)
        pull, stiffness = abs(gradient * sizes).max(), (B.diagonal() * sizes**2).mean()
        missed = self.model.violations(self.d)
        length = max(min(pull / stiffness, 1.0), (missed / norms).max(), EPSILON)
        # Slacks start wide enough to cover a missed row even if its multiplier ends at the price.
        fine = (prices[missed > 0] * missed[missed > 0]).max(initial=0)
        product = max((pull + stiffness * length) * length, fine)
        return np.where(equality, 0, product / np.maximum(-values, length * norms)), product

    def _warm(self, guess: Floats) -> tuple[Floats, float]:
        model = self.model
        residual = model.gradient + guess @ model.jacobian
        product = abs(guess * model.values).mean() + (residual**2 / model.B.diagonal()).mean()
        limit = model.prices / 2
        return np.clip(guess, -limit, limit), product

    def run(self, passes: int, shortest: float) -> bool:
        for _ in range(passes):
            step = self._pass()
            if not step > shortest:
                return False
            products = self.slack * self.room
            most = CENTRED * self._deflection()
            if step == 1 and products.max() <= min(most, CENTRED**2 * products.min()):
                return True
        return False

    def _deflection(self) -> float:
        """With ω = 1/λ, the slope along d_β is the number of slacks."""
        model, d, count = self.model, self.d, len(self.slack)
        gap, curved = float(self.slack @ self.room), float(d @ model.B @ d)
        descent = max(min(gap, count * self.rho) - model.slope(d, abs(self.y)), curved)
        share = min(DEFLECTION, abs(d / model.sizes).max())
        return max(deflection(-descent, count, share * descent / count), self.least)

    def _pass(self) -> float:
        model, slack, room = self.model, self.slack, self.room
        spread = np.bincount(self.row, slack / room).astype(float)
        self.systems = Systems(model.B, model.jacobian, -spread, np.ones(len(spread)))
        residual = model.gradient + model.B @ self.d + self.y @ model.jacobian
        values = model.values + model.jacobian @ self.d

        def solve(products: Floats) -> tuple[Floats, Floats, Floats, Floats, float]:
            offsets = values + np.bincount(self.row, self.sign * products / room)
            d, y = self.systems.solve(residual, offsets)
            to_room = self.sign * y[self.row]
            to_slack = (products - slack * to_room) / room - slack
            fall = max((-to_slack / slack).max(), (-to_room / room).max())
            return d, y, to_slack, to_room, fall

        # The first system shows how far ρ can fall in this pass (Mehrotra's rule).
        _, _, to_slack, to_room, fall = solve(np.zeros(len(slack)))
        step, mean = 1 / max(fall, 1), slack @ room / len(slack)
        reached = (slack + step * to_slack) @ (room + step * to_room) / len(slack)
        wanted = self._deflection()
        rho = max(
            mean * min(reached / mean, 1) ** 3, min(wanted, mean) if step < SHORT_STEP else wanted
        )
        second_order = step**2 * to_slack * to_room if mean > CENTRED * rho else 0.0
        d, y, to_slack, to_room, fall = solve(np.full(len(slack), rho) - second_order)
        if not np.isfinite(fall + d.sum()):
            return 0.0
        step = 1.0 if fall < FULL_STEP else TO_BOUNDARY / fall
        self.d, self.y, self.rho = self.d + step * d, self.y + step * y, rho
        self.slack, self.room = slack + step * to_slack, room + step * to_room
        return step


def row_norms(jacobian: Floats, sizes: Floats) -> Floats:
    """How far each row moves in a unit step; 1 if it does not move."""
    norms = abs(jacobian * sizes).max(axis=1)
    return np.where(norms > 0, norms, 1.0)
