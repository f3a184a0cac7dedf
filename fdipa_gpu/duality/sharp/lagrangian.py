"""The sharp Lagrangian in the 1-norm, and what a minimiser of it reports.

For constraints cᵢ(x) ≤ 0 or cᵢ(x) = 0, multipliers λ and a penalty r ≥ 0,

    ℓ(x, λ, r) = f(x) + Σ max(aboveᵢ·cᵢ(x), belowᵢ·cᵢ(x)),    above = λ + r,  below = λ − r,

with `below` raised to 0 for an inequality. ℓ ≤ f at feasible points, so the least ℓ
is a lower bound. See Rockafellar and Wets (1998), and Chulluncuy Reynoso (2018), section 4.2.
"""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fdipa_kernels.arrays import Floats


@dataclass(frozen=True, eq=False)
class SharpLagrangian:
    """ℓ for given `multipliers` λ and `penalty` r. The mask `equal` marks the equalities."""

    multipliers: Floats
    penalty: float
    equal: NDArray[np.bool_]

    @property
    def above(self) -> Floats:
        """The slope of ℓ in each constraint's value, where that is positive."""
        return self.multipliers + self.penalty

    @property
    def below(self) -> Floats:
        """The slope where it is negative. For an inequality, 0 ≤ `below` ≤ `above`."""
        return np.maximum(self.multipliers - self.penalty, np.where(self.equal, -np.inf, 0))

    def __call__(self, fun: Any, constraints: ArrayLike) -> Any:
        """ℓ from f(x) and c(x). For many points, the last axis runs over the constraints."""
        values = np.asarray(constraints, dtype=float)
        return fun + np.maximum(self.above * values, self.below * values).sum(axis=-1)

    def priced(self, constraints: Floats) -> Floats:
        """s, such that (s, |s|₁) is a supergradient of ℓ in (λ, r)."""
        return np.where(self.equal | (self.below > 0), constraints, np.maximum(constraints, 0))


@dataclass(frozen=True, eq=False)
class SharpPoint:
    """An inner minimiser's answer: a point `x`, with f(x) as `fun` and c(x) as `constraints`.

    `proved` is "global" if x minimises ℓ, "local" if it does so locally, or else "nothing".
    `lower_bound` is a number that ℓ is nowhere below; with "global" it defaults to ℓ(x).
    `scale` is the size of each constraint's terms, to which its tolerance is relative.
    `feasible` is any (point, f) known to meet all constraints, such as a repair of x.

    >>> fd.duality.SharpPoint([2.0], fun=-4.0, constraints=[1.0], proved="global").scale
    1.0
    """

    x: ArrayLike
    fun: float
    constraints: ArrayLike
    _: KW_ONLY
    proved: str = "nothing"
    lower_bound: float = -math.inf
    scale: ArrayLike = 1.0
    feasible: tuple[ArrayLike, float] | None = None
