"""Very tall LPs are solved on a growing subset of their rows."""

from collections import Counter

import numpy as np
import pytest

import fdipa_gpu as fd
from bench.lp.chebyshev import FITS
from fdipa_gpu.lp import constraint_generation
from reference import assert_solved, highs, primal_error


def solve(problem, **options):
    phases = Counter()
    return fd.solve(problem, callback=lambda i: phases.update([i.phase]), **options), phases


@pytest.mark.parametrize("build", FITS.values())
def test_a_fit_never_needs_all_its_rows(build):
    problem = build(12_000, 12)
    solution, phases = solve(problem)
    assert_solved(problem, solution, "optimal", highs(problem).objective)
    assert set(phases) == {"subset"}
    assert np.count_nonzero(solution.row_duals) < 1000


def tall(seed):
    """With equations, ranges, and a few rows on which the status hangs."""
    rng, m, n = np.random.default_rng(seed), 900, 3
    A, x = rng.normal(size=(m, n)), rng.normal(size=n)
    A[:, 0] = -abs(A[:, 0])
    lower, upper = np.full(m, -np.inf), A @ x + rng.random(m)
    for i in rng.choice(m, seed % 3):
        lower[i] = upper[i] - rng.choice([0, 1, 30])
    if seed % 4 == 0:
        A[-1], lower[-1], upper[-1] = A[0], upper[0] + 1, np.inf
    return fd.Problem(
        [1, *rng.normal(size=2)], A, lower, upper, None, None, maximize=True, offset=7
    )


def test_every_status_is_that_of_the_whole_lp(monkeypatch):
    monkeypatch.setattr(constraint_generation, "ADVANTAGE", 0.0)
    seen, spared = Counter(), Counter()
    for seed in range(60):
        problem = tall(seed)
        truth, (solution, phases) = highs(problem), solve(problem, presolve=seed % 5 > 0)
        assert_solved(problem, solution, truth.status, truth.objective)
        seen[truth.status] += 1
        spared[truth.status] += "subset" in phases and "main" not in phases
    assert min(seen["unbounded"], spared["optimal"], spared["infeasible"]) >= 5


def test_a_stop_returns_a_point_of_the_whole_lp():
    problem = FITS["Noisy plane"](12_000, 12)
    solution = fd.solve(problem, callback=lambda i: i.iteration == 15)
    assert (solution.status, solution.iterations) == ("interrupted", 15)
    assert solution.row_duals.shape == (12_000,)
    assert 0 < solution.primal_residual == pytest.approx(primal_error(problem, solution.x))


def test_a_limit_that_suffices_for_the_whole_lp_is_kept():
    solution, phases = solve(FITS["Noisy plane"](12_000, 12), max_iter=25)
    assert (solution.status, set(phases)) == ("optimal", {"main"})


def test_the_callback_sees_the_users_sense():
    fit = FITS["Noisy plane"](12_000, 12)
    problem = fd.Problem(-fit.c, fit.A, None, fit.row_upper, None, None, maximize=True)
    log = []
    solution = fd.solve(problem, callback=lambda i: log.append((i.objective, problem.c @ i.x)))
    assert log[-1] == pytest.approx((solution.objective, solution.objective))
