"""Interfaces between units that are compiled apart, by a table of function addresses.

Compiled code that holds an `@interface` can call any of its implementations without containing
them. So the iteration is compiled once, and each linear solver only when it is first used.
"""

import inspect
from collections import namedtuple
from collections.abc import Callable
from typing import Any, TypeVar, get_type_hints

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from fdipa_kernels.jit import compile_methods, kernel, unchecked
from fdipa_kernels.jit.entries import Entry
from fdipa_kernels.jit.numba_internals import address_of, attach_method, call_address
from fdipa_kernels.jit.signatures import numba_type, signature_of
from fdipa_kernels.jit.units import Unit

T = TypeVar("T")
TABLE_WORDS = 512  # a table holds the address of each method, and then the implementation's fields
_WORD = ir.IntType(64)
_BINDERS: dict[type, tuple[Any, Callable[..., None]]] = {}


def interface(protocol: Any) -> Any:
    """Let a Protocol stand in annotations for the handles that `compiled` returns."""

    class Handle(namedtuple("Handle", "table")):
        """The address of a table. Its `implementation` attribute keeps the arrays alive."""

    Handle.__module__, Handle.__qualname__ = protocol.__module__, f"{protocol.__name__}.Handle"
    protocol.Handle = Handle
    for index, method in enumerate(_methods(protocol)):
        _attach_call(Handle, index, method)
    return protocol


def implements(protocol: Any, unit: Unit) -> Callable[[type[T]], type[T]]:
    """Compile the methods of a named tuple as a unit of their own."""

    def decorate(implementation: Any) -> Any:
        def declared() -> tuple[Any, ...]:
            return numba_type(implementation), types.int64[::1]

        binder = Entry(_bind, unit, declared, compile_methods(implementation))
        _BINDERS[implementation] = protocol, unchecked(binder)
        return implementation

    return decorate


def compiled(implementation: T) -> T:
    """A handle through which compiled code calls the methods of an implementation."""
    (protocol, bind), table = _BINDERS[type(implementation)], np.empty(TABLE_WORDS, np.int64)
    handle = protocol.Handle(bind(implementation, table))
    handle.implementation, handle.storage = implementation, table
    return handle


def _methods(protocol: type) -> list[Any]:
    members = vars(protocol).items()
    return [one for name, one in members if inspect.isfunction(one) and not name.startswith("_")]


def _table_signature(method: Any) -> Any:
    """Each function in a table takes the table's address, and the arguments as a tuple."""
    result = numba_type(get_type_hints(method)["return"])
    return result(types.int64, types.Tuple(signature_of(method)))


def _attach_call(handle: type, index: int, method: Any) -> None:
    def resolve(_context: Any, kinds: Any) -> Any:
        signature = _table_signature(method).return_type(kinds[0], *signature_of(method))
        return signature.replace(pysig=inspect.signature(method))

    def lower(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        table, signature = builder.extract_value(arguments[0], 0), _table_signature(method)
        packed = context.make_tuple(builder, signature.args[1], arguments[1:])
        address = builder.load(_word_at(builder, table, index))
        return call_address(context, builder, address, signature, [table, packed])

    attach_method(handle, method.__name__, resolve, lower)


def _word_at(builder: Any, table: Any, index: int, kind: Any = _WORD) -> Any:
    return builder.inttoptr(builder.add(table, _WORD(8 * index)), kind.as_pointer())


def _bind(implementation: Any, table: Any) -> int:
    return _fill_table(implementation, table)


@intrinsic
def _fill_table(_typing: Any, implementation: Any, table: Any) -> Any:
    methods = _methods(_BINDERS[implementation.instance_class][0])

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        fields = arguments[0].type  # which holds a record by its address, so that it is shared
        if context.get_abi_sizeof(fields) > 8 * (TABLE_WORDS - len(methods)):
            raise TypeError(f"{implementation} is too large for a table")
        data = context.make_array(table)(context, builder, arguments[1]).data
        start = builder.ptrtoint(data, _WORD)
        for index, method in enumerate(methods):
            function = _table_function(implementation, method.__name__, len(methods))
            address = address_of(context, builder, function, _table_signature(method))
            builder.store(address, _word_at(builder, start, index))
        builder.store(arguments[0], _word_at(builder, start, len(methods), fields))
        return start

    return types.int64(implementation, table), generate


def _table_function(implementation: Any, name: str, offset: int) -> Any:
    @intrinsic
    def call(typing: Any, table: Any, arguments: Any) -> Any:
        method = typing.resolve_getattr(implementation, name)
        signature = typing.resolve_function_type(method, tuple(arguments), {})

        def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
            where = _word_at(builder, values[0], offset, context.get_value_type(implementation))
            given = [builder.extract_value(values[1], k) for k in range(len(arguments))]
            return context.get_function(method, signature)(builder, [builder.load(where), *given])

        return signature.return_type(table, arguments), generate

    return kernel(lambda table, arguments: call(table, arguments))
