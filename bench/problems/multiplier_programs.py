"""Convex programs whose solutions and multipliers are known, and unique, without solving them."""

from typing import Any, NamedTuple

import numpy as np
from numpy import exp, inf, log, sqrt
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeResult

from bench.problems.hock_schittkowski import Case
from bench.problems.hock_schittkowski_cases import CASES

KINDS = ("quadratic", "linear", "degenerate", "equalities", "scaled rows", "far")


class Known(NamedTuple):
    arguments: dict[str, Any]
    x: Any
    multipliers: Any  # of all constraints, in one row
    of_bounds: Any = 0.0

    def scaled(self, factor: float) -> "Known":
        fun, jac = self.arguments["fun"], self.arguments["jac"]
        changed = {"fun": lambda x: factor * fun(x), "jac": lambda x: factor * jac(x)}
        return self._replace(arguments=self.arguments | changed)

    def errors(self, result: OptimizeResult, factor: float = 1.0) -> tuple[float, float]:
        """The largest absolute errors in x and in the multipliers, those divided by `factor`."""
        rows = np.concatenate(result.multipliers) / factor - self.multipliers
        bounds = result.bound_multipliers / factor - self.of_bounds
        return float(abs(result.x - self.x).max()), float(abs(np.r_[rows, bounds]).max())


def _program(f: Any, start: list[float], ge: Any, **others: Any) -> dict[str, Any]:
    return Case(f, start, np.nan, ge, **others).arguments()


WEIGHTS = np.array([1.0, 2.0, 3.0])
PROGRAMS = {
    "linear over a disc": Known(
        _program(lambda a, b: a + b, [3, 4], lambda a, b: 2 - a**2 - b**2), [-1, -1], [0.5]
    ),
    "projection, one row inactive": Known(
        _program(
            lambda a, b: (a - 2) ** 2 + (b - 1) ** 2, [0, 0], lambda a, b: (2 - a - b, 5 - a + b)
        ),
        [1.5, 0.5],
        [1, 0],
    ),
    "all rows inactive": Known(
        _program(
            lambda a, b: exp(a) - 2 * a + (b - 1) ** 2,
            [3, -3],
            lambda a, b: (9 - a**2 - b**2, a + b),
        ),
        [log(2), 1],
        [0, 0],
    ),
    "active with multiplier 0": Known(
        _program(lambda a, b: (a - 1) ** 2 + (b - 2) ** 2, [4, 4], lambda a, b: (1 - a, 1 - b)),
        [1, 1],
        [0, 2],
    ),
    "LP": Known(
        _program(
            lambda a, b: -3 * a - 5 * b,
            [10, 10],
            lambda a, b: (4 - a, 12 - 2 * b, 18 - 3 * a - 2 * b, a, b),
        ),
        [2, 6],
        [0, 1.5, 1, 0, 0],
    ),
    "LP with bounds": Known(
        _program(
            lambda a, b, c: 2 * a + 3 * b + 4 * c,
            [0, 0, 0],
            None,
            lower=0,
            upper=np.array([3, inf, inf]),
            linear=LinearConstraint([[1, 1, 1], [1, -1, 0]], [5, -4], [9, 4]),
        ),
        [3, 2, 0],
        [3, 0],
        [-1, 0, 1],
    ),
    "entropy": Known(
        _program(
            lambda *x: x @ log(x) - log(WEIGHTS) @ x, [1, 1, 1], lambda *x: 1 - sum(x), lower=0
        ),
        WEIGHTS / 6,
        [log(6) - 1],
    ),
    "water filling": Known(
        _program(lambda *x: -log(WEIGHTS + x).sum(), [2, 2, 2], lambda *x: 2 - sum(x), lower=0),
        [1.5, 0.5, 0],
        [0.4],
        [0, 0, 0.4 - 1 / 3],
    ),
    "exponential row": Known(
        _program(lambda a, b: -a - 2 * b, [5, 5], lambda a, b: 3 - exp(a) - exp(b)),
        [0, log(2)],
        [1],
    ),
    "two discs": Known(
        _program(
            lambda a, b: -b,
            [9, -9],
            lambda a, b: (4 - (a - 1) ** 2 - b**2, 4 - (a + 1) ** 2 - b**2),
        ),
        [0, sqrt(3)],
        [1 / sqrt(48)] * 2,
    ),
    "Hock-Schittkowski 12": Known(CASES[12].arguments(), [2, 3], [0.5]),
    "Hock-Schittkowski 22": Known(CASES[22].arguments(), [1, 1], [2 / 3, -2 / 3]),
    "Hock-Schittkowski 35": Known(CASES[35].arguments(), [4 / 3, 7 / 9, 4 / 9], [-2 / 9]),
    "Rosen-Suzuki": Known(CASES[43].arguments(), [0, 1, 2, -1], [1, 0, 2]),
}


def random_program(kind: str, seed: int, size: int | None = None) -> Known:
    """Rows, balls and bounds around a chosen solution. The active ones are independent.

    linear: an LP. degenerate: half of the active multipliers are 0. equalities: half of the active
    rows are. scaled rows: their units range over 1e4. far: a start 1e6 away.
    """
    rng = np.random.default_rng([KINDS.index(kind), seed])
    n = size or int(rng.integers(2, 16))
    m, balls, linear = int(rng.integers(n, 3 * n)), int(rng.integers(1, 4)), kind == "linear"
    x, A = rng.normal(size=n), rng.normal(size=(m, n))
    radii, root = rng.normal(size=(balls, n)), rng.normal(size=(n, n))
    # Entries are the bounds, the rows and the balls.
    candidates = n + m + balls * (not linear)
    active = np.zeros(n + m + balls, bool)
    active[rng.choice(candidates, n if linear else rng.integers(1, n + 1), replace=False)] = True
    gap, y = rng.uniform(0.1, 2, (2, len(active))) * [~active, active]
    if kind == "degenerate":
        y *= rng.random(len(y)) < 0.5
    if kind == "scaled rows":
        unit = 10 ** rng.uniform(0, 4, m)
        A, gap[n : n + m], y[n : n + m] = A * unit[:, None], gap[n:][:m] * unit, y[n:][:m] / unit
    pull = y @ np.vstack([np.eye(n), A, 2 * radii])
    Q, constant = (root.T @ root / n + 0.1 * np.eye(n)) * (not linear), rng.normal()
    equal = (kind == "equalities") & active[n : n + m] & (rng.random(m) < 0.5)
    upper = A @ x + gap[n : n + m]
    constraints = [
        LinearConstraint(A, np.where(equal, upper, -inf), upper),
        NonlinearConstraint(
            lambda z: ((z - x + radii) ** 2).sum(axis=1),
            -inf,
            inf if linear else (radii**2).sum(axis=1) + gap[n + m :],
            jac=lambda z: 2 * (z - x + radii),
        ),
    ]
    arguments = {
        "fun": lambda z: constant + (z - x) @ (Q @ (z - x) / 2 - pull),
        "x0": rng.normal(size=n) * (1e6 if kind == "far" else 3),
        "jac": lambda z: Q @ (z - x) - pull,
        "bounds": Bounds(-inf, x + gap[:n]),
        "constraints": constraints,
    }
    return Known(arguments, x, -y[n:], -y[:n])
