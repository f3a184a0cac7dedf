"""`Model`: an LP that is edited and solved again. See docs/lp/re-solving.md."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from fdipa_gpu.backends.symbolic_cache import SymbolicCache
from fdipa_gpu.lp.api import solve_with
from fdipa_gpu.lp.ipm.central_path import CentralPoint, central_point
from fdipa_gpu.lp.ipm.warm_start import Memory, WarmSearch
from fdipa_gpu.lp.model.data import Draft, Lines
from fdipa_gpu.options import Options
from fdipa_gpu.problem import Problem, require_problem
from fdipa_gpu.solution import Solution
from fdipa_gpu.validation import (
    as_bound,
    as_costs,
    as_matrix,
    as_names,
    as_numbers,
    as_places,
    as_vector,
    check_size,
)
from fdipa_kernels.arrays import Flags
from fdipa_kernels.cpu.sparse.editing import side_by_side, with_columns, with_rows

__all__ = ["Model"]

Places = ArrayLike | slice | None
KEPT_PLANS = 4  # presolve can take turns between a few patterns


class Model:
    """A linear program to edit and solve again, each time from where the last solve passed.

    `options` are those of `solve`. Rows and columns are addressed by position: one index, several,
    a slice or a mask. An edit that is refused changes nothing.
    """

    def __init__(self, problem: Problem, **options: Any) -> None:
        require_problem(problem)
        self._options = Options().updated(options)
        self._draft, self._memory, self._plans = (
            Draft.of(problem),
            Memory(),
            SymbolicCache(KEPT_PLANS),
        )
        self._problem: Problem | None = problem

    @property
    def problem(self) -> Problem:
        """The LP as it stands. Later edits do not change it."""
        if self._problem is None:
            self._problem = self._draft.problem()
            self._draft = self._draft.with_matrix(self._problem._program.matrix)
        return self._problem

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of columns."""
        return len(self._draft.rows.lower), len(self._draft.c)

    def __repr__(self) -> str:
        return repr(self.problem).replace("Problem", "Model", 1)

    def solve(self, *, warm: bool = True, **options: Any) -> Solution:
        """Solve, with the promises of `fdipa_gpu.solve`. `options` hold for this call alone.

        `warm=False` starts afresh, as does a warm start that makes no headway.
        """
        settings, problem = self._options.updated(options), self.problem
        if settings.variant == "classic":
            return solve_with(problem, settings)
        memory = replace(self._memory) if warm else Memory()
        searcher = partial(WarmSearch, memory=memory)
        solution = solve_with(problem, settings, self._plans, searcher=searcher)
        self._remember(problem, memory)
        return solution

    def central_point(
        self, gap: float = 1e-2, *, warm: bool = True, **options: Any
    ) -> CentralPoint:
        """A feasible point near the central path, with a bound on the optimum within `gap` of it.

        `gap` is relative to 1 + |objective|. Only the gap is loose: feasibility holds to `tol`.
        """
        settings, problem = self._options.updated(options), self.problem
        memory = replace(self._memory) if warm else Memory()
        point = central_point(problem, gap, settings, self._plans, memory)
        self._remember(problem, memory)
        return point

    def _remember(self, problem: Problem, memory: Memory) -> None:
        if problem is self._problem:  # or else a callback has edited the model meanwhile
            self._memory = memory

    def add_rows(
        self,
        A: Any,
        lower: ArrayLike | None,
        upper: ArrayLike | None,
        *,
        names: Iterable[str] | None = None,
    ) -> range:
        """Append `lower <= A @ x <= upper`, and return the new rows. A vector is one row."""
        draft, (m, n) = self._draft, self.shape
        A = _two_dimensional(A, (1, -1), (0, n))
        if A.shape[1] != n:
            raise ValueError(f"A has {A.shape[1]} columns, but the model has {n}")
        block = as_matrix(A, n)
        blocks = (*draft.blocks, block)
        check_size(m + block.rows, n, sum(len(part.entries.value) for part in blocks))
        rows = draft.rows.joined(_lines(lower, upper, names, block.rows, "rows"), "R")
        self._change(draft._replace(blocks=blocks, rows=rows), self._memory.grown(block.rows, 0))
        return range(m, m + block.rows)

    def add_columns(
        self,
        c: ArrayLike,
        A: Any,
        lower: ArrayLike | None,
        upper: ArrayLike | None,
        *,
        names: Iterable[str] | None = None,
    ) -> range:
        """Append variables with costs c, and return them. A vector is one column; None is zeros."""
        draft, (m, n) = self._draft, self.shape
        cost = as_costs("c", np.atleast_1d(as_numbers("c", c)))
        if A is None:
            A = sp.csc_array((m, len(cost)))
        A = _two_dimensional(A, (-1, 1), (0, len(cost)) if len(cost) else (m, 0))
        if A.shape[0] != m:
            raise ValueError(f"A has {A.shape[0]} rows, but the model has {m}")
        left, right = draft.matrix(), as_matrix(A, len(cost)).entries
        check_size(m, n + len(cost), len(left.value) + len(right.value))
        columns = draft.columns.joined(_lines(lower, upper, names, len(cost), "columns"), "C")
        draft = draft._replace(c=np.concatenate([draft.c, cost]), columns=columns)
        self._change(draft.with_matrix(side_by_side(left, right)), self._memory.grown(0, len(cost)))
        return range(n, n + len(cost))

    def delete_rows(self, rows: ArrayLike | slice) -> None:
        """Later rows move up."""
        draft, kept = self._draft, _others("rows", rows, self.shape[0])
        draft = draft._replace(rows=draft.rows.only(kept)).with_matrix(
            with_rows(draft.matrix(), kept)
        )
        self._change(draft, self._memory.only(kept, slice(None)))

    def delete_columns(self, columns: ArrayLike | slice) -> None:
        """As if the variables were zero. Later columns move up."""
        draft, kept = self._draft, _others("columns", columns, self.shape[1])
        matrix = with_columns(draft.matrix(), kept)
        draft = draft._replace(c=draft.c[kept], columns=draft.columns.only(kept))
        self._change(draft.with_matrix(matrix), self._memory.only(slice(None), kept))

    def set_costs(self, c: ArrayLike, *, columns: Places = None) -> None:
        """Change the costs of these columns, or of all."""
        places, cost = as_places("columns", columns, self.shape[1]), self._draft.c.copy()
        expected = f"{len(places)} columns are to be set"
        cost[places] = as_costs("c", as_vector("c", c, len(places), expected))
        self._change(self._draft._replace(c=cost), self._memory)

    def set_row_bounds(self, lower: Any = ..., upper: Any = ..., *, rows: Places = None) -> None:
        """Change the sides of these rows, or of all. None is no bound; one left out stays."""
        lines = _bounded(self._draft.rows, lower, upper, rows, "rows")
        self._change(self._draft._replace(rows=lines), self._memory)

    def set_col_bounds(self, lower: Any = ..., upper: Any = ..., *, columns: Places = None) -> None:
        """Like `set_row_bounds`, for variables."""
        lines = _bounded(self._draft.columns, lower, upper, columns, "columns")
        self._change(self._draft._replace(columns=lines), self._memory)

    def _change(self, draft: Draft, memory: Memory) -> None:
        self._draft, self._memory, self._problem = draft, memory, None


def _two_dimensional(A: Any, shape: tuple[int, int], if_empty: tuple[int, int]) -> Any:
    """`shape` is what a vector becomes."""
    A = A if sp.issparse(A) else as_numbers("A", A)
    if A.ndim not in (1, 2):
        raise ValueError(f"A must be a matrix or a vector, but has shape {A.shape}")
    if A.ndim == 2:
        return A
    return A.reshape(shape) if A.shape[0] else np.empty(if_empty)


def _lines(lower: Any, upper: Any, names: Iterable[str] | None, size: int, kind: str) -> Lines:
    expected = f"A has {size} {kind}"
    return Lines(
        as_bound("lower", lower, size, -np.inf, expected),
        as_bound("upper", upper, size, np.inf, expected),
        as_names("names", names, size),
    )


def _bounded(lines: Lines, lower: Any, upper: Any, chosen: Places, kind: str) -> Lines:
    places, changed = as_places(kind, chosen, len(lines.lower)), {}
    expected = f"{len(places)} {kind} are to be set"
    for name, values, absent in (("lower", lower, -np.inf), ("upper", upper, np.inf)):
        if values is not ...:
            changed[name] = getattr(lines, name).copy()
            changed[name][places] = as_bound(name, values, len(places), absent, expected)
    return lines._replace(**changed)


def _others(kind: str, chosen: ArrayLike | slice, size: int) -> Flags:
    if chosen is None:
        raise ValueError(f"{kind} must say which to delete; slice(None) is all")
    kept = np.ones(size, bool)
    kept[as_places(kind, chosen, size)] = False
    return kept
