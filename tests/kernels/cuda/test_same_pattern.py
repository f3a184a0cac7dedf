"""Many small LPs of one pattern, solved as one batch."""

import signal
import subprocess
import sys
import threading
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse as sp

import fdipa_gpu as fd
from bench.cuda.costs import perturbed, survey
from fdipa_gpu.backends import devices
from fdipa_gpu.lp.batch.same_pattern import solve
from fdipa_gpu.lp.batch.same_pattern.lp_state import LpState
from fdipa_gpu.lp.batch.same_pattern.solve import partition, solve_same_pattern
from fdipa_gpu.lp.forms.standard import standardise
from fdipa_gpu.lp.ipm import devices as ipm_devices, iteration
from fdipa_gpu.lp.ipm.driver import FIRST_SETUP
from fdipa_gpu.options import Options
from fdipa_kernels import tuning
from fdipa_kernels.cuda.runtime import device as runtime
from fdipa_kernels.cuda.same_pattern.storage import BatchBuffer, NewLp, Shared
from fdipa_kernels.same_pattern_schedule import outline, schedule
from reference import assert_solved, highs, random_problem
from tests.kernels.cuda.cupy_stand_in import Cupy

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
EMULATED = Options(device="cuda-emulator")


def family(count, m=12, n=30):
    """Feasible and bounded LPs that have nothing in common but their pattern."""
    rng = np.random.default_rng(m)
    pattern = rng.random((m, n)) < 3 / m

    def member():
        A, x, y = sp.csc_array(rng.normal(size=(m, n)) * pattern), rng.random(n), rng.normal(size=m)
        z, sense = rng.normal(size=n), rng.choice([-1, 1])
        # Only the bound that a multiplier presses on must be finite.
        below, above = rng.choice([0, 1, np.inf], (2, m + n), p=[0.3, 0.3, 0.4])
        below[np.isinf(below) & (np.append(y, z) > 0)] = 2
        above[np.isinf(above) & (np.append(y, z) < 0)] = 2
        lower, upper = np.append(A @ x, x) - below, np.append(A @ x, x) + above
        bounds = lower[:m], upper[:m], lower[m:], upper[m:]
        return fd.Problem(sense * (A.T @ y + z), A, *bounds, offset=3, maximize=bool(sense < 0))

    return [member() for _ in range(count)]


FAMILY = family(6)


def assert_right(problems, solutions):
    for problem, solution in zip(problems, solutions, strict=True):
        expected = highs(problem)
        assert_solved(problem, solution, expected.status, expected.objective)


@pytest.fixture
def counters(monkeypatch):
    """Those of the one device that every solve gets."""
    device = runtime.emulator()
    monkeypatch.setattr(runtime, "emulator", lambda: device)
    return device.counters


@pytest.fixture
def cupy(monkeypatch):
    """A GPU, for which `auto` finds any two problems worthwhile."""
    monkeypatch.setitem(sys.modules, "cupy", Cupy())
    monkeypatch.setattr(devices, "GPU_NONZEROS", 0)
    monkeypatch.setattr(solve, "MIN_LPS", 2)
    return sys.modules["cupy"]


@pytest.mark.parametrize("problems", [FAMILY, family(2, 70, 330)], ids=["one warp", "several"])
def test_all_but_the_pattern_may_differ(device_name, problems, monkeypatch):
    alone = [fd.solve(problem, presolve=False) for problem in problems]
    monkeypatch.setattr(ipm_devices, "_advance_on_cpu", None)
    found = solve_same_pattern(problems, Options(device=device_name))
    assert_right(problems, found)
    assert {(s.device, s.linear_solver) for s in found} == {(device_name, "cholesky")}
    assert [s.iterations for s in found] == [s.iterations for s in alone]

    monkeypatch.setenv(runtime.ORDER_VARIABLE, "ascending")
    for solution, again in zip(
        found, solve_same_pattern(problems[::-1], EMULATED)[::-1], strict=True
    ):
        assert np.array_equal(solution.x, again.x)
        assert np.array_equal(solution.row_duals, again.row_duals)


def follow(device, problem, until=iteration.MAYBE_OPTIMAL):
    """Steps on the device and on the CPU alike up to this event; returns the events and mu."""
    form, source, progress = LpState(problem, EMULATED).scale(device.name)
    matrix = problem._program.matrix
    sums = schedule(outline(matrix.start, matrix.index, problem.shape[0], solve.MAX_TERMS))
    buffer = BatchBuffer(Shared(device, sums, iteration), [NewLp(form, source, progress)])
    on_cpu, events = ipm_devices.TunedOnCpu(form, progress), 0
    while not events & (until | iteration.STALLED):
        events = on_cpu.advance(int(progress.results.iterations) + 1)
        (twin,), (point,) = buffer.advance([0], 1, 100), buffer.snapshots([0])
        assert twin["events"] == events
        for name in ("iterations", "unbounded_signs", "mu"):
            assert twin[name] == pytest.approx(progress.results[name], rel=1e-3), name
        for name in ("stalled_iterations", "x_norm", "least_mu"):
            assert twin[name] == pytest.approx(progress.state[name], rel=1e-3), name
        expected = *on_cpu.current(), *on_cpu.best()
        for mine, theirs in zip(
            (point.x, point.y, point.best_x, point.best_y), expected, strict=True
        ):
            assert abs(mine - theirs).max() <= 1e-6 * (1 + abs(theirs).max())
    return events, float(twin["mu"])


def test_the_iterates_are_the_cpus(device):
    plain = fd.Problem([-1, -2, 1], [[1, -1, 2], [1, 1, -1]], None, [4, 5], 0, None)
    unbounded, infeasible = plain.replace(row_upper=[np.inf, 5]), plain.replace(row_upper=[-4, -5])
    distant = FAMILY[0].replace(col_upper=np.minimum(FAMILY[0].col_upper, 1e9))
    assert standardise(distant._program, "auto", FIRST_SETUP.trust_bounds)[0].infinite_bound < 1e6
    for problem in (*FAMILY, distant):
        assert follow(device, problem)[0] == iteration.MAYBE_OPTIMAL
    assert follow(device, unbounded, iteration.MAYBE_UNBOUNDED)[0] & iteration.MAYBE_UNBOUNDED
    assert follow(device, infeasible, iteration.MAYBE_INFEASIBLE)[0] & iteration.MAYBE_INFEASIBLE


@pytest.mark.parametrize(
    "constants",
    [
        {"XI": 0.99},
        {"MIN_STEP_GROWTH": 1.1, "SHORT_STEP": 0.1},
        {"MAX_STALLED_ITERATIONS": -1},
        {"MAX_SOLVE_ERROR": -1},
    ],
    ids=str,
)
def test_rare_branches_are_those_of_the_iteration_in_python(constants, monkeypatch):
    """Nothing here may run the compiled iteration, whose cache would keep these constants."""
    monkeypatch.setattr(ipm_devices, "_advance_on_cpu", None)
    monkeypatch.setattr(
        ipm_devices,
        "TunedOnCpu",
        lambda *given: ipm_devices.TunedOnCuda(*given, "cholesky", runtime.emulator()),
    )
    usual = follow(runtime.emulator(), FAMILY[0])
    for name, value in constants.items():
        monkeypatch.setattr(tuning, name, value)
    assert follow(runtime.emulator(), FAMILY[0]) != usual


def test_small_degenerate_problems_of_every_status(device_name):
    seen = set()
    for problem in map(random_problem, range(40)):
        problems = [problem, problem.replace(maximize=not problem.maximize)]
        found = solve_same_pattern(problems, Options(device=device_name))
        assert_right(problems, found)
        seen |= {(solution.status, solution.device) for solution in found}
    assert seen >= {("optimal", device_name), ("infeasible", device_name), ("unbounded", "cpu")}


def test_netlib_with_perturbed_costs(data, device_name):
    for name in ("afiro", "kb2", "adlittle", "recipe"):
        problems = perturbed(fd.read(data / "lp" / "netlib" / f"{name}.mps.gz"), 3)
        assert_right(problems, solve_same_pattern(problems, Options(device=device_name)))
        report = survey(problems, device_name)
        assert report.on_device == 3
        assert abs(report.iterations - report.iterations_unpresolved) <= 1


def test_problems_with_nothing_to_iterate_on(device_name):
    rowless = fd.Problem([1, -2], None, None, None, 0, 3)
    problems = [rowless, rowless.replace(col_lower=3), rowless.replace(col_lower=4)]
    found = solve_same_pattern(problems, Options(device=device_name))
    assert_right(problems[:2], found[:2])
    assert "above its upper bound" in found[2].message
    assert [solution.device for solution in found] == [device_name, "cpu", "cpu"]
    assert solve_same_pattern([], Options(device=device_name)) == []


def test_launches_and_waits_do_not_grow_with_the_problems(counters):
    solve_same_pattern(FAMILY, EMULATED)
    launches, waits = counters.launches, counters.waits
    assert {s.device for s in solve_same_pattern(20 * FAMILY, EMULATED)} == {"cuda-emulator"}
    assert (counters.launches, counters.waits) == (2 * launches, 2 * waits)
    assert launches < len(FAMILY)


def test_buffers_bound_the_memory_and_change_no_answer(monkeypatch):
    whole, sizes, empty = solve_same_pattern(FAMILY, EMULATED), [], runtime.Device.empty

    def allocate(*arguments):
        array = empty(*arguments)
        sizes[-1:] = [sum(sizes[-1:]) + array.nbytes]
        return array

    def fill(*arguments, fill=BatchBuffer.__init__):
        sizes.append(0)
        fill(*arguments)

    monkeypatch.setattr(solve, "BUFFER_BYTES", 30_000)
    monkeypatch.setattr(runtime.Device, "empty", allocate)
    monkeypatch.setattr(BatchBuffer, "__init__", fill)
    for solution, again in zip(whole, solve_same_pattern(FAMILY, EMULATED), strict=True):
        assert np.array_equal(solution.x, again.x)
    assert len(sizes[1:]) == 3
    assert max(sizes[1:]) <= solve.BUFFER_BYTES


def test_those_that_stall_are_finished_on_the_cpu(monkeypatch):
    stalling = SimpleNamespace(**vars(iteration) | {"MIN_MU": 1e-3})
    monkeypatch.setattr(solve, "iteration", stalling)
    found = solve_same_pattern(FAMILY, EMULATED)
    assert_right(FAMILY, found)
    for problem, solution in zip(FAMILY, found, strict=True):
        assert solution.device == "cpu"
        assert solution.iterations > fd.solve(problem).iterations

    # The limit covers both, and the point that the device reached is not lost.
    spent = found[0].iterations - fd.solve(FAMILY[0]).iterations
    (cut,) = solve_same_pattern(FAMILY[:1], replace(EMULATED, max_iter=spent + 1))
    assert (cut.status, cut.iterations) == ("iteration_limit", spent + 1)
    assert cut.device == "cuda-emulator"


def test_no_answer_is_taken_on_trust(monkeypatch):
    snapshots = BatchBuffer.snapshots

    def spoilt(*arguments):
        return [p._replace(x=p.x + 1e-3, best_x=p.best_x + 1e-3) for p in snapshots(*arguments)]

    monkeypatch.setattr(BatchBuffer, "snapshots", spoilt)
    found = solve_same_pattern(FAMILY, EMULATED)
    assert_right(FAMILY, found)
    assert {solution.device for solution in found} == {"cpu"}


@pytest.mark.parametrize("options", [{"max_iter": 0}, {"max_iter": 3}, {"tol": 1e-3}], ids=str)
def test_limits_and_tolerances_are_those_of_one_solve(options):
    found = solve_same_pattern(FAMILY, replace(EMULATED, scaling="ruiz", **options))
    for problem, solution in zip(FAMILY, found, strict=True):
        alone = fd.solve(problem, presolve=False, scaling="ruiz", **options)
        assert (solution.status, solution.iterations) == (alone.status, alone.iterations)
        assert solution.x == pytest.approx(alone.x)


def test_each_problem_is_charged_its_share_of_the_time(monkeypatch):
    clock, advance = [0.0], BatchBuffer.advance

    def slow(*arguments):
        clock[0] += len(FAMILY)
        return advance(*arguments)

    monkeypatch.setattr(solve, "MAX_STEPS_PER_LAUNCH", 1)
    monkeypatch.setattr(solve.Control, "seconds", lambda control: clock[0])
    monkeypatch.setattr(BatchBuffer, "advance", slow)
    found = solve_same_pattern(FAMILY, replace(EMULATED, time_limit=2.5))
    assert {(s.status, s.iterations, s.timings.iterate) for s in found} == {("time_limit", 2, 3)}
    found = solve_same_pattern(FAMILY, replace(EMULATED, time_limit=0))
    assert {(s.status, s.iterations) for s in found} == {("time_limit", 0)}


@pytest.mark.parametrize("by_signal", [False, True])
def test_a_request_to_stop_ends_every_buffer(by_signal, monkeypatch):
    cancel, advance = threading.Event(), BatchBuffer.advance

    def interrupted(*arguments):
        signal.raise_signal(signal.SIGINT) if by_signal else cancel.set()
        return advance(*arguments)

    monkeypatch.setattr(solve, "MAX_STEPS_PER_LAUNCH", 3)
    monkeypatch.setattr(solve, "BUFFER_BYTES", 30_000)
    monkeypatch.setattr(BatchBuffer, "advance", interrupted)
    found = solve_same_pattern(FAMILY, EMULATED, cancel=cancel)
    assert {solution.status for solution in found} == {"interrupted"}
    assert [solution.iterations for solution in found] == [2, 2, 0, 0, 0, 0]


def test_ctrl_c_shows_even_if_the_end_came_with_it(monkeypatch):
    finish = LpState.finish

    def interrupted(*arguments):
        finish(*arguments)
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(LpState, "finish", interrupted)
    (found,) = solve_same_pattern(FAMILY[:1], EMULATED)
    assert found.status == "interrupted"
    assert found.objective == pytest.approx(highs(FAMILY[0]).objective)


def test_groups_are_of_one_small_pattern(monkeypatch):
    larger = family(2, 20, 60)
    problems = [FAMILY[0], larger[0], random_problem(0), FAMILY[1], larger[1]]
    assert partition(problems, EMULATED) == ([[0, 3], [1, 4]], [2])
    with pytest.raises(ValueError, match="one sparsity pattern"):
        solve_same_pattern(problems, EMULATED)
    matrix = FAMILY[0]._program.matrix
    monkeypatch.setattr(solve, "MAX_TERMS", outline(*matrix[:2], 12, 10**6).terms)
    assert partition(problems, EMULATED) == ([[0, 3]], [1, 2, 4])


@pytest.mark.parametrize(
    "options",
    [{"device": "cpu"}, {"variant": "classic"}, {"linear_solver": "pcg"}, {"callback": id}],
    ids=lambda options: next(iter(options)),
)
def test_some_options_need_a_solve_of_their_own(cupy, options):
    assert partition(FAMILY, Options()) == ([list(range(6))], [])
    assert partition(FAMILY, Options(**options)) == ([], list(range(6)))


def test_auto_needs_many_problems_and_a_gpu(cupy, monkeypatch):
    found = solve_same_pattern(FAMILY, Options())
    assert_right(FAMILY, found)
    assert {solution.device for solution in found} == {"cuda"}
    for module, name, value in ((solve, "MIN_LPS", 7), (devices, "GPU_NONZEROS", 10**4)):
        with monkeypatch.context() as patch:
            patch.setattr(module, name, value)
            assert not partition(FAMILY, Options())[0]
    cupy.gpus = 0
    assert not partition(FAMILY, Options())[0]
    assert not partition(FAMILY, Options(device="cuda"))[0]


def test_a_small_batch_loads_nothing_of_cuda():
    code = (
        "import sys, fdipa_gpu as fd\n"
        "from fdipa_gpu.lp.batch.same_pattern.solve import Options, partition\n"
        "assert not partition(500 * [fd.Problem([1], [[1]], 1, 2, 0, 3)], Options())[0]\n"
        "assert not {'cupy', 'fdipa_kernels.cuda.runtime.device'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    ("setting", "value", "cause"),
    [
        ("compiles", False, "gpu-architecture"),
        ("allocations_left", 9, "Out of memory"),
        ("launches_left", 1, "launch failure"),
    ],
)
def test_only_auto_leaves_a_failing_gpu(cupy, setting, value, cause):
    setattr(cupy, setting, value)
    with pytest.warns(RuntimeWarning, match=f"{cause}.*on the CPU") as caught:
        found = solve_same_pattern(FAMILY, Options())
    assert len(caught) == 1
    assert_right(FAMILY, found)
    assert {solution.device for solution in found} == {"cpu"}
    with pytest.raises(ValueError, match=f"device 'cuda'.*{cause}"):
        solve_same_pattern(FAMILY, Options(device="cuda"))
