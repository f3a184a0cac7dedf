"""The quadratic model of one iteration, and the FDIPA direction that nearly minimises it.

FDIPA may take any λ > 0. The best is the one that the systems give back, λ_α + ρ·λ_β = λ: with
ω = 1/λ, the direction then leaves each linearised constraint the slack ρ/λ, and tends to the step
of sequential quadratic programming as ρ falls. Newton's method finds that λ without evaluating
anything, by solving the same two systems again with the slacks that the last solve predicts.

Equalities, and inequalities that do not hold yet, are elastic: a row may be violated at a penalty,
which bounds its multiplier. So a direction exists even if the linearised rows are inconsistent.
"""

from typing import NamedTuple

import numpy as np

from fdipa_gpu.driver.measures import EPSILON, violations
from fdipa_gpu.smooth.direction import Systems, deflection
from fdipa_kernels.arrays import Floats

MAX_COLD_STEPS = 60
MAX_WARM_STEPS = 6
MIN_WARM_STEP = 0.3  # a shorter step shows that the last iteration's multipliers do not fit
SHORT_STEP = 0.5  # after a shorter one along d_α, ρ does not rise
FULL_STEP = 1 - 1e-6  # is taken if no slack or multiplier loses a larger share
TO_BOUNDARY = 0.999  # of the longest step, otherwise
CENTRALITY = 5.0  # each slack times its multiplier ends within this factor of ρ
DEFLECTION = 0.02  # ρ costs at most this share of the descent, and less as steps shrink
LEAST_RHO = 1e-24  # relative to the start's


class Model(NamedTuple):
    """Minimise gradient·d + ½·dᵀBd + Σ penalty·violation(values + jacobian·d).

    A row with a penalty of inf holds strictly. `sizes` are the units of the variables.
    """

    B: Floats
    gradient: Floats
    jacobian: Floats
    values: Floats
    equality: np.ndarray
    penalties: Floats
    sizes: Floats

    def violations(self, d: Floats) -> Floats:
        """Of the elastic rows; 0 for the others."""
        violation = violations(self.values + self.jacobian @ d, self.equality)
        return np.where(self.penalties < np.inf, violation, 0.0)

    def slope(self, d: Floats, weights: Floats) -> float:
        """The linearised change of f + weights·violations."""
        return float(self.gradient @ d + weights @ (self.violations(d) - self.violations(0 * d)))


class SqpDirection(NamedTuple):
    d: Floats
    multipliers: Floats
    systems: Systems


def sqp_direction(model: Model, guess: Floats | None = None) -> SqpDirection:
    """`guess` holds multipliers to try first."""
    if not len(model.values):
        systems = Systems(model.B, model.jacobian, model.values, model.values)
        d, multipliers = systems.solve(model.gradient, model.values)
        return SqpDirection(d, multipliers, systems)
    if guess is None or not (qp := _InteriorQp(model, guess)).run(MAX_WARM_STEPS, MIN_WARM_STEP):
        qp = _InteriorQp(model, None)
        qp.run(MAX_COLD_STEPS, 0.0)
    return SqpDirection(qp.d, qp.y, qp.systems)


class _InteriorQp:
    """Primal-dual steps on the model. Each row has a slack, and an elastic row a second one. Each
    pairs with `dual`, the distance of the row's multiplier from that end of its range."""

    def __init__(self, model: Model, guess: Floats | None) -> None:
        self.model, count = model, len(model.values)
        elastic = np.flatnonzero(model.penalties < np.inf)
        self.row = np.concatenate([np.arange(count), elastic])
        self.sign = np.repeat([1.0, -1.0], [count, len(elastic)])
        self.d, self.rho = np.zeros(len(model.gradient)), 0.0
        y, product = self._cold() if guess is None else self._warm(guess)
        self.y = np.where(model.equality, y, np.minimum(y, model.penalties / 2))
        below = self.y + np.where(model.equality, model.penalties, 0)
        self.dual = np.concatenate([below, (model.penalties - self.y)[elastic]])
        self.slack = product / self.dual
        first = self.slack[:count]
        self.slack[:count] = np.where(model.equality, first, np.maximum(first, -model.values))
        self.least = LEAST_RHO * product

    def _cold(self) -> tuple[Floats, float]:
        """Centred, at the scale of a step that either descends or reaches the violated rows."""
        B, gradient, jacobian, values, equality, penalties, sizes = self.model
        norms = row_norms(jacobian, sizes)
        slope, curvature = abs(gradient * sizes).max(), (B.diagonal() * sizes**2).mean()
        violation = self.model.violations(self.d)
        length = max(min(slope / curvature, 1.0), (violation / norms).max(), EPSILON)
        # Slacks start large enough for a violation even if its multiplier ends at the penalty.
        cost = (penalties[violation > 0] * violation[violation > 0]).max(initial=0)
        product = max((slope + curvature * length) * length, cost)
        return np.where(equality, 0, product / np.maximum(-values, length * norms)), product

    def _warm(self, guess: Floats) -> tuple[Floats, float]:
        model = self.model
        residual = model.gradient + guess @ model.jacobian
        product = abs(guess * model.values).mean() + (residual**2 / model.B.diagonal()).mean()
        limit = model.penalties / 2
        return np.clip(guess, -limit, limit), product

    def run(self, steps: int, shortest: float) -> bool:
        for _ in range(steps):
            step = self._newton_step()
            if not step > shortest:
                return False
            products = self.slack * self.dual
            most = CENTRALITY * self._deflection()
            if step == 1 and products.max() <= min(most, CENTRALITY**2 * products.min()):
                return True
        return False

    def _deflection(self) -> float:
        """With ω = 1/λ, the slope along d_β is the number of slacks."""
        model, d, count = self.model, self.d, len(self.slack)
        gap, curved = float(self.slack @ self.dual), float(d @ model.B @ d)
        descent = max(min(gap, count * self.rho) - model.slope(d, abs(self.y)), curved)
        share = min(DEFLECTION, abs(d / model.sizes).max())
        return max(deflection(-descent, count, share * descent / count), self.least)

    def _newton_step(self) -> float:
        model, slack, dual = self.model, self.slack, self.dual
        spread = np.bincount(self.row, slack / dual).astype(float)
        self.systems = Systems(model.B, model.jacobian, -spread, np.ones(len(spread)))
        residual = model.gradient + model.B @ self.d + self.y @ model.jacobian
        values = model.values + model.jacobian @ self.d

        def solve(products: Floats) -> tuple[Floats, Floats, Floats, Floats, float]:
            offsets = values + np.bincount(self.row, self.sign * products / dual)
            d, y = self.systems.solve(residual, offsets)
            d_dual = self.sign * y[self.row]
            d_slack = (products - slack * d_dual) / dual - slack
            ratio = max((-d_slack / slack).max(), (-d_dual / dual).max())
            return d, y, d_slack, d_dual, ratio

        # The first system shows how far ρ can fall in this step (Mehrotra's rule).
        _, _, d_slack, d_dual, ratio = solve(np.zeros(len(slack)))
        step, mean = 1 / max(ratio, 1), slack @ dual / len(slack)
        reached = (slack + step * d_slack) @ (dual + step * d_dual) / len(slack)
        wanted = self._deflection()
        least = min(wanted, mean) if step < SHORT_STEP else wanted
        rho = max(mean * min(reached / mean, 1) ** 3, least)
        second_order = step**2 * d_slack * d_dual if mean > CENTRALITY * rho else 0.0
        d, y, d_slack, d_dual, ratio = solve(np.full(len(slack), rho) - second_order)
        if not np.isfinite(ratio + d.sum()):
            return 0.0
        step = 1.0 if ratio < FULL_STEP else TO_BOUNDARY / ratio
        self.d, self.y, self.rho = self.d + step * d, self.y + step * y, rho
        self.slack, self.dual = slack + step * d_slack, dual + step * d_dual
        return step


def row_norms(jacobian: Floats, sizes: Floats) -> Floats:
    """How far each row moves in a unit step; 1 if it does not move."""
    norms = abs(jacobian * sizes).max(axis=1)
    return np.where(norms > 0, norms, 1.0)
