"""Operations on dense vectors, over a range of indices: all of them, or a thread's own."""

from fdipa_kernels.arrays import Floats
from fdipa_kernels.jit import vector_kernel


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
