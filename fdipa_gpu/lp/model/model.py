"""`Model`: an LP that is edited and solved again. See docs/lp/re-solving.md."""

import threading
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fdipa_gpu.backends.symbolic_cache import SymbolicCache
from fdipa_gpu.basis import Basis
from fdipa_gpu.lp.api import solve_with, start_of
from fdipa_gpu.lp.ipm.central_path import CentralPoint, central_point
from fdipa_gpu.lp.ipm.warm_start import History, WarmStart
from fdipa_gpu.lp.model.arguments import (
    all_but,
    chosen,
    new_bounds,
    new_columns,
    new_costs,
    new_entries,
    new_rows,
)
from fdipa_gpu.lp.model.data import ModelData
from fdipa_gpu.lp.result import sense_of
from fdipa_gpu.lp.simplex.strategy import Budget, SimplexStrategy
from fdipa_gpu.options import Options
from fdipa_gpu.problem import Problem, require_problem
from fdipa_gpu.solution import Solution
from fdipa_gpu.validation import (
    as_costs,
    as_names,
    as_numbers,
    check_size,
)
from fdipa_kernels.arrays import Csc, Flags, Floats, Longs
from fdipa_kernels.interrupts import uninterrupted

Indices = ArrayLike | slice | None
KEPT_FACTORS = 4  # symbolic factorisations: presolve can take turns between a few patterns


class Model:
    """A linear program to edit and solve again.

    The first solve is by FDIPA-LP, with crossover. Later ones pivot from the last basis, and turn
    to FDIPA-LP where that is cheaper.

    Rows and columns are addressed by position: one index, several, a slice or a mask. An edit that
    is refused changes nothing.

    Args:
        problem: the LP to start from.
        basis: one for the first solve to start from.
        options: those of `solve`, for every solve of this model.

    >>> model = fd.Model(fd.Problem([-1, -1], [[1, 2]], None, 4, 0, 3))
    >>> rows = model.add_rows([2, 1], None, 5)
    >>> round(model.solve().objective, 6)
    -3.0
    """

    def __init__(self, problem: Problem, *, basis: Basis | None = None, **options: Any) -> None:
        require_problem(problem)
        self._options = Options().updated(options)
        self._data, self._history = ModelData(problem), History()
        self._cache = SymbolicCache(KEPT_FACTORS)
        self._simplex = SimplexStrategy(self._data.lp)
        self._simplex.restart(start_of(basis, problem.shape, self._options))
        self._has_new_basis = basis is not None
        self._lock = threading.RLock()  # the kernels edit in place, and run without the GIL

    def __getstate__(self) -> dict[str, Any]:
        """With the keys of release 0.1.0, whose `_problem` is None after an edit: see `stored`."""
        with self._lock:
            simplex = self._simplex
            state = {"_options": self._options, "_memory": self._history, "_plans": self._cache}
            hot = simplex.basis(), simplex.solved, replace(simplex.budget)
            return state | {"_problem": self.problem, "_simplex": hot}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Model.__init__(self, state["_problem"] or state["_draft"].problem())
        self._options, self._cache = Options(**vars(state["_options"])), state["_plans"]
        self._history = replace(state["_memory"])
        basis, solved, budget = state.get("_simplex", (None, False, Budget()))
        self._simplex = SimplexStrategy(self._data.lp, None, basis, solved, budget)

    @property
    def problem(self) -> Problem:
        """The LP as it stands. Later edits do not change it."""
        with self._lock:
            return self._data.problem()

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of columns."""
        return self._data.lp.m, self._data.lp.n

    def __repr__(self) -> str:
        return repr(self.problem).replace("Problem", "Model", 1)

    def solve(self, *, warm: bool = True, basis: Basis | None = None, **options: Any) -> Solution:
        """Solve, with the promises of `fdipa_gpu.solve`. `options` hold for this call alone.

        `warm=False` forgets the earlier solves, and `basis` replaces the basis that they left.
        """
        settings = self._options.updated(options)
        with self._lock:
            if basis is not None or not warm:
                self._simplex.restart(start_of(basis, self.shape, settings))
            history = self._history if warm else History()
            from_basis, self._has_new_basis = (
                basis is not None or (warm and self._has_new_basis),
                False,
            )
            if settings.callback or settings.variant == "classic":
                return self._solve_snapshot(settings, replace(history), from_basis)
            simplex = self._simplex if settings.method != "fdipa" or settings.vertex else None
            strategy = WarmStart(history)
            solution = solve_with(self._data, settings, self._cache, None, strategy, simplex)
            if solution.pivots and not solution.iterations:
                history.iterates = []  # they are out of date
            self._history = history
            return solution

    def _solve_snapshot(self, settings: Options, history: History, from_basis: bool) -> Solution:
        """By FDIPA-LP unless pivots are asked for, and on a copy: a callback may edit the model."""
        problem, pivoting = self.problem, from_basis or settings.method == "simplex"
        settings = settings if pivoting else replace(settings, method="fdipa")
        simplex = SimplexStrategy.of(problem, settings, self._simplex.basis() if pivoting else None)
        if settings.variant == "classic":
            return solve_with(problem, settings, simplex=simplex)
        solution = solve_with(problem, settings, self._cache, None, WarmStart(history), simplex)
        if problem is self._data.snapshot:
            self._history = history
            if simplex and (reached := simplex.basis()) is not None:
                self._simplex.restart(reached)
        return solution

    def central_point(
        self, gap: float = 1e-2, *, warm: bool = True, **options: Any
    ) -> CentralPoint:
        """A feasible point near the central path, with a bound on the optimum within `gap` of it.

        `gap` is relative to 1 + |objective|. Only the gap is loose: feasibility holds to `tol`.
        """
        settings = replace(self._options.updated(options), method="fdipa", vertex=False)
        with self._lock:
            problem, history = self.problem, replace(self._history) if warm else History()
            point = central_point(problem, gap, settings, self._cache, history)
            if problem is self._data.snapshot:  # or else a callback has edited the model meanwhile
                self._history = history
            return point

    def add_rows(
        self,
        A: Any,
        lower: ArrayLike | None,
        upper: ArrayLike | None,
        *,
        names: Iterable[str] | None = None,
    ) -> range:
        """Append `lower <= A @ x <= upper`, and return the new rows. A vector is one row."""
        with self._lock:
            return self._append(True, new_rows(A, self.shape[1]), lower, upper, names)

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
        cost = as_costs("c", np.atleast_1d(as_numbers("c", c)))
        with self._lock:
            block = new_columns(A, self.shape[0], len(cost))
            return self._append(False, block, lower, upper, names, cost)

    def _append(
        self, rows: bool, block: Csc, lower: Any, upper: Any, names: Any, cost: Floats | None = None
    ) -> range:
        """Each column of `block` is a new row, or else a new column."""
        data, lp, count = self._data, self._data.lp, len(block.start) - 1
        expected = f"A has {count} {'rows' if rows else 'columns'}"
        lower = new_bounds("lower", lower, count, expected)
        upper = new_bounds("upper", upper, count, expected)
        names, known = as_names("names", names, count), data.row_names if rows else data.col_names
        known.check(names)
        first, grown = (lp.m, (count, 0)) if rows else (lp.n, (0, count))
        m, n, new = lp.m + grown[0], lp.n + grown[1], slice(first, first + count)
        check_size(m, n, lp.nonzeros + len(block.value))
        self._simplex.before_edit(self._options.scaling)
        data.snapshot = None
        lp.make_room(m, n)
        if cost is None:
            lp.row_lower[new], lp.row_upper[new] = lower, upper
        else:
            lp.col_lower[new], lp.col_upper[new], lp.cost[new] = lower, upper, sense_of(data) * cost
        lp.set_entries(rows, np.arange(first, first + count, dtype=np.int32), block, m, n)
        known.add(names, first, count)
        if self._history.iterates:
            self._history = self._history.grown(*grown)
        return range(first, first + count)

    def delete_rows(self, rows: ArrayLike | slice) -> None:
        """Later rows move up."""
        with self._lock:
            self._keep(all_but("rows", rows, self.shape[0]), np.ones(self.shape[1], bool))

    def delete_columns(self, columns: ArrayLike | slice) -> None:
        """As if the variables were zero. Later columns move up."""
        with self._lock:
            self._keep(np.ones(self.shape[0], bool), all_but("columns", columns, self.shape[1]))

    def _keep(self, rows: Flags, columns: Flags) -> None:
        data = self._data
        with uninterrupted():
            if workspace := self._simplex.before_edit(self._options.scaling):
                workspace.keep(rows, columns)
            data.snapshot, self._history = None, self._history.only(rows, columns)
            data.lp.keep(rows, columns)
            data.row_names.keep(rows)
            data.col_names.keep(columns)

    def set_coefficients(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike) -> None:
        """Set `A[rows[k], columns[k]]` to `values[k]`. Zero removes an entry.

        One row, one column or one value stands for as many as the others have.
        """
        with self._lock:
            i, j, entries = new_entries(rows, columns, values, self.shape)
            lp, block = self._data.lp, Csc(np.arange(len(i) + 1, dtype=np.int32), i, entries)
            check_size(lp.m, lp.n, lp.nonzeros + len(entries))
            if workspace := self._simplex.before_edit(self._options.scaling):
                workspace.change_entries(j)
            self._data.snapshot = None
            lp.set_entries(False, j, block, lp.m, lp.n)

    def set_costs(self, c: ArrayLike, *, columns: Indices = None) -> None:
        """Change the costs of these columns, or of all."""
        with self._lock:
            data, indices = self._data, chosen("columns", columns, self._data.lp.n)
            expected = f"{len(indices)} columns are to be set"
            cost = new_costs(c, len(indices), expected)
            data.snapshot, data.lp.cost[indices] = None, -cost if data.maximize else cost

    def set_row_bounds(self, lower: Any = ..., upper: Any = ..., *, rows: Indices = None) -> None:
        """Change the bounds of these rows, or of all. None is no bound; one left out stays."""
        with self._lock:
            lp = self._data.lp
            indices = chosen("rows", rows, lp.m)
            self._set_bounds("rows", indices, lower, upper, lp.row_lower, lp.row_upper)

    def set_col_bounds(
        self, lower: Any = ..., upper: Any = ..., *, columns: Indices = None
    ) -> None:
        """Like `set_row_bounds`, for variables."""
        with self._lock:
            lp = self._data.lp
            indices = chosen("columns", columns, lp.n)
            self._set_bounds("columns", indices, lower, upper, lp.col_lower, lp.col_upper)

    def _set_bounds(
        self, kind: str, indices: Longs, lower: Any, upper: Any, lowers: Floats, uppers: Floats
    ) -> None:
        count, expected = len(indices), f"{len(indices)} {kind} are to be set"
        lower = lowers[indices] if lower is ... else new_bounds("lower", lower, count, expected)
        upper = uppers[indices] if upper is ... else new_bounds("upper", upper, count, expected)
        self._data.snapshot, lowers[indices], uppers[indices] = None, lower, upper
