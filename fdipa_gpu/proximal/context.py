"""The running solve, through which a function reaches the driver and its own warm start."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from scipy.optimize import OptimizeResult

from fdipa_gpu.driver.loop import Driver, Method
from fdipa_gpu.driver.result import End
from fdipa_kernels.arrays import Floats

T = TypeVar("T")

_CURRENT: ContextVar[tuple[Driver, dict[object, Any]] | None] = ContextVar("solve", default=None)


class Failure(End, ValueError):
    """Ends a solve with its reason. Outside a solve, it reaches the user as a ValueError."""


@contextmanager
def as_value_errors() -> Iterator[None]:
    """For public entry points, where no driver may be running to catch an `End`."""
    try:
        yield
    except End as end:
        raise Failure(end.reason, end.message) from None


def run(driver: Driver, method: Method) -> OptimizeResult:
    token = _CURRENT.set((driver, {}))
    try:
        return driver.run(method)
    finally:
        _CURRENT.reset(token)


def call(function: Callable[..., Any], x: Floats, *more: Any) -> Any:
    """Run the user's code."""
    current = _CURRENT.get()
    return current[0].call(function, x, *more) if current else function(x.copy(), *more)


def warm_start(owner: object, make: Callable[[], T]) -> T:
    """What `owner` keeps for one solve only, so solves repeat and threads can share functions."""
    if (current := _CURRENT.get()) is None:
        return make()
    if owner not in current[1]:
        current[1][owner] = make()
    return current[1][owner]
