"""Indicators of simple sets. Their prox is the projection, whatever the step."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fdipa_gpu.driver.arguments import positive
from fdipa_gpu.driver.measures import length
from fdipa_gpu.proximal.arguments import common_size, size_of
from fdipa_gpu.proximal.functions.base import SET_TOL, Builtin
from fdipa_gpu.proximal.linalg.matrices import Steps
from fdipa_gpu.validation import as_bound, as_numbers, refuse
from fdipa_kernels.arrays import Floats

DUAL_ORDER = {1: math.inf, 2: 2, math.inf: 1}


def onto_simplex(v: Floats, total: float) -> Floats:
    """max(v − μ, 0), with the μ that gives the total (Held, Wolfe and Crowder)."""
    v = v - v.max()  # so that huge entries do not round the total away
    top = np.sort(v[v >= -total])[::-1]
    levels = (top.cumsum() - total) / np.arange(1, len(top) + 1)
    return np.maximum(v - levels.max(initial=-math.inf), 0)


class Indicator(Builtin):
    indicator = True

    def _value(self, x: Floats) -> float:
        return 0.0 if length(x - self._prox(x, 1.0)) <= SET_TOL * length(x) else math.inf


class Box(Indicator):
    """The set lower ≤ x ≤ upper. Each bound is a number, a vector, or None for no bound.

    >>> fd.proximal.Box(0, 1).prox([-1, 0.5, 2]).tolist()
    [0.0, 0.5, 1.0]
    """

    separable = True

    def __init__(self, lower: ArrayLike | None = None, upper: ArrayLike | None = None) -> None:
        self._lower, self._upper = _bound("lower", lower, -np.inf), _bound("upper", upper, np.inf)
        self.size = common_size(lower=size_of(self._lower), upper=size_of(self._upper))
        crossed = np.atleast_1d(self._lower > self._upper)
        refuse("lower", np.broadcast_to(self._lower, crossed.shape), crossed, "that is above upper")

    def _prox(self, v: Floats, step: Steps) -> Floats:
        return np.minimum(np.maximum(v, self._lower), self._upper)

    def _conjugate_at(self, y: Floats) -> tuple[float, float]:
        return 1.0, float(y @ np.where(y > 0, self._upper, np.where(y < 0, self._lower, 0)))


def _bound(name: str, given: Any, absent: float) -> Floats:
    bound = as_numbers(name, absent if given is None else given)
    return as_bound(name, bound, bound.size, absent, "it must be a vector").reshape(bound.shape)


class Simplex(Indicator):
    """The set of x ≥ 0 whose entries add up to `total`.

    >>> fd.proximal.Simplex().prox([1, 1, 0]).tolist()
    [0.5, 0.5, 0.0]
    """

    def __init__(self, total: float = 1.0) -> None:
        self._total = positive("total", total)

    def _prox(self, v: Floats, step: Steps) -> Floats:
        return onto_simplex(v, self._total)

    def _conjugate_at(self, y: Floats) -> tuple[float, float]:
        return 1.0, self._total * y.max()


class Ball(Indicator):
    """The set ‖x‖ ≤ radius, where `norm` is 1, 2 or `np.inf`.

    >>> fd.proximal.Ball(5).prox([6, 8]).tolist()
    [3.0, 4.0]
    """

    def __init__(self, radius: float = 1.0, *, norm: float = 2) -> None:
        if isinstance(norm, bool) or not np.isscalar(norm) or norm not in DUAL_ORDER:
            raise ValueError(f"norm must be 1, 2 or np.inf, not {norm!r}")
        self._radius, self._order = positive("radius", radius), norm
        self.separable = norm == math.inf

    def _prox(self, v: Floats, step: Steps) -> Floats:
        if self.separable:
            return v.clip(-self._radius, self._radius)
        norm = np.linalg.norm(v, self._order)
        if norm <= self._radius:
            return v
        if self._order == 2:
            return v * (self._radius / norm)
        return np.sign(v) * onto_simplex(abs(v), self._radius)

    def _conjugate_at(self, y: Floats) -> tuple[float, float]:
        return 1.0, self._radius * float(np.linalg.norm(y, DUAL_ORDER[self._order]))
