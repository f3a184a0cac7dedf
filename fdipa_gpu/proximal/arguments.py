"""Checks of the vectors and sizes that the proximal functions and solvers are given."""

from typing import Any

import numpy as np

from fdipa_gpu.driver.arguments import as_start
from fdipa_gpu.validation import as_numbers, refuse
from fdipa_kernels.arrays import Floats


def as_data(name: str, values: Any, scalar: bool = False) -> Floats:
    """A finite vector, or with `scalar` one number as well."""
    data = as_numbers(name, values)
    if not ((data.ndim == 1 and len(data)) or (scalar and data.ndim == 0)):
        wanted = "a number or a vector" if scalar else "a vector with some entries"
        raise ValueError(f"{name} must be {wanted}, but has shape {data.shape}")
    refuse(name, data.ravel(), ~np.isfinite(data), "it must be finite")
    return data


def common_size(**sizes: int | None) -> int | None:
    known = [(name, size) for name, size in sizes.items() if size is not None]
    for name, size in known:
        if size != known[0][1]:
            raise ValueError(f"{name} has size {size}, but {known[0][0]} has size {known[0][1]}")
    return known[0][1] if known else None


def size_of(data: Floats) -> int | None:
    return len(data) if data.ndim else None


def starting_point(x0: Any, **sizes: int | None) -> Floats:
    x = None if x0 is None else as_start(x0)
    size = common_size(**sizes, x0=None if x is None else len(x))
    if size is None:
        raise ValueError("x0 is needed, since no function fixes the number of variables")
    return np.zeros(size) if x is None else x
