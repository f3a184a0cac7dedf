"""The launcher's checks, and the meaning of CUDA's operations, on the emulator and on a GPU."""

from pathlib import Path

import numpy as np
import pytest

from fdipa_kernels.cuda import sources
from fdipa_kernels.cuda.runtime.device import Counters, LaunchError, emulator, gpu

PROBES = Path(__file__).parent / "probes"


@pytest.fixture
def device(target):
    return gpu(PROBES) if target == "gpu" else emulator(target, PROBES)


def test_scalars_arrive_whole(device):
    out = device.empty(4)
    device.launch("scalars", 1, 1, 3, np.int64(-7), 2**40, True, out)
    assert device.download(out).tolist() == [3, -7, 2**40, 1]


def test_views_share_memory_and_traffic_is_counted(device):
    x = device.upload(np.arange(12.0)[::2])
    device.launch("twice", 2, 32, 2, x[1:3], x[-2:])
    device.copy(x[4:5], x[:1])
    device.clear(x[1:][:1])
    device.launch("twice", 0, 32, 0, x[:0], x[:0])
    assert device.download(x).tolist() == [4, 0, 4, 6, 4, 8]
    assert device.download(device.zeros(0)).shape == (0,)
    assert device.counters == Counters(launches=3, waits=2, bytes_up=48, bytes_down=48)


@pytest.mark.parametrize("threads", [1, 7, 32, 45, 256])
def test_every_thread_gets_a_block_reduction(device, threads):
    x = np.random.default_rng(threads).integers(-99, 0, (3, threads)).astype(float)
    x[2, threads // 2] = np.nan
    sums, maxima = device.empty(x.size), device.empty(x.size)
    device.launch("reductions", 3, threads, device.upload(x.ravel()), sums, maxima)
    np.testing.assert_array_equal(device.download(sums), x.sum(1).repeat(threads))
    np.testing.assert_array_equal(device.download(maxima), x.max(1).repeat(threads))


def test_warp_operations(device):
    out = device.empty(6 * 64, np.int32)
    device.launch("shuffles", 1, 64, out)
    expected = [
        [k // 8 * 8 + 3, k - 2 if k >= 2 else k, k + 3 if k % 16 < 13 else k, k ^ 5, 7, 2]
        for k in range(32)
    ]
    assert device.download(out).reshape(64, 6).tolist() == 2 * expected


MISTAKES = {
    "from must be an array of float64": lambda d, x: d.launch("twice", 1, 1, 1, np.ones(2), x),
    "not DeviceArray.2, int64": lambda d, x: d.launch("twice", 1, 1, 1, d.zeros(2, int), x),
    "on this device": lambda d, x: d.launch("twice", 1, 1, 1, emulator().zeros(2), x),
    "n must be an integer": lambda d, x: d.launch("twice", 1, 1, 1.0, x[:1], x[1:]),
    "to 2147483647, not": lambda d, x: d.launch("twice", 1, 1, 2**31, x[:1], x[1:]),
    "real must be a float64": lambda d, x: d.launch("scalars", 1, 1, x, 1, 1, True, x),
    "takes 3 arguments": lambda d, x: d.launch("twice", 1, 1, 1, x),
    "blocks of 257": lambda d, x: d.launch("twice", 1, 257, 1, x[:1], x[1:]),
    "-1 blocks": lambda d, x: d.launch("twice", -1, 1, 1, x[:1], x[1:]),
    "into is __restrict__": lambda d, x: d.launch("twice", 1, 1, 1, x, x[1:]),
    "kernel named thrice": lambda d, x: d.launch("thrice", 1, 1),
    "cannot copy a host array": lambda d, x: d.write(x, np.ones(3)),
    "1-D host array": lambda d, x: d.upload(np.ones((2, 2))),
    "that overlap": lambda d, x: d.copy(x, x),
    "contiguous slices": lambda d, x: x[0],
    "used as a host array": lambda d, x: np.ones(2) + x,
}


@pytest.mark.parametrize("message", MISTAKES)
def test_mistakes_are_refused(message):
    device = emulator(folder=PROBES)
    with pytest.raises(LaunchError, match=message):
        MISTAKES[message](device, device.zeros(2))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__global__ void f() {}", 'must be `extern "C"'),
        ('extern "C" __global__ void f(float* x) {}', "cannot pass `float. x`"),
        (2 * 'extern "C" __global__ void f() {}', "kernel f is in both"),
    ],
)
def test_kernels_that_cannot_be_checked_are_refused(tmp_path, text, message):
    (tmp_path / "a.cu").write_text(text)
    with pytest.raises(ValueError, match=message):
        sources.catalogue(tmp_path)
