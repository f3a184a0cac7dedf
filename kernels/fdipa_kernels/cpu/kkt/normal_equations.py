"""The complete factorisation of A·Θ·Aᵀ, and the update of any factorisation for dense columns.

Long columns would fill the factor. They become augmented columns (see `assembly`), or else they are
the dense columns A_d, and only the others, A_s, are multiplied out:

    A_s·Θ_s·A_sᵀ = L·D·Lᵀ,    A·Θ·Aᵀ = L·(D + V·Vᵀ)·Lᵀ,    V = L⁻¹·A_d·√Θ_d.

D holds 0 where a pivot vanishes, and 1 elsewhere.
"""

import math
from typing import NamedTuple

import numpy as np

from fdipa_kernels.arrays import Floats, Floats2D, Longs, UnsignedCsc
from fdipa_kernels.cpu.factor import ldl, product_form, triangular
from fdipa_kernels.cpu.factor.ldl import Factor, locate_rows, panel_of
from fdipa_kernels.cpu.factor.product_form import ProductForm
from fdipa_kernels.cpu.kkt.assembly import AssemblyMap, add_augmented, add_rows
from fdipa_kernels.cpu.kkt.interface import Factorisation
from fdipa_kernels.cpu.lowlevel.blas import at
from fdipa_kernels.cpu.lowlevel.checkpoints import compiled_checkpoint
from fdipa_kernels.cpu.lowlevel.thread_team import TASKS_TAKEN, Team, barrier, next_task
from fdipa_kernels.cpu.sparse import dense_block
from fdipa_kernels.cpu.symbolic.tree_schedule import END, FIRST
from fdipa_kernels.jit import Unit
from fdipa_kernels.jit.interfaces import implements

CHECKED_AREA = 100_000  # entries of a panel that takes long enough to check the limits after it


@implements(Factorisation, Unit.CHOLESKY)
class CompleteFactor(NamedTuple):
    """Supernodal L·S·Lᵀ, of all but the dense columns. See `Factorisation`."""

    columns: UnsignedCsc
    rows: UnsignedCsc
    block: Floats2D
    team: Team
    L: Factor
    assembly: AssemblyMap
    chunk: Floats  # scratch for the dense block

    def factor(self, theta: Floats) -> None:
        """Each panel is assembled just before it is factored, while it is in the cache."""
        columns, L, team, local = self.columns, self.L, self.team, at(self.L.local, 0)
        for s in range(0 if team.thread_id else len(L.ready)):
            L.ready[s] = 0
        if team.size > 1 and not team.thread_id:
            team.signals[TASKS_TAKEN] = 0
        barrier(team)
        dense_block.assemble(self.block, theta, self.chunk, L)
        task = next_task(team, -1)
        while task < len(L.tasks):
            for s in range(L.tasks[task, FIRST], L.tasks[task, END]):
                panel = panel_of(L, s, 0)
                locate_rows(panel, local)
                for k in range(0 if len(self.block) else panel.height * panel.width):
                    panel.values[k] = 0.0
                if L.pattern.negative[panel.rows[0]]:
                    add_augmented(columns, self.assembly, theta, panel, local, L.min_pivot)
                else:
                    add_rows(columns, self.rows, self.assembly, theta, L, s, panel)
                ldl.finish(L, team, s, panel)
                if team.size == 1 and panel.height * panel.width >= CHECKED_AREA:
                    compiled_checkpoint()
            task = next_task(team, task)
        barrier(team)

    def forward(self, vectors: Floats2D, count: int) -> None:
        triangular.forward(self.L, self.team, vectors, count)

    def backward(self, vectors: Floats2D, count: int) -> None:
        triangular.backward(self.L, self.team, vectors, count)

    def replace_zero_pivots(self, diagonal: Floats) -> None:
        for i in range(len(diagonal)):
            panel = panel_of(self.L, self.L.pattern.owner[i], 0)
            pivot = at(panel.values, (i - np.int64(panel.rows[0])) * (panel.stride + 1))
            diagonal[i], pivot[0] = 1.0 if pivot[0] else 0.0, pivot[0] or 1.0


@implements(Factorisation, Unit.PRODUCT_FORM)
class WithDenseColumns(NamedTuple):
    """A factorisation of the sparse part, times one of D + V·Vᵀ. See `Factorisation`."""

    sparse_part: Factorisation
    min_pivot: Floats  # what each pivot of the sparse part must exceed
    columns: UnsignedCsc
    dense: Longs  # the columns of A_d
    update: ProductForm

    def factor(self, theta: Floats) -> None:
        columns, update = self.columns, self.update
        self.sparse_part.factor(theta)
        self.sparse_part.replace_zero_pivots(update.pivots)
        for t in range(len(self.dense)):
            j, column, size = self.dense[t], update.columns[t], 0.0
            for i in range(len(column)):
                column[i] = 0.0
            for e in range(columns.start[j], columns.start[j + 1]):
                value = column[columns.index[e]] = math.sqrt(theta[j]) * columns.value[e]
                size += value * value
            update.size[t] = size
        self.sparse_part.forward(update.columns, len(self.dense))
        product_form.factorise(update, self.min_pivot)

    def forward(self, vectors: Floats2D, count: int) -> None:
        self.sparse_part.forward(vectors, count)
        for k in range(count):
            product_form.forward(self.update, vectors[k])

    def backward(self, vectors: Floats2D, count: int) -> None:
        for k in range(count):
            product_form.backward(self.update, vectors[k])
        self.sparse_part.backward(vectors, count)

    def replace_zero_pivots(self, diagonal: Floats) -> None:
        pivots = self.update.pivots
        for i in range(len(diagonal)):
            diagonal[i], pivots[i] = 1.0 if pivots[i] else 0.0, pivots[i] or 1.0
