"""The feasible direction of Herskovits's FDIPA, for g(x) ≤ 0.

With J the Jacobian of g (a row a constraint), G = diag(g) < 0 and Λ = diag(λ) > 0:

      B·d + Jᵀ·λ' = −∇f     for d_α, which descends;  0     for d_β, which points inwards
    Λ·J·d + G·λ'  = 0                                 −Λ·ω

and d = d_α + ρ·d_β, with ρ small enough that d still descends.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from fdipa_gpu.driver.measures import EPSILON
from fdipa_kernels.arrays import Floats

XI = 0.7  # d keeps this share of the descent of d_α
PHI = 1.0  # ρ is at most PHI·|d_α|²

# Rows are weighted up to this many times √B. Past it, the rounding left by eliminating one of two
# dependent rows would act as a further constraint.
MAX_WEIGHT = 1e12
BLOCK = 32  # columns of LAPACK workspace


class Solved(NamedTuple):
    d: Floats
    multipliers: Floats


class Direction(NamedTuple):
    d: Floats
    multipliers: Floats  # λ_α + ρ·λ_β
    d_alpha: Floats
    d_beta: Floats
    lambda_alpha: Floats
    lambda_beta: Floats


class Systems:
    """The matrix that the systems share, factored once for any number of right-hand sides.

    With S² = −Λ/G and B = RᵀR they are least-squares problems in the rows of S·J and R. Householder
    QR with sorted rows and pivoted columns solves those accurately however widely S ranges (Powell
    and Reid), at a cost linear in the number of constraints. B must be positive semidefinite; a
    vector stands for a diagonal. Values at or above 0 count as active.
    """

    def __init__(self, B: Floats, jacobian: Floats, values: Floats, multipliers: Floats) -> None:
        B = np.diag(B) if B.ndim == 1 else B
        limit = MAX_WEIGHT * np.sqrt(B.diagonal().max() or 1.0)
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            scale = np.sqrt(multipliers / np.maximum(-values, np.finfo(float).tiny))
            norms = abs(jacobian).max(axis=1, initial=0)
            self._scale = np.where(norms > 0, np.minimum(scale, limit / norms), 0.0)
        rows = np.vstack([self._scale[:, None] * jacobian, _root(B)])
        self._order = np.argsort(-abs(rows).max(axis=1), kind="stable")
        work = BLOCK * (len(B) + 1) + 2 * len(B)
        self._qr, pivots, self._tau, _, _ = lapack.dgeqp3(rows[self._order], lwork=work)
        self._pivots = pivots - 1

    def solve(self, gradient: Floats, offsets: Floats) -> Solved:
        """For the right-hand sides −gradient and −Λ·offsets."""
        size, scale = len(gradient), self._scale
        # The gradient enters after the rotation: dividing it by R would fail for a singular B.
        rhs = np.concatenate([scale * offsets, np.zeros(size)])[self._order]
        rotated = self._rotate("T", rhs)
        reduced = lapack.dtrtrs(self._qr[:size], gradient[self._pivots], trans=1)[0]
        d = np.empty(size)
        d[self._pivots] = -lapack.dtrtrs(self._qr[:size], rotated[:size] + reduced)[0]
        # λ' = S²·(J·d + offsets) would cancel on active rows; the rotated residual does not.
        rotated[:size] = -reduced
        residual = np.empty(len(rhs))
        residual[self._order] = self._rotate("N", rotated)
        return Solved(d, scale * residual[: len(scale)])

    def _rotate(self, transpose: str, vector: Floats) -> Floats:
        return lapack.dormqr("L", transpose, self._qr, self._tau, vector[:, None], 1)[0][:, 0]


def _root(B: Floats) -> Floats:
    """R with RᵀR = B, after raising eigenvalues that rounding has lost."""
    root, failed = lapack.dpotrf(B)
    if not failed:
        return root
    values, vectors = np.linalg.eigh(B)
    return np.sqrt(np.maximum(values, EPSILON * (abs(values).max() or 1.0)))[:, None] * vectors.T


def deflection(slope_alpha: float, slope_beta: float, most: float, xi: float = XI) -> float:
    """The largest ρ up to `most` that keeps the share `xi` of the slope along d_α."""
    if slope_beta > 0:
        return max(min(most, (xi - 1) * slope_alpha / slope_beta), 0.0)
    return most


def direction(
    B: Floats,
    jacobian: Floats,
    values: Floats,
    multipliers: Floats,
    gradient: Floats,
    xi: float = XI,
) -> Direction:
    """Both systems, with ω = 1, and the deflection."""
    systems = Systems(B, jacobian, values, multipliers)
    d_alpha, lambda_alpha = systems.solve(gradient, np.zeros(len(values)))
    d_beta, lambda_beta = systems.solve(np.zeros(len(gradient)), np.ones(len(values)))
    most = PHI * float(d_alpha @ d_alpha)
    rho = deflection(float(gradient @ d_alpha), float(gradient @ d_beta), most, xi)
    d, combined = d_alpha + rho * d_beta, lambda_alpha + rho * lambda_beta
    return Direction(d, combined, d_alpha, d_beta, lambda_alpha, lambda_beta)
