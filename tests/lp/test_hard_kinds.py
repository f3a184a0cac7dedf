"""5,000 LPs of kinds that strain floating point, judged in exact fractions."""

import numpy as np
import pytest

import fdipa_gpu as fd
from exact import solve_exactly
from hard_kinds import KINDS, floors, single_precision
from reference import (
    PROMISE,
    highs,
    optimality_errors,
    proves_infeasible,
    proves_unbounded,
    random_problem,
)

OPTIONS = [{}, {"presolve": False}, {"vertex": True}, {"method": "simplex"}]
UNANSWERED = 1e-3  # the share that may end without an answer
PLAIN_GAPS = 0.03  # and with terms of 1e13, for whose duals no rounding passes a plain check


def assert_right(problem, solution, truth, meant=None):
    assert solution.status == ("optimal" if meant is not None else truth.status)
    if solution.status == "infeasible":
        assert proves_infeasible(problem, solution.ray)
    elif solution.status == "unbounded":
        assert proves_unbounded(problem, solution.x, solution.ray)
    else:
        objective = truth.objective if meant is None else meant
        allowed = (1e-7 if meant is None else PROMISE) * (1 + abs(objective))
        assert abs(solution.objective - objective) <= allowed + 1e-14 * abs(problem.c) @ abs(
            solution.x
        )
        assert max(optimality_errors(problem, solution.x, solution.row_duals)[:2]) <= PROMISE
        assert fd.check_solution(problem, solution).verified == "optimal"


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.__name__)
def test_no_answer_is_wrong_and_hardly_any_is_missing(kind):
    missing = gaps = 0
    for seed in range(KINDS[kind]):
        problem = kind(np.random.default_rng(seed))
        solution = fd.solve(problem, **OPTIONS[seed % 4])
        if solution.status == "numerical_error":
            missing += 1
            continue
        truth = solve_exactly(problem, solution.basis or fd.solve(problem, method="simplex").basis)
        meant = None
        if kind in (floors, single_precision) and truth.status == "infeasible":
            meant = problem.c @ problem.col_lower if kind is floors else highs(problem).objective
        assert_right(problem, solution, truth, meant)
        if solution.status == "optimal":  # as a check without compensated sums sees it
            gaps += optimality_errors(problem, solution.x, solution.row_duals)[2] > PROMISE
    assert missing <= round(UNANSWERED * KINDS[kind])
    assert gaps <= PLAIN_GAPS * KINDS[kind]


def test_the_exact_solver_agrees_with_highs():
    for seed in range(200):
        problem = random_problem(seed)
        ours, theirs = solve_exactly(problem), highs(problem)
        assert (ours.status, ours.objective) == (theirs.status, pytest.approx(theirs.objective))
