"""Product-form Cholesky (Goldfarb and Scheinberg, 2004) of a diagonal plus k outer products:

    D + V·Vᵀ = L₁·…·L_k · E · L_kᵀ·…·L₁ᵀ,    L_t = I + the part of p_t·β_tᵀ below the diagonal.

Unlike the Woodbury formula, it stays stable when D is nearly singular, as it is near an optimum.
"""

import math
from typing import NamedTuple

import numpy as np

from fdipa_kernels.arrays import Floats, Floats2D
from fdipa_kernels.cpu.lowlevel.blas import at
from fdipa_kernels.jit import kernel

NOISE = 1e-24  # the squared share of its column below which an entry of V is rounding error


class ProductForm(NamedTuple):
    columns: Floats2D  # Vᵀ
    size: Floats  # the squared length of each column before the sparse factor was applied to it
    pivots: Floats  # D on entry to `factorise`, and E to the power -1/2 on exit
    p: Floats2D  # one row for each row of V
    beta: Floats2D
    sums: Floats2D  # scratch: the running sums of applying each L_t to each later column
    weight: Floats  # scratch: how much of each outer product the rows so far have left


def allocate(rows: int, rank: int) -> ProductForm:
    p, beta = np.empty((2, rows, rank))
    size, weight = np.empty((2, rank))
    return ProductForm(
        np.empty((rank, rows)), size, np.empty(rows), p, beta, np.empty((rank, rank)), weight
    )


@kernel
def factorise(update: ProductForm, min_pivot: Floats) -> None:
    """A zero of D stays zero, for a dependent row, unless V adds more than `min_pivot` to it."""
    rank = len(update.weight)
    for t in range(rank):
        update.weight[t] = 1.0
        for later in range(rank):
            update.sums[t, later] = 0.0
    for i in range(len(update.pivots)):
        row, pivot = at(update.p, i * rank), update.pivots[i]
        for t in range(rank):
            row[t] = update.columns[t, i]
        for t in range(rank):
            p, weight, beta = row[t], update.weight[t], 0.0
            added = weight * p * p
            if pivot > 0 or (added > min_pivot[i] and p * p > NOISE * update.size[t]):
                inverse = 1 / (pivot + added)
                beta, update.weight[t] = weight * p * inverse, weight * pivot * inverse
                pivot += added
            update.beta[i, t] = beta
            if p:
                sums = at(update.sums, t * rank)
                for later in range(t + 1, rank):
                    row[later] -= p * sums[later]
                    sums[later] += beta * row[later]
        update.pivots[i] = 1 / math.sqrt(pivot) if pivot > 0 else 0.0


@kernel
def forward(update: ProductForm, v: Floats) -> None:
    rank, sums = len(update.weight), at(update.sums, 0)
    for t in range(rank):
        sums[t] = 0.0
    for i in range(len(v)):
        value, p, beta = v[i], at(update.p, i * rank), at(update.beta, i * rank)
        for t in range(rank):
            value -= p[t] * sums[t]
            sums[t] += beta[t] * value
        v[i] = value * update.pivots[i]


@kernel
def backward(update: ProductForm, v: Floats) -> None:
    rank, sums = len(update.weight), at(update.sums, 0)
    for t in range(rank):
        sums[t] = 0.0
    for i in range(len(v) - 1, -1, -1):
        value = v[i] * update.pivots[i]
        p, beta = at(update.p, i * rank), at(update.beta, i * rank)
        for t in range(rank - 1, -1, -1):
            value -= beta[t] * sums[t]
            sums[t] += p[t] * value
        v[i] = value
