"""The Cholesky solver: a direct solve, and iterative refinement by rounds of CG.

Each round adds its change to dx, and the next starts from what dx really leaves of r. Recomputing
dx from the whole of dy would magnify dy's rounding error by the largest entry of Θ.
"""

import math
from typing import NamedTuple

from fdipa_kernels.arrays import Floats
from fdipa_kernels.cpu.kkt import matrix, pcg
from fdipa_kernels.cpu.kkt.interface import Factorisation, LinearSolver, NewtonSystem
from fdipa_kernels.cpu.kkt.matrix import ConstraintMatrix
from fdipa_kernels.cpu.kkt.pcg import Workspace
from fdipa_kernels.cpu.lowlevel.thread_team import Team, own_columns, own_rows, team_max
from fdipa_kernels.cpu.sparse import dense_block
from fdipa_kernels.cpu.vectors import add, from_bits, to_bits
from fdipa_kernels.jit import Unit, kernel, vector_kernel
from fdipa_kernels.jit.interfaces import implements

REDUCTION = 1e-2  # what is left of A·dx = r may be this share of r
MAX_STEPS = 4  # of a round with the complete factor
BLOW_UP = 10.0  # such a step is dropped if it multiplies the residual by this
MAX_ERROR_RATIO = 0.1  # a round must multiply the residual by this for another to follow


@implements(LinearSolver, Unit.CHOLESKY)
class CholeskySolver(NamedTuple):
    """See `LinearSolver`."""

    A: ConstraintMatrix
    C: Factorisation
    work: Workspace

    def factor(self, theta: Floats) -> bool:
        self.C.factor(theta)
        return False

    def solve(self, system: NewtonSystem) -> float:
        A, work, previous = self.A, self.work, math.inf
        solve_directly(A, self.C, system, work)
        while True:
            error = apply_change(A, system, work)
            if error <= 1 or not error < MAX_ERROR_RATIO * previous:
                return error
            previous = error
            refine(A, self.C, system, work, MAX_STEPS, BLOW_UP, 0)

    def statistics(self) -> tuple[str, int, float]:
        return "cholesky", int(self.work.steps[0]), 1.0


@kernel
def set_weights(team: Team, r: Floats, magnitude: Floats, accuracy: float, weight: Floats) -> None:
    """Tolerate a share of the largest entry of r in each row, or `accuracy` of its magnitude."""
    worst = 0.0
    for i in own_rows(team):
        worst = max(worst, abs(r[i]))
    worst = team_max(team, worst)
    for i in own_rows(team):
        weight[i] = 1 / max(REDUCTION * worst, accuracy * magnitude[i])


@kernel
def solve_directly(
    A: ConstraintMatrix, C: Factorisation, system: NewtonSystem, work: Workspace
) -> None:
    """Clear dy, and put its first estimate in `work.change`."""
    for k in range(len(system.dy)):
        matrix.residual(A, system.r[k], system.dx[k], work.change[k])
        for i in own_rows(A.team):
            system.dy[k, i] = 0.0
    C.forward(work.change, len(system.dy))
    C.backward(work.change, len(system.dy))


@kernel
def apply_change(A: ConstraintMatrix, system: NewtonSystem, work: Workspace) -> float:
    """Add `work.change` to dy and its effect to dx. Returns the largest weighted residual."""
    team, theta, error = A.team, system.theta, 0.0
    for k in range(len(system.dy)):
        change, dx, residual = work.change[k], system.dx[k], work.residual[k]
        add(own_rows(team), 1.0, change, system.dy[k])
        matrix.change_of_dx(A, theta, change, work.by_column)
        add(own_columns(team), 1.0, work.by_column, dx)
        matrix.sparse_residual(A, system.r[k], dx, residual)
        dense_block.update_dx(A.block, theta, change, dx, residual, work.by_column)
        error = max(error, weighted_norm(team, residual, system.weight))
    return error


@kernel
def refine(
    A: ConstraintMatrix,
    C: Factorisation,
    system: NewtonSystem,
    work: Workspace,
    limit: int,
    growth: float,
    step_cost: int,
) -> int:
    """One round of CG, from `work.residual` into `work.change`. See `pcg.iterate`."""
    team, residual, weight, count = A.team, work.residual, system.weight, len(system.dy)
    first = weighted_norm(team, residual[0], weight)
    before = first, weighted_norm(team, residual[count - 1], weight)
    steps = pcg.iterate(A, C, system, work, limit, growth, step_cost)
    for k in range(count):
        # On dependent rows, CG can diverge from noise.
        if not weighted_norm(team, residual[k], weight) < before[k]:
            for i in own_rows(team):
                work.change[k, i] = 0.0
    work.steps[0] += steps
    return steps


@vector_kernel
def weighted_norm(team: Team, residual: Floats, weight: Floats) -> float:
    norm = to_bits(0.0)
    for i in own_rows(team):
        norm = max(norm, to_bits(abs(residual[i]) * weight[i]))
    return team_max(team, from_bits(norm))
