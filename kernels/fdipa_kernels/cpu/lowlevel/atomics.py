"""Atomic access to 64-bit words, and giving up the processor, in compiled code."""

import ctypes
import sys
from typing import Any

import llvmlite.binding
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

if sys.platform == "win32":
    _YIELD = ctypes.windll.kernel32.SwitchToThread
else:
    _YIELD = ctypes.CDLL(None).sched_yield
llvmlite.binding.add_symbol("fdipa_yield", ctypes.cast(_YIELD, ctypes.c_void_p).value)


@intrinsic
def acquire(_typing: Any, word: Any) -> Any:
    """Read a word. Whatever its writer wrote before its `release` is then visible."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(arguments[0], "acquire", 8)

    return types.int64(word), generate


@intrinsic
def release(_typing: Any, word: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store_atomic(arguments[1], arguments[0], "release", 8)

    return types.void(word, types.int64), generate


@intrinsic
def increment(_typing: Any, word: Any) -> Any:
    """Add one, and return the value from before."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.atomic_rmw("add", arguments[0], ir.IntType(64)(1), "monotonic")

    return types.int64(word), generate


@intrinsic
def yield_processor(_typing: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        prototype = ir.FunctionType(ir.IntType(32), [])
        builder.call(cgutils.get_or_insert_function(builder.module, prototype, "fdipa_yield"), [])

    return types.void(), generate
