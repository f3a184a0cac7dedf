"""The linear solve behind every direction: dx ← dx + Θ·Aᵀ·dy, with dy such that A·dx = r.

Each round of CG adds its change to dx, and the next starts from what dx really leaves of r.
Recomputing dx from the whole of dy would magnify dy's rounding error by the largest entry of Θ.
"""

import math

from fdipa_kernels import fill
from fdipa_kernels.arrays import Floats
from fdipa_kernels.cpu.ipm.iterate import copy
from fdipa_kernels.cpu.kkt import normal_equations, pcg
from fdipa_kernels.cpu.kkt.normal_equations import NormalEquations
from fdipa_kernels.cpu.kkt.pcg import Workspace
from fdipa_kernels.cpu.lowlevel.thread_team import (
    Team,
    largest,
    own_columns,
    own_rows,
    rank,
    unrank,
)
from fdipa_kernels.cpu.sparse import dense_block
from fdipa_kernels.cpu.symbolic.cost_model import SCATTER_COST
from fdipa_kernels.jit import kernel, vector_kernel

REDUCTION = 1e-2  # what is left of A·dx = r may be this share of r
MAX_STEPS = 4  # of a round with the complete factor
BLOW_UP = 10.0  # such a step is dropped if it multiplies the residual by this
WORTHWHILE = 0.1  # a round must multiply the residual by this for another to follow


@kernel
def allow(team: Team, r: Floats, terms: Floats, accuracy: float, work: Workspace) -> None:
    """Let each row miss by a share of the present residual, or by `accuracy` of its terms."""
    worst = 0.0
    for i in own_rows(team):
        worst = max(worst, abs(r[i]))
    worst = largest(team, worst)
    for i in own_rows(team):
        work.weight[i] = 1 / max(REDUCTION * worst, accuracy * terms[i])


@kernel
def project(
    system: NormalEquations, theta: Floats, r: Floats, dx: Floats, dy: Floats, work: Workspace
) -> float:
    """Solve one system for each row of dy, which holds a guess at the answer for PCG.

    Returns the worst row's miss, in units of what `allow` permits.
    """
    state, count, previous = system.state[0], len(dy), math.inf
    for side in range(count):
        if state.drop:
            copy(dy[side], work.change[side])
        else:
            normal_equations.residual(system, r[side], dx[side], work.change[side])
        for i in own_rows(system.team):
            dy[side, i] = 0.0
    if not state.drop:
        normal_equations.forward(system, work.change, count)
        normal_equations.backward(system, work.change, count)
    while True:
        miss = 0.0
        for side in range(count):
            pcg.add(own_rows(system.team), 1.0, work.change[side], dy[side])
            miss = max(miss, _lift(system, theta, r[side], dx[side], work, side))
        if miss <= 1:
            return miss
        if state.drop and not state.capped and state.slowest >= fill.STALLED_STEPS:
            normal_equations.factor(system, theta)
        elif not miss < WORTHWHILE * previous:
            return miss
        previous = miss
        _round(system, theta, work, count)


@kernel
def _round(system: NormalEquations, theta: Floats, work: Workspace, count: int) -> None:
    state, team, limit, growth = system.state[0], system.team, MAX_STEPS, BLOW_UP
    if state.drop:  # here the residual may well rise on the way
        limit, growth = fill.MOST_STEPS if state.capped else fill.STALLED_STEPS, math.inf
    before = _miss(team, work, 0), _miss(team, work, count - 1)
    steps = pcg.iterate(system, theta, work, count, limit, growth)
    for side in range(count):
        # On dependent rows, CG can diverge from noise.
        if not _miss(team, work, side) < before[side]:
            for i in own_rows(team):
                work.change[side, i] = 0.0
    if team.member:
        return
    state.steps += steps
    state.slowest = max(state.slowest, steps)
    state.work += SCATTER_COST * steps * count * 2 * (len(system.rows.value) + state.entries)


@kernel
def _lift(
    system: NormalEquations, theta: Floats, r: Floats, dx: Floats, work: Workspace, side: int
) -> float:
    change, left, team = work.change[side], work.left[side], system.team
    normal_equations.lift(system, theta, change)
    pcg.add(own_columns(team), 1.0, system.lifted, dx)
    normal_equations.sparse_residual(system, r, dx, left)
    dense_block.lift(system.block, theta, change, dx, left, system.chunk)
    return _miss(team, work, side)


@vector_kernel
def _miss(team: Team, work: Workspace, side: int) -> float:
    miss, left = rank(0.0), work.left[side]
    for i in own_rows(team):
        miss = max(miss, rank(abs(left[i]) * work.weight[i]))
    return largest(team, unrank(miss))
