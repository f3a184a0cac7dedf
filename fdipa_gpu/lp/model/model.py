"""`Model`: an LP that is edited and solved again. See docs/lp/re-solving.md."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from fdipa_gpu import moved
from fdipa_gpu.backends.symbolic_cache import SymbolicCache
from fdipa_gpu.lp.api import solve_with
from fdipa_gpu.lp.ipm.central_path import CentralPoint, central_point
from fdipa_gpu.lp.ipm.warm_start import History, WarmStart
from fdipa_gpu.lp.model.data import Bounds, ModelData
from fdipa_gpu.options import Options
from fdipa_gpu.problem import Problem, require_problem
from fdipa_gpu.solution import Solution
from fdipa_gpu.validation import (
    as_bound,
    as_costs,
    as_indices,
    as_matrix,
    as_names,
    as_numbers,
    as_vector,
    check_size,
)
from fdipa_kernels.arrays import Flags
from fdipa_kernels.cpu.sparse.editing import side_by_side, with_columns, with_rows

Indices = ArrayLike | slice | None
KEPT_FACTORS = 4  # symbolic factorisations: presolve can take turns between a few patterns


class Model:
    """A linear program to edit and solve again, each time from an iterate of the last solve.

    Rows and columns are addressed by position: one index, several, a slice or a mask. An edit that
    is refused changes nothing.

    Args:
        problem: the LP to start from.
        options: those of `solve`, for every solve of this model.

    >>> model = fd.Model(fd.Problem([-1, -1], [[1, 2]], None, 4, 0, 3))
    >>> rows = model.add_rows([2, 1], None, 5)
    >>> round(model.solve().objective, 6)
    -3.0
    """

    __setstate__ = moved.set_state

    def __init__(self, problem: Problem, **options: Any) -> None:
        require_problem(problem)
        self._options = Options().updated(options)
        self._data, self._history = ModelData.of(problem), History()
        self._cache = SymbolicCache(KEPT_FACTORS)
        self._problem: Problem | None = problem

    @property
    def problem(self) -> Problem:
        """The LP as it stands. Later edits do not change it."""
        if self._problem is None:
            self._problem = self._data.problem()
            self._data = self._data.with_matrix(self._problem._program.matrix)
        return self._problem

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of columns."""
        return len(self._data.rows.lower), len(self._data.c)

    def __repr__(self) -> str:
        return repr(self.problem).replace("Problem", "Model", 1)

    def solve(self, *, warm: bool = True, **options: Any) -> Solution:
        """Solve, with the promises of `fdipa_gpu.solve`. `options` hold for this call alone.

        `warm=False` starts afresh, as does a warm start that stalls.
        """
        settings, problem = self._options.updated(options), self.problem
        if settings.variant == "classic":
            return solve_with(problem, settings)
        history = replace(self._history) if warm else History()
        solution = solve_with(problem, settings, self._cache, strategy=WarmStart(history))
        self._remember(problem, history)
        return solution

    def central_point(
        self, gap: float = 1e-2, *, warm: bool = True, **options: Any
    ) -> CentralPoint:
        """A feasible point near the central path, with a bound on the optimum within `gap` of it.

        `gap` is relative to 1 + |objective|. Only the gap is loose: feasibility holds to `tol`.
        """
        settings, problem = self._options.updated(options), self.problem
        history = replace(self._history) if warm else History()
        point = central_point(problem, gap, settings, self._cache, history)
        self._remember(problem, history)
        return point

    def _remember(self, problem: Problem, history: History) -> None:
        if problem is self._problem:  # or else a callback has edited the model meanwhile
            self._history = history

    def add_rows(
        self,
        A: Any,
        lower: ArrayLike | None,
        upper: ArrayLike | None,
        *,
        names: Iterable[str] | None = None,
    ) -> range:
        """Append `lower <= A @ x <= upper`, and return the new rows. A vector is one row."""
        data, (m, n) = self._data, self.shape
        A = _two_dimensional(A, (1, -1), (0, n))
        if A.shape[1] != n:
            raise ValueError(f"A has {A.shape[1]} columns, but the model has {n}")
        block = as_matrix(A, n)
        blocks = (*data.blocks, block)
        check_size(m + block.rows, n, sum(len(part.entries.value) for part in blocks))
        rows = data.rows.joined(_bounds(lower, upper, names, block.rows, "rows"), "R")
        self._change(data._replace(blocks=blocks, rows=rows), self._history.grown(block.rows, 0))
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
        data, (m, n) = self._data, self.shape
        cost = as_costs("c", np.atleast_1d(as_numbers("c", c)))
        if A is None:
            A = sp.csc_array((m, len(cost)))
        A = _two_dimensional(A, (-1, 1), (0, len(cost)) if len(cost) else (m, 0))
        if A.shape[0] != m:
            raise ValueError(f"A has {A.shape[0]} rows, but the model has {m}")
        left, right = data.matrix(), as_matrix(A, len(cost)).entries
        check_size(m, n + len(cost), len(left.value) + len(right.value))
        columns = data.columns.joined(_bounds(lower, upper, names, len(cost), "columns"), "C")
        data = data._replace(c=np.concatenate([data.c, cost]), columns=columns)
        self._change(data.with_matrix(side_by_side(left, right)), self._history.grown(0, len(cost)))
        return range(n, n + len(cost))

    def delete_rows(self, rows: ArrayLike | slice) -> None:
        """Later rows move up."""
        data, kept = self._data, _others("rows", rows, self.shape[0])
        data = data._replace(rows=data.rows.only(kept)).with_matrix(with_rows(data.matrix(), kept))
        self._change(data, self._history.only(kept, slice(None)))

    def delete_columns(self, columns: ArrayLike | slice) -> None:
        """As if the variables were zero. Later columns move up."""
        data, kept = self._data, _others("columns", columns, self.shape[1])
        matrix = with_columns(data.matrix(), kept)
        data = data._replace(c=data.c[kept], columns=data.columns.only(kept))
        self._change(data.with_matrix(matrix), self._history.only(slice(None), kept))

    def set_costs(self, c: ArrayLike, *, columns: Indices = None) -> None:
        """Change the costs of these columns, or of all."""
        indices, cost = as_indices("columns", columns, self.shape[1]), self._data.c.copy()
        expected = f"{len(indices)} columns are to be set"
        cost[indices] = as_costs("c", as_vector("c", c, len(indices), expected))
        self._change(self._data._replace(c=cost), self._history)

    def set_row_bounds(self, lower: Any = ..., upper: Any = ..., *, rows: Indices = None) -> None:
        """Change the bounds of these rows, or of all. None is no bound; one left out stays."""
        bounds = _bounded(self._data.rows, lower, upper, rows, "rows")
        self._change(self._data._replace(rows=bounds), self._history)

    def set_col_bounds(
        self, lower: Any = ..., upper: Any = ..., *, columns: Indices = None
    ) -> None:
        """Like `set_row_bounds`, for variables."""
        bounds = _bounded(self._data.columns, lower, upper, columns, "columns")
        self._change(self._data._replace(columns=bounds), self._history)

    def _change(self, data: ModelData, history: History) -> None:
        self._data, self._history, self._problem = data, history, None


def _two_dimensional(A: Any, shape: tuple[int, int], if_empty: tuple[int, int]) -> Any:
    """`shape` is what a vector becomes."""
    A = A if sp.issparse(A) else as_numbers("A", A)
    if A.ndim not in (1, 2):
        raise ValueError(f"A must be a matrix or a vector, but has shape {A.shape}")
    if A.ndim == 2:
        return A
    return A.reshape(shape) if A.shape[0] else np.empty(if_empty)


def _bounds(lower: Any, upper: Any, names: Iterable[str] | None, size: int, kind: str) -> Bounds:
    expected = f"A has {size} {kind}"
    return Bounds(
        as_bound("lower", lower, size, -np.inf, expected),
        as_bound("upper", upper, size, np.inf, expected),
        as_names("names", names, size),
    )


def _bounded(bounds: Bounds, lower: Any, upper: Any, chosen: Indices, kind: str) -> Bounds:
    indices, changed = as_indices(kind, chosen, len(bounds.lower)), {}
    expected = f"{len(indices)} {kind} are to be set"
    for name, values, absent in (("lower", lower, -np.inf), ("upper", upper, np.inf)):
        if values is not ...:
            changed[name] = getattr(bounds, name).copy()
            changed[name][indices] = as_bound(name, values, len(indices), absent, expected)
    return bounds._replace(**changed)


def _others(kind: str, chosen: ArrayLike | slice, size: int) -> Flags:
    if chosen is None:
        raise ValueError(f"{kind} must say which to delete; slice(None) is all")
    kept = np.ones(size, bool)
    kept[as_indices(kind, chosen, size)] = False
    return kept
