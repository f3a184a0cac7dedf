"""Operations on dense vectors, over a range of indices: all of them, or a thread's own."""

from typing import Any

import numpy as np

from fdipa_kernels.arrays import Floats
from fdipa_kernels.jit import inline_kernel, vector_kernel


@vector_kernel
def copy(indices: range, source: Floats, into: Floats) -> None:
    for k in indices:
        into[k] = source[k]


@vector_kernel
def dot(indices: range, u: Floats, v: Floats) -> float:
    product = 0.0
    for k in indices:
        product += u[k] * v[k]
    return product


@vector_kernel
def add(indices: range, times: float, vector: Floats, into: Floats) -> None:
    for k in indices:
        into[k] += times * vector[k]


@vector_kernel
def interpolate(indices: range, base: Floats, share: float, vector: Floats) -> None:
    """Keep `share` of the vector's difference from `base`."""
    for k in indices:
        vector[k] = base[k] + share * (vector[k] - base[k])


@inline_kernel
def to_bits(value: float) -> Any:
    """Positive numbers compare as their bits do, and LLVM vectorises a maximum of integers only."""
    return np.float64(value).view(np.int64)


@inline_kernel
def from_bits(bits: Any) -> Any:
    return np.int64(bits).view(np.float64)
