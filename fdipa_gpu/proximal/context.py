"""The solve that is under way, as the operators see it."""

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
    """Ends a solve with its reason, and is a ValueError to one who calls an operator directly."""


@contextmanager
def plain_errors() -> Iterator[None]:
    """For entry points, where there may be no driver to catch a fault of the user's function."""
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


def memory(owner: object, make: Callable[[], T]) -> T:
    """A warm start that lasts one solve, so that solves repeat and threads can share operators."""
    if (current := _CURRENT.get()) is None:
        return make()
    if owner not in current[1]:
        current[1][owner] = make()
    return current[1][owner]
