"""How ADMM writes f(x) + g(Ax) as p(u) + h(z) with u = z, where p and h have a prox."""

import math
from typing import NamedTuple

import numpy as np

from fdipa_gpu.driver.measures import length
from fdipa_gpu.driver.result import End, Reason
from fdipa_gpu.proximal.functions.base import SLACK, Function
from fdipa_gpu.proximal.functions.quadratic import Parabolic
from fdipa_gpu.proximal.linalg.matrices import Matrix, Steps
from fdipa_gpu.proximal.linalg.systems import RIDGES, System, identity, without_zeros
from fdipa_gpu.proximal.stopping import is_noise
from fdipa_kernels.arrays import Floats

SCALING_PASSES = 3
FRESH = 1e-2  # the fall in the target after which its solve starts from the origin again
SUSPECT = 1e-9  # a move that owes this share of its curvature to the ridge may hide a ray
NULL = 0.5  # a direction that owes this share of its curvature to the ridge has none of its own
UNEVEN = 0.1  # variables whose scales differ by more are worth a scaled copy of the data


class Iterate(NamedTuple):
    """z is h's prox at w, and u is p's at 2z − w. Both have the step 1/penalty."""

    w: Floats
    z: Floats
    u: Floats
    x: Floats  # the user's variables
    fun: float  # f(x) + g(Ax); outside a term's domain, its value at its own prox stands in
    miss: float  # the distance by which x is outside
    leak: float = 0.0  # what f + g may lose over ‖x‖, because p's prox was not exact


def _true_value(f: Function, x: Floats, value: float) -> tuple[float, bool]:
    """f(x), or else f's value at a point near it; and whether x may be outside f's domain."""
    true = math.inf if f.indicator or f._costly else f._value(x)
    return (true, False) if true < math.inf else (value, True)


class Splitting:
    """Without A, p and h are f and g. h, whose prox is x, is the one with a set or a kink."""

    def __init__(self, f: Function, g: Function) -> None:
        def rank(one: Function) -> tuple[bool, bool, bool]:
            return one.indicator, not one._finite, not isinstance(one, Parabolic)

        self._swapped = rank(f) > rank(g)
        self._f, self._g = (g, f) if self._swapped else (f, g)
        self.may_be_infeasible = not self._f._finite
        self._rows: Steps = 1.0  # z is g's argument times these
        if isinstance(self._f, Parabolic) and self._g.separable:
            scale = self._f._scale()
            if scale.min() < UNEVEN:
                self._f, self._rows = self._f._stretched(scale), scale
        self._given = g if self._swapped else f
        quadratics = [one for one in (self._f, self._g) if isinstance(one, Parabolic)]
        # Of the quadratic terms, in the variables z: the largest and the mean.
        self.curvature = max((float(q._diagonal.max()) for q in quadratics), default=0.0)
        self.typical = sum(float(q._diagonal.mean()) for q in quadratics)

    def lift(self, x: Floats) -> Floats:
        return x * self._rows

    def _of_g(self, w: Floats, step: float) -> tuple[Floats, Floats, float]:
        """g's prox in the scaled variables and in its own, and its value."""
        own, value = self._g._step(w / self._rows, step / self._rows**2)
        return own * self._rows, own, value

    def step(self, w: Floats, step: float) -> Iterate:
        z, x, of_g = self._of_g(w, step)
        u, of_f = self._f._step(2 * z - w, step)
        of_f, outside = _true_value(self._f, z, of_f)
        return Iterate(w, z, u, x, of_f + of_g, outside * length(u - z))

    def nearest(self, first: Floats, second: Floats, step: float) -> tuple[Floats, Floats]:
        """The prox of p and of h. With a tiny step, these project on their domains."""
        return self._f._prox(first, step), self._g._prox(second, step)

    def is_stationary(self, now: Iterate, y: Floats, tol: float) -> bool:
        """A second opinion, entry by entry, from a quadratic term's gradient if there is one."""
        if not (self.curvature and isinstance(self._f, Parabolic)):
            return True
        return _balances(self._f, now.z, y, tol * abs(y).max(), tol)

    def dual(self, y: Floats) -> Floats:
        """The subgradient of the user's g, from that of h."""
        return (-y if self._swapped else y) * self._rows

    def bound(self, x: Floats, y: Floats) -> float:
        if isinstance(self._given, Parabolic):
            return self._given._bound(self._g, x, *self._given._evaluate(x))
        return _fenchel(self._f, -y, self._g, y)


def _balances(f: Parabolic, x: Floats, pull: Floats, slack: Steps, tol: float) -> bool:
    miss = np.maximum(abs(f._gradient(x) + pull) - slack, 0)
    return is_noise(miss, f._gradient, x, tol)


def _fenchel(f: Function, of_f: Floats, g: Function, of_g: Floats) -> float:
    """−f*(s · of_f) − g*(s · of_g), with the largest share s ≤ 1 that is known to be allowed."""
    first, second = f._dual(of_f), g._dual(of_g)
    if not (first and second):
        return -math.inf
    share = min(first[0], second[0])
    # Norms and sets have homogeneous conjugates, within their domains.
    return -float(share * (first[1] / first[0] + second[1] / second[0])) if share else 0.0


def _evening(A: Matrix, each: bool) -> Steps:
    """Factors that give the columns length 1: each of them, or on average."""
    squares = A.squares
    if each and A.explicit and squares.any():
        return 1 / np.sqrt(np.where(squares > 0, squares, squares.max()))
    return 1 / math.sqrt(squares.mean() or 1.0)


class Image(Splitting):
    """For a quadratic f: K is A with its rows scaled, and p(u) is the least f(x) with Kx = u."""

    def __init__(self, f: Parabolic, g: Function, A: Matrix) -> None:
        self._quadratic, self._g, self._peak = f, g, 0.0
        self._rows = _evening(A.T, g.separable)
        self._K = A.scaled(self._rows)
        self._origin = np.zeros(f.size), np.zeros(A.shape[0]), f._gradient(np.zeros(f.size))
        self._x, self._image, self._gradient = self._origin
        self.may_be_infeasible = not g._finite
        self._diagonal, spread = f._diagonal, float(self._K.squares.mean()) or 1.0
        self.curvature = float(self._diagonal.max()) / spread
        self.typical = float(self._diagonal.mean()) / spread
        self._system = System(self._K.gram, f._hessian)

    def lift(self, x: Floats) -> Floats:
        return self._K @ x

    def step(self, w: Floats, step: float) -> Iterate:
        f, K = self._quadratic, self._K
        z, _, of_g = self._of_g(w, step)
        target = 2 * z - w
        # A far target leaves its rounding in directions that nothing feels, so start afresh.
        if length(target) < FRESH * self._peak:
            (self._x, self._image, self._gradient), self._peak = self._origin, 0.0
        self._peak = max(self._peak, length(target))
        # Solving for the move from the last x keeps the system's ridge out of the answer.
        slope = step * self._gradient + K.T @ (self._image - target)
        weights = 1.0, step * f._factor if self.curvature else 0.0
        move = self._system.solve(slope, *weights)
        ridge = RIDGES[0] * without_zeros(step * self._diagonal + K.squares)
        if not f._squares and ridge @ move**2 > SUSPECT * (slope @ move):
            ray = self._system.solve(ridge * move, *weights)  # inverse iteration purifies it
            if ridge @ ray**2 > NULL * (ridge * move) @ ray:
                self._check_ray(ray)
                move = move - ray  # it is only rounding
        x = self._x - move
        u, (of_f, gradient) = K @ x, f._evaluate(x)
        self._x, self._image, self._gradient = x, u, gradient
        of_g, outside = _true_value(self._g, u / self._rows, of_g)
        leak = float(abs(ridge * move) @ abs(x)) / step
        return Iterate(w, z, u, x, of_f + of_g, outside * length(u - z), leak)

    def is_stationary(self, now: Iterate, y: Floats, tol: float) -> bool:
        slack = tol * length(y) * np.sqrt(self._K.squares)
        return not self.curvature or _balances(self._quadratic, now.x, self._K.T @ y, slack, tol)

    def _check_ray(self, ray: Floats) -> None:
        """Neither A nor f's Hessian feels this direction, so only rounding may slope along it."""
        # The slope is the same everywhere, and rounding blurs it least at the origin.
        gradient = self._origin[2]
        if gradient @ ray > SLACK * length(gradient) * length(ray):
            of_g, _ = _true_value(self._g, self._image / self._rows, 0)
            raise End(
                Reason.UNBOUNDED,
                "The objective is unbounded below, if any point is feasible: f falls steadily "
                "along a direction that leaves Ax as it is.",
                x=self._x,
                fun=self._quadratic._value(self._x) + of_g,
            )

    def nearest(self, first: Floats, second: Floats, step: float) -> tuple[Floats, Floats]:
        u = np.zeros(len(first))
        for _ in range(2):  # the second pass takes the ridge out
            u = u + self._K @ self._system.solve(self._K.T @ (first - u), 1.0, 0.0)
        return u, self._of_g(second, step)[0]

    def dual(self, y: Floats) -> Floats:
        return y * self._rows

    def bound(self, x: Floats, y: Floats) -> float:
        return -math.inf


class Graph(Splitting):
    """For any other f: h is f and g side by side, and p the indicator of the graph of the scaled A.

    The projection on the graph does not depend on the penalty, so one factorisation serves
    (Parikh and Boyd; the scaling follows Fougner and Boyd).
    """

    def __init__(self, f: Function, g: Function, A: Matrix) -> None:
        self._f, self._g, self._A, self._n = f, g, A, A.shape[1]
        self.may_be_infeasible, self.curvature, self.typical = not g._finite, 0.0, 0.0
        K = A
        self._rows = 1.0
        self._columns: Steps = 1.0
        for _ in range(SCALING_PASSES if A.explicit else 1):
            rows = _evening(K.T, g.separable)
            K = K.scaled(rows)
            columns = _evening(K, f.separable) * math.sqrt(min(A.shape) / self._n)
            K = K.T.scaled(columns).T
            self._rows, self._columns = self._rows * rows, self._columns * columns
        self._K, self._wide = K, A.shape[0] < self._n
        self._system = System(identity(min(A.shape)), (K.T if self._wide else K).gram)

    def lift(self, x: Floats) -> Floats:
        return np.concatenate([x / self._columns, self._rows * (self._A @ x)])

    def _project(self, v: Floats) -> Floats:
        K, x = self._K, v[: self._n]
        off = v[self._n :] - K @ x
        if self._wide:
            x = x + K.T @ self._system.solve(off, 1.0, 1.0)
        else:
            x = x + self._system.solve(K.T @ off, 1.0, 1.0)
        return np.concatenate([x, K @ x])

    def _second(self, w: Floats, step: float) -> tuple[Floats, Floats, float, float]:
        x, of_f = self._f._step(w[: self._n] * self._columns, step * self._columns**2)
        image, _, of_g = self._of_g(w[self._n :], step)
        return np.concatenate([x / self._columns, image]), x, of_f, of_g

    def step(self, w: Floats, step: float) -> Iterate:
        z, x, of_f, of_g = self._second(w, step)
        image = self._A @ x
        of_g, outside = _true_value(self._g, image, of_g)
        miss = outside * length(image * self._rows - z[self._n :])
        return Iterate(w, z, self._project(2 * z - w), x, of_f + of_g, miss)

    def nearest(self, first: Floats, second: Floats, step: float) -> tuple[Floats, Floats]:
        return self._project(first), self._second(second, step)[0]

    def dual(self, y: Floats) -> Floats:
        return y[self._n :] * self._rows

    def bound(self, x: Floats, y: Floats) -> float:
        return _fenchel(self._f, -(self._A.T @ self.dual(y)), self._g, self.dual(y))
