import pytest

from fdipa_kernels.cuda.emulator.driver import ORDERS
from fdipa_kernels.cuda.runtime.device import ORDER_VARIABLE, emulator, gpu


@pytest.fixture(params=[*ORDERS, pytest.param("gpu", marks=pytest.mark.gpu)])
def target(request):
    """Each thread order of the emulator, and then a real GPU."""
    return request.param


@pytest.fixture
def device(target):
    return gpu() if target == "gpu" else emulator(target)


@pytest.fixture
def device_name(target, monkeypatch):
    """The same, as the `device` option of a solve."""
    if target == "gpu":
        return "cuda"
    monkeypatch.setenv(ORDER_VARIABLE, target)
    return "cuda-emulator"
