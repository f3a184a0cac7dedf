"""The numba types that annotations stand for, so that an entry can be compiled before its call."""

import functools
from collections.abc import Callable, Iterator
from typing import Annotated, Any, get_args, get_origin, get_type_hints

import numba
import numpy as np
from numba import types


@functools.cache
def numba_type(annotation: Any) -> Any:
    return types.none if annotation is type(None) else numba.typeof(_example(annotation))


def signature_of(function: Callable[..., Any]) -> tuple[Any, ...]:
    hints = get_type_hints(function, include_extras=True)
    return tuple(numba_type(hint) for name, hint in hints.items() if name != "return")


def _example(annotation: Any) -> Any:
    if annotation in (bool, int, float, np.uint64):
        return annotation()
    if get_origin(annotation) is Annotated:  # with a function that makes an example
        return annotation.__metadata__[-1]()
    if get_origin(annotation) is tuple:
        return tuple(map(_example, get_args(annotation)))
    if arguments := get_args(annotation):  # NDArray[scalar], which older NumPy spells out
        return np.empty(0, (get_args(arguments[-1]) or arguments)[0])
    if issubclass(annotation, tuple):
        return annotation(*map(_example, get_type_hints(annotation, include_extras=True).values()))
    return annotation.Handle(0) if hasattr(annotation, "Handle") else annotation.new()  # `Record`


def tuple_classes(signature: Any) -> Iterator[type]:
    """The named tuples in a signature, at any depth. Their methods may be part of the code."""
    for member in signature:
        if isinstance(member, types.BaseNamedTuple):
            yield member.instance_class
        if isinstance(member, types.BaseTuple):
            yield from tuple_classes(member)
