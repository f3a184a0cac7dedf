"""The tolerances of presolve, and arithmetic on intervals that drops rounding noise."""

from fdipa_kernels.jit import inline_kernel

# A sum this small, relative to the magnitudes of its terms, is rounding error.
ROUNDING_TOL = 1e-13
# The same for coefficients and costs, where surviving noise would become a pivot or a ray.
CANCELLATION_TOL = 1e-11
# No rule moves a column's bound by more than this.
MAX_BOUND_SHIFT = 1e-9
# A row is infeasible only if it is violated by CANCELLATION_TOL of its terms, and by this more.
VIOLATION_TOL = 1e-8
# A ray must improve the objective by this share of the terms that make up its cost.
IMPROVEMENT_TOL = 1e-9
# Postsolve drops sums this small beside their terms. In a ray, only the signs would show them.
POINT_NOISE = 1e-15
RAY_NOISE = 1e-10


@inline_kernel
def difference(first: float, second: float, noise: float = ROUNDING_TOL) -> float:
    """first - second, or zero if less than the share `noise` of the terms is left."""
    result = first - second
    return 0.0 if abs(result) < noise * abs(second) else result


@inline_kernel
def clip(value: float, lower: float, upper: float) -> float:
    return lower if value < lower else upper if value > upper else value


@inline_kernel
def scale_interval(lower: float, upper: float, factor: float) -> tuple[float, float]:
    return (factor * lower, factor * upper) if factor > 0 else (factor * upper, factor * lower)


@inline_kernel
def divide_interval(lower: float, upper: float, divisor: float) -> tuple[float, float]:
    return (lower / divisor, upper / divisor) if divisor > 0 else (upper / divisor, lower / divisor)
