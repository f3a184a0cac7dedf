"""Convex functions of any size. Each optimum is known by construction, or from HiGHS.

The chained functions and the Hilbert ones are classics: see Haarala et al. (2004).
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import hilbert
from scipy.optimize import Bounds, LinearConstraint, linprog

from bench.problems.nonsmooth_functions import Function, Oracle
from fdipa_kernels.arrays import Floats

Random = np.random.Generator


def _norm_of(A: Floats, b: Any, order: float) -> Oracle:
    def oracle(x: Floats) -> tuple[float, Floats]:
        r = A @ x - b
        if order == 1:
            return abs(r).sum(), np.sign(r) @ A
        top = np.argmax(abs(r))
        return abs(r[top]), np.sign(r[top]) * A[top]

    return oracle


def _chain(pieces: Callable[[Floats, Floats], Any], sum_first: bool = False) -> Oracle:
    """`pieces` gives each piece's values and two partial derivatives on all neighbours."""

    def oracle(x: Floats) -> tuple[float, Floats]:
        table = np.array(pieces(x[:-1], x[1:]))
        top = table[:, 0].sum(axis=1).argmax() if sum_first else table[:, 0].argmax(axis=0)
        values, left, right = table[top, :, np.arange(len(x) - 1)].T
        return values.sum(), np.append(left, 0) + np.append(0, right)

    return oracle


def _lq(a: Floats, b: Floats) -> Any:
    down = -np.ones(len(a))
    return [(-a - b, down, down), (a * a + b * b - a - b - 1, 2 * a - 1, 2 * b - 1)]


def _cb3(a: Floats, b: Floats) -> Any:
    e = 2 * np.exp(b - a)
    bowl = ((2 - a) ** 2 + (2 - b) ** 2, 2 * a - 4, 2 * b - 4)
    return [(a**4 + b**2, 4 * a**3, 2 * b), bowl, (e, -e, e)]


def _chained_lq(n: int, rng: Random) -> Function:
    return Function("", _chain(_lq), np.full(n, -0.5), -(n - 1) * 2**0.5)


def _chained_cb3(n: int, rng: Random) -> Function:
    return Function("", _chain(_cb3), np.full(n, 2.0), 2 * (n - 1))


def _chained_cb3_ii(n: int, rng: Random) -> Function:
    return Function("", _chain(_cb3, sum_first=True), np.full(n, 2.0), 2 * (n - 1))


def _l1_hilbert(n: int, rng: Random) -> Function:
    return Function("", _norm_of(hilbert(n), 0, 1), np.ones(n), 0)


def _max_hilbert(n: int, rng: Random) -> Function:
    return Function("", _norm_of(hilbert(n), 0, np.inf), np.ones(n), 0)


def _l1_fit(n: int, rng: Random) -> Function:
    A, b = rng.standard_normal((3 * n, n)), rng.standard_normal(3 * n)
    dual = linprog(b, A_eq=A.T, b_eq=np.zeros(n), bounds=(-1, 1))
    return Function("", _norm_of(A, b, 1), np.zeros(n), -dual.fun)


def _max_fit(n: int, rng: Random, on_simplex: bool = False) -> Function:
    A, b = rng.standard_normal((3 * n, n)), rng.standard_normal(3 * n)
    rows = np.column_stack([np.vstack([A, -A]), -np.ones(6 * n)])
    simplex = {"A_eq": [[1] * n + [0]], "b_eq": [1]} if on_simplex else {"bounds": (None, None)}
    least = linprog([0] * n + [1], rows, np.append(b, -b), **simplex).fun
    sets = (Bounds(0, np.inf), LinearConstraint(np.ones((1, n)), 1, 1)) if on_simplex else ()
    return Function("", _norm_of(A, b, np.inf), np.full(n, 1 / n), least, True, *sets)


def _eigenvalue(n: int, rng: Random) -> Function:
    """The largest of C + Σ xᵢAᵢ. It is triple at x = 0, where the Aᵢ have no trace on its space."""
    size, triple = 20, np.arange(3)
    A = rng.standard_normal((n, size, size))
    A += A.transpose(0, 2, 1)
    A[:, triple, triple] -= A[:, triple, triple].mean(axis=1, keepdims=True)
    C = np.diag(np.append(np.ones(3), rng.uniform(-3, 0, size - 3)))

    def oracle(x: Floats) -> tuple[float, Floats]:
        values, vectors = np.linalg.eigh(C + np.tensordot(x, A, 1))
        return values[-1], A @ vectors[:, -1] @ vectors[:, -1]

    return Function("", oracle, np.ones(n), 1)


def _hinge(n: int, rng: Random) -> Function:
    """A classifier's mean hinge loss, with a tenth of the labels wrong."""
    samples = 10 * n
    X = rng.standard_normal((samples, n))
    X *= (np.sign(X @ rng.standard_normal(n)) * rng.choice([1, -1], samples, p=[0.9, 0.1]))[:, None]
    dual = linprog(-np.ones(samples), A_eq=X.T, b_eq=np.zeros(n), bounds=(0, 1 / samples))

    def oracle(x: Floats) -> tuple[float, Floats]:
        loss = np.maximum(1 - X @ x, 0)
        return loss.mean(), -np.sign(loss) @ X / samples

    return Function("", oracle, np.zeros(n), -dual.fun)


def _cover_dual(n: int, rng: Random) -> Function:
    """The negated Lagrangian dual of covering n rows; its optimum is that of the LP relaxation."""
    A = np.zeros((n, 4 * n))
    A[rng.integers(n, size=(5, 4 * n)), np.arange(4 * n)] = 1
    A[np.arange(n), np.arange(n)] = 1
    cost = rng.uniform(1, 10, 4 * n)

    def oracle(prices: Floats) -> tuple[float, Floats]:
        reduced = cost - prices @ A
        return -prices.sum() - reduced[reduced < 0].sum(), A @ (reduced < 0) - 1

    least = -linprog(cost, -A, -np.ones(n), bounds=(0, 1)).fun
    return Function("", oracle, np.zeros(n), least, bounds=Bounds(0, np.inf))


def _lasso(n: int, rng: Random) -> Function:
    """½|Ax − b|² + |x|₁, with b chosen so that a given sparse point is optimal."""
    A = rng.standard_normal((2 * n, n))
    best = rng.standard_normal(n) * (rng.random(n) < 0.5)
    signs = np.where(best == 0, rng.uniform(-1, 1, n), np.sign(best))
    b = A @ (best + np.linalg.solve(A.T @ A, signs))

    def oracle(x: Floats) -> tuple[float, Floats]:
        r = A @ x - b
        return r @ r / 2 + abs(x).sum(), r @ A + np.sign(x)

    return Function("", oracle, np.zeros(n), oracle(best)[0])


def _quadratics(n: int, rng: Random) -> Function:
    """The largest of ten bowls. All are 1 at one point, where their slopes have a mean of 0."""
    curvatures, best = 10 ** rng.uniform(-1, 1, (10, n)), rng.standard_normal(n)
    slopes = rng.standard_normal((10, n))
    slopes -= slopes.mean(axis=0)

    def oracle(x: Floats) -> tuple[float, Floats]:
        values = 1 + slopes @ (x - best) + curvatures @ (x - best) ** 2 / 2
        top = np.argmax(values)
        return values[top], slopes[top] + curvatures[top] * (x - best)

    return Function("", oracle, np.zeros(n), 1)


FAMILIES: dict[str, Callable[[int, Random], Function]] = {
    "chained LQ": _chained_lq,
    "chained CB3 I": _chained_cb3,
    "chained CB3 II": _chained_cb3_ii,
    "L1 Hilbert": _l1_hilbert,
    "max Hilbert": _max_hilbert,
    "1-norm fit": _l1_fit,
    "max-norm fit": _max_fit,
    "fit on a simplex": lambda n, rng: _max_fit(n, rng, on_simplex=True),
    "largest eigenvalue": _eigenvalue,
    "hinge loss": _hinge,
    "covering dual": _cover_dual,
    "LASSO": _lasso,
    "ten quadratics": _quadratics,
}


def scalable_function(family: str, size: int, seed: int = 0) -> Function:
    """Pass its `bounds` and `constraints` to the solver too."""
    return FAMILIES[family](size, np.random.default_rng(seed))._replace(name=f"{family}, {size}")
