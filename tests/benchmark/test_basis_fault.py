"""The independent check of a basis accepts a true one, and names each kind of fault."""

from dataclasses import replace

import numpy as np
import pytest

import fdipa_gpu as fd
from fdipa_gpu.benchmark.checks import basis_fault

PROBLEM = fd.Problem([3, 2, -1], [[2, 1, 1], [1, 1, 0]], None, [10, 8], 0, None, maximize=True)


def claimed(problem, x, y, columns, rows):
    parts = {
        "x": np.array(x, float),
        "row_duals": np.array(y, float),
        "basis": fd.Basis(columns, rows),
    }
    return replace(fd.solve(problem), **parts)


def test_a_vertex_passes_and_an_interior_answer_does_not():
    assert basis_fault(PROBLEM, fd.solve(PROBLEM, vertex=True)) == ""
    assert basis_fault(PROBLEM, fd.solve(PROBLEM)) == "there is no basis"


@pytest.mark.parametrize(
    ("x", "y", "columns", "rows", "fault"),
    [
        ([2, 6, 0], [1, 1], [1, 1, 0], [2, 2], ""),
        ([2, 6, 0], [1, 1], [1, 1], [2, 2], "the basis has 2 rows and 2 columns"),
        ([2, 6, 0], [1, 1], [1, 1, 1], [2, 2], "3 variables are basic, not 2"),
        ([2, 6, 1e-15], [1, 1], [1, 1, 0], [2, 2], "column 2 is nonbasic, but not on that bound"),
        ([2, 6, 0], [1, 1], [1, 1, 3], [2, 2], "column 2 is nonbasic, but not on that bound"),
        ([2, 6, 0], [1, 1], [1, 1, 0], [2, 0], "row 1 is nonbasic, but not on that bound"),
        ([2, 5.999, 0], [1, 1], [1, 1, 0], [2, 2], "row 0 is nonbasic, but not on that bound"),
        (
            [2, 6, 0],
            [0.5, 2],
            [1, 1, 0],
            [2, 2],
            "column 1 is basic, but its reduced cost is not zero",
        ),
        ([2, 6, 0], [1, 1], [1, 1, 0], [2, 1], "3 variables are basic, not 2"),
        ([5, 0, 0], [1, 1], [1, 0, 0], [2, 1], "row 1 is basic, but its reduced cost is not zero"),
    ],
)
def test_each_fault_is_named(x, y, columns, rows, fault):
    assert basis_fault(PROBLEM, claimed(PROBLEM, x, y, columns, rows)) == fault


@pytest.mark.parametrize(
    ("A", "singular"),
    [
        ([[1, 0], [2, 0]], True),
        ([[1, 2], [2, 4]], True),
        ([[0.1, 0.7], [0.3, 2.1]], True),
        ([[1e-20, 1], [2e-20, 1]], False),
    ],
)
def test_dependent_columns_are_singular_but_poorly_scaled_ones_are_not(A, singular):
    problem = fd.Problem([0, 0], A, 0, 0, 0, 1)
    fault = basis_fault(problem, claimed(problem, [0, 0], [0, 0], [1, 1], [0, 0]))
    assert fault == ("the basis is singular" if singular else "")
