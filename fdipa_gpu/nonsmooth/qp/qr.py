"""A thin QR factorisation that follows changes to its matrix's columns and rows."""

import numpy as np
from scipy.linalg import qr, qr_delete, qr_update
from scipy.linalg.lapack import dtrtrs

from fdipa_kernels.arrays import Floats

DEPENDENT = 1e-13  # a vector with no more than this share outside a span lies in it


class UpdatedQr:
    """Q·R, where Q has orthonormal columns and R is a regular upper triangle."""

    def __init__(self, matrix: Floats) -> None:
        rows, columns = matrix.shape
        self._store = np.empty((rows, min(2 * columns + 8, rows)), order="F")
        self.R = np.zeros((0, 0), order="F")
        self.updates, self.regular = 0, columns <= rows
        if columns and self.regular:
            self._keep(*qr(matrix, mode="economic", check_finite=False))
            least = DEPENDENT / 10 * np.linalg.norm(matrix, axis=0)
            self.regular = bool((abs(self.R.diagonal()) > least).all())

    @property
    def Q(self) -> Floats:
        return self._store[:, : len(self.R)]

    def split(self, vector: Floats) -> tuple[Floats, Floats]:
        """Its coordinates in Q, and the rest. A second pass makes even a tiny rest orthogonal."""
        Q = self.Q
        inside = vector @ Q
        rest = vector - Q @ inside
        more = rest @ Q
        return inside + more, rest - Q @ more

    def solve(self, vector: Floats, transposed: bool = False) -> Floats:
        return dtrtrs(self.R, vector, trans=transposed)[0] if len(vector) else vector

    def append(self, inside: Floats, rest: Floats) -> None:
        """Add a last column, given by its `split`."""
        size, length = len(self.R), np.linalg.norm(rest)
        if size == self._store.shape[1]:
            self._store = np.asfortranarray(np.hstack([self._store, self._store]))
        self._store[:, size] = rest / length
        R = np.zeros((size + 1, size + 1), order="F")
        R[:size, :size], R[:size, size], R[size, size] = self.R, inside, length
        self.R = R

    def delete(self, column: int) -> None:
        size = len(self.R) - 1
        if column < size:
            Q, R = qr_delete(self.Q, self.R, column, 1, "col", True, False)
            self._keep(Q[:, :size], R[:size])
        else:
            self.R = np.asfortranarray(self.R[:size, :size])
        self.updates += 1

    def add_to_row(self, row: int, change: Floats) -> None:
        if change.any():
            unit = np.eye(1, len(self._store), row)[0]
            self._keep(*qr_update(self.Q, self.R, unit, change, check_finite=False))
            self.updates += 1

    def _keep(self, Q: Floats, R: Floats) -> None:
        self.R = np.asfortranarray(R)
        if not np.may_share_memory(Q, self._store):
            self._store[:, : len(R)] = Q
