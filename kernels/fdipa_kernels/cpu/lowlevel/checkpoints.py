"""Time limits and Ctrl-C inside compiled loops, which call back into Python to ask about them.

What that call raises passes up through the compiled callers. So no thread of a team may make it.
"""

from typing import Any

import llvmlite.binding
from numba.core import types
from numba.extending import intrinsic

from fdipa_kernels.interrupts import checkpoint
from fdipa_kernels.jit import inline_kernel
from fdipa_kernels.jit.numba_internals import call_python

INTERVAL = 10_000_000  # sparse operations between two calls: some 10 to 50 milliseconds
_SYMBOL = "fdipa_checkpoint"  # by which cached code finds the function in each process

llvmlite.binding.add_symbol(_SYMBOL, id(checkpoint))


@intrinsic
def compiled_checkpoint(_typing: Any) -> Any:
    """`interrupts.checkpoint`, for compiled code."""
    return types.void(), lambda context, builder, *_: call_python(context, builder, _SYMBOL)


@inline_kernel
def counted(work: int) -> int:
    """Takes the operations since the last checkpoint, and makes one if it is due.

    Returns the count to go on from.
    """
    if work < INTERVAL:
        return work
    compiled_checkpoint()
    return 0
