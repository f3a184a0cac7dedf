"""The indicator of a polyhedron, whose prox is a projection found by solving a QP."""

import math
from typing import Any

import scipy.sparse as sp
from numpy.typing import ArrayLike

from fdipa_gpu.driver import constraints
from fdipa_gpu.driver.result import Reason
from fdipa_gpu.nonsmooth.qp.projection import Empty, Projector
from fdipa_gpu.proximal.context import Failure, warm_start
from fdipa_gpu.proximal.functions.base import SET_TOL
from fdipa_gpu.proximal.functions.sets import Indicator
from fdipa_gpu.proximal.linalg.matrices import Steps, as_linear
from fdipa_kernels.arrays import Floats


class Polyhedron(Indicator):
    """The set with row_lower ≤ Ax ≤ row_upper and lower ≤ x ≤ upper.

    Args:
        A: a dense or sparse matrix, or a `LinearOperator`.
        row_lower, row_upper, lower, upper: each a number, a vector, or None for no bound.

    >>> fd.proximal.Polyhedron([[1, 1]], None, 2).prox([3, 3]).round(6).tolist()
    [1.0, 1.0]
    """

    def __init__(
        self,
        A: Any,
        row_lower: ArrayLike | None,
        row_upper: ArrayLike | None,
        *,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
    ) -> None:
        matrix = as_linear("A", A)
        rows, self.size = matrix.shape
        self._region = constraints.Polyhedron(
            sp.csr_array(matrix.entries if matrix.explicit else matrix.dense()),
            *constraints.as_bounds(("row_lower", "row_upper"), row_lower, row_upper, rows),
            *constraints.as_bounds(("lower", "upper"), lower, upper, self.size),
        )

    def _value(self, x: Floats) -> float:
        return 0.0 if self._region.violation(x) <= SET_TOL else math.inf

    def _prox(self, v: Floats, step: Steps) -> Floats:
        try:
            x = warm_start(self, Projector)(self._region, v)
        except Empty:
            raise Failure(Reason.INFEASIBLE, "The polyhedron has no point.") from None
        if self._value(x):
            raise Failure(Reason.STALLED, "Rounding defeated the projection on the polyhedron.")
        return x
