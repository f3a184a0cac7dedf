"""Tall LPs are solved through their duals, and dense columns through a block."""

from collections import Counter

import numpy as np
import pytest

import fdipa_gpu as fd
from fdipa_gpu.lp.forms import dual
from reference import assert_solved, highs, random_problem


def test_every_status_comes_back_from_the_dual(monkeypatch):
    monkeypatch.setattr(dual, "ADVANTAGE", 0.0)
    seen = Counter()
    for seed in range(1200):
        problem = random_problem(seed)
        if dual.cheaper_dual(problem._program):
            truth, phases = highs(problem), set()
            solution = fd.solve(
                problem, presolve=False, callback=lambda i, p=phases: p.add(i.phase)
            )
            assert_solved(problem, solution, truth.status, truth.objective)
            seen[truth.status] += "retry" not in phases
    assert min(seen[status] for status in ("optimal", "infeasible", "unbounded")) >= 20


@pytest.mark.parametrize(("rows", "columns"), [(900, 30), (700, 300), (270, 600)])
def test_dense_lps(rows, columns):
    rng = np.random.default_rng(rows)
    A = rng.standard_normal((rows, columns)) * (rng.random((rows, columns)) < 0.9)
    lower = np.where(np.arange(rows) < 3, 1, -np.inf)  # a few equations
    problem = fd.Problem(rng.standard_normal(columns), A, lower, 1, -2, 2, offset=5, maximize=True)
    log = []
    solution = fd.solve(problem, callback=lambda i: log.append((i, problem.c @ i.x + 5)))
    assert_solved(problem, solution, "optimal", highs(problem).objective)
    last, objective = log[-1]
    assert [last.objective, last.dual_objective] == pytest.approx([objective, objective])
    assert {i.phase for i, _ in log} == {"main"}
