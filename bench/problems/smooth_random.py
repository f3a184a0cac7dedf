"""Random convex programs, built around a point that meets the optimality conditions."""

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

KINDS = ("plain", "linear", "degenerate", "scaled", "far", "no interior")


class Planted(NamedTuple):
    arguments: dict[str, Any]  # for any `minimize`
    x: np.ndarray
    optimum: float

    def error(self, x: np.ndarray) -> float:
        """The larger of the objective's error over 1 + |f*| and the violation over 1 + |bound|."""
        bounds, (rows, curves) = self.arguments["bounds"], self.arguments["constraints"]
        errors = [abs(self.arguments["fun"](x) - self.optimum) / (1 + abs(self.optimum))]
        for values, given in ((x, bounds), (rows.A @ x, rows), (curves.fun(x), curves)):
            nearest = np.clip(values, given.lb, given.ub)
            errors.append((abs(values - nearest) / (1 + abs(nearest))).max())
        return float(np.max(errors))


def planted(kind: str, seed: int, size: int | None = None) -> Planted:
    """A quadratic plus log-sum-exp under bounds, rows, equalities and balls, from outside them.

    linear: a linear objective. degenerate: more active rows than variables, some repeated, some
    with multiplier 0. scaled: variables, rows and objective in units from 1e-3 to 1e3. far: a start
    1e4 away. no interior: each equality written as two inequalities.
    """
    rng = np.random.default_rng([KINDS.index(kind), seed])
    n = size or int(rng.integers(2, 21))
    m, balls, equalities = int(rng.integers(1, 3 * n)), int(rng.integers(1, 6)), (n + 2) // 5

    def units(*shape: int) -> np.ndarray:
        return 10 ** (rng.uniform(-3, 3, shape) * (kind == "scaled"))

    def complementary(count: int) -> tuple[np.ndarray, np.ndarray]:
        """Slacks and multipliers."""
        active = rng.random(count) < (0.7 if kind == "degenerate" else 0.2)
        binding = active & (rng.random(count) < (0.5 if kind == "degenerate" else 1))
        return rng.uniform(0.1, 2, count) * ~active, rng.uniform(0.1, 2, count) * binding

    # All is built for z = x / unit. Every active row falls along `inward`, so there is an interior.
    z, inward, unit, height = rng.normal(size=n), rng.normal(size=n), units(n), units(1)[0]
    A, radii, E = (rng.normal(size=(count, n)) for count in (m, balls, equalities))
    if kind == "degenerate":
        A[m // 2 :] = 2 * A[: m - m // 2]
    A, radii = (rows * -np.sign(rows @ inward)[:, None] for rows in (A, radii))
    E -= np.outer(E @ inward, inward) / (inward @ inward)
    (row_gap, row_y), (ball_gap, ball_y), (bound_gap, bound_y) = (
        complementary(m),
        complementary(balls),
        complementary(n),
    )
    pull = row_y @ A + 2 * ball_y @ radii - bound_y * np.sign(inward)
    pull += rng.normal(size=equalities) @ E
    root, mix = rng.normal(size=(2, n, n)) * (kind != "linear") / np.sqrt(n)
    Q, constant = root.T @ root, rng.normal()

    def fun(x: np.ndarray) -> float:
        u = x / unit - z
        soft = np.logaddexp.reduce(mix @ u) - mix.mean(axis=0) @ u - np.log(n)
        return height * (constant + u @ Q @ u / 2 + soft - pull @ u)

    def jac(x: np.ndarray) -> np.ndarray:
        u = x / unit - z
        shares = np.exp(mix @ u - np.logaddexp.reduce(mix @ u))
        return height * (Q @ u + (shares - 1 / n) @ mix - pull) / unit

    upper, lower = np.r_[A @ z + row_gap, E @ z], np.r_[np.full(m, -np.inf), E @ z]
    A = np.vstack([A, E])
    if kind == "no interior":
        A, upper = np.vstack([A, -E]), np.r_[upper, -E @ z]
        lower = np.full(len(A), -np.inf)
    row_unit, ball_unit, centres = units(len(A)), units(balls), z - radii
    rows = LinearConstraint(row_unit[:, None] * A / unit, row_unit * lower, row_unit * upper)
    curves = NonlinearConstraint(
        lambda x: ball_unit * ((x / unit - centres) ** 2).sum(axis=1),
        -np.inf,
        ball_unit * ((radii**2).sum(axis=1) + ball_gap),
        jac=lambda x: 2 * ball_unit[:, None] * (x / unit - centres) / unit,
    )
    bounds = Bounds(
        np.where(inward > 0, unit * (z - bound_gap), -np.inf),
        np.where(inward < 0, unit * (z + bound_gap), np.inf),
    )
    x0 = unit * rng.normal(size=n) * (1e4 if kind == "far" else 2)
    arguments = {"fun": fun, "x0": x0, "jac": jac, "bounds": bounds, "constraints": [rows, curves]}
    return Planted(arguments, unit * z, height * constant)
