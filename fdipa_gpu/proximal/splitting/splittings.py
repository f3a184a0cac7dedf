"""How ADMM writes f(x) + g(Ax) as p(u) + h(z) with u = z, where p and h have a prox."""

import math
from typing import NamedTuple

import numpy as np

from fdipa_gpu.driver.measures import length
from fdipa_gpu.driver.result import End, Reason
from fdipa_gpu.proximal.functions.base import SET_TOL, Function
from fdipa_gpu.proximal.functions.quadratic import QuadraticBase
from fdipa_gpu.proximal.linalg.matrices import Matrix, Steps
from fdipa_gpu.proximal.linalg.systems import RIDGES, System, identity, without_zeros
from fdipa_gpu.proximal.stopping import is_noise
from fdipa_kernels.arrays import Floats

SCALING_PASSES = 3
RESTART_FALL = 1e-2  # the fall in the target after which its solve starts from the origin again
# Fractions of a direction's curvature that come from the ridge (the system's regularisation).
RAY_SUSPECTED, RAY_CONFIRMED = 1e-9, 0.5
UNEVEN = 0.1  # variables whose scales differ by more are worth a scaled copy of the data


class Iterate(NamedTuple):
    """z is h's prox at w, and u is p's at 2z − w. Both have the step 1/penalty."""

    w: Floats
    z: Floats
    u: Floats
    x: Floats  # the user's variables
    fun: float  # f(x) + g(Ax); outside a term's domain, its value at its own prox stands in
    distance: float  # the distance from x to that domain
    ridge_error: float = 0.0  # what f + g may lose over ‖x‖, because p's prox was not exact


def _true_value(f: Function, x: Floats, value: float) -> tuple[float, bool]:
    """f(x), or else f's value at a point near it; and whether x may be outside f's domain."""
    true = math.inf if f.indicator or f._costly else f._value(x)
    return (true, False) if true < math.inf else (value, True)


class Splitting:
    """Without A. h is whichever of f and g is an indicator, or else nonsmooth; its prox gives x."""

    def __init__(self, f: Function, g: Function) -> None:
        def rank(one: Function) -> tuple[bool, bool, bool]:
            return one.indicator, not one._finite, not isinstance(one, QuadraticBase)

        self._swapped = rank(f) > rank(g)
        self._f, self._g = (g, f) if self._swapped else (f, g)
        self.may_be_infeasible = not self._f._finite
        self._rows: Steps = 1.0  # z is g's argument times these
        if isinstance(self._f, QuadraticBase) and self._g.separable:
            scale = self._f._jacobi_scaling()
            if scale.min() < UNEVEN:
                self._f, self._rows = self._f._rescaled(scale), scale
        self._given = g if self._swapped else f
        quadratics = [one for one in (self._f, self._g) if isinstance(one, QuadraticBase)]
        # Of the quadratic terms, in the variables z: the largest and the mean.
        self.curvature = max((float(q._diagonal.max()) for q in quadratics), default=0.0)
        self.typical = sum(float(q._diagonal.mean()) for q in quadratics)

    def lift(self, x: Floats) -> Floats:
        return x * self._rows

    def _of_g(self, w: Floats, step: float) -> tuple[Floats, Floats, float]:
        """g's prox in the scaled variables and in its own, and its value."""
        own, value = self._g._prox_value(w / self._rows, step / self._rows**2)
        return own * self._rows, own, value

    def step(self, w: Floats, step: float) -> Iterate:
        z, x, of_g = self._of_g(w, step)
        u, of_f = self._f._prox_value(2 * z - w, step)
        of_f, outside = _true_value(self._f, z, of_f)
        return Iterate(w, z, u, x, of_f + of_g, outside * length(u - z))

    def nearest(self, first: Floats, second: Floats, step: float) -> tuple[Floats, Floats]:
        """The prox of p and of h. With a tiny step, these project on their domains."""
        return self._f._prox(first, step), self._g._prox(second, step)

    def is_stationary(self, now: Iterate, y: Floats, tol: float) -> bool:
        """An independent test, entry by entry, on a quadratic term's gradient if there is one."""
        if not (self.curvature and isinstance(self._f, QuadraticBase)):
            return True
        return _kkt_holds(self._f, now.z, y, tol * abs(y).max(), tol)

    def dual(self, y: Floats) -> Floats:
        """The subgradient of the user's g, from that of h."""
        return (-y if self._swapped else y) * self._rows

    def bound(self, x: Floats, y: Floats) -> float:
        if isinstance(self._given, QuadraticBase):
            return self._given._dual_bound(self._g, x, *self._given._evaluate(x))
        return _fenchel_bound(self._f, -y, self._g, y)


def _kkt_holds(f: QuadraticBase, x: Floats, dual: Floats, slack: Steps, tol: float) -> bool:
    residual = np.maximum(abs(f._gradient(x) + dual) - slack, 0)
    return is_noise(residual, f._gradient, x, tol)


def _fenchel_bound(f: Function, of_f: Floats, g: Function, of_g: Floats) -> float:
    """−f*(s · of_f) − g*(s · of_g), with the largest s ≤ 1 that is known to be allowed."""
    first, second = f._conjugate_at(of_f), g._conjugate_at(of_g)
    if not (first and second):
        return -math.inf
    s = min(first[0], second[0])
    # Norms and sets have homogeneous conjugates, within their domains.
    return -float(s * (first[1] / first[0] + second[1] / second[0])) if s else 0.0


def _unit_scaling(A: Matrix, each: bool) -> Steps:
    """Factors that give the columns length 1: each of them, or on average."""
    squares = A.squares
    if each and A.explicit and squares.any():
        return 1 / np.sqrt(np.where(squares > 0, squares, squares.max()))
    return 1 / math.sqrt(squares.mean() or 1.0)


class Image(Splitting):
    """For a quadratic f: K is A with its rows scaled, and p(u) is the least f(x) with Kx = u."""

    def __init__(self, f: QuadraticBase, g: Function, A: Matrix) -> None:
        self._quadratic, self._g, self._peak = f, g, 0.0
        self._rows = _unit_scaling(A.T, g.separable)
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
        # A far target leaves rounding error in the null space of K and f, so start afresh.
        if length(target) < RESTART_FALL * self._peak:
            (self._x, self._image, self._gradient), self._peak = self._origin, 0.0
        self._peak = max(self._peak, length(target))
        # Solving for the move from the last x keeps the system's ridge out of the answer.
        slope = step * self._gradient + K.T @ (self._image - target)
        weights = 1.0, step * f._factor if self.curvature else 0.0
        move = self._system.solve(slope, *weights)
        ridge = RIDGES[0] * without_zeros(step * self._diagonal + K.squares)
        if not f._sum_of_squares and ridge @ move**2 > RAY_SUSPECTED * (slope @ move):
            ray = self._system.solve(ridge * move, *weights)  # inverse iteration purifies it
            if ridge @ ray**2 > RAY_CONFIRMED * (ridge * move) @ ray:
                self._check_ray(ray)
                move = move - ray  # it is only rounding
        x = self._x - move
        u, (of_f, gradient) = K @ x, f._evaluate(x)
        self._x, self._image, self._gradient = x, u, gradient
        of_g, outside = _true_value(self._g, u / self._rows, of_g)
        ridge_error = float(abs(ridge * move) @ abs(x)) / step
        return Iterate(w, z, u, x, of_f + of_g, outside * length(u - z), ridge_error)

    def is_stationary(self, now: Iterate, y: Floats, tol: float) -> bool:
        slack = tol * length(y) * np.sqrt(self._K.squares)
        return not self.curvature or _kkt_holds(self._quadratic, now.x, self._K.T @ y, slack, tol)

    def _check_ray(self, ray: Floats) -> None:
        """On a ray in the null space of A and of f's Hessian, any true descent is unbounded."""
        # The slope is the same everywhere, and its rounding error is least at the origin.
        gradient = self._origin[2]
        if gradient @ ray > SET_TOL * length(gradient) * length(ray):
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
            rows = _unit_scaling(K.T, g.separable)
            K = K.scaled(rows)
            columns = _unit_scaling(K, f.separable) * math.sqrt(min(A.shape) / self._n)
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

    def _of_h(self, w: Floats, step: float) -> tuple[Floats, Floats, float, float]:
        x, of_f = self._f._prox_value(w[: self._n] * self._columns, step * self._columns**2)
        image, _, of_g = self._of_g(w[self._n :], step)
        return np.concatenate([x / self._columns, image]), x, of_f, of_g

    def step(self, w: Floats, step: float) -> Iterate:
        z, x, of_f, of_g = self._of_h(w, step)
        image = self._A @ x
        of_g, outside = _true_value(self._g, image, of_g)
        distance = outside * length(image * self._rows - z[self._n :])
        return Iterate(w, z, self._project(2 * z - w), x, of_f + of_g, distance)

    def nearest(self, first: Floats, second: Floats, step: float) -> tuple[Floats, Floats]:
        return self._project(first), self._of_h(second, step)[0]

    def dual(self, y: Floats) -> Floats:
        return y[self._n :] * self._rows

    def bound(self, x: Floats, y: Floats) -> float:
        return _fenchel_bound(self._f, -(self._A.T @ self.dual(y)), self._g, self.dual(y))
