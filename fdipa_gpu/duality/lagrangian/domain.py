"""Multipliers at which an LP subproblem is bounded.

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

FLAT = 1e-9  # the slope along a ray, relative to the costs' terms, that counts as none
SLACK = 0.25  # of that: rays are rounded, and two opposite ones must not exclude each other
LP_TOL = FLAT / 10
NOISE = 1e-9  # of a row's largest entry: less movement along a ray is rounding
FAR = 1e6  # times 1 + |z|: rays that allow only a longer move are taken to allow none
RAYS, RAYS_PER_MULTIPLIER = 20, 10  # the most that one search adds


class Domain:
    """`priced` takes z to Aᵀy."""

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

    def enter(self, z: Floats, cost: Floats) -> tuple[Floats, Floats] | None:
        """A point near z at which the subproblem is bounded, or None if none is found.

        On the domain's edge that holds only to rounding. The second vector is the change of the
        costs, at most `FLAT` of their terms, that makes it hold.
        """
        point = z
        for _ in range(RAYS + RAYS_PER_MULTIPLIER * len(z)):
            unit = abs(self._moves.T) @ (abs(cost) + abs(self._priced) @ abs(point))
            unit = float(unit.max()) or 1.0
            self._cone.set_costs((cost - self._priced @ point) @ self._moves / unit)
            steepest = solve_model(self._cone, self._dual.driver, LP_TOL)
            if steepest.x is None or steepest.row_duals is None:
                return None
            if steepest.objective >= -FLAT:
                duals = unit * steepest.row_duals[:-1]
                reduced = cost - self._priced @ point - duals @ self._kept.A
                side = np.where(reduced > 0, self._kept.col_lower, self._kept.col_upper)
                return point, -reduced * np.isinf(side)
            self._rays = np.vstack([self._rays, self._moves @ steepest.x])
            if (nearest := self._nearest(z, cost, unit)) is None:
                return None
            point = nearest
        return None

    def _nearest(self, z: Floats, cost: Floats, unit: float) -> Floats | None:
        """In the 1-norm, or None if the rays leave no point."""
        floor, size = self._dual.floor, len(z)
        slopes = self._slopes() / unit
        room = (self._rays @ cost - self._rays @ self._priced @ z) / unit + SLACK * FLAT
        scale = abs(room.min()) or 1.0  # the move may be far below the LP's tolerance
        far = np.full(size, FAR * (1 + abs(z).max()))
        most = np.append(far, np.minimum(far, z - floor)) / scale
        rows = np.hstack([slopes, -slopes])
        moves = Problem(np.ones(2 * size), rows, None, room / scale, 0, most)
        found = solve_model(Model(moves), self._dual.driver, LP_TOL)
        if found.x is None:
            return None
        return np.maximum(z + scale * (found.x[:size] - found.x[size:]), floor)

    def _slopes(self) -> Floats:
        slopes = self._rays @ self._priced
        return slopes * (abs(slopes) > NOISE * abs(self._priced).max(axis=0).toarray())

    def ray(self, cost: Floats) -> Floats:
        """The steepest mix of the rays so far that keeps to the relaxed rows too. It may be 0."""
        upper = np.where(np.isinf(self._dual.floor), 0, np.inf)
        if not len(self._rays):
            return 0 * cost
        mixes = Problem(self._rays @ cost, self._slopes().T, 0, upper, 0, 1)
        shares = solve_model(Model(mixes), self._dual.driver, LP_TOL).x
        return 0 * cost if shares is None else shares @ self._rays
