"""The LU factor of a basis, against NumPy's dense solves."""

import numpy as np
import pytest

import fdipa_gpu as fd
from fdipa_kernels.arrays import BASIC
from fdipa_kernels.cpu.lu import factorise, solves, update
from fdipa_kernels.cpu.lu.factor import new_factor
from fdipa_kernels.cpu.sparse.editable import EditableLp
from fdipa_kernels.cpu.sparse.lists import SparseVector, new_vector
from fdipa_kernels.jit import entry


@entry()
def compiled_factorise(factor, lp, ones, status):
    return factorise.factorise(factor, lp, ones, ones, status)


@entry()
def compiled_solve(factor, rhs, result, transposed):
    if transposed:
        solves.btran(factor, rhs, result, True)
    else:
        solves.ftran(factor, rhs, result, True)


@entry()
def compiled_update(factor, leaving, entering, pivot, row):
    if leaving >= 0:
        update.replace_column(factor, leaving, entering, pivot)
    else:
        update.add_row(factor, row, entering)


def packed(vector):
    index = np.flatnonzero(vector).astype(np.int32)
    return SparseVector(index, vector[index], len(index))


class Factored:
    def __init__(self, A, basic, capacity=200_000):
        (m, n), self.A = A.shape, A
        lp = EditableLp.view_of(fd.Problem(np.zeros(n), A, None, None, None, None)._program)
        self.factor, status = new_factor(n + 2 * m, capacity), np.zeros(n + m, np.int8)
        self.factor.threshold, self.factor.min_pivot, status[basic] = 0.1, 1e-10, BASIC
        self.factor.rounding = 1e-14
        self.fits = compiled_factorise(self.factor, lp, np.ones(n + m), status)

    def columns(self):
        return np.hstack([self.A, -np.eye(len(self.A))])

    def basic(self):
        return np.flatnonzero(self.factor.position[: sum(self.A.shape)] >= 0)

    def solve(self, rhs, transposed):
        result = new_vector(len(self.factor.x))
        compiled_solve(self.factor, packed(rhs), result, transposed)
        dense = np.zeros(len(self.A) if transposed else sum(self.A.shape))
        dense[result.index[: result.count]] = result.value[: result.count]
        assert not self.factor.x.any()
        assert not self.factor.marks.any()
        return dense

    def assert_solves(self, rng):
        columns, basic, m = self.columns(), self.basic(), len(self.A)
        assert len(basic) == m
        for nonzeros in (1, m):  # with marks, and without
            b, c = np.zeros(m), np.zeros(columns.shape[1])
            b[rng.permutation(m)[:nonzeros]] = c[rng.permutation(basic)[:nonzeros]] = 1
            x, y = self.solve(b, False), self.solve(c, True)
            assert abs(columns @ x - b).max() <= 1e-11 * (1 + abs(x).max())
            assert abs(y @ columns[:, basic] - c[basic]).max() <= 1e-11 * (1 + abs(y).max())


SHAPES = pytest.mark.parametrize(
    ("m", "per_column"), [(1, 1), (7, 7), (60, 60), (150, 4), (500, 1.5), (500, 3)]
)


def matrix(rng, m, n, per_column):
    return (
        rng.choice([-1, 1], (m, n))
        * rng.uniform(0.8, 1.2, (m, n))
        * (rng.random((m, n)) < per_column / m)
    )


@SHAPES
def test_solves_hold_through_new_columns_and_new_rows(m, per_column):
    rng, n = np.random.default_rng(m), 2 * m
    lu = Factored(matrix(rng, m, n, per_column), rng.permutation(n + m)[:m])
    lu.assert_solves(rng)
    for step in range(40):
        basic, total = lu.basic(), sum(lu.A.shape)
        if step % 8 == 7 and len(lu.A) < 2 * m:
            row = np.append(matrix(rng, n, 1, per_column), np.zeros(total - n))
            entries = packed(np.where(np.isin(np.arange(total), basic), row, 0))
            compiled_update(lu.factor, -1, total, 0.0, entries)
            lu.A = np.vstack([lu.A, row[:n]])
        else:
            entering = int(rng.choice(np.setdiff1d(np.arange(total), basic)))
            column = lu.solve(lu.columns()[:, entering], False)
            if not column.any():
                continue
            leaving = int(abs(column).argmax())
            lu.solve(np.eye(total)[leaving], True)
            compiled_update(lu.factor, leaving, entering, column[leaving], new_vector(0))
        lu.assert_solves(rng)


@SHAPES
@pytest.mark.parametrize("count", [0, 0.5, 1, 2])
def test_any_set_of_columns_keeps_its_rank_and_gets_slacks_for_the_rest(m, per_column, count):
    rng = np.random.default_rng(m)
    A = matrix(rng, m, 2 * m, per_column).round()
    A[:, 1::3] = (A[:, 0::3] - np.roll(A[:, 0::3], 1, axis=1))[:, : A[:, 1::3].shape[1]]
    chosen = np.arange(int(count * m))
    lu = Factored(A, chosen)
    lu.assert_solves(rng)
    rank = np.linalg.matrix_rank(A[:, chosen]) if len(chosen) else 0
    assert np.count_nonzero(lu.basic() < 2 * m) == rank


def test_an_arrowhead_gets_no_fill():
    A = 4 * np.eye(300)
    A[0], A[:, 0], A[0, 0] = 1, 1, 400
    factor = Factored(A, np.arange(300)).factor
    assert factor.lower.used + factor.upper.used <= 2 * 299 + 60  # the dense end has a few more


@pytest.mark.parametrize("capacity", [10, 1500, 2500])
def test_lack_of_room_is_reported(capacity):
    A = np.eye(150) + matrix(np.random.default_rng(0), 150, 150, 4)
    assert not Factored(A, np.arange(150), capacity).fits
