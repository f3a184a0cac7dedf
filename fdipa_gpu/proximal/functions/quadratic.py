"""Quadratic functions, which have both a gradient and a prox."""

import copy
import math
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from fdipa_gpu.driver.loop import Driver, Method
from fdipa_gpu.proximal.arguments import as_data, common_size
from fdipa_gpu.proximal.functions.base import Builtin, Function
from fdipa_gpu.proximal.linalg.matrices import Matrix, Steps, as_linear
from fdipa_gpu.proximal.linalg.systems import MAX_DENSE, System, cholesky, diagonal_of, identity
from fdipa_gpu.proximal.point_iteration import iterate
from fdipa_gpu.validation import refuse
from fdipa_kernels.arrays import Floats

MIN_CURVATURE = 1e-30  # over the largest: a flatter variable is not scaled, or its step overflows
DATA_ERROR = 1e-9  # asymmetry or negative curvature, relative to Q, that counts as rounding error


class QuadraticBase(Builtin):
    """A function whose Hessian is `_factor` times the constant `_hessian`."""

    size: int
    _finite = True
    _factor = 1.0
    _sum_of_squares = False

    def _evaluate(self, x: Floats) -> tuple[float, Floats]:
        """The value and the gradient."""
        raise NotImplementedError

    @property
    def _hessian(self) -> Matrix:
        raise NotImplementedError

    @property
    def _diagonal(self) -> Floats:
        """The Hessian's diagonal, including `_factor`."""
        return self._factor * diagonal_of(self._hessian)

    def _jacobi_scaling(self) -> Floats:
        """Factors ≤ 1 such that the Hessian has a constant diagonal in the variables scale · x."""
        ratios = self._diagonal / (self._diagonal.max() or 1.0)
        return np.sqrt(np.where(ratios > MIN_CURVATURE, ratios, 1))

    def _rescaled(self, scale: Floats) -> Self:
        """The same function of scale · x. It keeps none of the factorisations."""
        new = copy.copy(self)
        for name in ("_system", "_row_system"):
            vars(new).pop(name, None)
        return new

    @cached_property
    def _system(self) -> System:
        return System(identity(self.size), self._hessian)

    def _value(self, x: Floats) -> float:
        return self._evaluate(x)[0]

    def _gradient(self, x: Floats) -> Floats:
        return self._evaluate(x)[1]

    def _prox(self, v: Floats, step: Steps) -> Floats:
        # Solving for the move makes the error shrink as v nears a minimum.
        return v - step * self._system.solve(self._gradient(v), 1.0, float(step * self._factor))

    def _dual_bound(self, g: Function, x: Floats, value: float, gradient: Floats) -> float:
        """The Fenchel dual value of f + g at x's gradient, scaled into the domain of g*."""
        s, conjugate = g._conjugate_at(-gradient) or (1.0, math.inf)
        if s < 1 and not self._sum_of_squares:
            return -math.inf
        return float(s * ((2 - s) * value - gradient @ x) - conjugate)

    def _scaled(self, factor: float) -> Self:
        scaled = copy.copy(self)
        scaled._factor *= factor
        return scaled

    def _minus_linear(self, y: Floats) -> Function:
        return _MinusLinear(self, y)

    def _minimise(self, driver: Driver, x: Floats, step: float | None, tol: float) -> Method:
        curvature = float(self._diagonal.max())
        return iterate(driver, self._prox_value, x, step, tol, self._gradient, curvature)


class _MinusLinear(QuadraticBase):
    """f(x) − y·x. It stays a quadratic, as a gradient tells true descent from rounding error."""

    def __init__(self, f: QuadraticBase, y: Floats) -> None:
        self._f, self._y, self.size, self._factor = f, y, f.size, f._factor

    @property
    def _hessian(self) -> Matrix:
        return self._f._hessian

    def _evaluate(self, x: Floats) -> tuple[float, Floats]:
        value, gradient = self._f._evaluate(x)
        return value - float(self._y @ x), gradient - self._y


class Quadratic(QuadraticBase):
    """½ xᵀQx + c·x, for a symmetric positive semidefinite `Q` and a vector `c`. One may be None.

    >>> fd.proximal.Quadratic([[2, 0], [0, 2]], [1, 0])([1, 2])
    6.0
    """

    def __init__(self, Q: Any, c: ArrayLike | None = None) -> None:
        if Q is None and c is None:
            raise ValueError("Quadratic needs Q or c")
        linear = np.zeros(0) if c is None else as_data("c", c)
        self._Q = _as_hessian(sp.csr_array((len(linear), len(linear))) if Q is None else Q)
        self.size = self._Q.shape[0]
        self._c = np.zeros(self.size) if c is None else linear
        self._center = np.zeros(())
        common_size(Q=self.size, c=len(self._c))

    @property
    def _hessian(self) -> Matrix:
        return self._Q

    def _evaluate(self, x: Floats) -> tuple[float, Floats]:
        x = x - self._center
        gradient = self._Q @ x + self._c
        return self._factor * float(x @ (gradient + self._c)) / 2, self._factor * gradient

    def _moved(self, factor: float, center: Floats) -> Self:
        moved = self._scaled(factor)
        moved._center = self._center + center
        return moved

    def _rescaled(self, scale: Floats) -> Self:
        new = super()._rescaled(scale)
        new._Q = self._Q.scaled(1 / scale).T.scaled(1 / scale)
        new._c, new._center = self._c / scale, self._center * scale
        return new


def _as_hessian(given: Any) -> Matrix:
    matrix = as_linear("Q", given, symmetric=True)
    Q, (size, columns) = matrix.entries, matrix.shape
    if size != columns:
        raise ValueError(f"Q must be square, but has shape {matrix.shape}")
    if matrix.explicit:
        error, skew = DATA_ERROR * abs(Q).max(), abs(Q - Q.T)
        if skew.max() > error:
            i, j = divmod(int(skew.argmax()), size)
            raise ValueError(f"Q must be symmetric, but Q[{i}, {j}] differs from Q[{j}, {i}]")
        diagonal = Q.diagonal()
        refuse("Q's diagonal", diagonal, diagonal < -error, "Q must be positive semidefinite")
        checked = error and isinstance(Q, np.ndarray) and size <= MAX_DENSE
        if checked and not cholesky(Q, np.full(size, error)):
            raise ValueError("Q must be positive semidefinite, but has a negative eigenvalue")
    return matrix


class LeastSquares(QuadraticBase):
    """½ ‖Ax − b‖², where `A` is dense, sparse, a `LinearOperator`, or None for the identity.

    >>> fd.proximal.LeastSquares([[1, 1]], b=[1])([2, 3])
    8.0
    """

    _sum_of_squares = True

    def __init__(self, A: Any, b: ArrayLike) -> None:
        self._b = as_data("b", b)
        self._A = identity(len(self._b)) if A is None else as_linear("A", A)
        rows, self.size = self._A.shape
        if rows != len(self._b):
            raise ValueError(f"A has {rows} rows, but b has {len(self._b)} entries")

    @property
    def _hessian(self) -> Matrix:
        return self._A.gram

    @property
    def _diagonal(self) -> Floats:
        return self._factor * self._A.squares

    @cached_property
    def _row_system(self) -> System:
        return System(identity(len(self._b)), self._A.T.gram)

    def _value(self, x: Floats) -> float:
        residual = self._A @ x - self._b
        return self._factor * float(residual @ residual) / 2

    def _evaluate(self, x: Floats) -> tuple[float, Floats]:
        residual = self._A @ x - self._b
        weighted = self._factor * residual
        return float(weighted @ residual) / 2, self._A.T @ weighted

    def _prox(self, v: Floats, step: Steps) -> Floats:
        if len(self._b) >= self.size:
            return super()._prox(v, step)
        # With fewer rows than columns, Woodbury's identity gives the smaller system.
        t = float(step * self._factor)
        return v - t * (self._A.T @ self._row_system.solve(self._A @ v - self._b, 1.0, t))

    def _moved(self, factor: float, center: Floats) -> Self:
        moved = self._scaled(factor)
        moved._b = self._b + self._A @ (center + np.zeros(self.size))
        return moved

    def _rescaled(self, scale: Floats) -> Self:
        new = super()._rescaled(scale)
        new._A = self._A.T.scaled(1 / scale).T
        return new
