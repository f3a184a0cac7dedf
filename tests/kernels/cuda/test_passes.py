"""Each pass over the point against its numba twin."""

import numpy as np
import pytest
import scipy.sparse as sp

from fdipa_kernels.arrays import Csc, StandardForm
from fdipa_kernels.cpu.ipm import direction, iterate
from fdipa_kernels.cpu.ipm.direction import ComplementarityRhs, Direction
from fdipa_kernels.cpu.ipm.iterate import Iterate, Residuals
from fdipa_kernels.cpu.lowlevel.thread_team import single_thread
from fdipa_kernels.cpu.vectors import interpolate
from fdipa_kernels.cuda.ipm import reductions
from fdipa_kernels.cuda.ipm.passes import Passes
from fdipa_kernels.cuda.runtime import device as runtime
from fdipa_kernels.tuning import TINY

INFINITE_BOUND = 1e6
BASE, D, ZERO = range(3)  # the buffers


def csc(matrix):
    matrix = sp.csc_array(matrix)
    return Csc(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data)


class Twins:
    """One random state, on the host and on a device, with every kind of real and working bound."""

    def __init__(self, device, m, n):
        rng = np.random.default_rng(m + n)
        self.device, self.A = device, sp.csc_array(rng.normal(size=(m, n)))
        lower = rng.choice([-np.inf, -10 * INFINITE_BOUND, -2.0, 0.0], n)
        upper = rng.choice([3.0, 8.0, 20 * INFINITE_BOUND, np.inf], n)
        b, c, scale = rng.normal(size=m), rng.normal(size=n), rng.uniform(0.5, 2, m)
        self.form = StandardForm(csc(self.A), b, c, lower, upper, scale, INFINITE_BOUND)
        working_lower, working_upper = np.maximum(lower, -5), np.minimum(upper, 5)
        x = working_lower + rng.uniform(0.01, 0.99, n) * (working_upper - working_lower)
        # The distances are a little off, so that it matters which of the two `take_step` trusts.
        p, q = np.array([x - working_lower, working_upper - x]) * rng.uniform(0.99, 1.01, (2, n))

        def vectors(*sizes):
            return [rng.normal(size=size) for size in sizes]

        self.point = Iterate(
            x, *vectors(m), p, q, *rng.lognormal(size=(2, n)), working_lower, working_upper
        )
        self.residuals, self.rhs = (
            Residuals(*vectors(m, n, n, m)),
            ComplementarityRhs(*vectors(n, n)),
        )
        self.theta, self.step, self.best_x, self.best_y = vectors(n, m, n, m)
        self.d, self.base = Direction(*vectors(n, m, n, n)), Direction(*vectors(n, m, n, n))
        self.passes = Passes(device, self.form)
        for host, there in self._pairs():
            device.write(there, host)

    def _pairs(self):
        def arrays(state):
            loose = state.theta, state.step, state.best_x, state.best_y
            return [*state.point, *state.residuals, *state.rhs, *loose]

        here = [*arrays(self), *self.base, *self.d]
        buffers = self.passes.buffers
        return zip(here, [*arrays(self.passes), *buffers[BASE], *buffers[D]], strict=True)

    @property
    def team(self):
        return single_thread(*self.A.shape)

    def agree(self):
        """Every vector, so that a stray write shows too. No sum enters them, so every bit does."""
        return all(
            np.array_equal(host, self.device.download(there)) for host, there in self._pairs()
        )


@pytest.fixture(params=[(0, 1), (5, 33), (70, 9), (3, 700), (4, 1900)], ids=str)
def twins(request, device, monkeypatch):
    # With so few blocks, the threads of the largest case take several entries each.
    monkeypatch.setattr(reductions, "MAX_BLOCKS", 3)
    return Twins(device, *request.param)


def close(expected):
    return pytest.approx(expected, rel=1e-11, abs=1e-11)


def measure_both(t):
    there, x = t.passes.residuals, t.point.x
    activity, sizes, aty = t.A @ x, abs(t.A) @ abs(x), t.A.T @ t.point.y
    for into, vector in ((there.primal, activity), (there.magnitude, sizes), (there.dual, aty)):
        t.device.write(into, vector)
    here = t.residuals
    here.primal[:], here.magnitude[:] = t.form.b - activity, t.form.row_scale + sizes
    here.dual[:] = aty
    return t.passes.measure(), iterate.summarise(t.team, t.form, t.point, t.step, here)


def test_measure(twins):
    found, expected = measure_both(twins)
    assert found == close(expected)
    assert twins.agree()


def test_measure_tests_the_last_step_as_a_ray(twins):
    twins.step[:] = 1e6 * twins.form.b
    twins.device.write(twins.passes.step, twins.step)
    found, expected = measure_both(twins)
    assert found.farkas_margin == close(expected.farkas_margin)


@pytest.mark.parametrize("big_m_ratio", [0.0, 3.0])
def test_enlarge_bounds(twins, big_m_ratio):
    twins.passes.enlarge_bounds(0.6, 10.0, big_m_ratio)
    iterate.enlarge_bounds(twins.team, twins.form, twins.point, 0.6, 10.0, big_m_ratio)
    assert twins.agree()


def test_store_best_and_set_theta(twins):
    twins.passes.store_best()
    twins.best_x[:], twins.best_y[:] = twins.point.x, twins.point.y
    twins.passes.set_theta(0.25)
    iterate.set_theta(twins.team, twins.point, 0.25, twins.theta)
    direction.set_affine_rhs(twins.team, twins.point, twins.rhs)
    assert twins.agree()


def test_right_hand_sides(twins):
    twins.passes.deflect(D, 0.3, 0.7)
    direction.deflect(twins.team, twins.d, 0.3, 0.7, twins.rhs)
    assert twins.agree()
    twins.passes.correct_centrality(D, 0.4, 0.9, 0.5, 2.0)
    direction.correct_centrality(twins.team, twins.point, twins.d, 0.4, 0.9, 0.5, 2.0, twins.rhs)
    assert twins.agree()


def test_a_direction_and_its_ratio_test(twins):
    t = twins
    t.passes.particular(D)
    direction.particular(t.team, t.point, t.residuals.dual, t.theta, t.rhs, t.d.dx)
    direction.recover_dz(t.team, t.point, t.rhs, t.d)
    expected = direction.ratio_test(t.team, t.point, t.residuals.primal, t.d, 0.5)
    assert t.passes.recover_dz(D, 0.5) == close(expected)
    assert t.agree()


def test_interpolate(twins):
    t = twins
    for base, vector in zip(t.base, t.d, strict=True):
        interpolate(range(len(base)), base, 0.3, vector)
    expected = direction.ratio_test(t.team, t.point, t.residuals.primal, t.d, 0.0)
    assert t.passes.interpolate(BASE, D, 0.3) == close(expected)
    assert t.agree()


def test_mean_product_and_step(twins):
    t = twins
    expected = direction.mean_product(t.team, t.point, t.d, 0.2, 0.6)
    assert t.passes.mean_product(D, 0.2, 0.6) == close(expected)
    t.passes.take_step(D, 0.2, 0.6)
    direction.take_step(t.team, t.point, t.d, 0.2, 0.6, t.step)
    assert t.agree()


def test_a_zero_direction_reaches_far_and_a_nan_is_not_lost(device):
    t = Twins(device, 2, 600)
    assert t.passes.interpolate(ZERO, ZERO, 0.5) == (1 / TINY, 1 / TINY, 0, 0)
    device.write(t.passes.buffers[D].dx[300:301], np.array([np.nan]))
    assert np.isnan(t.passes.recover_dz(D, 0.0)[:3]).all()


def test_totals_take_one_wait_and_do_not_depend_on_the_order(device):
    t, ascending = Twins(device, 3, 900), Twins(runtime.emulator("ascending"), 3, 900)
    waits = device.counters.waits
    assert t.passes.measure() == ascending.passes.measure()
    assert t.passes.recover_dz(D, 0.0) == ascending.passes.recover_dz(D, 0.0)
    assert device.counters.waits == waits + 2
