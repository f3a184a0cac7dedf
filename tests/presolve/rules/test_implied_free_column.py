import numpy as np
import pytest
from numpy import inf

import fdipa_gpu as fd
from fdipa_presolve.tape import Kind
from presolve.round_trip import check_reduction


@pytest.mark.parametrize("cost", [0.25, -1, 0])
@pytest.mark.parametrize(("lower", "upper"), [(1, 1), (1, 5)])
def test_singleton_takes_its_row_along(cost, lower, upper):
    A = [[1, 2, 0], [3, 1, 0], [-1, -1, 2]]
    problem = fd.Problem([1, 1, cost], A, [2, 3, lower], [8, 9, upper], 0, [9, 9, 20])
    check_reduction(problem, (2, 2), Kind.SUBSTITUTION)


def test_singleton_whose_bound_can_bind_stays():
    A = [[1, 2, 0], [3, 1, 0], [-1, -1, 2]]
    check_reduction(fd.Problem([1, 1, -9], A, [2, 3, 1], [8, 9, 1], 0, [9, 9, 2]), (3, 3))


def test_bounds_may_follow_from_different_rows():
    A = [[1, 2, 0], [3, 1, 1], [-1, -1, 1]]
    problem = fd.Problem([1, 1, -3], A, [2, 3, 1], [8, 9, 1], 0, [9, 9, 9])
    check_reduction(problem, (2, 2), Kind.SUBSTITUTION)


def test_huge_bound_does_not_hide_the_other_terms():
    A = [[1, 2, 0], [3, 1, 0], [1, 1, 1]]
    problem = fd.Problem([1, 1, 9], A, [2, 3, 2], [8, 9, 2], 0, [9, 9, 1e19])
    check_reduction(problem, (3, 3))


@pytest.mark.parametrize(("size", "rows_left"), [(4, 3), (9, 9)])
def test_free_column_is_substituted_only_with_little_fill(size, rows_left):
    A = np.random.default_rng(0).uniform(1, 2, (size, size))
    rhs, bound = A.sum(axis=1), np.r_[inf, np.full(size - 1, 5)]
    room = np.r_[0, np.ones(size - 1)]
    problem = fd.Problem(np.ones(size), A, rhs, rhs + room, -bound, bound)
    check_reduction(problem, (rows_left, rows_left))
