"""The one check that every answer passes: on the LP as given, after unscaling and postsolve."""

import numpy as np

from fdipa_gpu.lp.result import Outcome
from fdipa_gpu.lp.verify import certificates
from fdipa_gpu.lp.verify.residuals import (
    BASIS_ACCURACY,
    WANTED_FEASIBILITY,
    KktResiduals,
    kkt_residuals,
)
from fdipa_gpu.problem import Problem
from fdipa_gpu.solution import Status
from fdipa_kernels.arrays import Bytes, Floats, Ints, LinearProgram


class Verifier:
    """For minimising `lp` plus `offset`. A check returns the outcome that it proves, or None."""

    def __init__(
        self, lp: LinearProgram, offset: float, tol: float, ends: Ints | None = None
    ) -> None:
        """`ends` is as for `kkt_residuals`."""
        self.lp, self.offset, self.tol, self.ends = lp, offset, tol, ends
        self.best: KktResiduals | None = None  # of all the points that it has checked
        self._acceptable_vertex: Outcome | None = None

    def measure(self, x: Floats, y: Floats, *basis: Bytes) -> KktResiduals:
        point = kkt_residuals(self.lp, self.offset, x, y, self.ends, *basis)
        if self.best is None or point.error() < self.best.error():
            self.best = point
        return point

    def optimal(self, x: Floats, y: Floats) -> Outcome | None:
        """Stricter than the promise of `optimal`, as another iteration is cheap."""
        point = self.measure(x, y)
        return Outcome(Status.OPTIMAL, point) if point.strict_error() <= self.tol else None

    def vertex(self, x: Floats, y: Floats, basis: Bytes) -> Outcome | None:
        """Like `optimal`, for a point that must also be the one of this basis."""
        point = self.measure(x, y, basis)
        if point.basis > BASIS_ACCURACY:
            return None
        outcome = Outcome(Status.OPTIMAL, point, basis=basis)
        if point.strict_error() <= self.tol:
            return outcome
        self._acceptable_vertex = outcome if point.error() <= self.tol else self._acceptable_vertex
        return None

    def acceptable_vertex(self) -> Outcome | None:
        """The last that kept the promise of `optimal`, once pivots can do no better."""
        return self._acceptable_vertex

    def acceptable(self) -> Outcome | None:
        """Whether the best point keeps that promise, once the iteration can do no better."""
        best = self.best_point()
        return Outcome(Status.OPTIMAL, best) if best.error() <= self.tol else None

    def infeasible(self, y: Floats) -> Outcome | None:
        ray = certificates.farkas_ray(self.lp, y, self.ends)
        return None if ray is None else Outcome(Status.INFEASIBLE, ray=ray)

    def unbounded(self, x: Floats, ray: Floats) -> Outcome | None:
        """If x is feasible. The ray comes from `certificates.improving_ray`."""
        point = self.feasibility_of(x)
        feasible = max(point.primal / WANTED_FEASIBILITY, point.unscaled) <= self.tol
        return Outcome(Status.UNBOUNDED, point, ray) if feasible else None

    def feasibility_of(self, x: Floats) -> KktResiduals:
        costless = self.lp._replace(cost=0 * self.lp.cost)
        return kkt_residuals(costless, 0.0, x, np.zeros(len(costless.row_lower)), self.ends)

    def best_point(self) -> KktResiduals:
        if self.best and self.best.error() < np.inf:
            return self.best
        lp = self.lp
        return kkt_residuals(lp, self.offset, 0 * lp.cost, np.zeros(len(lp.row_lower)), self.ends)


def crossed_bounds(problem: Problem) -> Outcome | None:
    """A lower bound above its upper bound is its own proof of infeasibility."""
    for kind, lower, upper, names in (
        ("Row", problem.row_lower, problem.row_upper, problem.row_names),
        ("Column", problem.col_lower, problem.col_upper, problem.col_names),
    ):
        if np.count_nonzero(crossed := lower > upper):
            k = int(np.argmax(crossed))
            name = repr(names[k]) if names else k
            message = f"{kind} {name} has lower bound {lower[k]} above its upper bound {upper[k]}."
            return Outcome(Status.INFEASIBLE, message=message)
    return None
