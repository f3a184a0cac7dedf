"""The domain of an LP's dual function: the multipliers at which the subproblem is bounded.

It is bounded where no direction d of its recession cone has (c − Aᵀy)·d < 0. Each d that is found
is thus a linear constraint on y, and a maximiser of the dual often lies on many of them.
"""

import numpy as np
import scipy.sparse as sp

from fdipa_gpu.duality.inner_lps import solve_model
from fdipa_gpu.duality.lagrangian.dual import Dual
from fdipa_gpu.lp.model import Model
from fdipa_gpu.problem import Problem
from fdipa_kernels.arrays import Floats

SLOPE_TOL = 1e-9  # a slope along a ray, relative to the costs' terms, that counts as 0
SLOPE_SLACK = 0.25  # times that: rays are rounded, and opposite ones must not exclude each other
LP_TOL = SLOPE_TOL / 10
ENTRY_NOISE = 1e-9  # of a row's largest entry: less movement along a ray is rounding
MAX_MOVE = 1e6  # times 1 + |z|: rays that allow only a longer move are taken to allow none
RAYS, RAYS_PER_MULTIPLIER = 20, 10  # the most that one search adds


class Domain:
    """`kept` is the subproblem, and the matrix `priced` takes z to Aᵀy."""

    def __init__(self, dual: Dual, kept: Problem, priced: sp.csr_array) -> None:
        self._dual, self._kept, self._priced = dual, kept, priced
        identity = sp.eye_array(len(kept.c), format="csc")
        up, down = np.isinf(kept.col_upper), np.isinf(kept.col_lower)
        self._moves = sp.hstack([identity[:, up], -identity[:, down]], format="csr")
        # Within a ball of the 1-norm the steepest ray is an extreme one, of which there are few.
        size = self._moves.shape[1]
        lower, upper = (np.where(np.isinf(s), s, 0) for s in (kept.row_lower, kept.row_upper))
        rows = sp.vstack([kept.A @ self._moves, np.ones((1, size))])
        ball = np.append(lower, -np.inf), np.append(upper, 1)
        self._cone = Model(Problem(np.zeros(size), rows, *ball, 0, None))
        self._rays = np.zeros((0, len(kept.c)))

    def project(self, z: Floats, cost: Floats) -> tuple[Floats, Floats] | None:
        """A point near z at which the subproblem is bounded, or None if none is found.

        On the domain's boundary that holds only to rounding. The second vector is the perturbation
        of the costs, at most `SLOPE_TOL` of their terms, that makes it hold.
        """
        point = z
        for _ in range(RAYS + RAYS_PER_MULTIPLIER * len(z)):
            unit = abs(self._moves.T) @ (abs(cost) + abs(self._priced) @ abs(point))
            unit = float(unit.max()) or 1.0
            self._cone.set_costs((cost - self._priced @ point) @ self._moves / unit)
            steepest = solve_model(self._cone, self._dual.driver, LP_TOL)
            if steepest.x is None or steepest.row_duals is None:
                return None
            if steepest.objective >= -SLOPE_TOL:
                duals = unit * steepest.row_duals[:-1]
                reduced = cost - self._priced @ point - duals @ self._kept.A
                bound = np.where(reduced > 0, self._kept.col_lower, self._kept.col_upper)
                return point, -reduced * np.isinf(bound)
            self._rays = np.vstack([self._rays, self._moves @ steepest.x])
            if (nearest := self._nearest(z, cost, unit)) is None:
                return None
            point = nearest
        return None

    def _nearest(self, z: Floats, cost: Floats, unit: float) -> Floats | None:
        """The point nearest to z in the 1-norm that the rays so far allow, or None."""
        z_lower, size = self._dual.z_lower, len(z)
        slopes = self._slopes() / unit
        room = (self._rays @ cost - self._rays @ self._priced @ z) / unit + SLOPE_SLACK * SLOPE_TOL
        scale = abs(room.min()) or 1.0  # the move may be far below the LP's tolerance
        far = np.full(size, MAX_MOVE * (1 + abs(z).max()))
        most = np.append(far, np.minimum(far, z - z_lower)) / scale
        rows = np.hstack([slopes, -slopes])
        moves = Problem(np.ones(2 * size), rows, None, room / scale, 0, most)
        found = solve_model(Model(moves), self._dual.driver, LP_TOL)
        if found.x is None:
            return None
        return np.maximum(z + scale * (found.x[:size] - found.x[size:]), z_lower)

    def _slopes(self) -> Floats:
        slopes = self._rays @ self._priced
        return slopes * (abs(slopes) > ENTRY_NOISE * abs(self._priced).max(axis=0).toarray())

    def ray(self, cost: Floats) -> Floats:
        """The steepest combination of the rays so far that also meets the relaxed rows, or 0."""
        upper = np.where(np.isinf(self._dual.z_lower), 0, np.inf)
        if not len(self._rays):
            return 0 * cost
        combinations = Problem(self._rays @ cost, self._slopes().T, 0, upper, 0, 1)
        weights = solve_model(Model(combinations), self._dual.driver, LP_TOL).x
        return 0 * cost if weights is None else weights @ self._rays
