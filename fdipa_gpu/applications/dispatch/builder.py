"""Assembling an LP from groups of columns and rows, as an algebraic modelling layer would."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from fdipa_gpu.problem import Problem
from fdipa_kernels.arrays import Floats, Longs

# A matrix and the columns that it multiplies. A number or a vector stands for a diagonal matrix.
Term = tuple[Any, Longs]


class Builder:
    def __init__(self, start: Problem | None = None) -> None:
        self._columns: list[Floats] = []
        self._row_bounds: list[Floats] = []
        self._entries: list[tuple[Floats, Longs, Longs]] = []
        self.width = self.height = 0
        if start is not None:
            columns = self.columns(len(start.c), start.col_lower, start.col_upper, start.c)
            self.rows([(start.A, columns)], start.row_lower, start.row_upper)

    def columns(self, count: int, lower: Any = 0, upper: Any = np.inf, cost: Any = 0) -> Longs:
        self._columns.append(np.array([np.full(count, one, float) for one in (cost, lower, upper)]))
        self.width += count
        return np.arange(self.width - count, self.width)

    def rows(self, terms: list[Term], lower: Any = -np.inf, upper: Any = np.inf) -> Longs:
        """Add lower ≤ the sum of the terms ≤ upper."""
        part = self.matrix(terms).tocoo()
        count = part.shape[0]
        self._entries.append((part.data, part.row + self.height, part.col))
        self._row_bounds.append(np.array([np.full(count, one, float) for one in (lower, upper)]))
        self.height += count
        return np.arange(self.height - count, self.height)

    def equal(self, terms: list[Term], rhs: Any = 0) -> Longs:
        return self.rows(terms, rhs, rhs)

    def matrix(self, terms: list[Term]) -> sp.csr_array:
        """The sum of the terms, over the columns so far."""
        entries = []
        for factor, columns in terms:
            if not sp.issparse(factor) and np.ndim(factor) < 2:
                factor = sp.diags_array(np.full(len(columns), factor, float))
            part = sp.coo_array(factor)
            entries.append((part.data, part.row, columns[part.col]))
        return self._assembled(entries, part.shape[0])

    def problem(self) -> Problem:
        cost, lower, upper = np.hstack(self._columns)
        A = self._assembled(self._entries, self.height)
        row_lower, row_upper = np.hstack(self._row_bounds)
        return Problem(cost, A, row_lower, row_upper, lower, upper)

    def _assembled(self, entries: list[Any], height: int) -> sp.csr_array:
        values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        matrix = sp.csr_array((values, (rows, columns)), shape=(height, self.width))
        matrix.eliminate_zeros()
        return matrix


def members(group: Longs, groups: int) -> sp.csr_array:
    """The membership matrix: a row for each group, with ones in its members' columns."""
    size = len(group)
    return sp.csr_array((np.ones(size), (group, np.arange(size))), shape=(groups, size))
