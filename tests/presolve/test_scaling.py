import numpy as np
import pytest

import fdipa_gpu as fd
from fdipa_gpu.options import CHOICES
from fdipa_presolve.scaling import TECHNIQUES, scale_factors


def factors(A, technique):
    problem = fd.Problem(np.zeros(A.shape[1]), A, None, None, None, None)
    return scale_factors(problem._program.matrix, len(A), technique)


def test_every_technique_is_offered():
    assert set(TECHNIQUES) == {*CHOICES["scaling"], "simplex"}


@pytest.mark.parametrize("technique", [name for name in TECHNIQUES if name != "none"])
def test_bad_units_are_undone_in_powers_of_two(technique):
    rng = np.random.default_rng(0)
    A = rng.uniform(1, 2, (8, 12)) * 10 ** rng.uniform(-6, 6, (8, 1)) * 10 ** rng.uniform(-1, 1, 12)
    A[2] = A[:, 5] = 0
    rows, columns = factors(A, technique)
    assert np.all(np.frexp(np.concatenate([rows, columns]))[0] == 0.5)
    scaled = (rows[:, None] * A * columns)[A != 0]
    assert scaled.max() / scaled.min() < (500 if technique == "ruiz" else 16)
    assert rows[2] == columns[5] == 1


STATISTICS = {
    "arithmetic": np.mean,
    "entropy": np.mean,
    "buchet-1": lambda v: np.sqrt(v.sum() / (1 / v).sum()),
    "buchet-2": lambda v: ((v**2).sum() / (v**-2).sum()) ** 0.25,
    "buchet-inf": lambda v: np.sqrt(v.max() * v.min()),
    "equilibration": np.max,
    "geometric": lambda v: np.exp(np.log(v).mean()),
    "ruiz": np.max,
    "auto": np.max,
}
ROW = np.array([1.0, 2.0, 2.0, 2.0, 2.0, 2.0, 2.0, 4096.0])


@pytest.mark.parametrize("technique", sorted(set(TECHNIQUES) - {"ruiz", "auto", "simplex"}))
def test_a_row_is_divided_by_its_statistic(technique):
    divisor = 1 if technique == "none" else STATISTICS[technique](ROW)
    assert factors(ROW[None], technique)[0] == [2 ** -np.round(np.log2(divisor))]


def scaled_nonzeros(technique):
    """Of each row and column of a sparse matrix that one pass cannot balance."""
    rng = np.random.default_rng(2)
    A = 10 ** rng.uniform(-3, 3, (10, 14)) * (rng.random((10, 14)) < 0.4)
    rows, columns = factors(A, technique)
    scaled = rows[:, None] * A * columns
    return [vector[vector > 0] for vector in (*scaled, *scaled.T)]


@pytest.mark.parametrize("technique", STATISTICS)
def test_the_passes_bring_the_statistic_of_every_row_and_column_to_one(technique):
    """Rounding a row's factor and a column's to powers of two can cost a factor of 2."""
    worst = max(abs(np.log2(STATISTICS[technique](v))) for v in scaled_nonzeros(technique))
    assert worst > 2 if technique == "arithmetic" else worst <= 1  # that one makes a single pass


def test_auto_also_narrows_the_range_that_ruiz_leaves():
    auto, ruiz = (np.concatenate(scaled_nonzeros(name)) for name in ("auto", "ruiz"))
    assert auto.max() / auto.min() < ruiz.max() / ruiz.min() / 10
