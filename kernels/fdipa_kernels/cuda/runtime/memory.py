"""Arrays in device memory."""

from typing import Any, NoReturn

import numpy as np

from fdipa_kernels.cuda.runtime.errors import LaunchError


class DeviceArray:
    """A contiguous 1-D array. The host cannot touch its entries, but can slice it into views."""

    __slots__ = ("address", "buffer", "dtype", "owner", "size")

    def __init__(self, owner: object, buffer: Any, address: int) -> None:
        self.owner = owner  # the driver that allocated it
        self.buffer = buffer  # that driver's own kind of array
        self.address = address
        self.dtype: np.dtype = buffer.dtype
        self.size: int = buffer.size

    @property
    def nbytes(self) -> int:
        return self.size * self.dtype.itemsize

    def overlaps(self, other: "DeviceArray") -> bool:
        end = min(self.address + self.nbytes, other.address + other.nbytes)
        return max(self.address, other.address) < end

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, part: slice) -> "DeviceArray":
        if not isinstance(part, slice) or part.step not in (None, 1):
            raise LaunchError("a device array takes only contiguous slices; download it to read it")
        first, last, _ = part.indices(self.size)
        address = self.address + first * self.dtype.itemsize
        return DeviceArray(self.owner, self.buffer[first:last], address)

    def __array__(self, *_: object, **__: object) -> NoReturn:
        raise LaunchError("a device array was used as a host array; download it first")

    def __repr__(self) -> str:
        return f"DeviceArray({self.size}, {self.dtype})"
