"""Build a `Problem` from a modelling library's linear expressions, one row at a time."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from fdipa_gpu.problem import Problem
from fdipa_gpu.validation import INFINITE_BOUND
from fdipa_gpu.wording import counted, first_few

_NAMES_SHOWN = 3
_CANCELLATION_TOL = 1e-13  # the relative rounding error of a constant summed from many terms


class Bounded(NamedTuple):
    """A row or a column. None is no bound."""

    name: str
    lower: float | None
    upper: float | None


class Linear(NamedTuple):
    """The sum of `coefficients[k] * x[columns[k]]`, plus `constant`."""

    columns: Sequence[int]
    coefficients: Sequence[float]
    constant: float = 0.0


def assemble(
    objective: Linear,
    rows: Sequence[tuple[Bounded, Linear]],
    columns: Sequence[Bounded],
    *,
    maximize: bool,
) -> Problem:
    """Bad numbers are refused under the model's own names, which `Problem` would not use."""
    _check_terms("the objective", objective)
    for row, body in rows:
        _check_terms(f"constraint {row.name}", body)
    row_lower, row_upper = _bounds("constraint", [row for row, _ in rows])
    constants = np.array([body.constant for _, body in rows], dtype=np.float64)
    return Problem(
        _matrix([objective], len(columns)).toarray()[0],
        _matrix([body for _, body in rows], len(columns)),
        _shifted(row_lower, constants),
        _shifted(row_upper, constants),
        *_bounds("variable", columns),
        offset=objective.constant,
        maximize=maximize,
        row_names=_if_distinct(row.name for row, _ in rows),
        col_names=_if_distinct(column.name for column in columns),
    )


def integer_refusal(names: Sequence[str], remedy: str) -> str:
    shown = first_few(names, _NAMES_SHOWN)
    return (
        "FDIPA solves only continuous linear programs, but the model has "
        f"{counted(len(names), 'integer variable')}: {shown}. {remedy}"
    )


def _check_terms(owner: str, terms: Linear) -> None:
    for number in (terms.constant, *terms.coefficients):
        if not math.isfinite(number):
            raise ValueError(f"{owner} holds {number}: coefficients and constants must be finite")


def _bounds(kind: str, items: Sequence[Bounded]) -> tuple[np.ndarray, np.ndarray]:
    lower = np.array([-math.inf if one.lower is None else one.lower for one in items], np.float64)
    upper = np.array([math.inf if one.upper is None else one.upper for one in items], np.float64)
    for k in np.flatnonzero(~((lower < INFINITE_BOUND) & (upper > -INFINITE_BOUND))).tolist():
        raise ValueError(
            f"{kind} {items[k].name} has the bounds [{lower[k]}, {upper[k]}], "
            "which no finite value can meet"
        )
    return lower, upper


def _shifted(bounds: np.ndarray, constants: np.ndarray) -> np.ndarray:
    """bounds - constants, with an exact 0 where they cancel, so that 0.1 + 0.2 == 0.3 holds."""
    difference = bounds - constants
    return np.where(abs(difference) <= _CANCELLATION_TOL * abs(constants), 0.0, difference)


def _matrix(rows: Sequence[Linear], width: int) -> sp.csr_array:
    starts = np.cumsum([0, *(len(row.columns) for row in rows)])
    columns = np.fromiter((j for row in rows for j in row.columns), np.int64)
    values = np.fromiter((a for row in rows for a in row.coefficients), np.float64)
    return sp.csr_array((values, columns, starts), shape=(len(rows), width))


def _if_distinct(names: Iterable[str]) -> list[str] | None:
    listed = list(names)
    return listed if len(set(listed)) == len(listed) else None
