"""Euclidean projection on a polyhedron."""

import numpy as np

from fdipa_gpu.driver.constraints import Polyhedron
from fdipa_gpu.nonsmooth.qp.active_set import ActiveSet, Empty as Empty
from fdipa_kernels.arrays import Floats

PROJECTION_TOL = 1e-13  # a relative violation that a second projection would not remove
MAX_REFINEMENTS = 3


def feasible_steps(polyhedron: Polyhedron, point: Floats) -> Polyhedron:
    """The steps from the point that end in the polyhedron."""
    A, row_lower, row_upper, lower, upper = polyhedron
    rows = A @ point if len(row_lower) else 0.0
    return Polyhedron(A, row_lower - rows, row_upper - rows, lower - point, upper - point)


class Projector:
    """Projections that each start from the constraints that were active in the last.

    The polyhedron may change between calls, and may gain rows at its end. The factors are kept
    while its `A`, sparse or dense, is the same object. After a call,
    point − x = Aᵀ·row_multipliers + bound_multipliers.
    """

    def __init__(self) -> None:
        self._solver = ActiveSet()
        self.row_multipliers = self.bound_multipliers = np.zeros(0)

    def __call__(self, polyhedron: Polyhedron, point: Floats) -> Floats:
        """The nearest point. Raises `Empty` if there is none."""
        size, rows = len(point), len(polyhedron.row_lower)
        if not rows:
            x = np.clip(point, polyhedron.lower, polyhedron.upper)
            self.row_multipliers, self.bound_multipliers = np.zeros(0), point - x
            return x
        x = self._step(self._solver, polyhedron, point)
        self.bound_multipliers, self.row_multipliers = np.split(self._solver.multipliers, [size])
        for _ in range(MAX_REFINEMENTS):  # a far point leaves its own rounding error in x
            if polyhedron.violation(x) <= PROJECTION_TOL:
                break
            x = self._step(ActiveSet(), polyhedron, x)
        return x

    @staticmethod
    def _step(solver: ActiveSet, polyhedron: Polyhedron, point: Floats) -> Floats:
        solver.bound_terms = np.concatenate([abs(point), abs(polyhedron.A) @ abs(point)])
        no_cuts = np.zeros((0, len(point))), np.zeros(0)
        d = solver.solve(feasible_steps(polyhedron, point), *no_cuts, t=1.0)
        return np.clip(point + d, polyhedron.lower, polyhedron.upper)


def project(polyhedron: Polyhedron, point: Floats) -> Floats:
    """The polyhedron's nearest point. Raises `Empty` if there is none."""
    return Projector()(polyhedron, point)
