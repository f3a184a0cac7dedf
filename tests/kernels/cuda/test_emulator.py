"""The emulator shows up the faults that it is there for."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from fdipa_kernels.cuda import sources
from fdipa_kernels.cuda.emulator import driver
from fdipa_kernels.cuda.emulator.driver import ORDERS
from fdipa_kernels.cuda.runtime.device import DeviceError, emulator
from fdipa_kernels.jit import cache

HERE = Path(__file__).parent
PROBES = HERE / "probes"


def arrivals(order):
    device = emulator(order, PROBES)
    out = device.empty(6 * 40, np.int32)
    device.launch("arrivals", 6, 40, device.zeros(1, np.int32), out)
    return device.download(out).tolist()


def test_threads_and_blocks_run_in_the_order_asked_for():
    ascending, descending, shuffled = map(arrivals, ORDERS)
    assert ascending == descending[::-1] == sorted(shuffled) == list(range(240))
    assert shuffled not in (ascending, descending, arrivals("shuffled"))


def test_fresh_memory_is_poisoned():
    device = emulator(folder=PROBES)
    seen = device.zeros(6)
    device.launch("leftovers", 3, 1, seen)
    assert np.isnan(device.download(seen)).all()
    assert np.isnan(device.download(device.empty(3))).all()
    assert (device.download(device.empty(3, np.int32)) > 2**30).all()


def sums_are_right(device):
    x = np.arange(128.0)
    sums = device.empty(128)
    device.launch("reductions", 1, 128, device.upload(x), sums, device.empty(128))
    return (device.download(sums) == x.sum()).all()


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("how", range(3))
def test_a_divergent_barrier_is_an_error_that_leaves_no_trace(order, how):
    device = emulator(order, PROBES)
    with pytest.raises(DeviceError, match=r"diverge: divergent barrier.*line \d+"):
        device.launch("diverge", 2, 64, how)
    assert sums_are_right(device)


COMMON = (sources.FOLDER / "common.cuh").read_text(encoding="utf-8").splitlines()


@pytest.mark.parametrize("line", [k for k, text in enumerate(COMMON) if " __sync" in text])
def test_each_barrier_of_the_block_reduction_is_missed_when_removed(tmp_path, line):
    shutil.copy(PROBES / "probes.cu", tmp_path)
    (tmp_path / "common.cuh").write_text("\n".join(COMMON[:line] + COMMON[line + 1 :]))
    assert not all(sums_are_right(emulator(order, tmp_path)) for order in ORDERS)


def test_the_portable_stack_switch(tmp_path, monkeypatch):
    shutil.copy(PROBES / "probes.cu", tmp_path)
    monkeypatch.setenv("CXX", f"{' '.join(driver.compiler())} -DEMULATOR_UCONTEXT")
    assert all(sums_are_right(emulator(order, tmp_path)) for order in ORDERS)


def test_a_missing_compiler_and_a_failed_build_are_explained(tmp_path, monkeypatch):
    (tmp_path / "a.cu").write_text('\nextern "C" __global__ void f(int* x) { x[threadIdx.y] = 0; }')
    with pytest.raises(DeviceError, match=r"a\.cu:2"):
        emulator(folder=tmp_path).compile()
    monkeypatch.setenv("CXX", str(tmp_path / "absent"))
    with pytest.raises(DeviceError, match=r"install g\+\+"):
        emulator()


def test_a_build_prunes_the_libraries_that_have_long_been_unused(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))

    def load(folder, name):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / f"{name}.cu").write_text('extern "C" __global__ void f() {}')
        emulator(folder=tmp_path / folder).compile()
        return sorted((cache.user_folder() / "emulator").iterdir())

    load("first", "used")
    for library in load("second", "unused"):
        os.utime(library, (0, 0))
    assert len(load("third", "used")) == 2
    assert [path.name.partition("-")[0] for path in load("fourth", "new")] == ["new", "used"]


@pytest.fixture
def sanitized():
    """Runs Python with AddressSanitizer loaded, for which the emulator then builds its kernels."""
    if sys.platform != "linux":
        pytest.skip("the sanitizer is loaded through LD_PRELOAD")
    libraries = [
        subprocess.check_output([*driver.compiler(), f"-print-file-name={name}"], text=True)
        for name in ("libasan.so", "libstdc++.so")  # the first intercepts the second's exceptions
    ]
    environment = os.environ | {
        "LD_PRELOAD": ":".join(library.strip() for library in libraries),
        "ASAN_OPTIONS": "detect_leaks=0:detect_stack_use_after_return=0",
    }
    return lambda *arguments: subprocess.run(
        [sys.executable, *arguments], env=environment, capture_output=True, text=True
    )


@pytest.mark.parametrize(
    ("launch", "fault"),
    [
        ("'twice', 1, 32, 6, d.zeros(5), d.zeros(6)", "heap-buffer-overflow"),
        ("'overrun_shared', 1, 32, 4, d.zeros(1)", "global-buffer-overflow"),
    ],
)
def test_the_sanitizer_sees_an_overrun(sanitized, launch, fault):
    code = (
        "import pathlib; from fdipa_kernels.cuda.runtime.device import emulator\n"
        f"d = emulator(folder=pathlib.Path({str(PROBES)!r})); d.launch({launch})"
    )
    assert fault in sanitized("-c", code).stderr


def test_every_kernel_and_whole_solves_under_the_sanitizer(sanitized):
    others = f"--ignore={__file__}"
    done = sanitized("-m", "pytest", "-qxs", "-pno:cacheprovider", others, "-kshuffled", str(HERE))
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
