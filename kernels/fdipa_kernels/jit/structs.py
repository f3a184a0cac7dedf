"""Structs: groups of scalars, arrays and other structs that compiled code takes by reference.

A named tuple of arrays is copied field by field in every call, from Python and between kernels.
A struct costs one pointer, however large. In compiled code its arrays are pointers too, without a
length; with NUMBA_BOUNDSCHECK=1 they are arrays, and every subscript is checked. numba cannot
store a bool through a pointer, so flags are `Bytes`.
"""

import ctypes
from typing import Any, TypeVar, get_type_hints

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import (
    NativeValue,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

from fdipa_kernels.jit.entries import CHECK_TYPES
from fdipa_kernels.jit.numba_internals import type_attributes
from fdipa_kernels.jit.signatures import numba_type

T = TypeVar("T", bound=type)

_SCALARS = {bool: ctypes.c_bool, int: ctypes.c_int64, float: ctypes.c_double}
_WORD = ctypes.sizeof(ctypes.c_void_p)
# Where NumPy's C interface keeps an array's data and its shape.
_DATA, _SHAPE = object.__basicsize__, object.__basicsize__ + 2 * _WORD


class Struct(ctypes.Structure):
    """A subclass lists its fields as annotations, and is decorated with `struct`.

    Scalars start at zero. Assigning a struct to a field copies its scalars and shares its arrays.
    Compiled code can change the scalars and the arrays' contents, but cannot replace an array.
    """

    _hints: dict[str, Any]

    @classmethod
    def new(cls) -> Any:
        return cls()

    if CHECK_TYPES:

        def __setattr__(self, name: str, value: Any) -> None:
            wanted = self._hints[name]
            if isinstance(value, np.ndarray) and numba.typeof(value) != numba_type(wanted):
                raise TypeError(f"{name} is annotated {wanted}, but got {numba.typeof(value)}")
            super().__setattr__(name, value)


def struct(cls: T) -> T:
    hints = {
        name: hint for name, hint in get_type_hints(cls).items() if name in cls.__annotations__
    }
    kinds = (_SCALARS.get(h) or (h if _is_struct(h) else ctypes.py_object) for h in hints.values())
    cls._hints, cls._fields_ = hints, list(zip(hints, kinds, strict=True))  # type: ignore[attr-defined]
    return cls


def _is_struct(hint: Any) -> bool:
    return isinstance(hint, type(Struct))


class StructType(types.Type):
    def __init__(self, instance_class: Any) -> None:
        self.instance_class = instance_class
        super().__init__(f"{instance_class.__module__}.{instance_class.__qualname__}")


register_model(StructType)(models.OpaqueModel)
typeof_impl.register(Struct)(lambda value, _context: StructType(type(value)))


def _field_type(owner: StructType, name: str) -> Any:
    if name not in owner.instance_class._hints:
        return None
    kind = numba_type(owner.instance_class._hints[name])
    as_pointer = isinstance(kind, types.Array) and not numba.config.BOUNDSCHECK
    return types.CPointer(kind.dtype) if as_pointer else kind


type_attributes(StructType, _field_type)


@unbox(StructType)
def _unbox(_kind: StructType, instance: Any, c: Any) -> Any:
    view = c.pyapi.alloca_buffer()
    failed = cgutils.is_not_null(c.builder, c.pyapi.get_buffer(instance, view))
    address = c.builder.load(c.builder.bitcast(view, cgutils.voidptr_t.as_pointer()))
    c.pyapi.release_buffer(view)  # the caller holds the instance, whose memory never moves
    return NativeValue(address, is_error=failed)


def _address(builder: Any, base: Any, offset: int, kind: Any) -> Any:
    return builder.bitcast(builder.gep(base, [cgutils.intp_t(offset)]), kind.as_pointer())


def _constant(builder: Any, base: Any, offset: int, kind: Any) -> Any:
    """Load what no compiled code changes, so that LLVM can move the load out of a loop."""
    value = builder.load(_address(builder, base, offset, kind))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@lower_getattr_generic(StructType)
def _get(context: Any, builder: Any, owner: StructType, base: Any, name: str) -> Any:
    kind, offset = _field_type(owner, name), getattr(owner.instance_class, name).offset
    if isinstance(kind, StructType):
        return _address(builder, base, offset, ir.IntType(8))
    if not isinstance(kind, types.Array | types.CPointer):
        field = _address(builder, base, offset, context.get_data_type(kind))
        return context.unpack_value(builder, kind, field)
    array, item = (
        _constant(builder, base, offset, cgutils.voidptr_t),
        context.get_data_type(kind.dtype),
    )
    data = _constant(builder, array, _DATA, item.as_pointer())
    if isinstance(kind, types.CPointer):
        return data
    length = builder.load(_constant(builder, array, _SHAPE, cgutils.intp_t.as_pointer()))
    result, size = context.make_array(kind)(context, builder), context.get_abi_sizeof(item)
    size = cgutils.intp_t(size)
    layout = {"shape": [length], "strides": [size], "itemsize": size}
    context.populate_array(result, data=data, meminfo=None, **layout)
    return result._getvalue()


@lower_setattr_generic(StructType)
def _set(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    (owner, given), (base, value) = signature.args, arguments
    kind, offset = _field_type(owner, name), getattr(owner.instance_class, name).offset
    if not isinstance(kind, types.Number | types.Boolean):
        raise TypeError(f"compiled code cannot replace {owner}.{name}")
    field = _address(builder, base, offset, context.get_data_type(kind))
    context.pack_value(builder, kind, context.cast(builder, value, given, kind), field)
