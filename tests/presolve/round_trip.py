"""What the presolve tests share: a round trip with HiGHS in the middle, and sparse random LPs."""

import numpy as np
import scipy.sparse as sp

import fdipa_gpu as fd
import reference
from fdipa_presolve.presolver import presolve

INTERIOR = {"solver": "ipx", "run_crossover": "off", "ipm_optimality_tolerance": 1e-10}


def reduced_problem(presolved):
    """The reduced LP as a Problem, after a check of its form."""
    (start, index, value), cost, *bounds = presolved.reduced
    for array in (start, index, value, cost, *bounds):
        assert array.flags.c_contiguous
        assert array.dtype == (np.int32 if array is start or array is index else np.float64)
    A = sp.csc_array((value, index, start), shape=(len(bounds[0]), len(cost)))
    assert A.has_canonical_format
    assert value.all()
    assert (bounds[0] <= bounds[1]).all()
    assert (bounds[2] <= bounds[3]).all()
    return fd.Problem(cost, A, *bounds, offset=presolved.offset)


def check_reduction(problem, shape, step=None):
    """Presolve leaves this shape, by this kind of step, and both kinds of optimum come back."""
    presolved = presolve(problem._program)
    assert reduced_problem(presolved).shape == shape
    assert step is None or step in presolved._tape["kind"]
    assert check_round_trip(problem) == "optimal"
    assert check_round_trip(problem, **INTERIOR) == "optimal"
    return reduced_problem(presolved)


def _improving_ray(problem):
    bounds = problem.row_lower, problem.row_upper, problem.col_lower, problem.col_upper
    cone = [np.where(np.isinf(bound), bound, 0) for bound in bounds]
    box = np.maximum(cone[2], -1), np.minimum(cone[3], 1)
    return reference.highs(fd.Problem(problem.c, problem.A, *cone[:2], *box)).x


def _farkas_ray(problem):
    """The duals of the LP that minimises the total violation."""
    rows, columns = problem.shape
    identity = sp.eye_array(rows)
    elastic = fd.Problem(
        np.r_[np.zeros(columns), np.ones(2 * rows)],
        sp.hstack([problem.A, identity, -identity]),
        problem.row_lower,
        problem.row_upper,
        np.r_[problem.col_lower, np.zeros(2 * rows)],
        np.r_[problem.col_upper, np.full(2 * rows, np.inf)],
    )
    return reference.highs(elastic).row_duals


def check_round_trip(problem, tolerance=1e-7, **options):
    """Presolve, solve and postsolve, and verify the answer on the original data.

    Returns the status, prefixed with "presolve " if presolve itself found the ray.
    """
    presolved = presolve(problem._program)
    if presolved.farkas_ray is not None:
        assert reference.proves_infeasible(problem, presolved.farkas_ray)
        return "presolve infeasible"
    if presolved.improving_ray is not None:
        assert reference.is_improving_ray(problem, presolved.improving_ray)
        return "presolve unbounded"
    reduced = reduced_problem(presolved)
    answer = reference.highs(reduced, **options)
    if answer.status == "infeasible":
        assert reference.proves_infeasible(problem, presolved.farkas(_farkas_ray(reduced)))
    elif answer.status == "unbounded":
        start = reference.highs(reduced.replace(c=0 * reduced.c))
        x, _ = presolved.point(start.x, start.row_duals)
        assert reference.proves_unbounded(problem, x, presolved.ray(_improving_ray(reduced)))
    else:
        assert answer.status == "optimal"
        x, y = presolved.point(answer.x, answer.row_duals)
        sense = -1 if problem.maximize else 1
        errors = reference.optimality_errors(problem, x, sense * y)
        assert max(errors) <= tolerance, errors
        assert abs(sense * problem.c @ x - answer.objective) <= 1e-9 * (1 + abs(problem.c) @ abs(x))
    return answer.status


def sparse_problem(seed, size=24):
    """A sparse LP, most often with an optimum, in which one reduction tends to lead to another."""
    rng = np.random.default_rng(seed)
    m, n = rng.integers(3, size, 2)
    A = rng.choice([-3, -2, -1, -1, 1, 1, 2, 3], (m, n))
    A *= rng.random((m, n)) < rng.uniform(2, 5) / max(m, n)
    for matrix in (A, A.T, A, A.T):
        target, source = rng.integers(len(matrix), size=2)
        matrix[target] = rng.choice([-2, -1, 1, 3]) * matrix[source]
    x, y = rng.integers(-3, 4, n), rng.integers(-2, 3, m) * (rng.random(m) < 0.7)
    z = rng.integers(-2, 3, n) * (rng.random(n) < 0.5)

    def bounds(centre, multiplier, equal):
        """Bounds under which the centre and the multiplier are complementary."""
        below, above = rng.choice([0, 1, 3, np.inf, np.inf, np.inf], (2, len(centre)))
        loose = rng.random(len(centre)) >= equal
        lower = centre - np.where(loose & (multiplier <= 0), below, 0)
        return lower, centre + np.where(loose & (multiplier >= 0), above, 0)

    cost_error = rng.integers(-3, 4, n) * (rng.random(n) < rng.choice([0, 0, 0.2]))
    row_error = rng.integers(-3, 4, m) * (rng.random(m) < rng.choice([0, 0, 0.2]))
    rows = bounds(A @ x + row_error, y, rng.uniform(0, 0.7))
    return fd.Problem(A.T @ y + z + cost_error, A, *rows, *bounds(x, z, 0.03))
