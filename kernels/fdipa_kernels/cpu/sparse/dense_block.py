"""Columns that are so full that they are stored with their zeros, and multiplied by BLAS.

Row j of a block is column j of A. Such columns come first, and go with a factor without zeros.
"""

import math

import numpy as np

from fdipa_kernels.arrays import Csc, Floats, Floats2D, Ints
from fdipa_kernels.cpu.factor.ldl import Factor, Panel, outer_product, panel_of, subtract_columns
from fdipa_kernels.cpu.factor.triangular import subtract_dots
from fdipa_kernels.cpu.lowlevel.blas import at
from fdipa_kernels.jit import Unit, entry, kernel, vector_kernel

CHUNK = 256  # columns that are weighted and multiplied at a time, so that they stay in the cache
GROUP = 8  # the same for a pass that reads each column twice


def split(matrix: Csc, row_count: int, order: Ints, count: int) -> tuple[Floats, Csc]:
    """With the columns in this order: the first `count` as a block, and the matrix without them."""
    block, others = np.zeros((count, row_count)), order[count:]
    size = int((matrix.start[others + 1] - matrix.start[others]).sum())
    rest = Csc(np.zeros(len(order) + 1, np.int32), np.empty(size, np.int32), np.empty(size))
    _split(matrix, order, block, rest)
    return block, rest


@entry(Unit.SETUP)
def _split(matrix: Csc, order: Ints, block: Floats2D, rest: Csc) -> None:
    index, value, end = at(matrix.index, 0), at(matrix.value, 0), 0
    for j in range(len(order)):
        first, last = matrix.start[order[j]], matrix.start[order[j] + 1]
        if j < len(block):
            column = at(block, j * block.shape[1])
            for e in range(first, last):
                column[index[e]] = value[e]
        else:
            for e in range(first, last):
                rest.index[end], rest.value[end] = index[e], value[e]
                end += 1
        rest.start[j + 1] = end


@vector_kernel
def column_dot(block: Floats2D, j: int, vector: Floats) -> float:
    column, v, total = at(block, j * len(vector)), at(vector, 0), 0.0
    for i in range(len(vector)):
        total += column[i] * v[i]
    return total


@kernel
def subtract_product(block: Floats2D, x: Floats, into: Floats) -> None:
    subtract_columns(at(into, 0), at(block, 0), len(into), len(into), len(block), at(x, 0), 1)


@vector_kernel
def subtract_with_magnitudes(block: Floats2D, x: Floats, into: Floats, magnitude: Floats) -> None:
    """`subtract_product`, which also adds the magnitudes of its terms to `magnitude`."""
    result, sizes = at(into, 0), at(magnitude, 0)
    for j in range(len(block)):
        column, value = at(block, j * len(into)), x[j]
        for i in range(len(into)):
            result[i] -= value * column[i]
            sizes[i] += abs(value * column[i])


@vector_kernel
def update_dx(
    block: Floats2D, theta: Floats, dy: Floats, dx: Floats, residual: Floats, scratch: Floats
) -> None:
    """dx ← dx + Θ·Aᵀ·dy and then residual ← residual - A·dx, in one pass over the block."""
    size, products = len(dy), at(scratch, 0)
    for first in range(0, len(block), GROUP):
        columns, width = at(block, first * size), min(GROUP, len(block) - first)
        for j in range(width):
            products[j] = 0.0
        subtract_dots(products, columns, size, size, width, at(dy, 0))
        for j in range(width):
            dx[first + j] -= theta[first + j] * products[j]
        subtract_columns(at(residual, 0), columns, size, size, width, at(dx, first), 1)


@vector_kernel
def add_normal_product(block: Floats2D, theta: Floats, p: Floats, into: Floats) -> float:
    """into ← into + A·Θ·Aᵀ·p. Returns p·A·Θ·Aᵀ·p."""
    result, total = at(into, 0), 0.0
    for j in range(len(block)):
        column, product = at(block, j * len(p)), column_dot(block, j, p)
        weighted = theta[j] * product
        for i in range(len(p)):
            result[i] += weighted * column[i]
        total += weighted * product
    return total


@vector_kernel
def assemble(block: Floats2D, theta: Floats, scratch: Floats, factor: Factor) -> None:
    """Write the lower triangle of A·Θ·Aᵀ into the factor's panels. `scratch` holds one chunk."""
    size = block.shape[1]
    for first in range(0, len(block), CHUNK):
        width = min(CHUNK, len(block) - first)
        for j in range(width):
            root, column = math.sqrt(theta[first + j]), at(block, (first + j) * size)
            weighted = at(scratch, j * size)
            for i in range(size):
                weighted[i] = root * column[i]
        for s in range(len(factor.pattern.first) - 1):
            panel = panel_of(factor, s, 0)
            source = Panel(at(scratch, size - panel.height), panel.rows, panel.height, width, size)
            keep = 1.0 if first else 0.0
            outer_product(source, panel.width, 1.0, keep, panel.values, panel.stride)
