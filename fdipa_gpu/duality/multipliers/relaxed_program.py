"""A smooth program whose iterates meet only its bounds, and their KKT test."""

import math

import numpy as np

from fdipa_gpu.driver.constraints import Constraints
from fdipa_gpu.driver.loop import UNBOUNDED_DISTANCE, Driver
from fdipa_gpu.driver.result import End, Reason
from fdipa_gpu.smooth import report
from fdipa_gpu.smooth.certificate import KktResidual
from fdipa_gpu.smooth.differences import sizes
from fdipa_gpu.smooth.model import row_norms
from fdipa_gpu.smooth.objective import Objective
from fdipa_gpu.smooth.program import Program
from fdipa_kernels.arrays import Floats

LEAST_SCALE = 1e-3  # of f, relative to the certificate's unit, where the gradient vanishes


class RelaxedProgram(Program):
    """Starts at a feasible point, or ends the solve as infeasible.

    A convex subproblem's solution does not depend on where its search starts, so this changes no
    iterate. It does give a point at which to measure f and the rows.
    """

    def __init__(
        self, driver: Driver, objective: Objective, constraints: Constraints, x0: Floats, tol: float
    ) -> None:
        super().__init__(driver, objective, constraints, x0, tol)
        self.kept = self.kept & self.region.bound
        self.use_central_differences()
        if not self.feasible:
            self.restore()
        self.far = UNBOUNDED_DISTANCE * sizes(self.point.x).max()
        self._first = self.point.fun
        driver.violation = math.inf
        self.record(KktResidual(math.nan, np.full(len(self.kept), np.nan)), np.finfo(float).max)

    def unit(self) -> float:
        """The unit of f, as the KKT test takes it."""
        return min(self.certificate.variation, 1 + abs(self.point.fun)) or 1.0

    def scale(self) -> float:
        """The change of f over a unit step."""
        return max(self.gradient_scale(), LEAST_SCALE * self.unit())

    def norms(self) -> Floats:
        """The change of each row over a unit step."""
        x, _, _, values, jacobian = self.point
        return np.maximum(row_norms(jacobian * self.region.free, sizes(x)), abs(values))

    def binding(self, y: Floats, strictly: bool = True) -> Floats:
        """`y` on the rows that bind, 0 on the others, and the bounds' multipliers that then fit.

        A small product of slack and multiplier would allow each to be the square root of `tol`.
        Unless `strictly`, only bounds need to bind.
        """
        region, (x, _, gradient, values, jacobian) = self.region, self.point
        tight = region.equality | (-values <= region.tolerances(x, jacobian, self.tol))
        y = np.where((tight | (not strictly)) & ~region.bound, y, 0.0)
        rest = -jacobian @ (gradient + y @ jacobian)
        return np.where(tight & region.bound & ~region.equality, np.maximum(rest, 0), y)

    def kkt_residual(self, y: Floats) -> KktResidual:
        return self.certificate.kkt_residual(self.point, self.binding(y))

    def best_residual(self, y: Floats) -> KktResidual:
        """Before convergence, a row that will bind may have some slack and keep its multiplier."""
        loose = self.certificate.kkt_residual(self.point, self.binding(y, strictly=False))
        return min(self.kkt_residual(y), loose, key=lambda kkt: kkt.error)

    def error(self, kkt: KktResidual) -> float:
        """The larger of the optimality error and the relative violation."""
        violations = self.region.violations(self.point.values) / self.norms()
        return max(kkt.error, float(violations.max(initial=0)), np.finfo(float).tiny)

    def record(self, kkt: KktResidual, error: float) -> None:
        """Iterates are feasible only in the limit, so the best is that of least `error`."""
        if error < self._driver.violation:
            self._driver.offer(self.point.x, self.point.fun, error)
            self._driver.fields.update(self._fields(kkt))

    def return_to_feasibility(self) -> bool:
        """Move to a feasible point, if one is found. Ends the solve if that is still far out."""
        try:
            if not self.feasible:
                self.restore()
        except End as end:
            if end.reason not in (Reason.INFEASIBLE, Reason.STALLED):
                raise
            return False
        x, fun, gradient, values, _ = self.point
        if self.feasible and abs(x).max() > self.far and fun < self._first:
            unbounded = report.unbounded(fun)
            unbounded.fields.update(report.fields(self.region, values, gradient), x=x, fun=fun)
            raise unbounded
        return True

    def _offer(self, x: Floats, fun: float, values: Floats, feasible: bool) -> None:
        if self._driver.nfev <= 1:  # later points go through `record`
            super()._offer(x, fun, values, feasible)
