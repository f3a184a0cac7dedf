import numba
import numpy as np
import pytest
import scipy.sparse as sp

import fdipa_gpu as fd
from fdipa_gpu.lp.forms.standard import standardise
from fdipa_gpu.lp.ipm import iteration
from fdipa_gpu.lp.ipm.devices import TunedOnCpu
from fdipa_gpu.lp.ipm.state import new_progress
from fdipa_kernels import fill, tuning
from fdipa_kernels.cpu.ipm.direction import StepLengths
from fdipa_kernels.cpu.ipm.iterate import Measures
from fdipa_kernels.cpu.symbolic import plan
from reference import random_problem


def test_iterates_are_strictly_dual_feasible():
    checked = 0
    for seed in range(20):
        form, _ = standardise(random_problem(seed, 20)._program, "auto", False)
        start, index, value = form.matrix
        shape = len(form.b), len(form.c)
        A = sp.csc_array((value[: start[-1]], index[: start[-1]], start), shape)
        variant = TunedOnCpu(form, new_progress(1e-8, 0.0, 0.1))
        for last in range(4):
            if variant.advance(last) and last:  # y may now be leaving along a ray
                break
            point, checked = variant.fetch(), checked + (last > 0)
            assert min(v.min() for v in (point.p, point.q, point.zl, point.zu)) > 0
            residual = form.c - A.T @ point.y - point.zl + point.zu
            assert abs(residual).max() <= 1e-6 * (1 + np.maximum(point.zl, point.zu).max())
    assert checked >= 30  # beyond the starting points


class Scripted:
    """A back end in plain Python, whose deflected direction lowers the dual objective."""

    def __init__(self):
        self.shares = []

    def __getattr__(self, name):
        return lambda *arguments: None

    def measure(self):
        return Measures(2.0, 1.0, 1.0, 1.0, 0.0, 0.0, 1.0, 0.0)

    def mean_product(self, *_):
        return 0.5

    def direction(self, buffer):
        return StepLengths(1.0, 1.0, 10.0 if buffer == iteration.ALPHA else -4.0, 0.0)

    def interpolate(self, base, buffer, share):
        self.shares.append(share)
        return StepLengths(0.5, 2.0, 3.0, 0.0)


def test_the_iteration_runs_uncompiled_and_keeps_a_share_of_the_ascent():
    backend, progress = Scripted(), new_progress(1e-8, 0.0, 0.1)
    for last in (0, 1):
        iteration.advance(backend, progress, last)
    (share,) = backend.shares
    assert (1 - share) * 10 + share * -4 == pytest.approx(tuning.XI * 10)


def test_every_linear_solver_gives_the_back_end_the_same_types(monkeypatch):
    """The compiled iteration is called without a look at them."""
    monkeypatch.setattr(plan, "CACHED_COLUMNS", 700)
    monkeypatch.setattr(fill, "MIN_CAP", 0)
    rng, kinds = np.random.default_rng(0), set()
    arrow = np.hstack([np.eye(300), np.ones((300, 1))])
    for A in (np.ones((0, 1)), np.ones((1, 1)), rng.random((50, 90)), arrow, np.eye(400)):
        problem = fd.Problem(np.ones(A.shape[1]), A, 0, 1, 0, 1)
        form, _ = standardise(problem._program, "auto", False)
        for method in ("cholesky", "augmented", "pcg"):
            variant = TunedOnCpu(form, new_progress(1e-8, 0.0, 0.1), method)
            kinds.add(numba.typeof(variant._backends[0]))
    assert len(kinds) == 1
