"""The decorators that compile a function with numba. docs/internals/development.md has the rules.

An `entry` is what Python calls: it is cached on disk, and runs without the GIL. A `kernel` is what
compiled code calls; called from Python, it runs as plain Python.

Both are built without numba's runtime, so an allocation is a compile error and passing a tuple
of arrays costs no reference counting.
"""

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast

from fdipa_kernels.jit.entries import CHECK_TYPES, Entry, activity, stop_if_interrupted
from fdipa_kernels.jit.numba_internals import KernelDispatcher, attach_kernel
from fdipa_kernels.jit.signatures import signature_of
from fdipa_kernels.jit.units import Unit

__all__ = ["Unit", "activity"]

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T", bound=type)

_LOOSE_ARITHMETIC = {"reassoc", "contract", "arcp", "nsz"}


def entry(unit: Unit | None = None) -> Callable[[F], F]:
    """Compile a function that Python calls, for the types in its annotations.

    Without a unit, as in a test, it needs none, and is compiled for the types of each call.
    """
    return lambda function: cast(
        Any, Entry(function, unit, functools.partial(signature_of, function), function)
    )


def fixed_entry(unit: Unit) -> Callable[[F], F]:
    """An `entry` whose caller vouches that the arguments' types never change.

    Finding the types of a tuple of many arrays takes longer than an iteration on a small LP.
    """
    return lambda function: cast(Any, unchecked(entry(unit)(function)))


def unchecked(dispatcher: Any) -> Callable[..., Any]:
    if CHECK_TYPES:
        return dispatcher
    compiled: list[Any] = []

    def call(*arguments: Any) -> Any:
        if not compiled:
            compiled.append(dispatcher.compile(tuple(map(dispatcher.typeof_pyval, arguments))))
        return compiled[0](*arguments)

    return call


def _kernel(function: F, **options: Any) -> F:
    return cast(F, KernelDispatcher(function, stop_if_interrupted, **options))


def kernel(function: F) -> F:
    """Compile a function that compiled code calls, with strict IEEE arithmetic."""
    return _kernel(function)


def inline_kernel(function: F) -> F:
    """A small `kernel` that is always inlined, so that its tuple arguments cost nothing."""
    return _kernel(function, forceinline=True)


def vector_kernel(function: F) -> F:
    """A `kernel` whose sums may be reordered, and whose products may be fused with them."""
    return _kernel(function, fastmath=_LOOSE_ARITHMETIC)


def inline_vector_kernel(function: F) -> F:
    return _kernel(function, forceinline=True, fastmath=_LOOSE_ARITHMETIC)


def compile_methods(tuple_class: T) -> T:
    """Let compiled code call the methods of a named tuple, as kernels."""
    for name, method in vars(tuple_class).items():
        if inspect.isfunction(method) and method.__module__ == tuple_class.__module__:
            attach_kernel(tuple_class, name, kernel(method))
    return tuple_class
