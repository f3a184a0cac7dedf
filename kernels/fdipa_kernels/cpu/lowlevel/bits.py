"""The first and the last set bit of a word that is not zero, in compiled code."""

from typing import Any

from numba.core import cgutils, types
from numba.extending import intrinsic


@intrinsic
def lowest_bit(_typing: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], cgutils.true_bit)

    return types.int64(types.int64), generate


@intrinsic
def highest_bit(_typing: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.xor(builder.ctlz(arguments[0], cgutils.true_bit), arguments[0].type(63))

    return types.int64(types.int64), generate
