import numba
import numpy as np
import pytest

import fdipa_gpu as fd
from fdipa_gpu.lp.forms.standard import standardise
from fdipa_gpu.lp.ipm import iteration
from fdipa_gpu.lp.ipm.devices import Tuned
from fdipa_gpu.lp.ipm.state import new_progress
from fdipa_kernels import fill
from fdipa_kernels.cpu.ipm.direction import Reach
from fdipa_kernels.cpu.ipm.iterate import Measures
from fdipa_kernels.cpu.symbolic import plan
from reference import random_problem


@pytest.mark.parametrize("seed", range(20))
def test_iterates_are_strictly_dual_feasible(seed):
    form, _ = standardise(random_problem(seed, 20)._program, "auto", False)
    engine = Tuned(form, new_progress(1e-8, 0.0, 0.1))
    for last in range(4):
        if engine.advance(last) and last:  # y may now be leaving along a ray
            break
        point, residuals = engine._backend.point, engine._backend.residuals
        assert min(v.min() for v in (point.p, point.q, point.zl, point.zu)) > 0
        assert abs(residuals.dual).max() <= 1e-6 * (1 + np.maximum(point.zl, point.zu).max())


class Scripted:
    """A back end in plain Python, whose deflected direction loses gain."""

    def __init__(self):
        self.calls = {}

    def __getattr__(self, name):
        return lambda *arguments: self.calls.__setitem__(name, arguments)

    def measure(self):
        return Measures(2.0, 1.0, 1.0, 1.0, 0.0, 0.0, 1.0, 0.0)

    def mean_product(self, *_):
        return 0.5

    def direction(self, slot):
        return Reach(1.0, 1.0, 10.0 if slot == iteration.ALPHA else -4.0, 0.0)

    def blend(self, base, slot, share):
        self.calls["blend"] = share
        return Reach(0.5, 2.0, 3.0, 0.0)


def test_the_iteration_runs_uncompiled_and_keeps_a_share_of_the_gain():
    backend, progress = Scripted(), new_progress(1e-8, 0.0, 0.1)
    for last in (0, 1):
        iteration.advance(backend, progress, last)
    share = backend.calls["blend"]
    assert (1 - share) * 10 + share * -4 == pytest.approx(iteration.XI * 10)
    assert backend.calls["move"] == pytest.approx((1, (1 - 0.5**4) * 0.5, 1.0))


def test_every_plan_gives_the_back_end_the_same_types(monkeypatch):
    """The compiled iteration is called without a look at them."""
    monkeypatch.setattr(plan, "CACHED_COLUMNS", 700)
    monkeypatch.setattr(fill, "LEAST_CAP", 0)
    rng, kinds = np.random.default_rng(0), set()
    arrow = np.hstack([np.eye(300), np.ones((300, 1))])
    for A in (np.ones((0, 1)), np.ones((1, 1)), rng.random((50, 90)), arrow, np.eye(400)):
        form, _ = standardise(
            fd.Problem(np.ones(A.shape[1]), A, 0, 1, 0, 1)._program, "auto", False
        )
        for method in ("cholesky", "pcg"):
            kinds.add(numba.typeof(Tuned(form, new_progress(1e-8, 0.0, 0.1), method)._backend))
    assert len(kinds) == 1
