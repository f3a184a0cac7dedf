"""Split preconditioned conjugate gradients on Q·u = r, where Q = A·Θ·Aᵀ ≈ C·Cᵀ.

This is Algorithm 3 of Cutipa Coaquira (2025), with its signs corrected:

    r̂ = C⁻¹r,    p ← C⁻ᵀr̂ + β·p,    u ← u + α·p,    r̂ ← r̂ - α·C⁻¹Q·p.

Two systems can advance together, and share each pass over A and over the factor.
"""

from typing import Any, NamedTuple

import numpy as np

from fdipa_kernels.arrays import Csc, Floats, Floats2D, Longs
from fdipa_kernels.cpu.kkt.interface import Factorisation, NewtonSystem
from fdipa_kernels.cpu.kkt.matrix import ConstraintMatrix, change_of_dx
from fdipa_kernels.cpu.lowlevel.blas import Pointer, at
from fdipa_kernels.cpu.lowlevel.checkpoints import counted
from fdipa_kernels.cpu.lowlevel.thread_team import Team, own_columns, own_rows, team_max, team_sum
from fdipa_kernels.cpu.sparse import dense_block
from fdipa_kernels.cpu.sparse.sell import products
from fdipa_kernels.cpu.vectors import add, dot
from fdipa_kernels.jit import inline_kernel, kernel, vector_kernel

MAX_SYSTEMS = 2


class Workspace(NamedTuple):
    """The matrices have a row for each system. A team shares all but the last three arrays."""

    residual: Floats2D  # r - Q·u
    change: Floats2D  # u
    split: Floats2D  # r̂
    search: Floats2D  # p
    product: Floats2D  # Q·p, and the vectors that the factor is applied to
    by_column: Floats  # Θ·Aᵀ·p
    rho: Floats  # r̂·r̂ of each system; 0 once it has ended
    alpha: Floats
    steps: Longs  # one count, over all calls


def allocate(rows: int, columns: int, threads: int) -> list[Workspace]:
    shared: Any = *np.zeros((5, MAX_SYSTEMS, rows)), np.empty(columns)
    own: Any = ((*np.zeros((2, MAX_SYSTEMS)), np.zeros(1, np.int64)) for _ in range(threads))
    return [Workspace(*shared, *scalars) for scalars in own]


@kernel
def iterate(
    A: ConstraintMatrix,
    C: Factorisation,
    system: NewtonSystem,
    work: Workspace,
    limit: int,
    growth: float,
    step_cost: int,
) -> int:
    """Solve for `work.residual` into `work.change`, and return the number of steps.

    A system ends when every row's weighted residual is at most 1, or rather than take a step that
    multiplies the largest one by `growth`. `step_cost` counts towards checkpoints; 0 makes none.
    """
    team, count, unchecked = A.team, len(system.dy), 0
    for k in range(count):
        work.rho[k] = 1.0
        for i in own_rows(team):
            work.split[k, i] = work.residual[k, i]
            work.change[k, i] = work.search[k, i] = 0.0
    C.forward(work.split, count)
    for steps in range(1, limit + 1):
        unchecked = counted(unchecked + count * step_cost)
        for k in range(count):
            for i in own_rows(team):
                work.product[k, i] = work.split[k, i]
        C.backward(work.product, count)
        for k in range(count):
            _update_search(team, work, k)
        if team.size > 1:
            for k in range(count):
                _multiply_in_two_passes(A, system.theta, work, k)
        else:
            _multiply(A, system.theta, work, count)
        for k in range(count):
            _take_step(team, work, system.weight, k, growth)
        while count and not work.rho[count - 1]:
            count -= 1
        if not count:
            return steps
        C.forward(work.product, count)
        for k in range(count):
            add(own_rows(team), -work.alpha[k], work.product[k], work.split[k])
    return limit


@kernel
def _update_search(team: Team, work: Workspace, k: int) -> None:
    search, product, beta = work.search[k], work.product[k], 0.0
    if work.rho[k]:
        rho = team_sum(team, dot(own_rows(team), work.split[k], work.split[k]))
        beta, work.rho[k] = rho / work.rho[k], rho
    for i in own_rows(team):
        search[i], product[i] = product[i] + beta * search[i], 0.0


@kernel
def _multiply(A: ConstraintMatrix, theta: Floats, work: Workspace, count: int) -> None:
    """Q·p in one pass over A. `alpha` gets p·Q·p, summed as squares to keep it positive."""
    search, product, size = at(work.search, 0), at(work.product, 0), work.search.shape[1]
    first = second = 0.0
    for j in A.column_slices.columns:
        first += _apply_column(A.columns, j, theta[j], search, product)
        if count > 1:
            second += _apply_column(A.columns, j, theta[j], at(search, size), at(product, size))
    work.alpha[0], work.alpha[1] = first, second
    for k in range(count):
        p, into = work.search[k], work.product[k]
        work.alpha[k] += dense_block.add_normal_product(A.block, theta, p, into)


@kernel
def _multiply_in_two_passes(A: ConstraintMatrix, theta: Floats, work: Workspace, k: int) -> None:
    """For a team, whose threads cannot add to each other's rows."""
    change_of_dx(A, theta, work.search[k], work.by_column)
    work.alpha[k] = team_sum(A.team, _curvature(A.team, work.by_column, theta))
    products(A.rows, A.row_slices, work.by_column, work.product[k])


@vector_kernel
def _curvature(team: Team, by_column: Floats, theta: Floats) -> float:
    total = 0.0
    for j in own_columns(team):
        total += by_column[j] ** 2 / theta[j]
    return total


@inline_kernel
def _apply_column(columns: Csc, j: int, weight: float, search: Pointer, into: Pointer) -> float:
    start, end, product = columns.start[j], columns.start[j + 1], 0.0
    for e in range(start, end):
        product += columns.value[e] * search[columns.index[e]]
    weighted = weight * product
    for e in range(start, end):
        into[columns.index[e]] += weighted * columns.value[e]
    return weighted * product


@kernel
def _take_step(team: Team, work: Workspace, weight: Floats, k: int, growth: float) -> None:
    residual, product, alpha = work.residual[k], work.product[k], work.rho[k] / work.alpha[k]
    before = after = 0.0
    for i in own_rows(team):
        before = max(before, abs(residual[i]) * weight[i])
        after = max(after, abs(residual[i] - alpha * product[i]) * weight[i])
    before, after = team_max(team, before), team_max(team, after)
    if not (0 < alpha < np.inf and after < growth * before):
        work.rho[k] = work.alpha[k] = 0.0
        return
    work.alpha[k] = alpha
    add(own_rows(team), alpha, work.search[k], work.change[k])
    add(own_rows(team), -alpha, product, residual)
    if after <= 1:
        work.rho[k] = 0.0
