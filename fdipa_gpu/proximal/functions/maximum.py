"""The maximum of smooth convex functions, whose prox takes a solve of its own."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from fdipa_gpu.driver.arguments import function
from fdipa_gpu.driver.constraints import as_constraints
from fdipa_gpu.driver.measures import EPSILON, length
from fdipa_gpu.driver.result import End, Reason
from fdipa_gpu.driver.returns import as_array, as_pair, fault, is_tuple
from fdipa_gpu.nonsmooth.qp.active_set import ActiveSet
from fdipa_gpu.proximal.context import Failure, call, warm_start
from fdipa_gpu.proximal.functions.base import Builtin
from fdipa_gpu.proximal.linalg.matrices import Steps
from fdipa_gpu.proximal.stopping import REL_NOISE, ZERO_SIZE, is_noise
from fdipa_gpu.smooth.curvature import DAMPING, damped
from fdipa_kernels.arrays import Floats

MAX_STEPS, STEPS_PER_VARIABLE = 1000, 20
MAX_BACKTRACKS, SHRINK = 60, 0.3
ARMIJO = 1e-4
WINDOW = 3  # a step must improve on the worst of this many values, which avoids the Maratos effect
MAX_IDLE_STEPS = 5  # whose decrease is below rounding error, and whose length has stopped falling
KKT_TOL = 1e-7  # for each entry of the optimality condition, relative to its terms
RESET_FACTOR, MAX_RESETS = 1e-4, 10  # of the Hessian estimate, after a stop at no stationary point


class _Sample(NamedTuple):
    x: Floats
    values: Floats
    jacobian: Floats


@dataclass
class _WarmStart:
    sample: _Sample
    hessian: Floats


class Maximum(Builtin):
    """maxᵢ fᵢ(x), for smooth convex fᵢ.

    Args:
        pieces: a list of functions x ↦ (value, gradient), or one function x ↦ (values, Jacobian).

    >>> fd.proximal.Maximum([lambda x: (x @ x, 2 * x), lambda x: (x[0], [1])])([0.5])
    0.5
    """

    _finite = True

    def __init__(self, pieces: Sequence[Callable[..., Any]] | Callable[..., Any]) -> None:
        if not (callable(pieces) or (isinstance(pieces, list | tuple) and pieces)):
            raise ValueError(f"pieces must be a function or a list of some, not {pieces!r}")
        if not callable(pieces):
            pieces = [function(f"pieces[{k}]", piece) for k, piece in enumerate(pieces)]
        self._pieces = pieces

    def _sample(self, x: Floats, count: int | None = None) -> _Sample:
        if not callable(self._pieces):
            pairs = [
                as_pair(f"pieces[{k}]", call(piece, x), x, "gradient")
                for k, piece in enumerate(self._pieces)
            ]
            return _Sample(x, *map(np.array, zip(*pairs, strict=True)))
        pair = call(self._pieces, x)
        if not is_tuple(pair, 2):
            raise fault("pieces must return (values, Jacobian)", x)
        count = count or max(np.size(np.array(pair[0], dtype=object)), 1)
        values = as_array("the vector of the pieces' values", pair[0], (count,), x)
        return _Sample(x, values, as_array("the pieces' Jacobian", pair[1], (count, len(x)), x))

    def _value(self, x: Floats) -> float:
        return float(self._sample(x).values.max())

    def _prox(self, v: Floats, step: Steps) -> Floats:
        return self._prox_value(v, step)[0]

    def _prox_value(self, v: Floats, step: Steps) -> tuple[Floats, float]:
        """Han's sequential quadratic programming for minimax problems, with damped BFGS."""
        start, t = warm_start(self, lambda: self._first_start(v)), float(step)
        here, solver = start.sample, ActiveSet()
        free = as_constraints(None, None, len(v)).polyhedron
        merits, shortest, idle, resets = [_merit(here, v, t)], math.inf, 0, 0
        least_size = ZERO_SIZE * min(max(length(v), length(here.x)), 1.0)
        for _ in range(MAX_STEPS + STEPS_PER_VARIABLE * len(v)):
            # In the variables Lᵀd, with LLᵀ the Hessian, the QP is that of a bundle method.
            diagonal = 1 / t + REL_NOISE * start.hessian.trace()
            L = np.linalg.cholesky(start.hessian + diagonal * np.eye(len(v)))
            slopes, errors = here.jacobian + (here.x - v) / t, here.values.max() - here.values
            transformed = solve_triangular(L, slopes.T, lower=True, check_finite=False).T
            solver.restart(solver.multipliers)  # the same pieces, with new slopes
            d = solver.solve(free, transformed, errors, 1.0)
            weights = solver.multipliers[len(v) :]
            decrease = float(d @ d + weights @ errors)
            d = solve_triangular(L, d, lower=True, trans="T", check_finite=False)
            noise = REL_NOISE * float(abs(merits[-1]) + weights @ abs(here.jacobian) @ abs(here.x))
            idle = idle + 1 if decrease <= noise and length(d) > shortest / 2 else 0
            shortest = min(shortest, length(d))
            if idle > MAX_IDLE_STEPS or length(d) <= EPSILON * max(length(here.x), least_size):
                if self._is_stationary(here, weights, v, t):
                    return here.x, float(here.values.max())
                start.hessian *= RESET_FACTOR  # it may hold the curvature of a distant point
                shortest, idle, resets = math.inf, 0, resets + 1
                if resets > MAX_RESETS:
                    break
                continue
            new = self._backtrack(here, d, v, t, max(merits[-WINDOW:]) + noise, decrease)
            if new is None:
                break
            _bfgs_update(start.hessian, new.x - here.x, weights @ (new.jacobian - here.jacobian))
            here = start.sample = new
            merits.append(_merit(here, v, t))
        raise Failure(
            Reason.STALLED,
            "The prox of the maximum was not found. Check the pieces' gradients and convexity.",
        )

    def _is_stationary(self, here: _Sample, weights: Floats, v: Floats, t: float) -> bool:
        """A check that does not rely on the estimate of the Hessian."""
        residual = abs(weights @ here.jacobian + (here.x - v) / t)
        # The weights carry rounding errors of their own.
        terms = (weights + REL_NOISE * (weights > 0) / KKT_TOL) @ abs(here.jacobian)
        residual = np.maximum(residual - KKT_TOL * terms - REL_NOISE * length(here.x) / t, 0)
        return not residual.any() or is_noise(
            residual, lambda x: weights @ self._sample(x, len(weights)).jacobian, here.x, KKT_TOL
        )

    def _first_start(self, v: Floats) -> _WarmStart:
        sample = self._sample(v)
        slope = length(sample.jacobian[sample.values.argmax()])
        return _WarmStart(sample, slope / max(length(v), 1.0) * np.eye(len(v)))

    def _backtrack(
        self, here: _Sample, d: Floats, v: Floats, t: float, reference: float, decrease: float
    ) -> _Sample | None:
        unusable = None
        for alpha in SHRINK ** np.arange(MAX_BACKTRACKS):
            try:
                new = self._sample(here.x + alpha * d, len(here.values))
            except End as end:  # an overflow, perhaps, which a shorter step avoids
                unusable = end
                continue
            if unusable and alpha * length(d) <= REL_NOISE * length(here.x):
                break
            if _merit(new, v, t) <= reference - ARMIJO * alpha * decrease:
                return new
        if unusable:
            raise unusable
        return None


def _merit(sample: _Sample, v: Floats, step: float) -> float:
    return float(sample.values.max()) + length(sample.x - v) ** 2 / (2 * step)


def _bfgs_update(hessian: Floats, s: Floats, y: Floats) -> None:
    """Powell's damped BFGS. If curvature falls steeply, as after a far start, all of B shrinks."""
    sy = float(s @ y)
    if sy < DAMPING * (s @ hessian @ s):
        hessian *= DAMPING
    Bs = hessian @ s
    sBs = float(s @ Bs)
    if not sBs > 0:
        if sy > 0:
            hessian += np.outer(y, y / sy)
        return
    y, sy = damped(y, sy, Bs, sBs)
    hessian += np.outer(y, y / sy) - np.outer(Bs, Bs / sBs)
