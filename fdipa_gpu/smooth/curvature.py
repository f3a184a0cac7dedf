"""The matrix B, a positive definite approximation of the Hessian of the Lagrangian."""

import numpy as np
from scipy.linalg import lapack

from fdipa_gpu.driver.measures import EPSILON
from fdipa_gpu.smooth.certificate import Point
from fdipa_gpu.smooth.differences import sizes
from fdipa_gpu.smooth.equalities import Equalities
from fdipa_gpu.smooth.model import row_norms
from fdipa_gpu.smooth.objective import Objective
from fdipa_gpu.smooth.region import Region
from fdipa_kernels.arrays import Floats

DAMPING = 0.2  # one update keeps this share of the curvature along its step (Powell)
LEAST_SCALE = 0.2  # all of B shrinks, by up to this, when a step finds less curvature than assumed
MIN_CURVATURE = 1e-3  # of a given Hessian, relative to the Lagrangian's gradient
MAX_COUPLING = 1e3  # coupling is dropped if keeping it would raise the Hessian by more
MIN_EIGENVALUE = 1e-14  # relative to the largest
SR1_SKIP = 1e-8  # a rank-one update whose denominator is relatively smaller is noise


class Curvature:
    """The given Hessians if the objective has one, or else BFGS from `diagonal`.

    The first matrix is the diagonal in any case if `cautious`.
    """

    def __init__(
        self, objective: Objective, region: Region, diagonal: Floats, cautious: bool = False
    ) -> None:
        self._objective, self._region, self._bfgs = objective, region, Bfgs(diagonal)
        self._given = objective.has_hessian and not cautious
        self._rest = np.zeros((len(diagonal), len(diagonal)))  # of constraints without a `hess`

    def matrix(self, point: Point, y: Floats | None) -> Floats:
        if not self._given:
            return self._bfgs.B
        region, (x, _, gradient, values, jacobian) = self._region, point
        y, size = np.zeros(len(values)) if y is None else y, sizes(x)
        hessian = self._objective.hessian(x) + region.hessian(x, y) + self._rest
        slope, norms = abs(gradient * size).max(), row_norms(jacobian, size)
        active = region.equality | (y * norms**2 > -values * slope)
        least = MIN_CURVATURE * max(abs((gradient + y @ jacobian) * size).max(), EPSILON * slope)
        return positive_definite(hessian, jacobian[active], size, least)

    def update(self, old: Point, new: Point, y: Floats) -> None:
        step, dJ = new.x - old.x, new.jacobian - old.jacobian
        self._given = self._objective.has_hessian
        if self._given:
            self._rest = rank_one(self._rest, step, (y * self._region.lacks_hessian) @ dJ)
        else:
            self._bfgs.update(step, (new.gradient - old.gradient + y @ dJ) * self._region.free)


class Bfgs:
    """Damped BFGS. It scales itself (Oren and Luenberger), to recover from a far or steep start."""

    def __init__(self, diagonal: Floats) -> None:
        self.B: Floats = np.diag(diagonal)
        self.updates = 0

    def update(self, step: Floats, change: Floats) -> None:
        """`change` is that of the Lagrangian's gradient over `step`."""
        B = self.B
        assumed, measured = step @ B @ step, float(step @ change)
        if not assumed > 0:
            return
        if not self.updates and measured > 0:
            B = B * (measured / assumed)
        elif 0 < measured < assumed:
            B = B * max(float(measured / assumed), LEAST_SCALE)
        image = B @ step
        assumed = step @ image
        change, measured = damped(change, measured, image, float(assumed))
        B = B + np.outer(change, change / measured) - np.outer(image, image / assumed)
        if np.isfinite(B).all() and (B.diagonal() > 0).all():
            self.B = B
            self.updates += 1


def damped(change: Floats, measured: float, image: Floats, assumed: float) -> tuple[Floats, float]:
    """The gradient's change and the curvature along a step, mixed with B's own if too flat.

    `image` is B·step, and `assumed` is step·B·step.
    """
    if not measured < DAMPING * assumed:
        return change, measured
    share = (1 - DAMPING) * assumed / (assumed - measured)
    return share * change + (1 - share) * image, DAMPING * assumed


def rank_one(matrix: Floats, step: Floats, change: Floats) -> Floats:
    """The symmetric rank-one update, for a part of the Hessian that may be indefinite."""
    residual = change - matrix @ step
    if abs(residual @ step) <= SR1_SKIP * np.linalg.norm(residual) * np.linalg.norm(step):
        return matrix
    return matrix + np.outer(residual, residual / (residual @ step))


def positive_definite(hessian: Floats, active: Floats, size: Floats, least: float) -> Floats:
    """The Hessian itself if possible. Else negative eigenvalues change sign, first in the null
    space of the rows `active` and then outside it, which keeps a Newton step to a minimum.

    No curvature is below `least`, in units of `size`.
    """
    units = np.outer(size, size)
    H = hessian * units
    if not lapack.dpotrf(H - least * np.eye(len(H)))[1]:
        return hessian
    along = Equalities(active * size).null if len(active) else np.eye(len(H))
    across = Equalities(along.T).null if along.size else np.eye(len(H))
    least = max(least, MIN_EIGENVALUE * abs(H).max()) or 1.0
    inner, coupling = _absolute(along.T @ H @ along, least), along.T @ H @ across
    schur_term = coupling.T @ np.linalg.solve(inner, coupling)
    outer = _absolute(across.T @ H @ across - schur_term, least) + schur_term
    if abs(outer).max(initial=0) > MAX_COUPLING * abs(H).max():
        coupling, outer = 0 * coupling, _absolute(across.T @ H @ across, least)
    basis = np.hstack([along, across])
    return basis @ np.block([[inner, coupling], [coupling.T, outer]]) @ basis.T / units


def _absolute(matrix: Floats, least: float) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(abs(values), least)) @ vectors.T
