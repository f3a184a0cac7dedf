"""Positive definite systems (P + weight · G) x = b, factored once for each weight."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.linalg.lapack import dpotrf, dpotrs
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import LinearOperator, cg, splu

from fdipa_gpu.driver.result import Reason
from fdipa_gpu.proximal.context import Failure, warm_start
from fdipa_gpu.proximal.linalg.matrices import Matrix, random_signs
from fdipa_kernels.arrays import Floats

Solve = Callable[[Floats], Floats]

KEPT_FACTORS = 2
RIDGES = (1e-14, 1e-11)  # regularisations, relative to the diagonal, so singular matrices factor
ALWAYS_DENSE = 100  # up to this order
MAX_DENSE = 4000
DENSE_SPEEDUP = 30  # n³ over the sparse work at which a dense factor is as quick
MAX_BAND = 1000  # a wider mean profile would fill a sparse factor in
CG_TOL, CG_ACCEPTED = 1e-13, 1e-9
CG_PER_UNKNOWN = 20  # iterations


def identity(size: int) -> Matrix:
    return Matrix(sp.eye_array(size, format="csr"))


class System:
    """A sum of symmetric positive semidefinite terms, with weights that change now and then."""

    def __init__(self, *terms: Matrix) -> None:
        self._terms, self._size = terms, terms[0].shape[0]
        self._parts = [term.entries for term in terms]
        self._factor = self._choose()
        self._solver = lru_cache(KEPT_FACTORS)(self._factor)

    def __reduce__(self) -> tuple[type, tuple[Matrix, ...]]:
        return System, self._terms  # factors cannot be pickled

    def solve(self, b: Floats, *weights: float) -> Floats:
        return self._solver(weights)(b)

    def _choose(self) -> Callable[[tuple[float, ...]], Solve]:
        n = self._size
        if n <= ALWAYS_DENSE:
            self._parts = [term.dense() for term in self._terms]
        elif not all(term.explicit for term in self._terms):
            return self._iterative
        elif all(map(sp.issparse, self._parts)):
            work = _profile_work(sum(map(abs, self._parts)))
            if work * DENSE_SPEEDUP < n**3 and work < n * MAX_BAND**2:
                return self._direct
            if n > MAX_DENSE:
                return self._iterative
            self._parts = [term.dense() for term in self._terms]
        return self._direct

    def _direct(self, weights: tuple[float, ...]) -> Solve:
        total: Any = sum(w * part for w, part in zip(weights, self._parts, strict=True))
        diagonal = without_zeros(total.diagonal())
        for ridge in RIDGES:
            factor = _sparse_factor if sp.issparse(total) else cholesky
            if solve := factor(total, ridge * diagonal):
                return solve
        raise Failure(Reason.BAD_FUNCTION, "Q is not positive semidefinite, so f is not convex.")

    def _iterative(self, weights: tuple[float, ...]) -> Solve:
        terms = list(zip(weights, self._terms, strict=True))
        diagonal = without_zeros(sum(weight * diagonal_of(term) for weight, term in terms))
        ridge, shape = RIDGES[0] * diagonal, (self._size, self._size)
        total = LinearOperator(
            shape, lambda x: sum((w * (M @ x) for w, M in terms), ridge * x), dtype=float
        )
        jacobi = sp.diags_array(1 / diagonal)

        def solve(b: Floats) -> Floats:
            last = warm_start(self, lambda: np.zeros(len(b)))
            # The best multiple of the last answer is a start that cannot do harm.
            curvature = last @ (total @ last)
            start = last * (last @ b / curvature) if curvature > 0 else None
            x, failed = cg(total, b, start, rtol=CG_TOL, maxiter=CG_PER_UNKNOWN * len(b), M=jacobi)
            if failed and not np.linalg.norm(total @ x - b) <= CG_ACCEPTED * np.linalg.norm(b):
                raise Failure(
                    Reason.STALLED,
                    "Conjugate gradients failed on a system that is ill-conditioned or not "
                    "positive definite. Scale the data, or pass dense matrices.",
                )
            last[:] = x
            return x

        return solve


def diagonal_of(symmetric: Matrix) -> Floats:
    """The diagonal. For an operator, each entry is an estimate of the diagonal's mean."""
    if symmetric.explicit:
        return symmetric.entries.diagonal()
    (probe,) = random_signs(1, symmetric.shape[0])
    return np.full(len(probe), abs(probe @ (symmetric @ probe)) / len(probe))


def without_zeros(diagonal: Any) -> Floats:
    return np.where(diagonal > 0, diagonal, diagonal.max() if diagonal.max() > 0 else 1.0)


def cholesky(matrix: Floats, ridge: Floats) -> Solve | None:
    """None if the matrix, with the ridge on its diagonal, is not positive definite."""
    shifted = np.array(matrix, order="C")
    shifted.flat[:: len(shifted) + 1] += ridge
    factor, failed = dpotrf(shifted.T, lower=True, clean=False, overwrite_a=True)
    return None if failed else lambda b: dpotrs(factor, b, lower=True)[0]


def _sparse_factor(matrix: Any, ridge: Floats) -> Solve | None:
    shifted = sp.csc_array(matrix + sp.diags_array(ridge))
    try:
        factor = splu(shifted, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    except RuntimeError:
        return None
    return factor.solve if factor.U.diagonal().min() > 0 else None


def _profile_work(pattern: Any) -> float:
    """The work of a banded factorisation, which a minimum-degree order seldom exceeds."""
    pattern = sp.csr_array(pattern + sp.eye_array(pattern.shape[0]))
    index = np.argsort(reverse_cuthill_mckee(pattern, symmetric_mode=True))
    first = np.minimum.reduceat(index[pattern.indices], pattern.indptr[:-1])
    return float(np.square(index - first, dtype=float).sum())
