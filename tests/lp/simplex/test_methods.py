"""The simplex method and crossover, through `fd.solve`."""

import itertools
import signal
from collections import defaultdict

import numpy as np
import pytest
import scipy.sparse as sp

import fdipa_gpu as fd
from fdipa_gpu.lp.simplex import driver, workspace
from fdipa_gpu.lp.verify.verifier import Verifier
from reference import assert_solved, assert_vertex, highs, random_problem

WAYS = pytest.mark.parametrize("options", [{"method": "simplex"}, {"vertex": True}], ids=str)


def covering(rows, columns, seed=0):
    rng = np.random.default_rng(seed)
    A = (rng.random((rows, columns)) < 8 / rows) | np.eye(rows, columns, dtype=bool)
    return fd.Problem(rng.integers(5, 15, columns), A, 1, None, 0, None)


@WAYS
@pytest.mark.parametrize("size", [9, 40])
@pytest.mark.parametrize("units", [0, 4])
def test_random_lps_of_every_status(options, size, units):
    for seed in range(300):
        problem, rng = random_problem(seed, size), np.random.default_rng(seed)
        truth, (r, s) = highs(problem), (10 ** rng.uniform(-units, units, k) for k in problem.shape)
        problem = problem.replace(
            c=problem.c * s,
            A=problem.A.toarray() * r[:, None] * s,
            row_lower=problem.row_lower * r,
            row_upper=problem.row_upper * r,
            col_lower=problem.col_lower / s,
            col_upper=problem.col_upper / s,
        )
        assert_vertex(problem, fd.solve(problem, **options), truth.status, truth.objective)


@WAYS
def test_entries_down_to_rounding_error_do_not_spoil_the_scaling(options):
    for seed in range(150):
        problem, rng = random_problem(seed, 25), np.random.default_rng(seed)
        A = problem.A.toarray() * 10 ** -(rng.exponential(8, problem.shape) * (seed % 5 / 4))
        problem = problem.replace(A=A * rng.uniform(1, 2, A.shape), row_lower=None, row_upper=1)
        problem = problem.replace(col_lower=-50, col_upper=50)
        assert_vertex(problem, fd.solve(problem, **options), "optimal")


@WAYS
def test_a_far_bound_is_used_only_if_the_optimum_needs_it(options):
    problem = fd.Problem([1, 1, -1e-6], [[1, 1, 0]], 0.2, None, -1e9, 1e9)
    solution = fd.solve(problem, **options, presolve=False)
    assert_vertex(problem, solution, "optimal", -999.8)
    assert sorted(solution.x) == [0, 0.2, 1e9]


def test_any_basis_is_repaired():
    for seed in range(400):
        problem, rng = random_problem(seed, 20), np.random.default_rng(seed)
        odds = rng.dirichlet(np.ones(4))
        basis = fd.Basis(*(rng.choice(4, k, p=odds) for k in problem.shape[::-1]))
        truth, solution = highs(problem), fd.solve(problem, basis=basis)
        assert_vertex(problem, solution, truth.status, truth.objective)
        assert solution.iterations == 0


def test_an_optimal_basis_takes_no_pivot_and_is_the_same_to_highs():
    import highspy

    from fdipa_gpu.benchmark.highs import load_highs

    problem = covering(60, 150).replace(col_upper=0.6)
    first = fd.solve(problem, vertex=True)
    again = fd.solve(problem, basis=first.basis)
    assert (again.pivots, again.iterations, again.basis) == (0, 0, first.basis)
    solver, theirs = load_highs(problem, problem.c), highspy.HighsBasis()
    theirs.col_status = [highspy.HighsBasisStatus(int(k)) for k in first.basis.columns]
    theirs.row_status = [highspy.HighsBasisStatus(int(k)) for k in first.basis.rows]
    solver.setBasis(theirs)
    solver.run()
    assert solver.getInfo().simplex_iteration_count == 0
    assert fd.Basis(solver.getBasis().col_status, solver.getBasis().row_status) == first.basis


@WAYS
def test_an_assignment_with_ties_is_whole(options):
    n, ones = 30, np.ones((1, 30))
    A = sp.vstack([sp.kron(sp.eye(n), ones), sp.kron(ones, sp.eye(n))])
    problem = fd.Problem(np.random.default_rng(0).integers(1, 4, n * n), A, 1, 1, 0, None)
    assert 0.05 < abs(fd.solve(problem).x - 0.5).min() < 0.45
    assert set(fd.solve(problem, **options).x) == {0, 1}


def test_without_vertex_there_is_no_basis():
    solution = fd.solve(covering(20, 30))
    assert (solution.basis, solution.pivots) == (None, 0)


@pytest.mark.parametrize("scaling", ["none", "auto"])
def test_beales_example_ends_from_every_basis(scaling):
    A = [[1 / 4, -60, -1 / 25, 9], [1 / 2, -90, -1 / 50, 3], [0, 0, 1, 0]]
    problem = fd.Problem([-3 / 4, 150, -1 / 50, 6], A, None, [0, 0, 1], 0, None)
    dual = fd.Problem([0, 0, 1], np.transpose(A), -problem.c, None, 0, None)
    for lp, optimum in ((problem, -0.05), (dual, 0.05)):
        m, n = lp.shape
        for basic in itertools.combinations(range(7), m):
            status = np.isin(np.arange(7), basic)
            basis = fd.Basis(status[:n], status[n:])
            solution = fd.solve(lp, method="simplex", basis=basis, scaling=scaling)
            assert_vertex(lp, solution, "optimal", optimum)
            assert solution.pivots < 35  # the number of bases


@WAYS
@pytest.mark.parametrize("n", [5, 15, 25])
def test_klee_minty_cubes_take_few_pivots(options, n):
    k = np.arange(n)
    A = np.eye(n) + np.tril(2.0 ** (k[:, None] - k + 1), -1)
    problem = fd.Problem(2.0 ** k[::-1], A, None, 5.0 ** (k + 1), 0, None, maximize=True)
    solution = fd.solve(problem, **options)
    assert_vertex(problem, solution, "optimal", 5.0**n)
    assert solution.pivots <= 4 * n


def test_results_do_not_depend_on_earlier_solves():
    problem = covering(80, 160)
    workspace._spares.clear()
    first = fd.solve(problem, method="simplex")
    fd.solve(covering(81, 158, seed=1), method="simplex", max_iter=30)
    again = fd.solve(problem, method="simplex")
    assert (again.pivots, again.x.tolist()) == (first.pivots, first.x.tolist())
    assert not fd.solve(problem, method="simplex", time_limit=0).x.any()


def test_a_factor_that_outgrows_its_room_gets_more(monkeypatch):
    rooms, new_factor = [], workspace.new_factor
    monkeypatch.setattr(workspace, "new_factor", lambda n, r: rooms.append(r) or new_factor(n, r))
    rng = np.random.default_rng(0)
    A = np.eye(500) + rng.normal(size=(500, 500)) * (rng.random((500, 500)) < 0.008)
    monkeypatch.setattr(workspace, "ROOM", 2)
    monkeypatch.setattr(workspace, "ROOM_PER_ENTRY", 1)
    monkeypatch.setattr(workspace, "_spares", defaultdict(list))
    problem = fd.Problem(np.ones(500), A, A.sum(axis=1), A.sum(axis=1), None, None)
    assert_vertex(problem, fd.solve(problem, method="simplex"), "optimal", 500)
    assert rooms


@pytest.mark.parametrize(
    ("options", "status"),
    [
        ({"max_iter": 7}, "iteration_limit"),
        ({"time_limit": 0}, "time_limit"),
        ({"callback": lambda state: True}, "interrupted"),
        ({"callback": lambda state: signal.raise_signal(signal.SIGINT)}, "interrupted"),
    ],
)
def test_limits_stop_pivots(monkeypatch, options, status):
    monkeypatch.setattr(driver, "WORK_PER_CALL", 1e4)
    problem = covering(80, 160)
    solution = fd.solve(problem, method="simplex", **options)
    assert (solution.status, solution.basis, len(solution.x)) == (status, None, 160)
    assert solution.pivots <= 7


def test_a_limit_in_crossover_keeps_the_interior_optimum(monkeypatch):
    monkeypatch.setattr(driver, "limit_reached", lambda control: fd.Status.TIME_LIMIT)
    problem = covering(30, 60)
    solution = fd.solve(problem, vertex=True)
    assert solution.status == "time_limit"
    assert solution.objective == pytest.approx(fd.solve(problem).objective, rel=1e-7)


def test_the_callback_sees_pivots():
    seen, problem = [], covering(30, 60)
    problem = problem.replace(c=-problem.c, maximize=True)
    solution = fd.solve(problem, method="simplex", callback=lambda s: seen.append((s, s.x)))
    state, x = seen[-1]
    assert (state.phase, state.iteration) == ("simplex", solution.pivots)
    assert (state.objective, list(x)) == (solution.objective, list(solution.x))


def test_a_vertex_that_fails_verification_is_not_returned(monkeypatch):
    monkeypatch.setattr(Verifier, "vertex", lambda *arguments: None)
    problem = covering(30, 60)
    solution = fd.solve(problem, vertex=True)
    assert_solved(problem, solution, "optimal")
    assert solution.basis is None
    assert "Crossover reached no verified vertex" in solution.message
    assert fd.solve(problem, method="simplex").status == "numerical_error"


def test_the_verifier_holds_a_point_to_its_basis():
    lp = fd.Problem([1, 1], [[1, 1]], 1, None, 0, None)._program

    def passes(x, status):
        basis = np.array(status, np.int8)
        return bool(Verifier(lp, 0.0, 1e-8).vertex(np.array(x), np.ones(1), basis))

    assert passes([1.0, 0], [1, 0, 0])
    assert not passes([0.5, 0.5], [1, 0, 0])
    assert not passes([1.0, 0], [0, 1, 0])
    assert not passes([1.0, 0], [1, 0, 2])
    assert not passes([1.0, 0], [1, 0, 1])


def test_crossed_bounds_are_named():
    problem = fd.Problem([1], [[1]], 0, 1, 3, 2, col_names=["x"])
    assert "Column 'x' has lower bound 3.0" in fd.solve(problem, method="simplex").message


def test_a_batch_gives_vertices(family):
    problems = family(5)
    for problem, solution in zip(problems, fd.solve_batch(problems, vertex=True), strict=True):
        assert_vertex(problem, solution, "optimal")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (lambda: {"basis": fd.Basis([1], [0])}, "1 row and 1 column, but .* 1 and 2"),
        (lambda: {"basis": fd.Basis([1, 4], [0])}, r"columns\[1\] is 4"),
        (lambda: {"basis": fd.Basis([1, 0], [0.5])}, r"rows\[0\] is 0.5"),
        (lambda: {"basis": fd.Basis([[1, 0]], [0])}, "columns must be a vector"),
        (lambda: {"basis": [1, 0, 0]}, "basis must be a Basis, not list"),
        (lambda: {"basis": fd.Basis([1, 0], [0]), "method": "fdipa"}, "cannot start from a basis"),
        (lambda: {"method": "dual"}, "method must be one of"),
        (lambda: {"vertex": "yes"}, "vertex must be True or False"),
        (lambda: {"method": "simplex", "device": "cuda"}, "only on the CPU"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        fd.solve(fd.Problem([1, 1], [[1, 1]], 1, None, 0, None), **options())
