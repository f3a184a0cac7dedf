"""Three updates of the multipliers and penalty (λ, r): Chulluncuy Reynoso (2018), section 4.2.

ℓ never falls as r grows, so the dual's maximisers reach to infinity and a long step cannot miss
them. The default steps therefore grow geometrically, where the classical ones must shrink.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from fdipa_gpu.driver.arguments import choice, positive
from fdipa_gpu.duality.sharp.lagrangian import SharpLagrangian
from fdipa_gpu.lp.model import Model
from fdipa_gpu.problem import Problem
from fdipa_kernels.arrays import Floats

Update = Callable[[SharpLagrangian, float, Floats], SharpLagrangian]  # from f(x) and c(x)

METHODS = ("gasimov", "subgradient", "cutting-plane")
FIRST_RISE = 0.1  # of 1 + |f|: about how much the first step raises ℓ at the first point
GASIMOV_EPSILON = 0.5  # Gasimov's ε over his t
GROWTH = 4.0  # of the box, once it holds no better multipliers


def make_update(method: str, step: Any, radius: Any, tol: float) -> Update:
    if choice("method", method, METHODS) == "cutting-plane":
        if step is not None:
            raise ValueError("method 'cutting-plane' takes a radius, and no step")
        return _CuttingPlane(None if radius is None else positive("radius", radius), tol)
    if radius is not None:
        raise ValueError(f"method {method!r} takes a step, and no radius")
    if not (step is None or callable(step)):
        step = positive("step", step)
    return _Ascent(step, method == "gasimov")


def _size(at: SharpLagrangian, fun: float, priced: Floats) -> float:
    """The size of (λ, r), or from 0 a size at which the constraints matter beside f."""
    size = max(at.penalty, abs(at.multipliers).max())
    return float(size or FIRST_RISE * (1 + abs(fun)) / (abs(priced).sum() or 1.0))


class _Ascent:
    """Algorithm 3 steps a length t along (s, |s|₁). Gasimov (2002) steps by (t·s, (t + ε)·|s|₁)."""

    def __init__(self, step: Any, gasimov: bool) -> None:
        self._step, self._gasimov, self._count = step, gasimov, 0

    def __call__(self, at: SharpLagrangian, fun: float, constraints: Floats) -> SharpLagrangian:
        self._count += 1
        priced = at.priced(constraints)
        total = float(abs(priced).sum())
        length = float(np.hypot(np.linalg.norm(priced), total))
        if self._step is None:
            t = _size(at, fun, priced) / length
        else:
            given = self._step(self._count) if callable(self._step) else self._step
            t = positive(f"step({self._count})", given) / (1.0 if self._gasimov else length)
        rise = t * (1 + GASIMOV_EPSILON * self._gasimov) * total
        return replace(at, multipliers=at.multipliers + t * priced, penalty=at.penalty + rise)


class _CuttingPlane:
    """Algorithm 4: maximise θ ≤ ℓ(xₖ, λ, r) over all points so far, within |λ|, r ≤ radius.

    The LP's variables are θ, λ, r and `below`, the last three in units of the radius. A cut with
    slack pushes an inequality's `below` down on max(λ − r, 0), so the LP holds ℓ exactly.
    """

    def __init__(self, radius: float | None, tol: float) -> None:
        self._radius, self._tol = radius or 0.0, tol
        self._funs: list[float] = []
        self._values: list[Floats] = []
        self._master: Model | None = None
        self._predicted = np.inf

    def __call__(self, at: SharpLagrangian, fun: float, constraints: Floats) -> SharpLagrangian:
        self._funs.append(fun)
        self._values.append(constraints)
        value = at(fun, constraints)
        solved = self._predicted <= value + self._tol * (1 + abs(value))  # test (4.18)
        if solved or at.penalty > self._radius or not self._radius:
            self._radius = GROWTH * max(self._radius, _size(at, fun, at.priced(constraints)))
            self._master = None
        if self._master is None:
            self._master, fresh = self._build(at), slice(None)
        else:
            fresh = slice(-1, None)
        funs, values = np.array(self._funs), np.array(self._values)
        self._add_cuts(self._master, funs[fresh], values[fresh])
        x, size = self._master.solve().x, len(constraints)
        chosen = np.zeros(size) if x is None else self._radius * x[1 : size + 1]
        # No cut falls as r grows, so r = radius is among the LP's optima.
        following = replace(at, multipliers=chosen, penalty=self._radius)
        self._predicted = following(funs, values).min()
        return following

    def _build(self, at: SharpLagrangian) -> Model:
        size, free = len(at.equal), np.where(at.equal, -1.0, 0.0)
        link = sp.hstack(
            [np.zeros((size, 1)), -sp.eye_array(size), np.ones((size, 1)), sp.eye_array(size)]
        )
        lower = np.concatenate([[-np.inf], free, [0], 2 * free])
        upper = np.append(np.inf, np.ones(2 * size + 1))
        cost = np.append(1, np.zeros(2 * size + 1))
        return Model(Problem(cost, link, 0, None, lower, upper, maximize=True))

    def _add_cuts(self, master: Model, funs: Floats, values: Floats) -> None:
        """θ is measured from the first f, in units of the radius times the first violation."""
        unit = abs(self._values[0]).sum() or 1.0
        over, under = np.maximum(values, 0) / unit, np.maximum(-values, 0) / unit
        rows = np.column_stack([np.ones(len(funs)), -over, -over.sum(axis=1), under])
        master.add_rows(rows, None, (funs - self._funs[0]) / (unit * self._radius))
