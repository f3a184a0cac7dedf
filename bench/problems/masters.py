"""Seeded convex functions, and the master LPs that Kelley's method builds for them."""

from collections.abc import Callable

import numpy as np

import fdipa_gpu as fd
from fdipa_kernels.arrays import Floats

Oracle = Callable[[Floats], tuple[float, Floats]]


def l1_fit(size: int, rng: np.random.Generator | None = None) -> Oracle:
    """‖B·x - b‖₁, with three times as many rows as columns."""
    rng = rng or np.random.default_rng(size)
    B, b = rng.standard_normal((3 * size, size)), rng.standard_normal(3 * size)
    return lambda x: (float(abs(B @ x - b).sum()), B.T @ np.sign(B @ x - b))


def quadratic(size: int, rng: np.random.Generator) -> Oracle:
    B, centre = rng.standard_normal((size, size)), rng.uniform(-0.5, 0.5, size)
    Q = B.T @ B / size + 0.1 * np.eye(size)
    return lambda x: (float((x - centre) @ Q @ (x - centre)) / 2, Q @ (x - centre))


def next_cut(oracle: Oracle, x: Floats) -> tuple[Floats, None, float]:
    """The arguments of `Model.add_rows` for the cut at x."""
    value, slope = oracle(x)
    return np.append(slope, -1), None, float(slope @ x - value)


def master(oracle: Oracle, size: int, cuts: int | None = None) -> fd.Problem:
    """Minimise the last variable over a box, above cuts at random points: two for each variable."""
    points = np.random.default_rng(0).uniform(-1, 1, (cuts or 2 * size, size))
    rows, _, rhs = zip(*(next_cut(oracle, x) for x in points), strict=True)
    bound = np.append(np.ones(size), np.inf)
    return fd.Problem(np.isinf(bound), rows, None, rhs, -bound, bound)
