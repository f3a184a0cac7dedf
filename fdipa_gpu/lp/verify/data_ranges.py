"""Warnings about badly scaled data: a wide range of magnitudes, or very large bounds."""

from collections.abc import Callable

import numpy as np

from fdipa_gpu.io.common.names import names_of
from fdipa_gpu.problem import Problem
from fdipa_kernels.arrays import Floats

MAX_RATIO = 1e10  # a sum of two such terms keeps six digits of the smaller
MAX_BOUND = 1e10  # see docs/lp/solving.md: past it, rounding in a dual can exceed the gap


def scaling_warnings(problem: Problem) -> list[str]:
    """A sentence for each badly scaled part of the data, with the names of its extremes."""
    start, index, value = problem._program.matrix

    def row(k: int) -> str:
        return f"row {names_of(problem).rows[k]!r}"

    def column(k: int) -> str:
        return f"column {names_of(problem).columns[k]!r}"

    def entry(k: int) -> str:
        return f"{row(index[k])}, {column(int(np.searchsorted(start, k, 'right')) - 1)}"

    return [
        *_wide_range("coefficients", value, entry),
        *_wide_range("costs", problem.c, column),
        *_huge("right-hand side", problem.row_lower, problem.row_upper, row),
        *_huge("bound", problem.col_lower, problem.col_upper, column),
    ]


def _wide_range(plural: str, values: Floats, name_of: Callable[[int], str]) -> list[str]:
    sizes = abs(values)
    if not sizes.any():
        return []
    least, most = int(np.where(sizes > 0, sizes, np.inf).argmin()), int(sizes.argmax())
    if sizes[most] / MAX_RATIO <= sizes[least]:
        return []
    return [
        f"badly scaled {plural}: from {values[least]:.3g} ({name_of(least)}) to {values[most]:.3g} "
        f"({name_of(most)}). Choose other units, or drop entries that are only rounding error"
    ]


def _huge(noun: str, lower: Floats, upper: Floats, name_of: Callable[[int], str]) -> list[str]:
    limits = np.nan_to_num(np.concatenate([lower, upper]), posinf=0.0, neginf=0.0)
    if abs(limits).max(initial=0) < MAX_BOUND:
        return []
    most = int(abs(limits).argmax())
    return [
        f"badly scaled {noun}s: up to {limits[most]:.3g} ({name_of(most % len(lower))}). "
        "Choose other units, or write no limit as infinite"
    ]
