"""The sharp Lagrangian of the DC constraint "the follower's cost ≤ its value function".

The constraint's value is the follower's gap, which is never negative. Putting one affine piece in
place of the value function gives an LP that lies above the Lagrangian, and touches it where that
piece holds. Going from piece to piece is the DC algorithm of Pham Dinh and Le Thi. It is local, so
it yields plans and no bound.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from fdipa_gpu.applications.dispatch.follower import Piece
from fdipa_gpu.applications.dispatch.incumbent import FOLLOWER_TOL, Incumbent
from fdipa_gpu.driver.loop import Driver
from fdipa_gpu.duality.sharp.dual import SharpSearch
from fdipa_gpu.duality.sharp.lagrangian import SharpLagrangian, SharpPoint
from fdipa_gpu.solution import Status
from fdipa_kernels.arrays import Floats

FIRST_PENALTY = 0.125  # at 1, a unit of the follower's money weighs as much as the leader's
MAX_UPDATES = 12
MAX_PIECES = 10  # for one penalty
_MIN_FALL = 1e-7  # relative, for going on to another piece


def sharp_updates(incumbent: Incumbent, start: Floats) -> Iterator[object]:
    """Yields after each of Gasimov's updates. The incumbent sees every plan on the way."""
    piece = incumbent.consider(start)
    if piece is not None:
        inner = _Descent(incumbent, start, piece)
        search = SharpSearch(
            Driver(start),
            inner,
            np.array([False]),
            penalty=FIRST_PENALTY,
            feasibility_tol=FOLLOWER_TOL,
        )
        yield from itertools.islice(search.iterate(), MAX_UPDATES)


class _Descent:
    def __init__(self, incumbent: Incumbent, x: Floats, piece: Piece) -> None:
        self._incumbent, self._x, self._piece = incumbent, x, piece

    def __call__(self, lagrangian: SharpLagrangian, _start: Floats) -> SharpPoint:
        incumbent, layout = self._incumbent, self._incumbent.layout
        point, weight = self._point(), lagrangian.above[0]
        for _ in range(MAX_PIECES):
            cost = layout.problem.c.copy()
            cost[layout.response] += weight * incumbent.grid.follower.cost
            cost[layout.plan] -= weight * self._piece.slope
            solution = incumbent.master.solve(incumbent.master.box, cost)
            if solution.status != Status.OPTIMAL or solution.x is None:
                break
            if (piece := incumbent.consider(solution.x)) is None:
                break
            before = lagrangian(point.fun, point.constraints)
            self._x, self._piece = solution.x[: len(cost)], piece
            point = self._point()
            if lagrangian(point.fun, point.constraints) > before - _MIN_FALL * (1 + abs(before)):
                break
        return point

    def _point(self) -> SharpPoint:
        incumbent, layout, x = self._incumbent, self._incumbent.layout, self._x
        recourse = incumbent.recourse.estimate(x[layout.net])
        fun, gap = layout.problem.c @ x + recourse, max(incumbent.follower_gap(x, self._piece), 0)
        return SharpPoint(x, float(fun), [gap], scale=incumbent.follower_terms(x))
