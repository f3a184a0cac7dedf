"""The one check that every answer passes: on the LP as given, after unscaling and postsolve."""

import numpy as np

from fdipa_gpu.lp.result import Outcome
from fdipa_gpu.lp.verify import certificates
from fdipa_gpu.lp.verify.residuals import KktResiduals, kkt_residuals
from fdipa_gpu.problem import Problem
from fdipa_gpu.solution import Status
from fdipa_kernels.arrays import Floats, LinearProgram


class Verifier:
    """For minimising `lp` plus `offset`. A check returns the outcome that it proves, or None."""

    def __init__(self, lp: LinearProgram, offset: float, tol: float) -> None:
        self.lp, self.offset, self.tol = lp, offset, tol
        self.best: KktResiduals | None = None  # of all the points that it has checked

    def optimal(self, x: Floats, y: Floats) -> Outcome | None:
        """Stricter than the promise of `optimal`, as another iteration is cheap."""
        point = kkt_residuals(self.lp, self.offset, x, y)
        if point.error() < (self.best.error() if self.best else np.inf):
            self.best = point
        return Outcome(Status.OPTIMAL, point) if point.strict_error() <= self.tol else None

    def acceptable(self) -> Outcome | None:
        """Whether the best point keeps that promise, once the iteration can do no better."""
        best = self.best_point()
        return Outcome(Status.OPTIMAL, best) if best.error() <= self.tol else None

    def infeasible(self, y: Floats) -> Outcome | None:
        ray = certificates.farkas_ray(self.lp, y)
        return None if ray is None else Outcome(Status.INFEASIBLE, ray=ray)

    def best_point(self) -> KktResiduals:
        lp = self.lp
        return self.best or kkt_residuals(lp, self.offset, 0 * lp.cost, np.zeros(len(lp.row_lower)))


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
