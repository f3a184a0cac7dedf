"""The linear solver of the CUDA back end: products with A, and solves with A·Θ·Aᵀ."""

import math

from fdipa_kernels import fill
from fdipa_kernels.arrays import Csc
from fdipa_kernels.cpu.kkt.refined_solve import BLOW_UP, MAX_ERROR_RATIO, MAX_STEPS, REDUCTION
from fdipa_kernels.cpu.sparse.csc import transposed
from fdipa_kernels.cpu.symbolic.analysis import analyse
from fdipa_kernels.cuda.linalg.matrix import DeviceMatrix
from fdipa_kernels.cuda.linalg.pcg import ConjugateGradients, Unknowns
from fdipa_kernels.cuda.linalg.preconditioner import Preconditioner
from fdipa_kernels.cuda.runtime.device import Device, DeviceArray

STEPS_PER_WAIT = 8  # CG steps that are launched before the host reads the result
REFINEMENTS_PER_WAIT = 2  # the same with the complete factor, where more are seldom needed
START_REDUCTION = 1e-4  # of the residual, in a least-squares solve


class CudaSystem:
    """The constructor analyses; `factor` and `solve` follow `cpu.kkt.interface.LinearSolver`.

    The rows of A stand in the order of `tree`, and so do the vectors that go with them.
    """

    def __init__(self, device: Device, matrix: Csc, row_count: int, linear_solver: str) -> None:
        if linear_solver not in ("auto", "cholesky", "pcg"):
            raise ValueError(f"linear_solver must be auto, cholesky or pcg, not {linear_solver!r}")
        rows = transposed(matrix, row_count)
        analysis = analyse(matrix, rows)
        self.tree = analysis.tree
        self.columns = transposed(rows, len(matrix.start) - 1, self.tree.order)
        self.cg_steps = 0
        self._device = device
        self.matrix = DeviceMatrix(device, self.columns, row_count)
        self._preconditioner = Preconditioner(self.matrix, self.columns, analysis, linear_solver)
        self._cg = ConjugateGradients(self.matrix)
        self._theta, self._guess = device.empty(0), device.empty(row_count)
        self._guessing = False

    @property
    def method(self) -> str:
        """The linear solver that it began with."""
        return "pcg" if self._preconditioner.iterative else "cholesky"

    @property
    def fill(self) -> float:
        """The entries of the last factor over those of the complete one."""
        return self._preconditioner.share

    def factor(self, theta: DeviceArray) -> bool:
        self._theta, self._guessing = theta, False
        self._preconditioner.factorise(theta)
        return self._preconditioner.drop > 0

    def set_tolerances(self, r: DeviceArray, magnitude: DeviceArray, accuracy: float) -> None:
        """Set each row's tolerance to max(REDUCTION·‖r‖∞, accuracy·magnitude).

        Call it after `factor`: an incomplete factor is allowed `fill.LOOSENESS` times as much.
        """
        accuracy *= fill.LOOSENESS if self._preconditioner.drop else 1.0
        self._cg.set_tolerances(r, REDUCTION, magnitude, accuracy)

    def solve(self, theta: DeviceArray, r: DeviceArray, dx: DeviceArray, dy: DeviceArray) -> float:
        """dx ← dx + Θ·Aᵀ·dy, with dy such that A·dx = r.

        Returns the largest residual of a row over its tolerance. PCG starts from the
        last dy for the same factor, as the directions of an iteration differ little.
        """
        unknowns = Unknowns(theta, dx, dy)
        self._device.clear(dy)
        if self._guessing:
            self._cg.move(self._guess, unknowns)
        error = self._solve(r, unknowns)
        self._guessing = self._preconditioner.drop > 0 and math.isfinite(error)
        if self._guessing:
            self._device.copy(dy, self._guess)
        return error

    def least_squares(
        self, r1: DeviceArray, r2: DeviceArray, y1: DeviceArray, y2: DeviceArray
    ) -> None:
        """Roughly solve A·Aᵀ·y = r for both, after `factor` with Θ = 1. It resets tolerances."""
        for r, y in ((r1, y1), (r2, y2)):
            self._device.clear(y)
            self._cg.set_tolerances(r, START_REDUCTION, r, 0.0)
            self._solve(r, Unknowns(self._theta, self._device.zeros(self.matrix.column_count), y))

    def _solve(self, r: DeviceArray, unknowns: Unknowns) -> float:
        """Rounds of CG, each from the true residual, for as long as they reduce it enough."""
        cg, factor, previous = self._cg, self._preconditioner, math.inf
        cg.begin(r, unknowns.dx)
        converged = self._first_round(unknowns)
        while True:
            cg.begin(r, unknowns.dx)
            error = cg.report().error
            if not 1 < error < math.inf:
                return error
            if factor.improvable and not converged:
                factor.factorise(unknowns.theta)
                converged, previous = self._first_round(unknowns), math.inf
            elif error < MAX_ERROR_RATIO * previous:
                converged, previous = self._round(unknowns), error
            else:
                return error

    def _first_round(self, unknowns: Unknowns) -> bool:
        if self._preconditioner.drop:
            return self._round(unknowns)
        self._cg.solve_directly(self._preconditioner, unknowns)
        return True

    def _round(self, unknowns: Unknowns) -> bool:
        """Run CG up to the limit for this kind of factor, and tell whether it converged."""
        factor = self._preconditioner
        limit, per_wait, growth = MAX_STEPS, REFINEMENTS_PER_WAIT, BLOW_UP
        if factor.drop:  # here the residual may well rise on the way
            limit = fill.STALLED_STEPS if factor.improvable else fill.MAX_CG_STEPS
            per_wait, growth = STEPS_PER_WAIT, math.inf
        for queued in range(0, limit, per_wait):
            for _ in range(min(per_wait, limit - queued)):
                self._cg.step(factor, unknowns, growth)
            report = self._cg.report()
            if report.ended:
                break
        self.cg_steps += report.steps
        factor.record(report.steps, report.error <= 1)
        return report.error <= 1
