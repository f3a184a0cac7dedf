"""Split preconditioned conjugate gradients on Q·u = r, where Q = A·Θ·Aᵀ ≈ C·Cᵀ.

This is Algorithm 3 of Cutipa Coaquira (2025), with its signs corrected:

    r̂ = C⁻¹r,    p ← C⁻ᵀr̂ + β·p,    u ← u + α·p,    r̂ ← r̂ - α·C⁻¹Q·p.

Several systems advance together, and share each pass over A and over the factor.
"""

from typing import NamedTuple

import numpy as np

from fdipa_kernels.arrays import Csc, Floats, Floats2D
from fdipa_kernels.cpu.kkt import normal_equations
from fdipa_kernels.cpu.kkt.normal_equations import NormalEquations
from fdipa_kernels.cpu.lowlevel.blas import Pointer, at
from fdipa_kernels.cpu.lowlevel.thread_team import Team, largest, own_columns, own_rows, total
from fdipa_kernels.cpu.sparse import dense_block
from fdipa_kernels.cpu.sparse.sell import products
from fdipa_kernels.jit import inline_kernel, kernel, vector_kernel

MAX_SIDES = 2


class Workspace(NamedTuple):
    """All but `weight` have one row for each system. A team shares all but the last two."""

    weight: Floats  # the inverse of what each row may miss by
    left: Floats2D  # r - Q·u
    change: Floats2D  # u
    split: Floats2D  # r̂
    search: Floats2D  # p
    image: Floats2D  # Q·p, and the vectors that the factor is applied to
    energy: Floats  # r̂·r̂; 0 once a system has ended
    length: Floats  # α


def allocate(rows: int) -> Workspace:
    return Workspace(np.zeros(rows), *np.zeros((5, MAX_SIDES, rows)), *np.zeros((2, MAX_SIDES)))


@kernel
def iterate(
    system: NormalEquations, theta: Floats, work: Workspace, count: int, limit: int, growth: float
) -> int:
    """Solve for `left` into `change`, and return the number of steps.

    A system ends when every row's weighted miss is at most 1, or rather than take a step that
    multiplies the worst one by `growth`.
    """
    team, bordered = system.team, len(system.factor.flipped) > 0
    for side in range(count):
        work.energy[side] = 1.0
        for i in own_rows(team):
            work.split[side, i] = work.left[side, i]
            work.change[side, i] = work.search[side, i] = 0.0
    normal_equations.forward(system, work.split, count)
    for steps in range(1, limit + 1):
        for side in range(count):
            for i in own_rows(team):
                work.image[side, i] = work.split[side, i]
        normal_equations.backward(system, work.image, count)
        for side in range(count):
            _turn(team, work, side, bordered)
        if team.size > 1 or bordered:
            for side in range(count):
                _multiply_in_two_passes(system, theta, work, side)
        else:
            _multiply(system, theta, work, count)
        for side in range(count):
            _advance(team, work, side, growth)
        while count and not work.energy[count - 1]:
            count -= 1
        if not count:
            return steps
        normal_equations.forward(system, work.image, count)
        for side in range(count):
            add(own_rows(team), -work.length[side], work.image[side], work.split[side])
    return limit


@kernel
def _turn(team: Team, work: Workspace, side: int, bordered: bool) -> None:
    search, image, beta = work.search[side], work.image[side], 0.0
    if work.energy[side]:
        # With a border C is not real, so r̂·r̂ is taken as r·C⁻ᵀr̂.
        u, v = (work.left[side], image) if bordered else (work.split[side], work.split[side])
        energy = total(team, dot(own_rows(team), u, v))
        beta, work.energy[side] = energy / work.energy[side], energy
    for i in own_rows(team):
        search[i], image[i] = image[i] + beta * search[i], 0.0


@kernel
def _multiply(system: NormalEquations, theta: Floats, work: Workspace, count: int) -> None:
    """Q·p in one pass over A. `length` gets p·Q·p, summed as squares to keep it positive."""
    search, image, size = at(work.search, 0), at(work.image, 0), len(work.weight)
    columns, first, second = system.columns, 0.0, 0.0
    for j in system.column_slices.columns:
        first += _apply_column(columns, j, theta[j], search, image)
        if count > 1:
            second += _apply_column(columns, j, theta[j], at(search, size), at(image, size))
    work.length[0], work.length[1] = first, second
    for side in range(count):
        p, product = work.search[side], work.image[side]
        work.length[side] += dense_block.add_normal_product(system.block, theta, p, product)


@kernel
def _multiply_in_two_passes(
    system: NormalEquations, theta: Floats, work: Workspace, side: int
) -> None:
    """For a border, and for a team, whose members cannot add to each other's rows."""
    normal_equations.lift(system, theta, work.search[side])
    work.length[side] = total(system.team, _energy(system.team, system.lifted, theta))
    products(system.rows, system.row_slices, system.lifted, work.image[side])


@vector_kernel
def _energy(team: Team, lifted: Floats, theta: Floats) -> float:
    energy = 0.0
    for j in own_columns(team):
        energy += lifted[j] ** 2 / theta[j]
    return energy


@inline_kernel
def _apply_column(columns: Csc, j: int, weight: float, search: Pointer, image: Pointer) -> float:
    start, end, product = columns.start[j], columns.start[j + 1], 0.0
    for e in range(start, end):
        product += columns.value[e] * search[columns.index[e]]
    weighted = weight * product
    for e in range(start, end):
        image[columns.index[e]] += weighted * columns.value[e]
    return weighted * product


@kernel
def _advance(team: Team, work: Workspace, side: int, growth: float) -> None:
    left, image, length = work.left[side], work.image[side], work.energy[side] / work.length[side]
    before = after = 0.0
    for i in own_rows(team):
        before = max(before, abs(left[i]) * work.weight[i])
        after = max(after, abs(left[i] - length * image[i]) * work.weight[i])
    before, after = largest(team, before), largest(team, after)
    if not (0 < length < np.inf and after < growth * before):
        work.energy[side] = work.length[side] = 0.0
        return
    work.length[side] = length
    add(own_rows(team), length, work.search[side], work.change[side])
    add(own_rows(team), -length, image, left)
    if after <= 1:
        work.energy[side] = 0.0


@vector_kernel
def dot(places: range, u: Floats, v: Floats) -> float:
    product = 0.0
    for k in places:
        product += u[k] * v[k]
    return product


@vector_kernel
def add(places: range, times: float, vector: Floats, into: Floats) -> None:
    for k in places:
        into[k] += times * vector[k]
