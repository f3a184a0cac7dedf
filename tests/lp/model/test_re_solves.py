"""What a model keeps from one solve to the next, and when it leaves pivots for FDIPA-LP."""

import gc
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import fdipa_gpu as fd
from bench.problems.masters import l1_fit, master, next_cut
from fdipa_gpu.lp.model.data import ModelData
from fdipa_gpu.lp.simplex import strategy
from fdipa_gpu.lp.verify.verifier import Verifier
from reference import assert_vertex, highs


def packing(m=60, n=120):
    rng = np.random.default_rng(0)
    A = rng.uniform(1, 2, (m, n)) * (rng.random((m, n)) < 0.2)
    return fd.Problem(rng.uniform(1, 2, n), A, None, 10, 0, 5, maximize=True)


def assert_right(model, solution):
    truth = highs(model.problem)
    assert_vertex(model.problem, solution, truth.status, truth.objective)


def test_the_first_solve_iterates_and_later_ones_pivot():
    oracle = l1_fit(20)
    model = fd.Model(master(oracle, 20))
    solution, pivots = model.solve(), 0
    assert solution.iterations > 0
    for _ in range(300):
        model.add_rows(*next_cut(oracle, solution.x[:-1]))
        solution = model.solve()
        assert solution.iterations == 0
        pivots += solution.pivots
    assert_right(model, solution)
    assert pivots <= 300 * 20
    assert model.solve().pivots == 0
    assert model.solve(warm=False).iterations > 0


def test_edits_keep_the_factor_and_build_no_problem(monkeypatch):
    model = fd.Model(packing())
    basis = model.solve().basis
    idle = np.flatnonzero(basis.columns == fd.Basis.LOWER)
    with monkeypatch.context() as patch:
        patch.setattr(ModelData, "problem", None)
        model.solve()
        factor = model._simplex.workspace.state.factor
        size, base = factor.size, factor.base
        model.add_rows(np.ones(120), None, 1e3)
        model.add_columns(0, np.ones(61), 0, 1)
        model.set_coefficients([0, 1], idle[0], 9)
        model.set_costs(0, columns=idle[1])
        model.set_col_bounds(0, 1, columns=idle[2])
        model.delete_columns(idle[3])
        solution = model.solve()
    assert (solution.pivots, factor.size, factor.base) == (0, size + 1, base)
    assert_right(model, solution)


def test_deleting_inactive_rows_takes_no_pivot():
    model = fd.Model(packing())
    first = model.solve()
    model.delete_rows(first.basis.rows == fd.Basis.BASIC)
    again = model.solve()
    assert model.shape[0] < 60
    assert (again.pivots, again.objective) == (0, pytest.approx(first.objective, rel=1e-12))


def test_it_goes_on_from_a_ray():
    model = fd.Model(packing(), method="simplex")
    first = model.solve()
    for edit, status in [
        (lambda: model.add_rows(np.ones(120), 1e3, None), "infeasible"),
        (lambda: model.delete_rows(-1), "optimal"),
        (lambda: model.add_columns(1, -np.ones(60), 0, None), "unbounded"),
        (lambda: model.set_col_bounds(1, 0, columns=-1), "infeasible"),
        (lambda: model.set_col_bounds(0, 0, columns=-1), "optimal"),
    ]:
        edit()
        solution = model.solve()
        assert (solution.status, solution.iterations) == (status, 0)
        assert_vertex(model.problem, solution, status)
    assert solution.objective == pytest.approx(first.objective, rel=1e-12)


def test_fdipa_takes_over_where_pivots_would_cost_more():
    rng = np.random.default_rng(0)
    problem = fd.Problem(rng.normal(size=150), rng.normal(size=(900, 150)), None, 1, None, None)
    model = fd.Model(problem)
    model.solve()
    model.set_costs(problem.c + 1e-3 * rng.normal(size=150))
    assert model.solve().iterations == 0
    counts = []
    for _ in range(4):
        model.set_costs(rng.normal(size=150))
        solution = model.solve()
        assert "so it took over" in solution.message
        assert solution.iterations > 0
        counts.append(solution.pivots)
    assert_right(model, solution)
    assert counts[3] < counts[0] / 3  # it has learnt to give up sooner
    assert model.solve().iterations == 0


def test_fdipa_takes_over_where_pivots_fail(monkeypatch):
    model = fd.Model(packing())
    model.solve()
    monkeypatch.setattr(Verifier, "vertex", lambda *arguments: None)
    solution = model.solve()
    assert solution.status == "optimal"
    assert strategy.PIVOTS_FAILED in solution.message


@pytest.mark.parametrize("options", [{"method": "fdipa"}, {"callback": lambda state: None}])
def test_fdipa_alone_gives_no_basis_unless_asked(options):
    model = fd.Model(packing(), **options)
    for vertex in (False, True, False):
        model.set_costs(np.roll(model.problem.c, 1))
        solution = model.solve(vertex=vertex)
        assert solution.iterations > 0
        assert (solution.basis is not None) == vertex


def test_a_basis_is_taken_and_follows_edits():
    basis = fd.solve(packing(), vertex=True).basis
    model = fd.Model(packing(), basis=basis)
    model.add_columns(0, np.ones(60), 0, 1)
    model.delete_rows(np.flatnonzero(basis.rows == fd.Basis.BASIC)[0])
    for solution in (model.solve(), fd.Model(packing()).solve(basis=basis)):
        assert (solution.status, solution.iterations, solution.pivots) == ("optimal", 0, 0)


def test_with_a_callback_a_given_basis_and_unfinished_pivots_are_kept():
    basis = fd.solve(packing(), vertex=True).basis
    assert fd.Model(packing(), basis=basis, callback=lambda state: None).solve().iterations == 0
    model = fd.Model(packing(), method="simplex", max_iter=10, callback=lambda state: None)
    statuses = [model.solve().status for _ in range(60)]
    assert (statuses[0], statuses[-1]) == ("iteration_limit", "optimal")


def test_threads_that_share_a_model_take_turns():
    model, rows = fd.Model(packing()), np.random.default_rng(1).random((200, 120))

    def cut(row):
        model.add_rows(row, None, 20)
        return model.solve().status

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(cut, rows)) == {"optimal"}
    assert_right(model, model.solve())


def test_memory_is_flat():
    oracle, rng = l1_fit(5), np.random.default_rng(0)
    model = fd.Model(master(oracle, 5, 20))

    def held_after(solves):
        for _ in range(solves):
            model.delete_rows(0)
            model.add_rows(*next_cut(oracle, rng.uniform(-1, 1, 5)))
            assert model.solve().status == "optimal"
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        assert np.diff([held_after(1000) for _ in range(4)]).min() < 20_000
    finally:
        tracemalloc.stop()
