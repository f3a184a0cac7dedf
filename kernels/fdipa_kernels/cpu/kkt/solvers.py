"""Builds the linear solver that the analysis of the pattern has chosen."""

from typing import Any

import numpy as np

from fdipa_kernels import fill
from fdipa_kernels.arrays import Floats
from fdipa_kernels.cpu.factor import incomplete, ldl, product_form
from fdipa_kernels.cpu.kkt import augmented_solver, pcg
from fdipa_kernels.cpu.kkt.assembly import make_assembly_map
from fdipa_kernels.cpu.kkt.augmented_solver import AugmentedSolver
from fdipa_kernels.cpu.kkt.interface import Factorisation, LinearSolver
from fdipa_kernels.cpu.kkt.matrix import ConstraintMatrix
from fdipa_kernels.cpu.kkt.normal_equations import CompleteFactor, WithDenseColumns
from fdipa_kernels.cpu.kkt.pcg_solver import FillState, IncompleteFactor, PcgSolver, plan_next
from fdipa_kernels.cpu.kkt.refined_solve import CholeskySolver
from fdipa_kernels.cpu.sparse.dense_block import CHUNK
from fdipa_kernels.cpu.symbolic.cost_model import ENTRY_COST, SCATTER_COST
from fdipa_kernels.cpu.symbolic.plan import SymbolicFactor
from fdipa_kernels.jit.interfaces import compiled


def create_solvers(views: list[ConstraintMatrix], symbolic: SymbolicFactor) -> list[LinearSolver]:
    """The solver as each thread of a team sees it. Room that is never used takes up no memory."""
    A, dense, room = views[0], symbolic.dense, symbolic.incomplete_room
    m, n = len(symbolic.order), len(A.columns.start) - 1
    update = product_form.allocate(m, len(dense)) if len(dense) else None

    def whole(sparse_part: Factorisation, min_pivot: Floats) -> Factorisation:
        part = compiled(sparse_part)
        if update is None:
            return part
        return compiled(WithDenseColumns(part, min_pivot, A.columns, dense, update))

    completable = room in (0, symbolic.entries)
    factors = _complete_factors(views, symbolic) if completable else []
    complete = [whole(factor, factor.L.min_pivot) for factor in factors]
    if len(A.augmented) or symbolic.named_augmented:
        each = zip(views, complete, augmented_solver.allocate(A, len(views)), strict=True)
        return [compiled(AugmentedSolver(*own, symbolic.named_augmented)) for own in each]
    workspaces = pcg.allocate(m, n, len(views))
    if not room:
        parts = zip(views, complete, workspaces, strict=True)
        return [compiled(CholeskySolver(*own)) for own in parts]
    state = FillState.new(
        budget=symbolic.budget, complete_entries=symbolic.entries, completable=completable
    )
    L = incomplete.allocate(m, n, room)
    C = whole(IncompleteFactor(A.columns, A.rows, dense, L, state), L.min_pivot)
    return [compiled(PcgSolver(A, C, complete[0] if completable else C, workspaces[0], state))]


def statistics(solver: Any) -> tuple[str, int, float]:
    """The method, its CG steps, and the last factor's share of the complete one's entries."""
    return solver.implementation.statistics()


def next_work(solver: Any) -> float:
    """For a `PcgSolver`, the flops of its next iteration; 0 if that has the complete factor."""
    state, nonzeros = solver.implementation.state, len(solver.implementation.A.rows.value)
    drop, _, flops = plan_next(state, nonzeros)
    flops = flops or SCATTER_COST * fill.SLOW_STEPS * 4 * nonzeros  # before any were counted
    return float(flops + ENTRY_COST * nonzeros + 1) if drop else 0.0


def _complete_factors(
    views: list[ConstraintMatrix], symbolic: SymbolicFactor
) -> list[CompleteFactor]:
    A, L = views[0], ldl.allocate(symbolic.pattern, len(views))
    apart = symbolic.augmented if len(A.augmented) else symbolic.dense
    assembly = make_assembly_map(A.columns, A.rows, L, apart, A.unknowns, symbolic.free)
    chunk = np.empty(len(L.min_pivot) * min(symbolic.block, CHUNK))
    factors = [CompleteFactor(A.columns, A.rows, A.block, A.team, L, assembly, chunk)]
    for view in views[1:]:
        own = L._replace(local=np.empty_like(L.local), buffer=np.empty_like(L.buffer))
        factors.append(factors[0]._replace(team=view.team, L=own))
    return factors
