"""The exceptions of the CUDA runtime."""


class DeviceError(RuntimeError):
    """The device is absent, out of memory, or failed. Its arrays can no longer be trusted."""


class NoDevice(DeviceError):
    """There is no GPU, or no CuPy to reach one with."""


class LaunchError(TypeError):
    """A call that does not fit its kernel or its arrays: a fault of the host code."""
