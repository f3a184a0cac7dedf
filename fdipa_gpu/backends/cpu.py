"""The CPU back end: a tuple of arrays whose methods numba compiles into the iteration."""

from typing import Annotated, Any, NamedTuple

import numpy as np

from fdipa_kernels import fill
from fdipa_kernels.arrays import Floats, Floats2D, StandardForm
from fdipa_kernels.cpu import vectors
from fdipa_kernels.cpu.ipm import direction, iterate, start
from fdipa_kernels.cpu.ipm.direction import BUFFERS, ComplementarityRhs, Direction, StepLengths
from fdipa_kernels.cpu.ipm.iterate import Iterate, Measures, Residuals
from fdipa_kernels.cpu.kkt.interface import LinearSolver, NewtonSystem
from fdipa_kernels.cpu.kkt.matrix import ConstraintMatrix, arrange
from fdipa_kernels.cpu.kkt.refined_solve import set_weights
from fdipa_kernels.cpu.kkt.solvers import create_solvers
from fdipa_kernels.cpu.lowlevel.thread_team import own_columns, own_rows
from fdipa_kernels.cpu.symbolic.plan import SymbolicFactor
from fdipa_kernels.jit import compile_methods, inline_kernel


@compile_methods
class CpuBackend(NamedTuple):
    """One thread's view. See `Backend`. Rows and columns stand in the order of `A`."""

    A: ConstraintMatrix
    solver: LinearSolver
    form: StandardForm  # but for its matrix
    point: Iterate
    residuals: Residuals
    rhs: ComplementarityRhs
    r: Floats2D  # row 0 is `residuals.primal`; row 1 is zero
    buffers_x: Annotated[Floats, lambda: np.empty((0, 0, 0))]  # dx, dzl and dzu, of each buffer
    buffers_y: Floats2D
    theta: Floats
    best_x: Floats
    best_y: Floats
    step: Floats  # the last change of y
    guess: Floats  # the last dy, from which PCG starts on the next
    weight: Floats  # see `NewtonSystem`

    def start(self) -> None:
        """The feasible x nearest to 0 within its bounds, and the y with the shortest c - Aᵀy."""
        form, point, dx, dy = self.form, self.point, self.buffers_x[0], self.buffers_y[:2]
        leads = not self.A.team.thread_id
        if leads:
            for j in range(len(form.c)):
                dx[0, j], dx[1, j] = min(max(form.lower[j], 0.0), form.upper[j]), -form.c[j]
                self.theta[j] = 1.0
            for i in range(len(form.b)):
                self.r[0, i] = form.b[i]
        start.set_weights(self.A, self.r, dx, self.weight)
        self.solver.factor(self.theta)
        self.solver.solve(NewtonSystem(self.theta, self.r, dx, dy, self.weight))
        if leads:
            for i in range(len(form.b)):
                point.y[i] = self.step[i] = dy[1, i]
            for j in range(len(form.c)):
                point.x[j], self.residuals.dual[j] = dx[0, j], -dx[1, j]
            start.shift_inside(form, point, self.residuals.dual)

    def measure(self) -> Measures:
        return iterate.measure(self.A, self.form, self.point, self.step, self.residuals)

    def store_best(self) -> None:
        vectors.copy(own_columns(self.A.team), self.point.x, self.best_x)
        vectors.copy(own_rows(self.A.team), self.point.y, self.best_y)

    def enlarge_bounds(self, share: float, factor: float, big_m_ratio: float) -> None:
        iterate.enlarge_bounds(self.A.team, self.form, self.point, share, factor, big_m_ratio)

    def factor(self, accuracy: float, regularisation: float) -> bool:
        team, residuals = self.A.team, self.residuals
        iterate.set_theta(team, self.point, regularisation, self.theta)
        incomplete = self.solver.factor(self.theta)
        accuracy *= fill.LOOSENESS if incomplete else 1.0
        set_weights(team, residuals.primal, residuals.magnitude, accuracy, self.weight)
        direction.set_affine_rhs(team, self.point, self.rhs)
        for i in own_rows(team):
            self.guess[i] = 0.0
        return incomplete

    def direction(self, buffer: int) -> StepLengths:
        team, point, d = self.A.team, self.point, _in(self.buffers_x, self.buffers_y, buffer)
        direction.particular(team, point, self.residuals.dual, self.theta, self.rhs, d.dx)
        vectors.copy(own_rows(team), self.guess, d.dy)
        dx, dy = self.buffers_x[0, buffer:], self.buffers_y[buffer : buffer + 1]
        error = self.solver.solve(NewtonSystem(self.theta, self.r, dx, dy, self.weight))
        vectors.copy(own_rows(team), d.dy, self.guess)
        direction.recover_dz(team, point, self.rhs, d)
        return direction.ratio_test(team, point, self.residuals.primal, d, error)

    def mean_product(self, buffer: int, primal: float, dual: float) -> float:
        d = _in(self.buffers_x, self.buffers_y, buffer)
        return direction.mean_product(self.A.team, self.point, d, primal, dual)

    def deflect(self, buffer: int, rho: float, weight: float) -> None:
        d = _in(self.buffers_x, self.buffers_y, buffer)
        direction.deflect(self.A.team, d, rho, weight, self.rhs)

    def correct_centrality(
        self, buffer: int, primal: float, dual: float, low: float, high: float
    ) -> None:
        d = _in(self.buffers_x, self.buffers_y, buffer)
        direction.correct_centrality(self.A.team, self.point, d, primal, dual, low, high, self.rhs)

    def interpolate(self, base: int, buffer: int, share: float) -> StepLengths:
        team, by_column, by_row = self.A.team, self.buffers_x, self.buffers_y
        for k in range(3):
            vectors.interpolate(own_columns(team), by_column[k, base], share, by_column[k, buffer])
        vectors.interpolate(own_rows(team), by_row[base], share, by_row[buffer])
        d = _in(by_column, by_row, buffer)
        return direction.ratio_test(team, self.point, self.residuals.primal, d, 0.0)

    def take_step(self, buffer: int, primal: float, dual: float) -> None:
        d = _in(self.buffers_x, self.buffers_y, buffer)
        direction.take_step(self.A.team, self.point, d, primal, dual, self.step)


@inline_kernel
def _in(by_column: Floats, by_row: Floats, k: int) -> Direction:
    return Direction(by_column[0, k], by_row[k], by_column[1, k], by_column[2, k])


def _column_magnitude(form: StandardForm, symbolic: SymbolicFactor) -> float:
    """What the residual of an augmented column's equation is relative to."""
    for_speed = len(symbolic.augmented) and not symbolic.named_augmented
    return 1 + float(abs(form.c).max()) if for_speed else 1.0


def load(form: StandardForm, symbolic: SymbolicFactor, threads: int = 1) -> list[CpuBackend]:
    """The back end as each thread of a team sees it."""
    m, n, views = len(symbolic.order), len(form.c), arrange(form.matrix, symbolic, threads)
    columns = slice(None) if symbolic.column_order is None else symbolic.column_order
    form = form._replace(
        b=symbolic.by_pivot(form.b, 0.0),
        row_scale=symbolic.by_pivot(form.row_scale, _column_magnitude(form, symbolic)),
        c=form.c[columns],
        lower=form.lower[columns],
        upper=form.upper[columns],
    )
    x, p, q, zl, zu, lower, upper, dual, aty, tl, tu, theta, best_x = np.zeros((13, n))
    (y, magnitude, *by_row), r = np.zeros((6, m)), np.zeros((2, m))
    point = Iterate(x, y, p, q, zl, zu, lower, upper)
    residuals, rhs = Residuals(r[0], dual, aty, magnitude), ComplementarityRhs(tl, tu)
    buffers = np.zeros((3, BUFFERS, n)), np.zeros((BUFFERS, m))
    shared: Any = form, point, residuals, rhs, r, *buffers, theta, best_x, *by_row
    solvers = create_solvers(views, symbolic)
    return [CpuBackend(A, solver, *shared) for A, solver in zip(views, solvers, strict=True)]
