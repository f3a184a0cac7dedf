"""`Problem`: the data of a linear program, checked and read-only."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from fdipa_gpu.validation import Matrix, as_bound, as_costs, as_matrix, as_names, as_offset
from fdipa_gpu.wording import counted
from fdipa_kernels.arrays import Csc, Floats, LinearProgram

VECTORS = ("c", "row_lower", "row_upper", "col_lower", "col_upper")
_LINES_SHOWN, _TERMS_SHOWN = 10, 6  # by `print(problem)`


class Problem:
    """Minimise or maximise `c @ x + offset` subject to

        row_lower <= A @ x <= row_upper,    col_lower <= x <= col_upper.

    Args:
        c, offset, maximize: the objective's costs, its constant and its sense.
        A: a dense or sparse matrix, or None for no rows.
        row_lower, row_upper, col_lower, col_upper: each a vector, one number for all, or None
            for no bound. A magnitude of 1e20 or more is infinite.
        row_names, col_names: distinct strings, for files and messages.

    The data are copied and read-only: `replace` gives a changed problem.

    >>> fd.Problem([3, 2], [[2, 1], [1, 1]], None, [10, 8], 0, None, maximize=True)
    <Problem: maximise, 2 rows, 2 columns, 4 nonzeros>
    """

    c: Floats
    row_lower: Floats
    row_upper: Floats
    col_lower: Floats
    col_upper: Floats
    offset: float
    maximize: bool
    row_names: tuple[str, ...] | None
    col_names: tuple[str, ...] | None
    _program: LinearProgram  # the same data as a minimisation, for the kernels

    def __init__(
        self,
        c: ArrayLike,
        A: Any,
        row_lower: ArrayLike | None,
        row_upper: ArrayLike | None,
        col_lower: ArrayLike | None,
        col_upper: ArrayLike | None,
        *,
        offset: float = 0.0,
        maximize: bool = False,
        row_names: Iterable[str] | None = None,
        col_names: Iterable[str] | None = None,
    ) -> None:
        cost = as_costs("c", c)
        if not isinstance(maximize, bool | np.bool_):
            raise ValueError(f"maximize must be True or False, not {maximize!r}")
        matrix, rows = as_matrix(A, len(cost))
        self._adopt(
            matrix,
            c=cost,
            row_lower=as_bound("row_lower", row_lower, rows, -np.inf),
            row_upper=as_bound("row_upper", row_upper, rows, np.inf),
            col_lower=as_bound("col_lower", col_lower, len(cost), -np.inf),
            col_upper=as_bound("col_upper", col_upper, len(cost), np.inf),
            offset=as_offset(offset),
            maximize=bool(maximize),
            row_names=as_names("row_names", row_names, rows),
            col_names=as_names("col_names", col_names, len(cost)),
        )

    def _adopt(self, matrix: Csc, **fields: Any) -> None:
        """Take checked data, which nothing else will write to, without a copy."""
        cost, *bounds = (fields[name] for name in VECTORS)
        vars(self).update(
            fields | {name: _read_only(fields[name]) for name in VECTORS},
            _program=LinearProgram(matrix, -cost if fields["maximize"] else cost, *bounds),
        )

    @property
    def A(self) -> sp.csc_array:
        """A new view each time, so that changing it cannot make it differ from what is solved."""
        start, index, value = map(_read_only, self._program.matrix)
        return sp.csc_array((value, index, start), shape=self.shape)

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of columns."""
        return len(self.row_lower), len(self.c)

    def replace(self, **changes: Any) -> "Problem":
        """A copy with some of the constructor's arguments changed. An unchanged A is shared."""
        arguments = self._fields()
        arguments["A"] = Matrix(self._program.matrix, self.shape[0])
        for name in changes.keys() - arguments.keys():
            raise ValueError(f"a Problem has no {name!r}; it has {', '.join(arguments)}")
        return Problem(**(arguments | changes))

    def __getstate__(self) -> dict[str, Any]:
        return {"A": self.A} | self._fields()

    def _fields(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_program"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Problem.__init__(self, **state)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a Problem is read-only; use problem.replace({name}=...)")

    def __repr__(self) -> str:
        return f"<Problem: {outline(self)}>"

    def __str__(self) -> str:
        """The LP written out, as far as it fits a screen."""
        rows, columns = self.shape
        objective = self._sum(self.c, self.offset)
        lines = [repr(self), f"{'maximise' if self.maximize else 'minimise'} {objective}"]
        lines += ["subject to"] if rows else []
        for i, row in enumerate(self.A[:_LINES_SHOWN].tocsr() if rows else ()):
            text = _between(self.row_lower[i], self._sum(row.toarray().ravel()), self.row_upper[i])
            lines.append(f"  {self.row_names[i] if self.row_names else f'r{i}'}: {text}")
        lines += [*_rest(rows, "row"), "bounds"]
        for j in range(min(columns, _LINES_SHOWN)):
            lines.append("  " + _between(self.col_lower[j], self._column(j), self.col_upper[j]))
        return "\n".join(lines + _rest(columns, "column"))

    def _column(self, j: int) -> str:
        return self.col_names[j] if self.col_names else f"c{j}"

    def _sum(self, coefficients: Floats, constant: float = 0.0) -> str:
        used, terms = np.flatnonzero(coefficients), []
        for j in used[:_TERMS_SHOWN]:
            factor = "" if abs(coefficients[j]) == 1 else f"{abs(coefficients[j]):.10g} "
            terms.append(f"{'-' if coefficients[j] < 0 else '+'} {factor}{self._column(j)}")
        if len(used) > _TERMS_SHOWN:
            terms.append(f"+ ({counted(len(used) - _TERMS_SHOWN, 'more term')})")
        if constant:
            terms.append(f"{'-' if constant < 0 else '+'} {abs(constant):.10g}")
        return " ".join(terms).removeprefix("+ ") or "0"


def outline(problem: Problem) -> str:
    counts = (*problem.shape, len(problem._program.matrix.value))
    sizes = map(counted, counts, ("row", "column", "nonzero"))
    return ", ".join(["maximise" if problem.maximize else "minimise", *sizes])


def _between(lower: float, text: str, upper: float) -> str:
    if lower == upper:
        return f"{text} = {lower:.10g}"
    if upper == np.inf:
        return f"{text} free" if lower == -np.inf else f"{text} >= {lower:.10g}"
    return f"{lower:.10g} <= " * bool(lower > -np.inf) + f"{text} <= {upper:.10g}"


def _rest(count: int, noun: str) -> list[str]:
    return [f"  ({counted(count - _LINES_SHOWN, f'more {noun}')})"] if count > _LINES_SHOWN else []


def _read_only(array: Any) -> Any:
    view = array.view()
    view.flags.writeable = False
    return view


def require_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise ValueError(
            f"problem must be a Problem, not {type(problem).__name__}; for a file, use read(path)"
        )
