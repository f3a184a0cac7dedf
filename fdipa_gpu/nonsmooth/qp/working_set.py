"""The constraints that the active-set method holds as equalities, and their linear algebra.

One working cut, the pivot, stands for the maximum; the other cuts' normals are their differences
from it. A working bound takes its variable's row out of the factors, and so adds no column.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp

from fdipa_gpu.driver.constraints import Polyhedron
from fdipa_gpu.nonsmooth.qp.qr import UpdatedQr
from fdipa_kernels.arrays import Floats, Longs

MAX_DENSE_SIZE = 100_000  # a matrix with no more entries than this is quicker dense


class WorkingSet:
    """Constraints are numbered: the bounds, then the rows, then the cuts.

    A multiplier is positive at an upper bound. Each solve starts from the last one's working set.
    """

    def __init__(self) -> None:
        self.multipliers, self._sign = np.zeros(0), np.zeros(0)  # the sign is 0 if not working
        self._columns: list[int] = []
        self._pivot, self._stale, self._given = -1, True, None
        self.bound_terms: Floats | float = 0.0  # Σ|terms| behind each bound, for its rounding error

    def forget(self, number: int) -> None:
        """Call this before a cut whose multiplier is 0 is replaced."""
        if number < len(self._sign) and self._sign[number]:
            self._sign[number], self._stale = 0, True

    def restart(self, multipliers: Floats) -> None:
        """Start the next solve from these."""
        self.multipliers, self._sign, self._stale = multipliers, np.sign(multipliers), True

    def _load(self, region: Polyhedron, slopes: Floats, errors: Floats, t: float) -> None:
        self._n, self._first_cut = len(region.lower), len(region.lower) + len(region.row_lower)
        self._slopes, self._t = slopes, t
        if region.A is not self._given:
            self._take_rows(region.A)
        no_bound = np.full(len(errors), -np.inf)
        self._lower = np.concatenate([region.lower, region.row_lower, no_bound])
        self._upper = np.concatenate([region.upper, region.row_upper, errors])
        self._signed = self._lower < self._upper
        self._sizes = np.concatenate([np.ones(self._n), self._row_sizes, _lengths(slopes)])
        if (more := len(self._upper) - len(self._sign)) > 0:
            self.multipliers = np.append(self.multipliers, np.zeros(more))
            self._sign = np.append(self._sign, np.zeros(more))
        working = np.flatnonzero(self._sign) if more >= 0 else None
        cutless = len(errors) and not self._sign[self._first_cut :].any()
        if working is None or cutless or not np.isfinite(self._active_bounds(working)).all():
            self._start_cold()
        else:  # an equality that has become a range must not keep a wrong sign
            self.multipliers[self._signed & (self.multipliers * self._sign < 0)] = 0
            if self._stale:
                self._refactor()

    def _take_rows(self, A: Any) -> None:
        self._given, self._stale = A, True
        if sp.issparse(A) and A.shape[0] * A.shape[1] > MAX_DENSE_SIZE:
            self._A, self._row_sizes = A, np.sqrt(A.multiply(A).sum(axis=1))
        else:
            self._A = A.toarray() if sp.issparse(A) else A
            self._row_sizes = _lengths(self._A)

    def _start_cold(self) -> None:
        self.restart(np.zeros(len(self._upper)))
        if len(self._slopes):
            cuts = slice(self._first_cut, None)
            best = np.argmin(self._upper[cuts] + self._t / 2 * self._sizes[cuts] ** 2)
            self.multipliers[self._first_cut + best] = self._sign[self._first_cut + best] = 1
        self._factor()

    def _refactor(self) -> None:
        if not self._factor():  # rounding has made the working normals dependent
            self._start_cold()

    def _factor(self) -> bool:
        """Choose the pivot and factor the working normals. False if they are dependent."""
        working = self._n + np.flatnonzero(self._sign[self._n :])
        cuts = working[working >= self._first_cut]
        # The shortest slope spoils the others' digits least.
        self._pivot = int(cuts[np.argmin(self._sizes[cuts])]) if len(cuts) else -1
        base = self._slopes[self._pivot - self._first_cut] if len(cuts) else np.zeros(self._n)
        self._base = base.copy()  # the slopes change in place
        self._columns = working[working != self._pivot].tolist()
        self._free = self._sign[: self._n] == 0
        self._factors = UpdatedQr((self._normals(self._columns) * self._free).T)
        self._stale = False
        return self._factors.regular

    def _normals(self, numbers: list[int]) -> Floats:
        """Of rows and cuts, with the rows first."""
        at = np.array(numbers, dtype=int)
        cuts = self._slopes[at[at >= self._first_cut] - self._first_cut] - self._base
        if len(cuts) == len(at):
            return cuts
        rows = self._A[at[at < self._first_cut] - self._n]
        return np.vstack([rows.toarray() if sp.issparse(rows) else rows, cuts])

    def _active_bounds(self, numbers: Longs) -> Floats:
        return np.where(self._sign[numbers] > 0, self._upper[numbers], self._lower[numbers])

    def _values(self, d: Floats) -> Floats:
        """Each constraint's normal times d, less the model's value for a cut."""
        cuts = self._slopes @ d
        if len(cuts):
            cuts -= cuts[self._pivot - self._first_cut] - self._upper[self._pivot]
        return np.concatenate([d, self._A @ d if self._first_cut > self._n else [], cuts])

    def _complete(self, of_columns: Floats, total: float, goal: Floats) -> Floats:
        """All multipliers, if the cuts' add up to `total` and the normals combine to `goal`."""
        n, first = self._n, self._first_cut
        all_ = np.zeros(len(self._sign))
        all_[self._columns] = of_columns
        if self._pivot >= 0:
            all_[self._pivot] = total - all_[first:].sum()
        if not self._free.all():
            rest = goal - all_[first:] @ self._slopes
            if first > n:
                rest -= self._A.T @ all_[n:first]
            all_[:n] = np.where(self._free, 0, rest)
        return all_

    def _solve_working(self) -> tuple[Floats, Floats]:
        """d and the multipliers, with the working constraints as equalities."""
        factors, columns = self._factors, np.array(self._columns, dtype=int)
        d, fixed = np.zeros(self._n), np.flatnonzero(~self._free)
        d[fixed] = self._active_bounds(fixed)
        rhs = self._active_bounds(columns)
        along = factors.solve(rhs - self._values(d)[columns], transposed=True)
        inside, rest = factors.split(self._base * self._free)
        if len(columns) + len(fixed) < self._n:
            d -= self._t * rest * self._free
        d += factors.Q @ along * self._free
        # One refinement, for the digits that updates and cancellation have lost.
        more = factors.solve(rhs - self._values(d)[columns], transposed=True)
        d += factors.Q @ more * self._free
        of_columns = -factors.solve((along + more) / self._t + inside)
        return d, self._complete(of_columns, 1.0, -d / self._t)

    def _entries(self, variable: int) -> Floats:
        """Its coefficients in the factors' columns."""
        unit = np.eye(1, self._n, variable)[0]
        rows = self._A @ unit if self._first_cut > self._n else []
        cuts = self._slopes[:, variable] - self._base[variable]
        return np.concatenate([unit, rows, cuts])[self._columns]


def _lengths(rows: Floats) -> Floats:
    return np.sqrt(np.einsum("ij,ij->i", rows, rows))
