"""NVIDIA's compiler takes every kernel. Where it can be installed, its absence is a failure."""

import sys

import pytest

from bench.cuda.nvrtc import ARCHITECTURES, compile_file
from fdipa_kernels.cuda import sources
from fdipa_kernels.cuda.runtime.device import MAX_THREADS

pytestmark = pytest.mark.skipif(sys.platform == "darwin", reason="there is no NVRTC for macOS")

REGISTERS_PER_BLOCK = 65536


@pytest.mark.parametrize("architecture", ARCHITECTURES)
@pytest.mark.parametrize("path", sources.files(), ids=lambda path: path.name)
def test_kernels_compile_and_fit_any_block(path, architecture):
    resources = compile_file(path, architecture)
    assert set(resources) == {kernel.name for kernel in sources.kernels_in(path)}
    for name, needs in resources.items():
        assert needs.spills == 0, name
        assert 0 < needs.registers * MAX_THREADS <= REGISTERS_PER_BLOCK, name


def test_what_only_the_host_compiler_takes_is_refused(tmp_path):
    path = tmp_path / "host.cu"
    path.write_text('extern "C" __global__ void fill(double* x) { x[0] = INFINITY; }')
    with pytest.raises(ValueError, match="INFINITY"):
        compile_file(path, ARCHITECTURES[0])
