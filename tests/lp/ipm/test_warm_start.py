import gc
import sys
import tracemalloc

import numpy as np
import pytest

import fdipa_gpu as fd
from bench.problems.masters import l1_fit, master, next_cut
from fdipa_gpu.lp.forms.dual import cheaper_dual
from fdipa_gpu.lp.forms.standard import standardise
from fdipa_gpu.lp.ipm import warm_start
from fdipa_gpu.lp.ipm.devices import TunedOnCpu
from fdipa_gpu.lp.ipm.state import new_progress
from reference import assert_solved, highs, random_problem


def test_cuts_are_solved_in_fewer_iterations():
    oracle = l1_fit(20)
    model = fd.Model(master(oracle, 20), method="fdipa")
    solution, warm, cold = model.solve(), 0, 0
    for _ in range(200):
        model.add_rows(*next_cut(oracle, solution.x[:-1]))
        solution, afresh = model.solve(), fd.solve(model.problem)
        assert_solved(model.problem, solution, "optimal", afresh.objective)
        warm, cold = warm + solution.iterations, cold + afresh.iterations
    assert solution.objective == pytest.approx(highs(model.problem).objective, rel=1e-7)
    assert warm <= 0.6 * cold


@pytest.mark.parametrize("change", ["costs", "sides"])
def test_small_changes_are_solved_in_fewer_iterations(data, change):
    rng, warm, cold = np.random.default_rng(0), 0, 0
    for path in sorted((data / "lp" / "netlib").glob("*.gz"), key=lambda p: p.stat().st_size)[:40]:
        problem = fd.read(path)
        model, scale = (
            fd.Model(problem, method="fdipa"),
            rng.uniform(0.99, 1.01, problem.shape[change == "costs"]),
        )
        model.solve()
        if change == "costs":
            model.set_costs(scale * problem.c)
        else:
            model.set_row_bounds(scale * problem.row_lower, scale * problem.row_upper)
        solution, truth = model.solve(), highs(model.problem)
        assert_solved(model.problem, solution, truth.status, truth.objective)
        warm, cold = warm + solution.iterations, cold + fd.solve(model.problem).iterations
    assert warm <= 0.6 * cold


def test_an_answer_that_still_holds_costs_no_iteration():
    model = fd.Model(master(l1_fit(5), 5), method="fdipa")
    first = model.solve()
    model.add_rows(np.ones(6), None, 1e3)
    assert model.solve().iterations == 0
    assert model.solve(warm=False).iterations >= first.iterations > 0


def test_a_warm_start_that_stalls_gives_way_to_a_cold_one(monkeypatch):
    oracle = l1_fit(10)
    model = fd.Model(master(oracle, 10), method="fdipa")
    model.add_rows(*next_cut(oracle, model.solve().x[:-1]))
    monkeypatch.setattr(warm_start, "INFLATION", 1e40)
    solution = model.solve()
    assert_solved(model.problem, solution, "optimal", highs(model.problem).objective)
    assert solution.iterations > model.solve(warm=False).iterations
    assert model._history.cold_iterations < solution.iterations


def test_the_analysis_is_kept_while_the_pattern_holds():
    problem = random_problem(1, 200).replace(col_lower=-5, col_upper=5, row_lower=-9, row_upper=9)
    model = fd.Model(problem, presolve=False, method="fdipa")
    for shift in range(4):
        model.set_costs(problem.c + shift)
        assert model.solve().iterations > 0
    assert (model._cache.made, model._cache.reused) == (1, 3)


@pytest.mark.parametrize("cuts", [400, 4000])
def test_the_cuts_of_a_tall_master_become_a_dense_block_of_its_dual(cuts):
    dual = cheaper_dual(master(l1_fit(60), 60, cuts)._program)
    variant = TunedOnCpu(standardise(dual.lp, "auto", False)[0], new_progress(1e-8, 0.0, 0.1))
    assert variant._backends[0].A.block.shape == (cuts, 61)


@pytest.mark.parametrize(
    "device", ["cpu", pytest.param("cuda-emulator", marks=pytest.mark.emulator)]
)
@pytest.mark.parametrize("linear_solver", ["cholesky", "pcg"])
def test_every_device_and_linear_solver_starts_warm(device, linear_solver):
    oracle = l1_fit(6)
    model = fd.Model(
        master(oracle, 6, 30), device=device, linear_solver=linear_solver, method="fdipa"
    )
    cold = model.solve()
    model.set_row_bounds(upper=model.problem.row_upper * 1.0001)
    warm = model.solve()
    assert_solved(model.problem, warm, "optimal", highs(model.problem).objective)
    assert 0 < warm.iterations < cold.iterations
    assert model.central_point(0.01).centrality >= 0.5


def test_memory_is_flat():
    oracle = l1_fit(5)
    model = fd.Model(master(oracle, 5, 20), method="fdipa")
    rng = np.random.default_rng(0)

    def held_after(solves):
        for _ in range(solves):
            model.delete_rows(0)
            model.add_rows(*next_cut(oracle, rng.uniform(-1, 1, 5)))
            assert model.solve().status == "optimal"
        gc.collect()
        sys._clear_type_cache()  # it is bounded, but slow to fill
        return tracemalloc.get_traced_memory()[0]

    held_after(20)
    tracemalloc.start()
    try:
        # NumPy keeps small buffers for reuse, and Python's own tables grow now and then.
        assert np.diff([held_after(400) for _ in range(3)]).min() < 20_000
    finally:
        tracemalloc.stop()
