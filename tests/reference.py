"""Checks and a reference solver that share no code with the product."""

from types import SimpleNamespace

import numpy as np

import fdipa_gpu as fd
from fdipa_gpu.benchmark.checks import (
    PROMISE,
    basis_fault,
    is_improving_ray,
    largest,
    optimality_errors,
    primal_error,
    proves_infeasible,
    proves_unbounded,
)
from fdipa_gpu.benchmark.highs import load_highs

__all__ = [
    "PROMISE",
    "assert_solved",
    "assert_vertex",
    "error_by_terms",
    "highs",
    "is_improving_ray",
    "optimality_errors",
    "primal_error",
    "proves_infeasible",
    "proves_unbounded",
    "random_problem",
]


def assert_solved(problem, solution, status, objective=None):
    """The solution has this status, keeps its promise, and has this objective if one is given."""
    assert solution.status == status, solution.message
    if status == "infeasible":
        assert proves_infeasible(problem, solution.ray)
    elif status == "unbounded":
        assert proves_unbounded(problem, solution.x, solution.ray)
    else:
        y = solution.row_duals
        primal, dual, gap = optimality_errors(problem, solution.x, y)
        assert max(primal, dual) <= PROMISE
        assert gap <= PROMISE / 100
        terms = 1 + abs(problem.c) + abs(problem.A).T @ abs(y)
        assert largest(abs(problem.c - problem.A.T @ y - solution.reduced_costs) / terms) <= 1e-12
        for value in (problem.c @ solution.x + problem.offset, objective):
            assert value is None or abs(solution.objective - value) <= 1e-7 * (1 + abs(value))


def assert_vertex(problem, solution, status, objective=None):
    """Like `assert_solved`, and an optimum comes with its basis."""
    assert_solved(problem, solution, status, objective)
    assert basis_fault(problem, solution) == ("" if status == "optimal" else "there is no basis")


def error_by_terms(problem, x):
    """The worst miss of a row or bound, relative to 1 plus the size of its terms."""
    values, terms = np.r_[problem.A @ x, x], np.r_[abs(problem.A) @ abs(x), abs(x)]
    lower = np.r_[problem.row_lower, problem.col_lower]
    upper = np.r_[problem.row_upper, problem.col_upper]
    return largest(np.maximum(lower - values, values - upper) / (1 + terms))


def _run_highs(problem, cost, options):
    solver = load_highs(problem, cost, **{"presolve": "off", **options})
    solver.run()
    return solver, solver.modelStatusToString(solver.getModelStatus())


def highs(problem, **options):
    """HiGHS's answer: `status` in our words, `objective`, `x` and `row_duals`."""
    solver, status = _run_highs(problem, problem.c, options)
    if status == "Empty":
        status = "Optimal" if primal_error(problem, np.zeros(0)) == 0 else "Infeasible"
    elif status != "Optimal":
        # Without costs nothing is unbounded, so this tells the two verdicts apart.
        feasibility = _run_highs(problem, 0 * problem.c, {})[1]
        status = "Unbounded" if feasibility == "Optimal" else feasibility
    found = solver.getSolution()
    x = np.array(found.col_value)
    objective = problem.c @ x + problem.offset if status == "Optimal" else None
    return SimpleNamespace(
        status=status.lower(), objective=objective, x=x, row_duals=np.array(found.row_dual)
    )


def _random_bounds(rng, centre, weights):
    """Bounds around a centre: lower only, upper only, both, fixed or none, often touching it."""
    kind = rng.choice(5, len(centre), p=np.array(weights) / sum(weights))
    below, above = rng.integers(0, 4, (2, len(centre))) * (kind != 3)
    lower = np.where(np.isin(kind, (1, 4)), -np.inf, centre - below)
    return lower, np.where(np.isin(kind, (0, 4)), np.inf, centre + above)


def random_problem(seed, size=9):
    """A small LP with whole-number data, of any status, often degenerate or rank deficient."""
    rng = np.random.default_rng(seed)
    m, n = rng.integers(0, size), rng.integers(1, size)
    A = rng.integers(-4, 5, (m, n)) * (rng.random((m, n)) < rng.uniform(0.2, 1))
    for lines in (A, A.T):
        if len(lines) > 2 and rng.random() < 0.4:
            target, first, second = rng.permutation(len(lines))[:3]
            lines[target] = rng.integers(-2, 3) * lines[first] + rng.integers(2) * lines[second]
    x = rng.integers(-3, 4, n)
    shift = rng.integers(-3, 4, m) * (rng.random() < 0.4)
    return fd.Problem(
        rng.integers(-4, 5, n) * (rng.random(n) < rng.uniform(0.3, 1.3)),
        A,
        *_random_bounds(rng, A @ x + shift, (3, 3, 2, 3, 0.5)),
        *_random_bounds(rng, x, (4, 1.5, 2, 0.5, 2)),
        offset=rng.integers(-5, 6),
        maximize=bool(rng.integers(2)),
    )
