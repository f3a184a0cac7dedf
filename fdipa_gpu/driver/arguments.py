"""Checks of the arguments that the solvers have in common."""

import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np

from fdipa_gpu.validation import as_numbers, refuse
from fdipa_kernels.arrays import Floats


def as_start(x0: Any) -> Floats:
    x = np.atleast_1d(as_numbers("x0", x0))
    if x.ndim != 1 or not len(x):
        raise ValueError(f"x0 must be a vector with some entries, but has shape {x.shape}")
    refuse("x0", x, ~np.isfinite(x), "the start must be finite")
    return x


def positive(name: str, value: Any, below: float = math.inf) -> float:
    if isinstance(value, bool) or not (isinstance(value, Real) and 0 < float(value) < math.inf):
        raise ValueError(f"{name} must be a finite number above 0, not {value!r}")
    if float(value) >= below:
        raise ValueError(f"{name} must be below {below:g}, not {value!r}")
    return float(value)


def whole(name: str, value: Any, least: int) -> int:
    if isinstance(value, bool) or not (isinstance(value, Integral) and int(value) >= least):
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def limit(name: str, value: Any, kind: type = Integral) -> float:
    """None is no limit."""
    if value is None:
        return math.inf
    if isinstance(value, bool) or not (isinstance(value, kind) and value > 0):  # type: ignore[operator]
        wanted = "a whole number" if kind is Integral else "a number"
        raise ValueError(f"{name} must be {wanted} above 0, or None, not {value!r}")
    return float(value)  # type: ignore[arg-type]


def choice(name: str, value: Any, choices: Iterable[str]) -> str:
    if not (isinstance(value, str) and value in choices):
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return value


def function(name: str, value: Any) -> Any:
    if not callable(value):
        raise ValueError(f"{name} must be callable, not {value!r}")
    return value
