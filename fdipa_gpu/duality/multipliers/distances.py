"""Distances on the positive orthant: the quasi-distance of order p, and Bregman's."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import xlogy

from fdipa_gpu.driver.arguments import choice, function
from fdipa_gpu.duality.multipliers.divergences import Curve, Elementwise, Jet, Kernel, as_kernel
from fdipa_gpu.validation import as_numbers, refuse
from fdipa_kernels.arrays import Floats

GENERATORS: dict[str, tuple[Elementwise, Elementwise, Elementwise]] = {
    "entropy": (lambda x: xlogy(x, x) - x, np.log, lambda x: 1 / x),
    "burg": (lambda x: -np.log(x), lambda x: -1 / x, lambda x: x**-2.0),
    "euclidean": (lambda x: x**2 / 2, lambda x: x, np.ones_like),
}


class Distance(ABC):
    """d(x, y) for x ≥ 0 and y > 0. It is convex in x, and 0 only at x = y."""

    @abstractmethod
    def around(self, y: Floats) -> Curve:
        """x ↦ terms that add up to d(x, y), its gradient, and its Hessian or the diagonal."""

    def __call__(self, x: ArrayLike, y: ArrayLike) -> float:
        return max(float(self._derivatives(x, y)[0].sum()), 0.0)

    def gradient(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """With respect to x."""
        return self._derivatives(x, y)[1]

    def _derivatives(self, x: ArrayLike, y: ArrayLike) -> Jet:
        x, y = np.atleast_1d(as_numbers("x", x)), np.atleast_1d(as_numbers("y", y))
        if x.ndim != 1 or x.shape != y.shape:
            raise ValueError(f"x and y must be vectors of one length, not {x.shape} and {y.shape}")
        refuse("x", x, ~(np.isfinite(x) & (x >= 0)), "it must be finite and at least 0")
        refuse("y", y, ~(np.isfinite(y) & (y > 0)), "it must be finite and above 0")
        with np.errstate(divide="ignore", over="ignore"):
            return self.around(y)(x)


class QuasiDistance(Distance):
    """Σ yᵖ/c·(φ(c·x/y) − φ(c)) − yᵖ⁻¹·φ'(c)·(x − y), the generalised quasi-distance of order p.

    `kernel` is "kl", "log-barrier", "hellinger" or a `Kernel`. Order 1 gives the φ-divergences.

    >>> round(fd.duality.QuasiDistance(p=0.5)([1, 2], [4, 1]), 6)
    1.193147
    """

    def __init__(self, p: float = 1.0, *, kernel: str | Kernel = "kl") -> None:
        if isinstance(p, bool) or not (isinstance(p, Real) and 0 <= float(p) < np.inf):
            raise ValueError(f"p must be a finite number, at least 0, not {p!r}")
        self.p: float = float(p)
        self.kernel: Kernel = as_kernel(kernel)

    def around(self, y: Floats) -> Curve:
        weights = [y ** (self.p - order) for order in range(3)]

        def curve(x: Floats) -> Jet:
            value, first, second = self.kernel.divergence(x / y)
            return weights[0] * value, weights[1] * first, weights[2] * second

        return curve


class BregmanDistance(Distance):
    """h(x) − h(y) − ∇h(y)·(x − y), for a strictly convex h.

    `h` is "entropy", "burg", "euclidean", or a function that returns a number or terms to be added
    up. A function needs its gradient `jac`; the proximal method also needs `hess`, which returns
    the Hessian or its diagonal.

    >>> fd.duality.BregmanDistance("euclidean")([1, 2], [4, 6])
    12.5
    """

    def __init__(
        self,
        h: str | Callable[[Floats], Any] = "entropy",
        *,
        jac: Callable[[Floats], Any] | None = None,
        hess: Callable[[Floats], Any] | None = None,
    ) -> None:
        if not callable(h):
            if not (jac is None and hess is None):
                raise ValueError(f"jac and hess go with a function h, not with {h!r}")
            h, jac, hess = GENERATORS[choice("h", h, GENERATORS)]
        self._h, self._jac = h, function("jac", jac)
        self.hess = None if hess is None else function("hess", hess)

    def around(self, y: Floats) -> Curve:
        h_y, gradient_y, _ = self._generator(y)
        if not (np.isfinite(h_y).all() and np.isfinite(gradient_y).all()):
            raise ValueError(f"h and its jac must be finite at y = {y}")

        def curve(x: Floats) -> Jet:
            value, first, second = self._generator(x)
            # Kept apart, the terms show how much rounding their sum has.
            return np.concatenate([value, -h_y, gradient_y * (y - x)]), first - gradient_y, second

        return curve

    def _generator(self, x: Floats) -> Jet:
        value, first = as_numbers("h", self._h(x.copy())), as_numbers("jac", self._jac(x.copy()))
        second = as_numbers("hess", self.hess(x.copy())) if self.hess else np.full(len(x), np.nan)
        if first.shape != x.shape:
            raise ValueError(f"h's jac has shape {first.shape} instead of {x.shape}")
        if second.shape not in (x.shape, 2 * x.shape):
            raise ValueError(f"h's hess has shape {second.shape}, not {x.shape} or {2 * x.shape}")
        return value.ravel(), first, second
