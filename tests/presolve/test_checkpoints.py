"""Presolve and scaling pause at checkpoints, which changes no result."""

import numpy as np
import pytest
import scipy.sparse as sp

import fdipa_gpu as fd
import reference
from fdipa_gpu.lp.control import Control
from fdipa_kernels.interrupts import limits
from fdipa_presolve import presolver, scaling
from fdipa_presolve.presolver import presolve
from presolve.round_trip import sparse_problem


@pytest.fixture
def checkpoints(monkeypatch):
    calls = []
    monkeypatch.setattr(limits, "check", lambda: calls.append(True))
    return calls


def outcome(lp):
    found = presolve(lp)
    steps = [found._tape[name] for name in ("kind", "line", "other", "factor")]
    rays = found.farkas_ray, found.improving_ray
    return *found.reduced.matrix, *found.reduced[1:], found.offset, *rays, *steps


def chain(size):
    """Each row that presolve removes makes the next a singleton."""
    A = sp.diags_array([np.ones(size), -np.ones(size - 1)], offsets=[0, 1])
    return fd.Problem(np.ones(size), A, 1, 1, 0, None)


@pytest.mark.parametrize("work", [1, 37])
@pytest.mark.parametrize("generate", [reference.random_problem, sparse_problem])
def test_pauses_change_no_reduction(monkeypatch, checkpoints, generate, work):
    lps = [generate(seed)._program for seed in range(300)]
    expected = list(map(outcome, lps))
    assert not checkpoints  # a small LP takes one call
    monkeypatch.setattr(presolver, "WORK_PER_CALL", work)
    np.testing.assert_equal(list(map(outcome, lps)), expected)
    assert len(checkpoints) > len(lps)


def test_a_chain_of_reductions_is_cut_into_slices(monkeypatch, checkpoints):
    monkeypatch.setattr(presolver, "WORK_PER_CALL", 1000)
    assert len(presolve(chain(5000)._program).reduced.cost) == 0
    assert 50 <= len(checkpoints) <= 200


@pytest.mark.parametrize("technique", scaling.TECHNIQUES)
def test_pauses_change_no_scale(monkeypatch, checkpoints, technique):
    lp = sparse_problem(1, size=60)._program
    arguments = lp.matrix, len(lp.row_lower), technique
    expected = scaling.scale_factors(*arguments)
    assert not checkpoints
    monkeypatch.setattr(scaling, "WORK_PER_CALL", 1)
    np.testing.assert_equal(scaling.scale_factors(*arguments), expected)
    assert len(checkpoints) == len(scaling.TECHNIQUES[technique])


@pytest.mark.parametrize(("module", "name"), [(presolver, "reduce"), (scaling, "_scale")])
@pytest.mark.parametrize(
    ("sign", "status"), [("is_cancelled", "interrupted"), ("seconds", "time_limit")]
)
def test_a_solve_stops_after_the_slice_under_way(monkeypatch, module, name, sign, status):
    slices, compiled = [], getattr(module, name)
    monkeypatch.setattr(module, "WORK_PER_CALL", 1)
    monkeypatch.setattr(module, name, lambda *given: slices.append(True) or compiled(*given))
    monkeypatch.setattr(Control, sign, lambda _: 99 * (len(slices) >= 2))
    solution = fd.solve(chain(50), time_limit=10, presolve=module is presolver)
    assert (solution.status, solution.iterations, len(slices)) == (status, 0, 2)
