import copy
import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import settings, strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

import fdipa_gpu as fd
from reference import assert_solved, assert_vertex, highs, random_problem

SEEDS = st.integers(0, 10**6)
METHODS = st.sampled_from(["auto", "simplex", "fdipa"])


class Edits(RuleBasedStateMachine):
    """Every edit is made to a Model and to plain arrays, and HiGHS solves the arrays."""

    @initialize(seed=SEEDS, presolve=st.booleans(), boxed=st.booleans(), method=METHODS)
    def begin(self, seed, presolve, boxed, method):
        problem, self.method, self.waiting = random_problem(seed, 9 + seed % 2 * 20), method, 0
        if boxed:  # most sequences should have optima to start warm from
            problem = problem.replace(col_lower=-4, col_upper=4)
        self.model = fd.Model(problem, presolve=presolve, method=method)
        self.A, self.c = problem.A.toarray(), problem.c.copy()
        self.rows = np.column_stack([problem.row_lower, problem.row_upper])
        self.columns = np.column_stack([problem.col_lower, problem.col_upper])
        self.rest = {"offset": problem.offset, "maximize": problem.maximize}

    def expected(self):
        return fd.Problem(self.c, self.A, *self.rows.T, *self.columns.T, **self.rest)

    @staticmethod
    def bounds(rng, count):
        pairs = np.column_stack([rng.integers(-8, 2, count), rng.integers(0, 9, count)])
        return np.where(rng.random((count, 2)) < 0.3, [-np.inf, np.inf], np.sort(pairs))

    @rule(seed=SEEDS, count=st.integers(0, 6), sparse=st.booleans())
    def add_rows(self, seed, count, sparse):
        rng = np.random.default_rng(seed)
        A, bounds = rng.integers(-2, 3, (count, len(self.c))), self.bounds(rng, count)
        added = self.model.add_rows(sp.csr_array(A) if sparse else A, *bounds.T)
        assert added == range(len(self.A), len(self.A) + count)
        self.A, self.rows = np.vstack([self.A, A]), np.vstack([self.rows, bounds])

    @rule(seed=SEEDS, count=st.integers(1, 3))
    def add_columns(self, seed, count):
        rng = np.random.default_rng(seed)
        A, c = rng.integers(-2, 3, (len(self.A), count)), rng.integers(-3, 4, count)
        bounds = self.bounds(rng, count)
        self.model.add_columns(c, A, *bounds.T)
        self.A, self.c = np.hstack([self.A, A]), np.append(self.c, c)
        self.columns = np.vstack([self.columns, bounds])

    @rule(seed=SEEDS)
    def delete_rows(self, seed):
        gone = np.random.default_rng(seed).random(len(self.A)) < 0.4
        self.model.delete_rows(gone)
        self.A, self.rows = self.A[~gone], self.rows[~gone]

    @rule(seed=SEEDS)
    def delete_columns(self, seed):
        gone = np.random.default_rng(seed).random(len(self.c)) < 0.25
        self.model.delete_columns(np.flatnonzero(gone)[::-1])
        self.A, self.c, self.columns = self.A[:, ~gone], self.c[~gone], self.columns[~gone]

    @rule(seed=SEEDS, size=st.sampled_from([2**-10, 0.125, 4]))
    def change_costs(self, seed, size):
        self.c = self.c + size * np.random.default_rng(seed).integers(-1, 2, len(self.c))
        self.model.set_costs(self.c)

    @rule(seed=SEEDS)
    def change_sides(self, seed):
        rng = np.random.default_rng(seed)
        rows = rng.permutation(len(self.A))[:2]
        self.rows[rows] = self.bounds(rng, len(rows))
        self.model.set_row_bounds(*self.rows[rows].T, rows=rows)

    @rule(seed=SEEDS)
    def change_upper_bounds(self, seed):
        rng = np.random.default_rng(seed)
        columns = rng.permutation(len(self.c))[:2]
        self.columns[columns, 1] = self.bounds(rng, len(columns))[:, 1]
        self.model.set_col_bounds(upper=self.columns[columns, 1], columns=columns)

    @rule(seed=SEEDS, count=st.integers(0, 5))
    def change_coefficients(self, seed, count):
        rng = np.random.default_rng(seed)
        rows, columns = np.divmod(rng.permutation(self.A.size)[:count], max(len(self.c), 1))
        self.A[rows, columns] = rng.integers(-2, 3, len(rows))
        self.model.set_coefficients(rows, columns, self.A[rows, columns])

    @rule(edits=st.integers(2, 4))
    def edit_without_solving(self, edits):
        self.waiting = edits

    @rule(how=st.sampled_from([copy.copy, copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m))]))
    def go_on_with_a_copy(self, how):
        self.model = how(self.model)

    @rule(method=METHODS, warm=st.booleans())
    def solve_another_way(self, method, warm):
        truth = highs(problem := self.expected())
        solution = self.model.solve(method=method, warm=warm)
        assert_solved(problem, solution, truth.status, truth.objective)

    @rule(gap=st.sampled_from([0.1, 1e-3]))
    def central_point(self, gap):
        point, truth = self.model.central_point(gap), highs(self.expected())
        assert point.status == truth.status
        if truth.status == "optimal":
            sign, size = -1 if self.rest["maximize"] else 1, 1 + abs(point.objective)
            assert sign * (point.bound - truth.objective) <= 1e-7 * size
            assert sign * (point.objective - point.bound) <= gap * size
            assert point.primal_residual <= 1e-6

    @rule()
    def interrupt(self):
        assert self.model.solve(max_iter=1).iterations <= 1

    @invariant()
    def keeps_its_promises(self):
        problem = self.expected()
        assert np.array_equal(self.model.problem.A.toarray(), self.A)
        self.waiting -= 1
        if self.waiting < 0:
            truth, cold, solution = highs(problem), fd.solve(problem), self.model.solve()
            check = assert_solved if self.method == "fdipa" else assert_vertex
            check(problem, solution, truth.status, truth.objective)
            check(problem, solution, cold.status, cold.objective)
            assert "no verified" not in solution.message


TestEdits = Edits.TestCase
TestEdits.settings = settings(max_examples=150, stateful_step_count=25)


@pytest.fixture
def model():
    names = {"row_names": ["demand", "R2"], "col_names": ["x", "y"]}
    return fd.Model(fd.Problem([2, 3], [[1, 1], [1, -1]], [4, -9], [9, 2], 0, None, **names))


def damaged(kind, index):
    A = sp.csr_array([[1.0, 0]])
    A.indices = np.array([index], kind)
    return A


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda m: m.add_rows([1, 2, 3], 0, 1), "A has 3 columns, but the model has 2"),
        (lambda m: m.add_rows([[1, np.nan]], 0, 1), r"A\[0, 1\] is nan"),
        (lambda m: m.add_rows([1, 2], [0, 0], 1), r"lower has shape \(2,\), but A has 1 rows"),
        (lambda m: m.add_rows([1, 2], 0, -np.inf), r"upper\[0\] is -inf"),
        (lambda m: m.add_rows(3, 0, 1), "a matrix or a vector"),
        (lambda m: m.add_rows([1, 2], 0, 1, names=["demand"]), "'demand', which is in the model"),
        (lambda m: m.add_columns(1, [1, 2, 3], 0, 1), "A has 3 rows, but the model has 2"),
        (lambda m: m.add_columns([1, 2], [1, 2], 0, 1), "A has 1 columns, but c has 2"),
        (lambda m: m.add_columns(np.inf, [1, 2], 0, 1), "costs must be finite"),
        (lambda m: m.delete_rows(2), r"rows\[0\] is 2: there are 2 rows"),
        (lambda m: m.delete_rows([1, -1]), "given twice"),
        (lambda m: m.delete_rows(None), "which to delete"),
        (lambda m: m.delete_columns([0.5]), "must be indices"),
        (lambda m: m.delete_columns(slice(0.5)), "columns must be indices"),
        (lambda m: m.delete_columns([[0], [0, 1]]), "columns must be indices"),
        (lambda m: m.delete_columns([True]), "a mask of length 2"),
        (lambda m: m.set_costs([1, 2, 3]), "2 columns are to be set"),
        (lambda m: m.set_costs(np.nan, columns=1), "costs must be finite"),
        (lambda m: m.set_row_bounds(0, np.nan), r"upper\[0\] is nan"),
        (lambda m: m.set_col_bounds([1, 2], columns=0), "1 columns are to be set"),
        (lambda m: m.set_coefficients([0, 1], [0, 1, 1], 1), "2 indices, but columns has 3"),
        (lambda m: m.set_coefficients(0, [1, -1], 1), r"A\[0, 1\] is given twice"),
        (lambda m: m.set_coefficients(2, 0, 1), r"rows\[0\] is 2: there are 2 rows"),
        (lambda m: m.set_coefficients(0, [0, 1], [1, np.inf]), r"values\[1\] is inf"),
        (lambda m: m.set_coefficients(0, [0, 1], [1, 2, 3]), "2 entries are to be set"),
        (lambda m: m.set_coefficients(None, 0, 1), "the row and the column of each entry"),
        (lambda m: m.set_costs([1, 2], columns=np.array([1, 1])), "given twice"),
        (lambda m: m.set_costs(1, columns=np.array([2])), "there are 2 columns"),
        (lambda m: m.add_rows(damaged(np.int32, 2), 0, 1), "not a valid sparse matrix"),
        (lambda m: m.add_rows(damaged(np.int64, 2**32), 0, 1), "not a valid sparse matrix"),
        (lambda m: m.solve(basis=fd.Basis([1], [1])), "basis has 1 row and 1 column"),
        (lambda m: m.solve(tolerance=1), "no option 'tolerance'"),
        (lambda m: m.central_point(0), "gap must be"),
        (lambda m: m.central_point(variant="classic"), "needs variant='tuned'"),
    ],
)
def test_a_refused_edit_changes_nothing(model, edit, message):
    before = model.problem
    with pytest.raises(ValueError, match=message):
        edit(model)
    assert model.problem is before


def test_sparse_rows_may_be_unsorted_and_hold_duplicates_and_zeros(model):
    model.add_rows(sp.csr_array(([1.0, 2, 3, 0], [1, 0, 1, 0], [0, 3, 4]), (2, 2)), 0, 1)
    model.add_rows(sp.csr_array(([0.0, 5], [0, 1], [0, 2]), (1, 2)), 0, 1)
    assert model.problem.A.toarray()[2:].tolist() == [[2, 4], [0, 0], [0, 5]]
    assert model.problem.A.nnz == 7


def test_names_follow_their_lines(model):
    model.add_rows([[1, 0], [0, 1]], None, 5)
    model.add_columns(1, None, 0, 1, names=["z"])
    assert not model.add_rows([], [], [])
    assert not model.add_columns([], [], [], [])
    model.delete_rows(1)
    model.delete_columns(0)
    assert model.problem.row_names == ("demand", "R3", "R4")
    assert model.problem.col_names == ("y", "z")
    assert repr(model) == "<Model: minimise, 3 rows, 2 columns, 2 nonzeros>"


def test_nothing_that_the_caller_holds_is_shared(model):
    before, costs, twin = model.problem, np.array([3.0, 2.0]), copy.copy(model)
    model.set_costs(costs)
    costs[:] = 0
    model.solve().x[:] = np.nan
    twin.add_columns(-1, [0, 0], 0, 1)
    assert list(before.c) == [2, 3]
    assert model.solve().objective == pytest.approx(8)
    assert pickle.loads(pickle.dumps(model)).solve().objective == pytest.approx(8)
    assert twin.solve().objective == pytest.approx(8)


def test_an_edit_during_a_solve_waits_for_the_next(model):
    def add_a_column(iteration):
        model.add_columns(-1, None, 0, 1)

    first = model.solve(presolve=False, callback=add_a_column)
    assert first.objective == pytest.approx(9)
    assert model.solve().objective == pytest.approx(9 - first.iterations)
