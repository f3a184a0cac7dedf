"""The sensitivity report of `fdipa solve --ranging`, as tables, as CSV and for JSON."""

import math
from typing import Any, NamedTuple

import numpy as np

from fdipa_gpu.basis import Basis
from fdipa_gpu.io.common.names import names_of
from fdipa_gpu.io.common.writing import spelled
from fdipa_gpu.io.tables.spreadsheet import BYTE_ORDER_MARK, csv_text, guard
from fdipa_gpu.log import columns
from fdipa_gpu.lp.simplex.ranging import ranging
from fdipa_gpu.problem import Problem
from fdipa_gpu.solution import Solution
from fdipa_gpu.wording import printable

_STATUSES = {Basis.LOWER: "lower", Basis.BASIC: "basic", Basis.UPPER: "upper", Basis.FREE: "free"}
_TITLES = {
    "column": "The solution stays optimal while one cost moves from Lowest to Highest:",
    "row": "The duals stay optimal while one bound moves from Lowest to Highest:",
}
_HEADINGS = {
    "column": ("Column", "Status", "Value", "Reduced cost", "Cost", "Lowest", "Highest"),
    "row": ("Row", "Status", "Activity", "Dual", "Bound", "Lowest", "Highest"),
}


class Range(NamedTuple):
    name: str
    status: str
    value: float  # of a row, its activity
    dual: float  # of a column, its reduced cost
    current: float  # the cost, or the row's bound; NaN for a row that has none
    lowest: float
    highest: float


class RangingReport:
    """For a solution with a basis."""

    def __init__(self, problem: Problem, solution: Solution) -> None:
        ranges, names, basis = ranging(problem, solution), names_of(problem), solution.basis
        assert basis is not None
        lower, upper = problem.row_lower, problem.row_upper
        # The interval of a row that is not active is open on the side of the bound it is for.
        is_upper = np.where(
            basis.rows == Basis.BASIC, ranges.rhs[:, 1] == np.inf, basis.rows == Basis.UPPER
        )
        bounds = np.where(is_upper, upper, lower)
        bounds[np.isinf(bounds)] = np.nan
        x, z, y = solution.x, solution.reduced_costs, solution.row_duals
        self._parts = {
            "column": _ranges(names.columns, basis.columns, x, z, problem.c, ranges.cost),
            "row": _ranges(names.rows, basis.rows, problem.A @ x, y, bounds, ranges.rhs),
        }

    def tables(self) -> str:
        tables = []
        for kind, ranges in self._parts.items():
            lines = [
                (printable(name), status, *("" if math.isnan(v) else f"{v:.8g}" for v in numbers))
                for name, status, *numbers in ranges
            ]
            body = columns([_HEADINGS[kind], *lines], "<<>>>>>").replace("\n", "\n  ")
            tables += [f"{_TITLES[kind]}\n  {body}"] * bool(lines)
        return "\n\n".join(tables)

    def csv(self) -> str:
        """An infinity is an empty cell: a spreadsheet would take "-inf" for a formula."""
        lines = [
            (kind, guard(name), status, *(spelled(v) if math.isfinite(v) else "" for v in numbers))
            for kind, ranges in self._parts.items()
            for name, status, *numbers in ranges
        ]
        return BYTE_ORDER_MARK + csv_text([("kind", *Range._fields), *lines])

    def fields(self) -> dict[str, Any]:
        return {f"{kind}s": [one._asdict() for one in part] for kind, part in self._parts.items()}


def _ranges(names: Any, statuses: Any, *numbers: Any) -> list[Range]:
    rows = zip(names, statuses.tolist(), (np.column_stack(numbers) + 0.0).tolist(), strict=True)
    return [Range(name, _STATUSES[status], *values) for name, status, values in rows]
