"""Checks of an answer on a problem's own data. They share no code with the solver."""

import math

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import structural_rank
from scipy.sparse.linalg import splu

from fdipa_gpu import Basis, Problem, Solution
from fdipa_kernels.arrays import Floats

PROMISE = 1e-6  # 100 times the default tolerance
ROUNDING = 1e-13  # of the absolute values of a sum's terms: all that their size excuses
VERTEX_PROMISE = 1e-9  # for a nonbasic row's slack and a basic variable's reduced cost
SINGULAR_PIVOT = 1e-14  # in a matrix whose rows and columns have a largest entry of 1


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


def _farkas_bound(problem: Problem, y: Floats) -> tuple[float, Floats]:
    """The bound on zero that row multipliers give, and the reduced costs it had to ignore."""
    y = _allowed(y, problem.row_lower, problem.row_upper)
    wanted = -(problem.A.T @ y)
    z = _allowed(wanted, problem.col_lower, problem.col_upper)
    _, lower, upper = _stacked(problem)
    both = np.concatenate([y, z])
    # Not a dot product: BLAS rounds some terms and fuses others, so equal ones would not cancel.
    terms = both * np.where(both > 0, lower, np.where(both < 0, upper, 0.0))
    return float(terms.sum()), abs(wanted - z)


def primal_error(problem: Problem, x: Floats) -> float:
    """The worst miss of a row or a bound, beyond rounding, relative to 1 plus that bound."""
    G, lower, upper = _stacked(problem)
    values = G @ x
    nearest = np.where(values < lower, lower, np.where(values > upper, upper, values))
    return largest((abs(values - nearest) - ROUNDING * (abs(G) @ abs(x))) / (1 + abs(nearest)))


def optimality_errors(problem: Problem, x: Floats, y: Floats) -> tuple[float, float, float]:
    """Relative primal error, dual error and gap."""
    sense = -1 if problem.maximize else 1
    cost, y = sense * problem.c, _allowed(sense * y, problem.row_lower, problem.row_upper)
    wanted = cost - problem.A.T @ y
    rounded = abs(wanted) <= ROUNDING * (abs(cost) + abs(problem.A).T @ abs(y))
    z = np.where(rounded, wanted, _allowed(wanted, problem.col_lower, problem.col_upper))
    sides = np.select([y > 0, y < 0], [problem.row_lower, problem.row_upper])
    bounds = np.select([rounded, z > 0, z < 0], [x, problem.col_lower, problem.col_upper])
    terms = np.concatenate([cost * x, -y * sides, -z * bounds])
    gap = abs(math.fsum(terms)) if np.isfinite(terms).all() else math.nan
    gap -= ROUNDING * float(abs(cost) @ abs(x) / 10 + abs(y) @ abs(sides) / 100)
    return (
        primal_error(problem, x),
        largest(abs(wanted - z) / (1 + abs(cost))),
        largest(np.array([gap / (1 + abs(problem.c @ x + problem.offset))])),
    )


def proves_infeasible(problem: Problem, ray: Floats | None) -> bool:
    _, lower, upper = _stacked(problem)
    if (lower > upper).any():
        return True
    if ray is None or not ray.any():
        return False
    bound, ignored = _farkas_bound(problem, ray / abs(ray).max())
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


def _is_singular(matrix: sp.csr_array) -> bool:
    size = matrix.shape[0]
    if size == 0:
        return False
    matrix.eliminate_zeros()
    if structural_rank(matrix) < size:  # SuperLU may crash on such a matrix
        return True
    for _ in range(2):  # the rows, and then the columns
        scales = sp.diags_array(1 / abs(matrix).max(axis=1).toarray().ravel())
        matrix = (scales @ matrix).T.tocsr()
    try:
        return bool(abs(splu(matrix.tocsc()).U.diagonal()).min() <= SINGULAR_PIVOT)
    except RuntimeError:  # a pivot is exactly zero
        return True


def basis_fault(problem: Problem, solution: Solution) -> str:
    """Why the solution's point and duals are not those of its basis, or "" if they are.

    Whether they are optimal is for `optimality_errors` to say.
    """
    basis, x, y = solution.basis, solution.x, solution.row_duals
    if basis is None or x is None or y is None:
        return "there is no basis"
    m, n = problem.shape
    if (len(basis.rows), len(basis.columns)) != (m, n):
        return f"the basis has {len(basis.rows)} rows and {len(basis.columns)} columns"
    status = np.concatenate([basis.rows, basis.columns])
    basic = status == Basis.BASIC
    if basic.sum() != m:
        return f"{basic.sum()} variables are basic, not {m}"
    G, lower, upper = _stacked(problem)
    free = (status == Basis.FREE) & (lower <= -1e8) & (upper >= 1e8)
    bound = np.select(
        [status == Basis.LOWER, status == Basis.UPPER, free], [lower, upper, 0], np.nan
    )
    # A column must be exactly on its bound. A row's activity is rounded.
    allowed = np.concatenate([VERTEX_PROMISE * (1 + abs(problem.A) @ abs(x)), np.zeros(n)])
    on_bound = abs(G @ x - bound) <= allowed
    reduced = np.concatenate([y, problem.c - problem.A.T @ y])
    terms = np.concatenate([np.zeros(m), abs(problem.c) + abs(problem.A).T @ abs(y)])
    vanishes = abs(reduced) <= VERTEX_PROMISE * (1 + terms)
    for wrong, fault in (
        (~basic & ~on_bound, "is nonbasic, but not on that bound"),
        (basic & ~vanishes, "is basic, but its reduced cost is not zero"),
    ):
        if wrong.any():
            first = int(wrong.argmax())
            return f"row {first} {fault}" if first < m else f"column {first - m} {fault}"
    # The slacks of the basic rows are unit vectors, so the rest decides.
    return "the basis is singular" if _is_singular(G[:m][~basic[:m]][:, basic[m:]]) else ""
