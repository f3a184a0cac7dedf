"""The matrix A as the iteration and the linear solvers hold it, and products with it."""

from typing import NamedTuple

import numpy as np

from fdipa_kernels.arrays import Csc, Floats, Floats2D, Ints, UnsignedCsc
from fdipa_kernels.cpu.lowlevel import thread_team
from fdipa_kernels.cpu.lowlevel.thread_team import Team, barrier, own_columns, own_rows
from fdipa_kernels.cpu.sparse import dense_block
from fdipa_kernels.cpu.sparse.csc import transposed, unsigned
from fdipa_kernels.cpu.sparse.sell import Slices, products, sliced
from fdipa_kernels.cpu.symbolic.plan import SymbolicFactor
from fdipa_kernels.jit import kernel


class ConstraintMatrix(NamedTuple):
    """One thread's view. The rows stand in pivot order, as do the vectors that go with them."""

    columns: UnsignedCsc
    rows: UnsignedCsc
    column_slices: Slices  # of this thread's own columns, and rows
    row_slices: Slices
    block: Floats2D  # the first columns, if any; `columns` and `rows` leave their entries out
    augmented: Ints  # the columns that keep an unknown of their own: see `assembly`
    unknowns: Ints  # the empty row that holds the unknown of each
    team: Team


def arrange(matrix: Csc, symbolic: SymbolicFactor, threads: int = 1) -> list[ConstraintMatrix]:
    """The view of each thread, of a matrix with the pattern that was analysed."""
    m, n = len(symbolic.order), len(matrix.start) - 1
    block, order = np.empty((0, m)), symbolic.column_order
    if symbolic.block and order is not None:
        (block, matrix), order = dense_block.split(matrix, m, order, symbolic.block), None
    rows = transposed(matrix, m, order, symbolic.rank)
    columns, rows = unsigned(transposed(rows, n)), unsigned(rows)
    augmented = symbolic.augmented.astype(np.int32), symbolic.rank[m - len(symbolic.augmented) :]
    if threads == 1:
        teams = [thread_team.single_thread(m, n)]
    else:
        teams = thread_team.divide_work(threads, rows.start, columns.start)
    return [
        ConstraintMatrix(
            columns,
            rows,
            sliced(columns, team.first_column, team.end_column),
            sliced(rows, team.first_row, team.end_row),
            block,
            *augmented,
            team,
        )
        for team in teams
    ]


@kernel
def residual(A: ConstraintMatrix, r: Floats, x: Floats, into: Floats) -> None:
    """r - A·x."""
    sparse_residual(A, r, x, into)
    dense_block.subtract_product(A.block, x, into)


@kernel
def sparse_residual(A: ConstraintMatrix, r: Floats, x: Floats, into: Floats) -> None:
    """The same without the dense block."""
    barrier(A.team)
    products(A.rows, A.row_slices, x, into)
    for i in own_rows(A.team):
        into[i] = r[i] - into[i]


@kernel
def change_of_dx(A: ConstraintMatrix, theta: Floats, dy: Floats, into: Floats) -> None:
    """Θ·Aᵀ·dy, with zeros for the dense block."""
    team = A.team
    barrier(team)
    products(A.columns, A.column_slices, dy, into)
    for j in own_columns(team):
        into[j] *= theta[j]
