"""The two systems against exact rational arithmetic, and the deflection's promises."""

from fractions import Fraction

import numpy as np
import pytest

from fdipa_gpu.smooth.direction import XI, direction


def exact(matrix, rhs):
    rows = [[Fraction(v) for v in (*row, last)] for row, last in zip(matrix, rhs, strict=True)]
    for k in range(len(rows)):
        pivot = next(i for i in range(k, len(rows)) if rows[i][k])
        rows[k], rows[pivot] = rows[pivot], rows[k]
        for i, row in enumerate(rows):
            if i != k:
                rows[i] = [a - b * row[k] / rows[k][k] for a, b in zip(row, rows[k], strict=True)]
    return np.array([float(row[-1] / row[k]) for k, row in enumerate(rows)])


def data(seed, n=5, m=8):
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(n, n))
    B = root @ root.T + np.eye(n)
    return B, rng.normal(size=(m, n)), -rng.uniform(0.1, 2, m), rng.uniform(0.1, 2, m), root[0]


@pytest.mark.parametrize("slack", [1.0, 1e-8, 1e-16])
def test_both_systems_are_solved_as_constraints_become_active(slack):
    B, J, g, lam, gradient = data(1)
    g[[2, 5]] *= slack
    found = direction(B, J, g, lam, gradient)
    matrix = np.block([[B, J.T], [lam[:, None] * J, np.diag(g)]])
    alpha = exact(matrix, np.r_[-gradient, np.zeros(8)])
    beta = exact(matrix, np.r_[np.zeros(5), -lam])
    assert np.r_[found.d_alpha, found.lambda_alpha] == pytest.approx(alpha, abs=1e-9)
    assert np.r_[found.d_beta, found.lambda_beta] == pytest.approx(beta, abs=1e-9)


@pytest.mark.parametrize("slack", [1e-14, 1e-200, 0.0])
def test_a_repeated_active_constraint_changes_nothing(slack):
    B, J, g, lam, gradient = data(3)
    g[0] = -slack
    once = direction(B, J, g, lam, gradient)
    twice = direction(B, np.vstack([J, 3 * J[0]]), np.r_[g, -slack], np.r_[lam, 1], gradient)
    assert twice.d_alpha == pytest.approx(once.d_alpha, abs=1e-6)
    shared = twice.lambda_alpha[0] + 3 * twice.lambda_alpha[-1]
    assert shared == pytest.approx(once.lambda_alpha[0], abs=1e-3)


@pytest.mark.parametrize("seed", range(10))
def test_the_direction_descends_and_leaves_active_constraints(seed):
    B, J, g, lam, gradient = data(seed, m=300)
    g[:3] = -1e-15
    found = direction(B, J, g, lam, gradient)
    assert gradient @ found.d <= (XI - 1e-9) * gradient @ found.d_alpha < 0
    assert (J[:3] @ found.d < 0).all()


def test_no_constraints_give_the_newton_step():
    B, J, g, lam, gradient = data(4, m=0)
    assert direction(B, J, g, lam, gradient).d == pytest.approx(-np.linalg.solve(B, gradient))
