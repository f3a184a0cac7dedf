"""Nothing is believed unchecked: wrong answers from any stage must not get through."""

import numpy as np
import pytest

import fdipa_gpu as fd
from fdipa_gpu.lp import strategy
from fdipa_gpu.lp.simplex.finishing import Finishing
from fdipa_gpu.lp.task import NoPresolve
from fdipa_gpu.lp.verify import certificates
from fdipa_gpu.lp.verify.residuals import kkt_residuals
from reference import assert_solved

DIET = fd.Problem([2, 3, 9], [[1, 1, 1], [1, -1, 2]], [4, -np.inf], [np.inf, 2], 0, None)
X, Y = np.array([3.0, 1, 0]), np.array([2.5, -0.5])


@pytest.mark.parametrize(
    ("x", "y", "failing"),
    [
        (X, Y, set()),
        (X + np.array([3e-3, -2e-3, 0]), Y, {"primal"}),
        (X, Y + np.array([1e-3, -2e-3]), {"dual"}),
        (X + np.array([0, 1e-3, 0]), Y, {"gap"}),
        (X * np.nan, Y, {"primal", "dual", "gap"}),
        (X, Y * np.nan, {"primal", "dual", "gap"}),
    ],
)
def test_each_error_is_seen(x, y, failing):
    point = kkt_residuals(DIET._program, 0.0, x, y)
    assert {name for name in ("primal", "dual", "gap") if getattr(point, name) > 1e-9} == failing


def test_a_huge_row_does_not_excuse_a_small_one():
    problem = fd.Problem([0, 0], np.eye(2), [1e12, 1], [1e12, 1], 0, None)
    assert kkt_residuals(problem._program, 0.0, np.array([1e12, 1.001]), np.zeros(2)).primal > 1e-4


def test_terms_that_cancel_excuse_only_their_rounding():
    problem = fd.Problem([0, 0], [[1, -1]], 1, 1, None, None)
    for miss, passes in ((0.4, False), (1e-4, True)):
        x = np.array([1e9 + 1 + miss, 1e9])
        assert (kkt_residuals(problem._program, 0.0, x, np.zeros(1)).primal == 0) == passes
        assert bool(fd.check_solution(problem, fd.Claim(format="", x=x))) == passes
    problem = fd.Problem([1], [[1e9], [-1e9]], 0, 0, None, None)
    assert kkt_residuals(problem._program, 0.0, np.zeros(1), np.ones(2)).dual == 0.5


def test_noise_is_pruned_from_a_farkas_ray():
    problem = fd.Problem(
        [0, 0], [[1, 0], [1, 0], [0, 1]], [2, -np.inf, 0], [np.inf, 1, 0], None, None
    )
    ray = certificates.farkas_ray(problem._program, np.array([5, -5, 1e-6]))
    assert list(ray) == [1, -1, 0]


def test_nearly_rays_are_refused():
    far = fd.Problem([0], [[1e-8]], 1, None, 0, None)
    assert certificates.farkas_ray(far._program, np.ones(1)) is None
    bounded = fd.Problem([-1], [[1e-8]], None, 1, 0, None)
    assert certificates.improving_ray(bounded._program, np.ones(1)) is None
    touching = fd.Problem([0, 0], [[1, 1]], 0.1 + 0.2, None, 0, 0.15)
    assert certificates.farkas_ray(touching._program, np.ones(1)) is None


class Faulty(NoPresolve):
    def point(self, x, y):
        return x + 1e-3, y


class Hasty(NoPresolve):
    farkas_ray = np.array([1.0, -1.0])


class Hopeful(NoPresolve):
    improving_ray = np.array([1.0, 1.0, 0.0])


@pytest.mark.parametrize("presolver", [Faulty, Hasty, Hopeful])
def test_a_wrong_presolve_leads_to_pivots_or_to_a_solve_without_it(presolver, monkeypatch):
    monkeypatch.setattr(strategy, "presolve", presolver)
    assert_solved(DIET, fd.solve(DIET), "optimal", 9)
    monkeypatch.setattr(Finishing, "after_stall", lambda self, last: None)
    phases = []
    solution = fd.solve(DIET, callback=lambda it: phases.append(it.phase))
    assert_solved(DIET, solution, "optimal", 9)
    assert phases[-1] == "retry"
