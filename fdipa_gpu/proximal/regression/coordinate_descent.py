"""Compiled sweeps of proximal steps, one variable at a time, for the LASSO."""

from fdipa_kernels.arrays import Csc, Floats, Floats2D
from fdipa_kernels.jit import Unit, entry, inline_kernel


@inline_kernel
def _soft_threshold(x: float, gradient: float, square: float, weight: float) -> float:
    target = square * x - gradient
    return (target - min(max(target, -weight), weight)) / square


@entry(Unit.LASSO)
def sweep_gram(gram: Floats2D, weights: Floats, x: Floats, gradient: Floats, count: int) -> None:
    """`count` sweeps on the Gram matrix AᵀA, which keep the gradient up to date."""
    for _ in range(count):
        for j in range(len(x)):
            new = _soft_threshold(x[j], gradient[j], gram[j, j], weights[j])
            change = new - x[j]
            if change != 0:
                x[j], row = new, gram[j]
                for i in range(len(x)):
                    gradient[i] += change * row[i]


@entry(Unit.LASSO)
def sweep_columns(
    A: Csc, squares: Floats, weights: Floats, x: Floats, residual: Floats, count: int
) -> None:
    """`count` sweeps on the columns of A, which keep the residual Ax − b up to date."""
    for _ in range(count):
        for j in range(len(x)):
            first, last = A.start[j], A.start[j + 1]
            rows, values = A.index[first:last], A.value[first:last]
            gradient = 0.0
            for e in range(len(rows)):
                gradient += values[e] * residual[rows[e]]
            new = _soft_threshold(x[j], gradient, squares[j], weights[j])
            change = new - x[j]
            if change != 0:
                x[j] = new
                for e in range(len(rows)):
                    residual[rows[e]] += change * values[e]
