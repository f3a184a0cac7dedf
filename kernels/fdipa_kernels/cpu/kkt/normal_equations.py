"""The normal equations A·Θ·Aᵀ·dy = r, for a fixed A and a changing positive diagonal Θ.

Long columns would fill the factor. They go on its border (see `assembly`), or else they are the
dense columns A_d, and only the others, A_s, are multiplied out:

    A_s·Θ_s·A_sᵀ = L·D·Lᵀ,    A·Θ·Aᵀ = L·(D + V·Vᵀ)·Lᵀ,    V = L⁻¹·A_d·√Θ_d.

D holds 0 where a pivot vanishes, and 1 elsewhere.
L is complete, or for PCG incomplete.
"""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from fdipa_kernels import fill
from fdipa_kernels.arrays import (
    Csc,
    Floats,
    Floats2D,
    Longs,
    Unsigned,
    UnsignedCsc,
)
from fdipa_kernels.cpu.factor import incomplete, ldl, product_form, triangular
from fdipa_kernels.cpu.factor.incomplete import Incomplete
from fdipa_kernels.cpu.factor.ldl import Factor, locate_rows, panel_of
from fdipa_kernels.cpu.factor.product_form import LowRank
from fdipa_kernels.cpu.kkt import assembly
from fdipa_kernels.cpu.kkt.assembly import Recipe
from fdipa_kernels.cpu.lowlevel.blas import at
from fdipa_kernels.cpu.lowlevel.thread_team import (
    TICKETS,
    Team,
    alone,
    barrier,
    form_team,
    own_columns,
    own_rows,
    take_ticket,
)
from fdipa_kernels.cpu.sparse import dense_block as block
from fdipa_kernels.cpu.sparse.csc import transposed, unsigned
from fdipa_kernels.cpu.sparse.sell import Slices, products, sliced
from fdipa_kernels.cpu.symbolic.cost_model import SCATTER_COST
from fdipa_kernels.cpu.symbolic.plan import Plan, make_plan
from fdipa_kernels.cpu.symbolic.tree_schedule import END, FIRST
from fdipa_kernels.jit import kernel

_STATE = np.dtype(
    [
        ("drop", float),  # the drop tolerance; 0 while the factor is complete
        ("budget", float),  # see `fill.work_budget`
        ("work", float),  # flops since the last factorisation began
        ("slowest", int),  # CG steps of the longest solve since then
        ("steps", int),  # CG steps in all
        ("entries", int),  # of the factor
        ("complete_entries", int),
        ("iterative", bool),  # whether it began with an incomplete factor
        ("completable", bool),  # whether the complete factor is within the cap
        ("capped", bool),  # whether the fill can grow no more
    ],
    align=True,
)
_NO_INCOMPLETE, _NO_UPDATE = incomplete.allocate(0, 0), product_form.allocate(0, 0)


class NormalEquations(NamedTuple):
    """The rows of A stand in pivot order, and so do the vectors that go with them."""

    columns: UnsignedCsc
    rows: UnsignedCsc
    column_slices: Slices  # of this member's own columns, and rows
    row_slices: Slices
    block: Floats2D  # the first columns, if any; `columns` and `rows` leave their entries out
    chunk: Floats  # scratch for the block
    dense: Longs  # the columns of A_d
    factor: Factor
    partial: Incomplete  # stands in for `factor` while the drop tolerance is positive
    update: LowRank
    recipe: Recipe
    cursor: Unsigned  # scratch for the incomplete factor
    lifted: Floats  # scratch: a value for each column
    state: Annotated[Any, lambda: np.empty(0, _STATE)]  # one record
    team: Team  # more than one only with a complete, sparse factor and no dense columns

    def statistics(self) -> tuple[str, int, float]:
        """The method, its CG steps, and the last factor's share of the complete one's entries."""
        state = self.state[0]
        if not state["iterative"]:
            return "cholesky", int(state["steps"]), 1.0
        share = state["entries"] / state["complete_entries"] if state["drop"] else 1.0
        return "pcg", int(state["steps"]), float(share)


def prepare(matrix: Csc, row_count: int, method: str = "cholesky") -> tuple[NormalEquations, Plan]:
    plan = make_plan(matrix, row_count, method)
    return allocate(matrix, plan), plan


def allocate(matrix: Csc, plan: Plan, members: int = 1) -> NormalEquations:
    """For a matrix with the plan's pattern. Room that is never used takes up no memory."""
    row_count, column_count = len(plan.order), len(matrix.start) - 1
    packed, order = np.empty((0, row_count)), plan.column_order
    if plan.block and order is not None:
        (packed, matrix), order = block.split(matrix, row_count, order, plan.block), None
    rows = transposed(matrix, row_count, order, plan.rank)
    state = np.zeros(1, _STATE)
    if plan.room:
        state[["drop", "budget", "complete_entries", "iterative", "completable"]] = (
            fill.FIRST_DROP,
            plan.budget,
            plan.entries,
            True,
            plan.room == plan.entries,
        )
    columns, rows = unsigned(transposed(rows, column_count)), unsigned(rows)
    factor = ldl.allocate(plan.pattern, members)
    unknowns = plan.rank[row_count - len(plan.border) :]
    team = alone(row_count, column_count) if members == 1 else alone(0, 0)  # see `share`
    return NormalEquations(
        columns,
        rows,
        sliced(columns, 0, team.end_column),
        sliced(rows, 0, team.end_row),
        packed,
        np.empty(row_count * min(plan.block, block.CHUNK)),
        plan.dense,
        factor,
        incomplete.allocate(row_count, plan.room) if plan.room else _NO_INCOMPLETE,
        product_form.allocate(row_count, len(plan.dense)) if len(plan.dense) else _NO_UPDATE,
        assembly.make_recipe(
            columns, rows, factor, plan.border if len(unknowns) else plan.dense, unknowns
        ),
        np.empty(column_count if plan.room else 0, np.uint32),
        np.empty(column_count),
        state,
        team,
    )


def share(system: NormalEquations) -> list[NormalEquations]:
    """The system as each member sees it, of the team that it was allocated for."""
    factor = system.factor
    return [
        system._replace(
            team=team,
            column_slices=sliced(system.columns, team.first_column, team.end_column),
            row_slices=sliced(system.rows, team.first_row, team.end_row),
            factor=factor._replace(
                local=np.empty_like(factor.local), buffer=np.empty_like(factor.buffer)
            ),
        )
        for team in form_team(len(factor.vectors), system.rows.start, system.columns.start)
    ]


@kernel
def factor(system: NormalEquations, theta: Floats) -> None:
    """Factor, with more fill than last time if CG was slow."""
    state = system.state[0]
    if state.drop and state.completable and state.work > state.budget:
        state.drop = 0.0
    elif state.drop and not state.capped and _is_slow(system):
        drop = fill.next_drop(state.drop, state.entries / state.complete_entries)
        state.capped = not (drop or state.completable)
        state.drop = state.drop if state.capped else drop
    if not system.team.member:
        state.work = state.slowest = 0
    if state.drop:
        drop, multiplications = incomplete.factorise(
            system.partial,
            system.columns,
            system.rows,
            system.dense,
            system.cursor,
            theta,
            state.drop,
        )
        state.capped |= drop > state.drop
        state.drop, state.entries = drop, system.partial.start[-1]
        state.work = 2 * SCATTER_COST * multiplications
    else:
        _factor_completely(system, theta)
    if len(system.dense):
        _add_dense_columns(system, theta)


@kernel
def _is_slow(system: NormalEquations) -> bool:
    state = system.state[0]
    return fill.is_slow(state.slowest, state.entries, len(system.rows.value))


@kernel
def residual(system: NormalEquations, r: Floats, x: Floats, into: Floats) -> None:
    """r - A·x."""
    sparse_residual(system, r, x, into)
    block.subtract_product(system.block, x, into)


@kernel
def sparse_residual(system: NormalEquations, r: Floats, x: Floats, into: Floats) -> None:
    """The same without the block."""
    barrier(system.team)
    products(system.rows, system.row_slices, x, into)
    for i in own_rows(system.team):
        into[i] = r[i] - into[i]


@kernel
def lift(system: NormalEquations, theta: Floats, dy: Floats) -> None:
    """Put Θ·Aᵀ·dy in `system.lifted`, for a dy from the factor, and zeros for the block.

    The factor has solved for the border's entries too, without Θ to magnify their error.
    """
    team, lifted = system.team, system.lifted
    barrier(team)
    products(system.columns, system.column_slices, dy, lifted)
    for j in own_columns(team):
        lifted[j] *= theta[j]
    for i in system.factor.flipped:
        j = system.recipe.column_of[i]
        if team.first_column <= j < team.end_column:
            lifted[j] = dy[i]


@kernel
def forward(system: NormalEquations, sides: Floats, count: int) -> None:
    """With C·Cᵀ the whole factorisation, apply C⁻¹ to the first `count` rows of `sides`."""
    _sparse_forward(system, sides, count)
    for side in range(count if len(system.dense) else 0):
        product_form.forward(system.update, sides[side])


@kernel
def backward(system: NormalEquations, sides: Floats, count: int) -> None:
    """Likewise for C⁻ᵀ."""
    for side in range(count if len(system.dense) else 0):
        product_form.backward(system.update, sides[side])
    if system.state[0].drop:
        incomplete.backward(system.partial, sides, count)
    else:
        triangular.backward(system.factor, system.team, sides, count)


@kernel
def _sparse_forward(system: NormalEquations, sides: Floats, count: int) -> None:
    if system.state[0].drop:
        incomplete.forward(system.partial, sides, count)
    else:
        triangular.forward(system.factor, system.team, sides, count)


@kernel
def _factor_completely(system: NormalEquations, theta: Floats) -> None:
    """Each panel is assembled just before it is factored, while it is in the cache."""
    columns, rows, factor, team = system.columns, system.rows, system.factor, system.team
    local = at(factor.local, 0)
    for s in range(0 if team.member else len(factor.ready)):
        factor.ready[s] = 0
    if team.size > 1 and not team.member:
        team.signals[TICKETS] = 0
    barrier(team)
    block.assemble(system.block, theta, system.chunk, factor)
    task = take_ticket(team, -1)
    while task < len(factor.tasks):
        for s in range(factor.tasks[task, FIRST], factor.tasks[task, END]):
            panel = panel_of(factor, s, 0)
            locate_rows(panel, local)
            for k in range(0 if len(system.block) else panel.height * panel.width):
                panel.values[k] = 0.0
            if factor.pattern.negative[panel.rows[0]]:
                assembly.add_border(columns, system.recipe, theta, panel, local, factor.least)
            else:
                assembly.add_rows(columns, rows, system.recipe, theta, factor, s, panel)
            ldl.finish(factor, team, s, panel)
        task = take_ticket(team, task)
    barrier(team)


@kernel
def _add_dense_columns(system: NormalEquations, theta: Floats) -> None:
    columns, factor, update = system.columns, system.factor, system.update
    partial = system.state[0].drop > 0
    for i in range(len(update.pivots)):
        if partial:
            diagonal = at(system.partial.value, system.partial.start[i])
        else:
            panel = panel_of(factor, factor.pattern.owner[i], 0)
            diagonal = at(panel.values, (i - np.int64(panel.rows[0])) * (panel.stride + 1))
        update.pivots[i] = 1.0 if diagonal[0] else 0.0
        diagonal[0] = diagonal[0] or 1.0
    for t in range(len(system.dense)):
        j, column, size = system.dense[t], update.columns[t], 0.0
        for i in range(len(column)):
            column[i] = 0.0
        for e in range(columns.start[j], columns.start[j + 1]):
            value = column[columns.index[e]] = math.sqrt(theta[j]) * columns.value[e]
            size += value * value
        update.size[t] = size
    _sparse_forward(system, update.columns, len(system.dense))
    product_form.factorise(update, system.partial.least if partial else factor.least)
