"""Checks of what the user's functions return. A fault ends the solve: see `Driver.run`."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from fdipa_gpu.driver.result import End, Reason
from fdipa_gpu.validation import as_numbers
from fdipa_kernels.arrays import Floats


def as_array(
    what: str, value: Any, shape: tuple[int, ...], x: Floats, finite: bool = True
) -> Floats:
    """`what` names it, as in "the oracle's subgradient". Axes of length 1 do not matter."""
    if value is None:
        raise fault(f"{what} is None", x)
    try:
        array = as_numbers(what, value.toarray() if sp.issparse(value) else value)
    except ValueError as error:
        raise fault(str(error), x) from None
    if array.shape != shape:
        if array.squeeze().shape != tuple(size for size in shape if size != 1):
            wanted = f"shape {shape}" if shape else "one number"
            raise fault(f"{what} has shape {array.shape} instead of {wanted}", x)
        array = array.reshape(shape)
    if finite and not np.isfinite(array).all():
        index = np.unravel_index(np.argmin(np.isfinite(array)), shape)
        entry = f" in entry {', '.join(map(str, index))}" if shape else ""
        raise fault(f"{what} is {array[index]}{entry}", x)
    return array


def as_number(what: str, value: Any, x: Floats, finite: bool = True) -> float:
    return float(as_array(what, value, (), x, finite))


def is_tuple(value: Any, size: int) -> bool:
    """A list will do too."""
    return isinstance(value, tuple | list) and len(value) == size


def as_pair(what: str, value: Any, x: Floats, second: str = "subgradient") -> tuple[float, Floats]:
    """A value and a vector like x, both finite. `what` is as in "the oracle"."""
    if not is_tuple(value, 2):
        raise fault(f"{what} must return (value, {second}), but gave a {type(value).__name__}", x)
    number = as_number(f"{what}'s value", value[0], x)
    return number, as_array(f"{what}'s {second}", value[1], x.shape, x)


def fault(cause: str, x: Floats) -> End:
    point = np.array2string(x, precision=6, threshold=8, separator=", ", max_line_width=200)
    return End(Reason.BAD_FUNCTION, f"At x = {point}, {cause}.")
