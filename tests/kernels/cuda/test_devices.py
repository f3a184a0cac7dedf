"""The choice of device, the CuPy driver, and what happens when a GPU is absent or fails."""

import subprocess
import sys
import weakref

import numpy as np
import pytest

import fdipa_gpu as fd
from fdipa_gpu.backends import cuda, devices
from fdipa_gpu.cli import main
from reference import assert_solved, highs
from tests.kernels.cuda.cupy_stand_in import Cupy

pytestmark = pytest.mark.filterwarnings("error")

_rng = np.random.default_rng(0)
PROBLEM = fd.Problem(-_rng.random(20), _rng.random((12, 20)), None, 1, 0, None)
OPTIMUM = highs(PROBLEM).objective


@pytest.fixture
def cupy(monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", Cupy())
    return sys.modules["cupy"]


@pytest.fixture
def no_cupy(monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)


@pytest.fixture
def large(monkeypatch):
    """Every problem is large enough for a GPU."""
    monkeypatch.setattr(devices, "GPU_NONZEROS", 0)


def solve_on(device, /, **options):
    solution = fd.solve(PROBLEM, **options)
    assert_solved(PROBLEM, solution, "optimal", OPTIMUM)
    assert solution.device == device
    return solution


@pytest.mark.parametrize("linear_solver", ["cholesky", "pcg"])
def test_the_cupy_driver_gives_the_emulators_answer(cupy, linear_solver):
    found = solve_on("cuda", device="cuda", linear_solver=linear_solver)
    emulated = solve_on("cuda-emulator", device="cuda-emulator", linear_solver=linear_solver)
    assert cupy.launches > 10 * found.iterations
    assert np.array_equal(found.x, emulated.x)


def test_the_stand_in_refuses_host_arrays_and_bare_numbers(cupy):
    from fdipa_kernels.cuda import sources
    from fdipa_kernels.cuda.runtime import cupy_driver

    code = cupy_driver.program(sources.catalogue()["fold_totals"].path)
    fold, x = cupy.RawModule(code=code).get_function("fold_totals"), cupy.empty(1, np.dtype(float))
    one = np.int32(1)
    for arguments in ((one, one, x, np.ones(1)), (1, one, x, x)):
        with pytest.raises(TypeError, match="Unsupported type"):
            fold((1,), (32,), arguments)


def test_auto_takes_a_gpu_only_for_a_large_problem(cupy, monkeypatch):
    solve_on("cpu")
    monkeypatch.setattr(devices, "GPU_NONZEROS", PROBLEM.A.nnz)
    solve_on("cpu", device="cpu")
    assert fd.solve(PROBLEM, variant="classic").device == "cpu"
    assert cupy.launches == 0
    solve_on("cuda")


def test_a_small_problem_does_not_look_for_cupy(tmp_path):
    (tmp_path / "cupy.py").write_text("raise SystemExit('imported')")
    code = (
        "import fdipa_gpu as fd\n"
        "print(fd.solve(fd.Problem([1], [[1]], 1, 2, 0, 3), presolve=False).device)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path).strip() == b"cpu"


def test_without_cupy(no_cupy, large):
    solve_on("cpu")
    solved_by_presolve = fd.Problem([1], [[1]], 1, 2, 0, 3)
    with pytest.raises(ValueError, match=r"CuPy is not installed.*fdipa-gpu\[cuda12\]"):
        fd.solve(solved_by_presolve, device="cuda")


def test_without_a_gpu(cupy, large):
    cupy.gpus = 0
    solve_on("cpu")
    with pytest.raises(ValueError, match=r"no GPU .*cudaErrorNoDevice.*NVIDIA GPU with its driver"):
        fd.solve(PROBLEM, device="cuda")


def test_a_broken_cupy_is_reported(large, tmp_path, monkeypatch):
    (tmp_path / "cupy.py").write_text("raise ImportError('advice') from OSError('no libnvrtc')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "cupy", raising=False)
    with pytest.warns(RuntimeWarning, match="OSError: no libnvrtc"):
        solve_on("cpu")


FAILURES = [
    ("compiles", False, "gpu-architecture"),
    ("allocations_left", 0, "Out of memory"),
    ("allocations_left", 70, "Out of memory"),
    ("launches_left", 0, "launch failure"),
    ("launches_left", 300, "launch failure"),
]


@pytest.mark.parametrize(("setting", "value", "cause"), FAILURES)
def test_auto_warns_and_finishes_on_the_cpu(cupy, large, setting, value, cause):
    setattr(cupy, setting, value)
    with pytest.warns(RuntimeWarning, match=f"{cause}.*on the CPU") as caught:
        solve_on("cpu")
    assert len(caught) == 1


@pytest.mark.parametrize(("setting", "value", "cause"), FAILURES)
def test_a_named_device_is_never_left_silently(cupy, setting, value, cause):
    setattr(cupy, setting, value)
    with pytest.raises(ValueError, match=f"device 'cuda'.*{cause}"):
        fd.solve(PROBLEM, device="cuda")


@pytest.mark.parametrize("phase", ["main", "feasibility"])
def test_a_failure_in_any_phase_still_gives_the_status(cupy, large, phase):
    unbounded, seen = PROBLEM.replace(col_lower=None), []

    def fail(state):
        seen.append(state.iteration)
        if state.phase == phase:
            cupy.launches_left = -1
            assert len(state.x) == 20

    with pytest.warns(RuntimeWarning, match="finishing on the CPU"):
        solution = fd.solve(unbounded, presolve=False, callback=fail)
    assert_solved(unbounded, solution, "unbounded")
    assert seen == list(range(1, solution.iterations + 1))


def test_lack_of_host_memory(cupy, large, monkeypatch):
    def exhaust(*_):
        raise MemoryError

    monkeypatch.setattr(cuda, "CudaSystem", exhaust)
    with pytest.warns(RuntimeWarning, match="ran out of memory"):
        solve_on("cpu")
    with pytest.raises(MemoryError):
        fd.solve(PROBLEM, device="cpu", callback=exhaust)


def test_the_failed_run_is_freed_before_the_cpu_takes_over(cupy, large, monkeypatch):
    matrices, alive = [], []

    def exhaust(device, matrix, *_):
        matrices.append(weakref.ref(matrix.value))
        raise MemoryError

    monkeypatch.setattr(cuda, "CudaSystem", exhaust)
    with pytest.warns(RuntimeWarning, match="ran out of memory"):
        solve_on("cpu", callback=lambda _: alive.append(matrices[0]() is not None))
    assert alive
    assert not any(alive)


@pytest.mark.parametrize("device", ["cuda", "cuda-emulator"])
def test_the_classic_variant_refuses_cuda(device):
    with pytest.raises(ValueError, match="classic variant runs only on the CPU"):
        fd.solve(PROBLEM, variant="classic", device=device)


def test_info_names_the_gpu(cupy, capsys):
    assert main(["info"]) == 0
    assert "cuda: Stand-in, 8 GiB, sm_80" in capsys.readouterr().out
