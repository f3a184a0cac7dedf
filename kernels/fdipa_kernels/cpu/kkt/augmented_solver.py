"""The solver for a factor with augmented columns, which is refined on the whole system.

The factor is that of K (see `assembly`) with regularised pivots. Refinement takes that out again,
from both kinds of equation: A·dx = r for the rows, and (dx - dx₀)/θ = aᵀ·dy for each augmented
column a. K is indefinite, so it minimises the weighted residual, by generalised conjugate residuals
(Eisenstat, Elman and Schultz, 1983). Each search vector keeps its own change of dx: recomputing
that from a sum of changes of dy would magnify their rounding error by the largest entry of Θ.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from fdipa_kernels.arrays import Floats, Floats2D, Longs
from fdipa_kernels.cpu.kkt import matrix, refined_solve
from fdipa_kernels.cpu.kkt.interface import Factorisation, LinearSolver, NewtonSystem
from fdipa_kernels.cpu.kkt.matrix import ConstraintMatrix
from fdipa_kernels.cpu.kkt.refined_solve import MAX_ERROR_RATIO, weighted_norm
from fdipa_kernels.cpu.lowlevel.thread_team import barrier, own_columns, own_rows, team_sum
from fdipa_kernels.cpu.sparse.csc import column_dot_and_size
from fdipa_kernels.cpu.sparse.sell import products
from fdipa_kernels.cpu.vectors import add, copy, dot
from fdipa_kernels.jit import Unit, kernel
from fdipa_kernels.jit.interfaces import implements

MAX_STEPS = 20  # of a round, under the method's own name; steps not taken use no memory
MIN_ERROR = 1e-15  # the share of its terms that a column's equation may always be off by
TARGET = 0.1  # of a round's weighted residual, whose recurrence drifts from the true one
PROGRESS = 0.9  # a step that multiplies the squared residual by more has stagnated
MAX_STAGNANT = 3  # such steps in a row end a round
MIN_NEW_SHARE = 1e-12  # so does a search vector of whose image less is orthogonal to the others


class Workspace(NamedTuple):
    """The matrices have a row for each step of a round. A team shares all but the last array."""

    dy: Floats2D  # the search vectors
    dx: Floats2D  # their changes of dx
    image: Floats2D  # K times each, weighted; these are orthonormal
    residual: Floats
    weight: Floats
    misfit: Floats  # for each augmented column a, aᵀ·dy - dx/θ of the last search vector
    steps: Longs  # one count, over all calls


def allocate(A: ConstraintMatrix, threads: int) -> list[Workspace]:
    m, n = len(A.rows.start) - 1, len(A.columns.start) - 1
    vectors = np.empty((MAX_STEPS, m)), np.empty((MAX_STEPS, n)), np.empty((MAX_STEPS, m))
    shared: Any = *vectors, *np.empty((2, m)), np.empty(len(A.augmented))
    return [Workspace(*shared, np.zeros(1, np.int64)) for _ in range(threads)]  # type: ignore[call-arg]


@implements(LinearSolver, Unit.AUGMENTED)
class AugmentedSolver(NamedTuple):
    """See `LinearSolver`."""

    A: ConstraintMatrix
    C: Factorisation
    work: Workspace
    named: bool  # see `SymbolicFactor.named_augmented`

    def factor(self, theta: Floats) -> bool:
        self.C.factor(theta)
        return False

    def solve(self, system: NewtonSystem) -> float:
        A, C, work, team, worst = self.A, self.C, self.work, self.A.team, 0.0
        for k in range(len(system.dy)):
            r, dx, dy, previous = system.r[k], system.dx[k], system.dy[k], math.inf
            matrix.sparse_residual(A, r, dx, work.dy[0])
            _precondition(A, C, system.theta, work, 0)
            copy(own_rows(team), work.dy[0], dy)
            add(own_columns(team), 1.0, work.dx[0], dx)
            matrix.sparse_residual(A, r, dx, work.residual)
            _set_unknowns(A, -1.0, work.misfit, work.residual)
            error = weighted_norm(team, work.residual, system.weight)
            while not error <= 1:
                error = _measure(A, system, k, work)
                if error <= 1 or not error < MAX_ERROR_RATIO * previous:
                    break
                previous = error
                _refine(A, C, system, k, work, MAX_STEPS if self.named else refined_solve.MAX_STEPS)
            worst = error if not error <= worst else worst
        return worst

    def statistics(self) -> tuple[str, int, float]:
        return "augmented" if self.named else "cholesky", int(self.work.steps[0]), 1.0


@kernel
def _precondition(
    A: ConstraintMatrix, C: Factorisation, theta: Floats, work: Workspace, step: int
) -> None:
    """Apply the factor to this step's dy, and find its change of dx and its misfit."""
    team, dy, dx = A.team, work.dy[step], work.dx[step]
    C.forward(work.dy[step:], 1)
    C.backward(work.dy[step:], 1)
    products(A.columns, A.column_slices, dy, dx)
    for j in own_columns(team):
        dx[j] *= theta[j]
    for k in range(len(A.augmented)):
        j, own = A.augmented[k], dy[A.unknowns[k]]
        if team.first_column <= j < team.end_column:
            work.misfit[k], dx[j] = (dx[j] - own) / theta[j], own


@kernel
def _set_unknowns(A: ConstraintMatrix, sign: float, values: Floats, into: Floats) -> None:
    for k in range(len(A.unknowns)):
        if A.team.first_row <= A.unknowns[k] < A.team.end_row:
            into[A.unknowns[k]] = sign * values[k]


@kernel
def _measure(A: ConstraintMatrix, system: NewtonSystem, k: int, work: Workspace) -> float:
    """Set the residual of system k and its weights, and return the largest product of the two."""
    team, dy = A.team, system.dy[k]
    matrix.sparse_residual(A, system.r[k], system.dx[k], work.residual)
    copy(own_rows(team), system.weight, work.weight)
    for b in range(len(A.unknowns)):
        i, j = A.unknowns[b], A.augmented[b]
        if team.first_row <= i < team.end_row:
            product, size = column_dot_and_size(A.columns, j, dy)
            work.residual[i] = dy[i] / system.theta[j] - product
            work.weight[i] = min(work.weight[i], 1 / (MIN_ERROR * size))
    return weighted_norm(team, work.residual, work.weight)


@kernel
def _refine(
    A: ConstraintMatrix, C: Factorisation, system: NewtonSystem, k: int, work: Workspace, steps: int
) -> None:
    """One round, from `work.residual`.

    After a step that stagnates, the residual would give the same search vector again. The last
    image then takes its place (Jiránek and Rozložník, 2010).
    """
    team, rows, residual, weight = A.team, own_rows(A.team), work.residual, work.weight
    for i in rows:
        residual[i] *= weight[i]
    stagnant, squared = 0, team_sum(team, dot(rows, residual, residual))
    for step in range(steps):
        source, image = work.image[step - 1] if stagnant else residual, work.image[step]
        for i in rows:
            work.dy[step, i] = source[i] / weight[i]
        _precondition(A, C, system.theta, work, step)
        barrier(team)
        products(A.rows, A.row_slices, work.dx[step], image)
        _set_unknowns(A, 1.0, work.misfit, image)
        for i in rows:
            image[i] *= weight[i]
        work.steps[0] += 1
        if not _orthonormalise(A, work, step):
            return
        length = team_sum(team, dot(rows, image, residual))
        add(rows, -length, image, residual)
        add(rows, length, work.dy[step], system.dy[k])
        add(own_columns(team), length, work.dx[step], system.dx[k])
        before, squared = squared, team_sum(team, dot(rows, residual, residual))
        stagnant = stagnant + 1 if squared > PROGRESS * before else 0
        if squared <= TARGET**2 or stagnant == MAX_STAGNANT:
            return


@kernel
def _orthonormalise(A: ConstraintMatrix, work: Workspace, step: int) -> bool:
    """Modified Gram-Schmidt on the images. Returns whether enough of this step's is left."""
    team, rows, columns, image = A.team, own_rows(A.team), own_columns(A.team), work.image[step]
    whole = team_sum(team, dot(rows, image, image))
    for earlier in range(step):
        share = -team_sum(team, dot(rows, work.image[earlier], image))
        add(rows, share, work.image[earlier], image)
        add(rows, share, work.dy[earlier], work.dy[step])
        add(columns, share, work.dx[earlier], work.dx[step])
    left = team_sum(team, dot(rows, image, image))
    if not MIN_NEW_SHARE**2 * whole < left < math.inf:
        return False
    scale = 1 / math.sqrt(left)
    for i in rows:
        image[i] *= scale
        work.dy[step, i] *= scale
    for j in columns:
        work.dx[step, j] *= scale
    return True
