import numpy as np
import pytest

import fdipa_gpu as fd
from fdipa_gpu.benchmark.highs import load_highs
from reference import random_problem


def nondegenerate(seed):
    """With every kind of row, and with columns in very different units."""
    rng, m, n = np.random.default_rng(seed), 8, 12
    units = 10 ** rng.uniform(-2, 2, n)
    A, x = rng.normal(size=(m, n)) * units, rng.uniform(0.2, 0.8, n) / units
    kind, room = rng.integers(4, size=m), rng.uniform(0.1, 2, (2, m))
    lower = A @ x - np.choose(kind, [0, np.inf, room[0], room[0]])
    upper = A @ x + np.choose(kind, [0, room[1], np.inf, room[1]])
    return fd.Problem(
        rng.normal(size=n) * units, A, lower, upper, 0, 1 / units, maximize=seed % 2 == 1
    )


@pytest.mark.parametrize("seed", range(30))
def test_it_agrees_with_highs(seed):
    problem = nondegenerate(seed)
    solution, solver = fd.solve(problem, vertex=True), load_highs(problem, problem.c)
    solver.run()
    ours, theirs = fd.ranging(problem, solution), solver.getRanging()[1]
    cost = np.column_stack([theirs.col_cost_dn.value_, theirs.col_cost_up.value_])[:12]
    rhs = np.column_stack([theirs.row_bound_dn.value_, theirs.row_bound_up.value_])
    active = solution.basis.rows != fd.Basis.BASIC
    assert ours.cost == pytest.approx(cost, rel=1e-7, abs=1e-9)
    assert ours.rhs[active] == pytest.approx(rhs[active], rel=1e-7, abs=1e-9)


def test_the_basis_stays_optimal_to_each_end_of_an_interval_and_no_further():
    for seed in range(150):
        problem = random_problem(seed)
        solution = fd.solve(problem, vertex=True)
        if solution.basis is None:
            continue
        ranges, activity = fd.ranging(problem, solution), problem.A @ solution.x

        def stays(basis=solution.basis, problem=problem, **changes):
            found = fd.solve(problem.replace(**changes), basis=basis)
            moved = found.basis is None or found.pivots
            free = problem.col_lower < problem.col_upper
            return not moved and np.array_equal(found.basis.columns[free], basis.columns[free])

        for (j, end), value in np.ndenumerate(ranges.cost):
            for step, expected in ((0, True), (0.01 * (2 * end - 1), False)):
                c = problem.c.copy()
                c[j] = np.clip(value, -1e6, 1e6) + step
                if np.isfinite(value) or expected:
                    unchanged = stays(c=c) and same_rows(problem.replace(c=c), solution.basis)
                    assert unchanged == expected
        for (i, end), value in np.ndenumerate(ranges.rhs):
            lower, upper = problem.row_lower[i], problem.row_upper[i]
            status = solution.basis.rows[i]
            nearer_lower = (
                activity[i] - lower <= upper - activity[i] if status == 1 else status == 0
            )
            for step, expected in ((0, True), (0.01 * (2 * end - 1), False)):
                bounds = {
                    "row_lower": problem.row_lower.copy(),
                    "row_upper": problem.row_upper.copy(),
                }
                for name in bounds:
                    if lower == upper or nearer_lower == (name == "row_lower"):
                        bounds[name][i] = value + step
                if np.isfinite(value):
                    assert stays(**bounds) == expected


def same_rows(problem, basis):
    ranged = problem.row_lower < problem.row_upper
    return np.array_equal(fd.solve(problem, basis=basis).basis.rows[ranged], basis.rows[ranged])


def test_it_needs_an_optimal_basis_of_this_problem():
    problem = nondegenerate(0)
    for other, solution, message in [
        (problem, fd.solve(problem), "solve with vertex=True"),
        (problem, fd.solve(problem, max_iter=1), "this one is iteration_limit"),
        (problem, None, "solution must be a Solution"),
        (problem.replace(c=-problem.c), fd.solve(problem, vertex=True), "not optimal for this"),
        (
            fd.Problem([1], None, None, None, 0, 1),
            fd.solve(problem, vertex=True),
            "basis has 8 rows",
        ),
    ]:
        with pytest.raises(ValueError, match=message):
            fd.ranging(other, solution)
