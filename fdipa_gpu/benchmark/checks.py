"""Checks of an answer on a problem's own data. They share no code with the solver."""

import numpy as np
import scipy.sparse as sp

from fdipa_gpu import Problem
from fdipa_kernels.arrays import Floats

PROMISE = 1e-6  # 100 times the default tolerance


def largest(values: Floats) -> float:
    return np.inf if np.isnan(values).any() else float(np.max(values, initial=0.0))


def _stacked(problem: Problem) -> tuple[sp.csr_array, Floats, Floats]:
    """Rows and bounds as one system, lower <= G x <= upper."""
    G = sp.vstack([problem.A, sp.eye_array(len(problem.c))], format="csr")
    lower = np.concatenate([problem.row_lower, problem.col_lower])
    return G, lower, np.concatenate([problem.row_upper, problem.col_upper])


def _excess(G: sp.csr_array, lower: Floats, upper: Floats, x: Floats) -> float:
    values = G @ x
    return largest(abs(values - np.clip(values, lower, upper)) / (1 + abs(G) @ abs(x)))


def _allowed(multipliers: Floats, lower: Floats, upper: Floats) -> Floats:
    least = np.where(np.isinf(upper), 0, -np.inf)
    return np.clip(multipliers, least, np.where(np.isinf(lower), 0, np.inf))


def _lagrangian_bound(problem: Problem, cost: Floats | float, y: Floats) -> tuple[float, Floats]:
    """The bound on cost·x that row multipliers give, and the reduced costs it had to ignore."""
    y = _allowed(y, problem.row_lower, problem.row_upper)
    wanted = cost - problem.A.T @ y
    z = _allowed(wanted, problem.col_lower, problem.col_upper)
    _, lower, upper = _stacked(problem)
    both = np.concatenate([y, z])
    # Not a dot product: BLAS rounds some terms and fuses others, so equal ones would not cancel.
    terms = both * np.where(both > 0, lower, np.where(both < 0, upper, 0.0))
    return float(terms.sum()), abs(wanted - z)


def primal_error(problem: Problem, x: Floats) -> float:
    return _excess(*_stacked(problem), x)


def optimality_errors(problem: Problem, x: Floats, y: Floats) -> tuple[float, float, float]:
    """Relative primal error, dual error and gap."""
    sense = -1 if problem.maximize else 1
    bound, ignored = _lagrangian_bound(problem, sense * problem.c, sense * y)
    value = problem.c @ x
    return (
        primal_error(problem, x),
        largest(ignored / (1 + abs(problem.c) + abs(problem.A).T @ abs(y))),
        float(abs(value - sense * bound) / (1 + abs(value + problem.offset))),
    )


def proves_infeasible(problem: Problem, ray: Floats | None) -> bool:
    _, lower, upper = _stacked(problem)
    if (lower > upper).any():
        return True
    if ray is None or not ray.any():
        return False
    bound, ignored = _lagrangian_bound(problem, 0.0, ray / abs(ray).max())
    return bound > 0 and largest(ignored) <= PROMISE * min(bound, 1)


def is_improving_ray(problem: Problem, ray: Floats | None) -> bool:
    if ray is None or not ray.any():
        return False
    ray = ray / abs(ray).max()
    G, *bounds = _stacked(problem)
    gain = float((1 if problem.maximize else -1) * problem.c @ ray)
    lower, upper = (np.where(np.isinf(bound), bound, 0) for bound in bounds)
    return gain > 0 and _excess(G, lower, upper, ray) <= PROMISE * min(gain, 1)


def proves_unbounded(problem: Problem, x: Floats | None, ray: Floats | None) -> bool:
    return x is not None and is_improving_ray(problem, ray) and primal_error(problem, x) <= PROMISE
