"""Sums in twice the working precision, as a float and its error (Ogita, Rump and Oishi 2005)."""

from typing import Any

from numba.core import types
from numba.extending import intrinsic

from fdipa_kernels.jit import inline_kernel


@intrinsic
def _fused(_typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c, rounded once."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fma(*arguments)

    return types.float64(types.float64, types.float64, types.float64), generate


@inline_kernel
def two_sum(a: float, b: float) -> tuple[float, float]:
    """The rounded sum, and what it lacks."""
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


@inline_kernel
def add_product(high: float, low: float, a: float, b: float, b_low: float) -> tuple[float, float]:
    """(high + low) + a·(b + b_low)."""
    product = a * b
    total, error = two_sum(high, product)
    return total, low + (error + _fused(a, b, -product) + a * b_low)
