"""The one check that every answer passes: on the LP as given, after unscaling and postsolve."""

import numpy as np

from fdipa_gpu.lp.result import Outcome
from fdipa_gpu.lp.verify.certificates import Certificate, certificate
from fdipa_gpu.lp.verify.parallel_columns import has_parallel_columns
from fdipa_gpu.lp.verify.residuals import (
    BASIS_ACCURACY,
    PROMISED_FEASIBILITY,
    WANTED_FEASIBILITY,
    KktResiduals,
    kkt_residuals,
)
from fdipa_gpu.problem import Problem
from fdipa_gpu.solution import Status
from fdipa_kernels.arrays import Bytes, Floats, Ints, LinearProgram

SOME_CANCELLATION = 1e3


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
        return self._optimum(point) if point.strict_error() <= self.tol else None

    def vertex(self, x: Floats, y: Floats, basis: Bytes) -> Outcome | None:
        """Like `optimal`, for a point that must also be the one of this basis."""
        point = self.measure(x, y, basis)
        self._acceptable_vertex = None
        if point.basis > BASIS_ACCURACY:
            return None
        outcome = self._optimum(point, basis)
        if max(point.strict_error(), point.primal, point.dual) <= self.tol:
            return outcome
        self._acceptable_vertex = outcome if point.error() <= self.tol else None
        return None

    def acceptable_vertex(self) -> Outcome | None:
        """The last, if it kept the promise of `optimal`, once pivots can do no better."""
        return self._acceptable_vertex

    def acceptable(self) -> Outcome | None:
        """The best point, if it keeps that promise, once the iteration can do no better."""
        best = self.best_point()
        near = best.strict_error() <= PROMISED_FEASIBILITY / WANTED_FEASIBILITY * self.tol
        return self._optimum(best) if near and best.error() <= self.tol else None

    def _optimum(self, point: KktResiduals, basis: Bytes | None = None) -> Outcome:
        inexact_vertex = basis is not None and point.dual > 0
        doubtful = point.terms_cancel() or (
            inexact_vertex and point.cancellation > SOME_CANCELLATION
        )
        doubtful = doubtful or has_parallel_columns(self.lp, self.ends, point.z, point.largest_dual)
        return Outcome(Status.OPTIMAL, point, basis=basis, ill_conditioned=doubtful)

    def infeasible(self, y: Floats) -> Outcome | None:
        if not (proof := certificate(self.lp, y, True, self.ends)):
            return None
        ray, doubtful, missing = proof
        return Outcome(Status.INFEASIBLE, ray=ray, ill_conditioned=doubtful, inconsistency=missing)

    def improving_ray(self, d: Floats) -> Certificate | None:
        return certificate(self.lp, d, False, self.ends)

    def unbounded(self, point: KktResiduals, proof: Certificate) -> Outcome | None:
        """An improving ray proves that only together with a feasible point."""
        if point.strict_primal > self.tol:
            return None
        return Outcome(Status.UNBOUNDED, point, proof.ray, ill_conditioned=proof.ill_conditioned)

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
