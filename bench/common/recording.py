"""An LP that a loop edits and solves on HiGHS, with a record of each call for either solver."""

from collections.abc import Callable
from dataclasses import dataclass, field
from operator import methodcaller
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

import fdipa_gpu as fd
from fdipa_gpu.benchmark.highs import load_highs
from fdipa_gpu.benchmark.peers import silenced
from fdipa_kernels.arrays import Floats

# HiGHS's default is dual simplex. Left to choose, it takes primal simplex from a feasible basis.
HIGHS_STRATEGIES = CHOOSE, DUAL = 0, 1
_BOUNDS = ("row_lower", "row_upper", "col_lower", "col_upper")


class Reply(NamedTuple):
    """What a loop reads from HiGHS after a solve."""

    status: str
    x: Floats
    row_duals: Floats
    pivots: int


@dataclass
class Step:
    """The edits before one re-solve. Each solver's arguments are ready, so replays convert none."""

    ours: list[Callable[[fd.Model], object]] = field(default_factory=list)
    theirs: list[Callable[[Any], Any]] = field(default_factory=list)


def start_highs(problem: fd.Problem, strategy: int = CHOOSE) -> Any:
    with silenced():
        highs = load_highs(
            problem, problem.c, solver="simplex", simplex_strategy=strategy, threads=1
        )
    highs.resetGlobalScheduler(True)  # or it keeps the thread count of an earlier run
    return highs


def solve_highs(highs: Any) -> Reply:
    highs.run()
    found, status = highs.getSolution(), highs.getModelStatus().name.removeprefix("k").lower()
    pivots = highs.getInfoValue("simplex_iteration_count")[1]
    return Reply(status, np.array(found.col_value), np.array(found.row_dual), pivots)


def problem_in(highs: Any, like: fd.Problem) -> fd.Problem:
    """The LP that HiGHS holds, which owes nothing to `fd.Model`'s edits."""
    highs.ensureColwise()
    lp = highs.getLp()
    entries = lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_
    A = sp.csc_array(entries, shape=(lp.num_row_, lp.num_col_))
    bounds = (getattr(lp, name + "_") for name in _BOUNDS)
    return fd.Problem(lp.col_cost_, A, *bounds, offset=like.offset, maximize=like.maximize)


class Recording:
    """The methods are named as `fd.Model`'s. `reply` is the answer to the last solve."""

    def __init__(self, first: fd.Problem) -> None:
        self.first, self._highs = first, start_highs(first)
        self.steps: list[Step] = []
        self.reply, self._pending = solve_highs(self._highs), Step()

    def solve(self) -> Reply:
        for edit in self._pending.theirs:
            if edit(self._highs).name == "kError":
                raise ValueError(f"HiGHS refuses the edit {edit}")
        self.steps.append(self._pending)
        self.reply, self._pending = solve_highs(self._highs), Step()
        return self.reply

    def add_row(self, row: Floats, upper: float) -> None:
        at = _indices(np.flatnonzero(row))
        self._pending.ours.append(methodcaller("add_rows", row, None, upper))
        self._pending.theirs.append(methodcaller("addRow", -np.inf, upper, len(at), at, row[at]))

    def add_column(self, cost: float, column: Floats) -> None:
        """Of a nonnegative variable."""
        at = _indices(np.flatnonzero(column))
        self._pending.ours.append(methodcaller("add_columns", cost, column, 0.0, None))
        self._pending.theirs.append(
            methodcaller("addCol", cost, 0, np.inf, len(at), at, column[at])
        )

    def delete_rows(self, rows: ArrayLike) -> None:
        self._change("delete_rows", "deleteRows", "rows", rows)

    def delete_columns(self, columns: ArrayLike) -> None:
        self._change("delete_columns", "deleteCols", "columns", columns)

    def set_costs(self, columns: ArrayLike, costs: ArrayLike) -> None:
        self._change("set_costs", "changeColsCost", "columns", columns, costs)

    def set_row_bounds(self, rows: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        self._change("set_row_bounds", "changeRowsBounds", "rows", rows, lower, upper)

    def set_col_bounds(self, columns: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        self._change("set_col_bounds", "changeColsBounds", "columns", columns, lower, upper)

    def set_coefficients(self, rows: ArrayLike, column: int, values: Floats) -> None:
        at = _indices(rows)
        self._pending.ours.append(methodcaller("set_coefficients", at, column, values))
        for row, value in zip(at.tolist(), values.tolist(), strict=True):
            self._pending.theirs.append(methodcaller("changeCoeff", row, column, value))

    def _change(self, ours: str, theirs: str, kind: str, chosen: Any, *values: Any) -> None:
        at = _indices(chosen)
        if len(at):
            vectors = [np.full(len(at), vector, float) for vector in values]
            self._pending.ours.append(methodcaller(ours, *vectors, **{kind: at}))
            self._pending.theirs.append(methodcaller(theirs, len(at), at, *vectors))


def _indices(chosen: ArrayLike) -> Any:
    return np.array(chosen, np.int32, ndmin=1)
