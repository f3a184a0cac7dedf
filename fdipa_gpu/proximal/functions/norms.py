"""Norms. The prox of each is v minus its projection on a ball of the dual norm."""

import numpy as np
from numpy.typing import ArrayLike

from fdipa_gpu.driver.measures import length
from fdipa_gpu.proximal.arguments import as_data, size_of
from fdipa_gpu.proximal.functions.base import Builtin
from fdipa_gpu.proximal.functions.sets import onto_simplex
from fdipa_gpu.proximal.linalg.matrices import Steps
from fdipa_gpu.validation import refuse
from fdipa_kernels.arrays import Floats


class Norm(Builtin):
    _finite = _norm = True

    def __init__(self, weight: ArrayLike = 1.0) -> None:
        self._weight = as_data("weight", weight, scalar=True)
        self.size = size_of(self._weight)
        if self.size and not self.separable:
            raise ValueError(f"the weight of {type(self).__name__} must be one number")
        refuse("weight", self._weight.ravel(), self._weight < 0, "it must not be negative")

    def _into_dual_ball(self, dual_norm: Floats | float) -> tuple[float, float]:
        over = dual_norm > self._weight
        return float(np.divide(self._weight, dual_norm, np.ones(over.shape), where=over).min()), 0.0


class L1Norm(Norm):
    """Σ weightᵢ |xᵢ|, where `weight` is a number or a vector, and not negative.

    >>> fd.proximal.L1Norm([1, 2]).prox([3, -1]).tolist()
    [2.0, 0.0]
    """

    separable = True

    def _value(self, x: Floats) -> float:
        return float(self._weight @ abs(x) if self.size else self._weight * abs(x).sum())

    def _prox(self, v: Floats, step: Steps) -> Floats:
        radius = step * self._weight
        return v - np.minimum(np.maximum(v, -radius), radius)

    def _conjugate_at(self, y: Floats) -> tuple[float, float]:
        return self._into_dual_ball(abs(y))


class L2Norm(Norm):
    """weight · ‖x‖₂, not squared, for a number `weight` ≥ 0.

    >>> fd.proximal.L2Norm(2)([3, 4])
    10.0
    """

    def _value(self, x: Floats) -> float:
        return float(self._weight * length(x))

    def _prox(self, v: Floats, step: Steps) -> Floats:
        norm, radius = length(v), step * self._weight
        return v * (1 - radius / norm) if norm > radius else np.zeros_like(v)

    def _conjugate_at(self, y: Floats) -> tuple[float, float]:
        return self._into_dual_ball(length(y))


class LinfNorm(Norm):
    """weight · max |xᵢ|, for a number `weight` ≥ 0.

    >>> fd.proximal.LinfNorm().prox([3, -1]).tolist()
    [2.0, -1.0]
    """

    def _value(self, x: Floats) -> float:
        return float(self._weight * abs(x).max())

    def _prox(self, v: Floats, step: Steps) -> Floats:
        sizes, radius = abs(v), float(step * self._weight)
        if sizes.sum() <= radius:
            return np.zeros_like(v)
        level = sizes.max() - onto_simplex(sizes, radius).max()
        return v.clip(-level, level)

    def _conjugate_at(self, y: Floats) -> tuple[float, float]:
        return self._into_dual_ball(abs(y).sum())
