"""The PCG solver: CG with an incomplete factor, whose fill grows whenever CG is slow.

The last stage of that growth is the complete factor, if it fits. `fill` has the rules.
"""

import math
from typing import NamedTuple

from fdipa_kernels import fill
from fdipa_kernels.arrays import Floats, Floats2D, Longs, UnsignedCsc
from fdipa_kernels.cpu.factor import incomplete
from fdipa_kernels.cpu.factor.incomplete import Incomplete
from fdipa_kernels.cpu.kkt import refined_solve
from fdipa_kernels.cpu.kkt.interface import Factorisation, LinearSolver, NewtonSystem
from fdipa_kernels.cpu.kkt.matrix import ConstraintMatrix
from fdipa_kernels.cpu.kkt.pcg import Workspace
from fdipa_kernels.cpu.kkt.refined_solve import apply_change, refine, solve_directly
from fdipa_kernels.cpu.symbolic.cost_model import SCATTER_COST
from fdipa_kernels.jit import Unit, kernel
from fdipa_kernels.jit.interfaces import implements
from fdipa_kernels.records import Record


class FillState(Record):
    drop: float = fill.FIRST_DROP  # the drop tolerance; 0 once the factor is complete
    budget: float  # see `fill.work_budget`
    flops: float  # since the last factorisation began
    factor_flops: float  # those of that factorisation itself
    slowest: int  # CG steps of the longest solve since then
    entries: int  # of the incomplete factor
    complete_entries: int
    completable: bool  # whether the complete factor is within the cap
    capped: bool  # whether the fill can grow no more


@kernel
def plan_next(state: FillState, nonzeros: int) -> tuple[float, bool, float]:
    """The next factor's drop tolerance, `capped`, and an iteration's flops if that is not 0."""
    drop, capped, flops = state.drop, state.capped, state.flops
    if drop and not capped and fill.is_slow(state.slowest, state.entries, nonzeros):
        lower = fill.next_drop(drop, state.entries / state.complete_entries)
        capped = not (lower or state.completable)
        if not capped:
            drop, flops = lower, max(flops, fill.FACTOR_GROWTH * state.factor_flops)
    return 0.0 if state.completable and flops > state.budget else drop, capped, flops


@implements(Factorisation, Unit.PCG)
class IncompleteFactor(NamedTuple):
    """Of all but the dense columns. See `Factorisation`."""

    columns: UnsignedCsc
    rows: UnsignedCsc
    dense: Longs
    L: Incomplete
    state: FillState

    def factor(self, theta: Floats) -> None:
        state = self.state
        drop, multiplications = incomplete.factorise(
            self.L, self.columns, self.rows, self.dense, theta, state.drop
        )
        state.capped |= drop > state.drop
        state.drop, state.entries = drop, self.L.start[-1]
        state.flops = state.factor_flops = 2 * SCATTER_COST * multiplications

    def forward(self, vectors: Floats2D, count: int) -> None:
        incomplete.forward(self.L, vectors, count)

    def backward(self, vectors: Floats2D, count: int) -> None:
        incomplete.backward(self.L, vectors, count)

    def replace_zero_pivots(self, diagonal: Floats) -> None:
        for i in range(len(diagonal)):
            pivot = self.L.value[self.L.start[i]]
            diagonal[i], self.L.value[self.L.start[i]] = 1.0 if pivot else 0.0, pivot or 1.0


@implements(LinearSolver, Unit.PCG)
class PcgSolver(NamedTuple):
    """For one thread. See `LinearSolver`."""

    A: ConstraintMatrix
    incomplete: Factorisation
    complete: Factorisation  # used only if `state.completable`
    work: Workspace
    state: FillState

    def factor(self, theta: Floats) -> bool:
        """With more fill than last time, if CG was slow."""
        state = self.state
        state.drop, state.capped, _ = plan_next(state, len(self.A.rows.value))
        state.flops = state.slowest = 0
        (self.incomplete if state.drop else self.complete).factor(theta)
        return state.drop > 0

    def solve(self, system: NewtonSystem) -> float:
        A, work, state, dy, previous = self.A, self.work, self.state, system.dy, math.inf
        if not state.drop:
            solve_directly(A, self.complete, system, work)
        for k in range(len(dy) if state.drop else 0):
            for i in range(dy.shape[1]):
                work.change[k, i], dy[k, i] = dy[k, i], 0.0
        while True:
            error = apply_change(A, system, work)
            if error <= 1:
                return error
            if state.drop and not state.capped and state.slowest >= fill.STALLED_STEPS:
                self.factor(system.theta)
            elif not error < refined_solve.MAX_ERROR_RATIO * previous:
                return error
            previous, C = error, self.complete
            limit, growth = refined_solve.MAX_STEPS, refined_solve.BLOW_UP
            if state.drop:  # here the residual may well rise on the way
                limit = fill.MAX_CG_STEPS if state.capped else fill.STALLED_STEPS
                C, growth = self.incomplete, math.inf
            step_cost = 2 * (len(A.rows.value) + state.entries)
            steps = refine(A, C, system, work, limit, growth, step_cost)
            state.slowest = max(state.slowest, steps)
            state.flops += SCATTER_COST * steps * len(dy) * step_cost

    def statistics(self) -> tuple[str, int, float]:
        share = self.state.entries / self.state.complete_entries if self.state.drop else 1.0
        return "pcg", int(self.work.steps[0]), float(share)
