"""One interface to dense matrices, sparse matrices and linear operators, and their checks."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from fdipa_gpu.driver.returns import as_array, fault
from fdipa_gpu.proximal.context import as_value_errors, call
from fdipa_gpu.validation import as_numbers
from fdipa_kernels.arrays import Floats

Steps = float | Floats  # one step size or scale factor, or one for each entry

MAX_GRAM_WORK = 2e8  # products of entries; a sparse AᵀA beyond it is applied, and never formed
PROBES = 4  # random vectors that estimate the size of an operator
ADJOINT_ERROR = 1e-4  # far above rounding, even in single precision


class Matrix:
    """`entries` is an array, a CSR or CSC array, or a LinearOperator."""

    def __init__(self, entries: Any) -> None:
        self.entries, self.shape = entries, entries.shape
        self.explicit = not isinstance(entries, LinearOperator)

    def __matmul__(self, x: Floats) -> Floats:
        return self.entries @ x

    @cached_property
    def T(self) -> "Matrix":
        return Matrix(self.entries.T)

    @cached_property
    def squares(self) -> Floats:
        """Each column's squared length. For an operator, an estimate of their mean."""
        A = self.entries
        if isinstance(A, np.ndarray):
            return np.einsum("ij,ij->j", A, A)
        if self.explicit:
            return type(A)((A.data**2, A.indices, A.indptr), A.shape).T @ np.ones(A.shape[0])
        images = [A @ probe for probe in random_signs(PROBES, A.shape[1])]
        return np.full(A.shape[1], np.square(images).sum() / (PROBES * A.shape[1]))

    @cached_property
    def gram(self) -> "Matrix":
        """AᵀA."""
        A = self.entries
        work = np.square(np.diff(A.tocsr().indptr), dtype=float).sum() if sp.issparse(A) else 0
        if work > MAX_GRAM_WORK:
            A = aslinearoperator(A)
        return Matrix(A.T @ A)

    def dense(self) -> Floats:
        if self.explicit:
            return self.entries.toarray() if sp.issparse(self.entries) else self.entries
        if self.shape[0] < self.shape[1]:
            return self.T.dense().T
        return np.array([self @ unit for unit in np.eye(self.shape[1])]).T

    def scaled(self, rows: Steps) -> "Matrix":
        """With each row multiplied by its factor, or all by one."""
        if isinstance(rows, np.ndarray):
            return Matrix(sp.diags_array(rows) @ self.entries)
        return Matrix(self.entries * rows)


def random_signs(count: int, size: int) -> Floats:
    """Rows of ±1: random, but the same each time, so that solves repeat."""
    return np.random.default_rng(0).choice([-1.0, 1.0], (count, size))


def as_linear(name: str, given: Any, symmetric: bool = False) -> Matrix:
    """Arrays of float64 are not copied, since that can take as long as the solve."""
    if hasattr(given, "matvec") and hasattr(given, "shape"):
        return Matrix(_operator(name, given, symmetric))
    if sp.issparse(given) and np.iscomplexobj(given):
        raise ValueError(f"{name} must hold real numbers: it is complex")
    ready = type(given) is np.ndarray and given.dtype == np.float64 and given.flags.forc
    A = given if ready or sp.issparse(given) else as_numbers(name, given)
    if A.ndim != 2 or not min(A.shape):
        raise ValueError(f"{name} must be a matrix with some entries, but has shape {A.shape}")
    matrix = Matrix(_compressed(name, A) if sp.issparse(A) else A)
    with np.errstate(over="ignore"):
        bad = ~np.isfinite(matrix.squares)
    if bad.any():
        j = int(bad.argmax())
        column = matrix.entries[:, [j]]
        column = (column.toarray() if sp.issparse(column) else column).ravel()
        i = int(abs(column).argmax())
        raise ValueError(
            f"{name}[{i}, {j}] is {column[i]}: entries and their squares must be finite"
        )
    return matrix


def _compressed(name: str, given: Any) -> Any:
    try:
        A = (sp.csc_array if given.format == "csc" else sp.csr_array)(given, dtype=np.float64)
        A.check_format(full_check=True)  # compiled code trusts every index
    except ValueError as error:
        raise ValueError(f"{name} is not a valid sparse matrix: {error}") from None
    if not (given if given.format == A.format else A).has_canonical_format:
        A = A.copy()
        A.sum_duplicates()
    return A


@as_value_errors()
def _operator(name: str, given: Any, symmetric: bool) -> LinearOperator:
    rows, columns = given.shape
    if not (rows and columns):
        raise ValueError(f"{name} must be a matrix with some entries, but has shape {given.shape}")

    def checked(method: str, size: int) -> Any:
        def product(x: Floats) -> Floats:
            try:
                image = call(getattr(given, method), x)
            except (NotImplementedError, AttributeError):
                if method == "matvec":
                    raise
                raise ValueError(
                    f"{name} needs an rmatvec, the product with its transpose"
                ) from None
            except ValueError as error:
                if "reshape" not in str(error):  # SciPy's complaint of a wrong length
                    raise
                raise fault(f"{name}.{method} must give {size} entries ({error})", x) from None
            return as_array(f"{name}.{method}", image, (size,), x, bool(np.isfinite(x).all()))

        return product

    forward = checked("matvec", rows)
    backward = forward if symmetric else checked("rmatvec", columns)
    if rows == columns or not symmetric:
        rng = np.random.default_rng(0)
        x, y = rng.standard_normal(columns), rng.standard_normal(rows)
        image, preimage = forward(x), backward(y)
        terms = np.linalg.norm(image * y) + np.linalg.norm(preimage * x)
        if abs(image @ y - preimage @ x) > ADJOINT_ERROR * terms:
            cause = " must be symmetric" if symmetric else ".rmatvec is not matvec's transpose"
            raise ValueError(name + cause)
    return LinearOperator((rows, columns), forward, backward, dtype=np.float64)
