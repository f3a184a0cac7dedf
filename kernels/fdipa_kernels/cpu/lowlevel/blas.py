"""Raw pointers, and the BLAS of SciPy called on them from compiled code.

Dense blocks are column-major pieces of larger arrays. A pointer names such a block without the
cost of an array view, and its subscripts need no test for negative indices, so loops vectorise.
"""

from typing import Any

import llvmlite.binding
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import get_cython_function_address, intrinsic

Pointer = Any  # to float64 or to an index; it exists in compiled code only


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    (base, offset), start = signature.args, arguments[0]
    if isinstance(base, types.Array):
        start = context.make_array(base)(context, builder, start).data
    return builder.gep(start, [context.cast(builder, arguments[1], offset, types.intp)])


@intrinsic
def at(_typing: Any, base: Any, offset: Any) -> Any:
    """The address of `base[offset]`, for an array or a pointer."""
    return types.CPointer(base.dtype)(base, offset), _address


@intrinsic
def index_at(_typing: Any, indices: Any, k: Any) -> Any:
    """`indices[k]`, as a subscript that needs no test of its sign and keeps its loop scalar.

    Vector gathers are slower than plain loads on the short lists of a sparse matrix.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = ir.IntType(64)
        index = builder.zext(builder.load(_address(context, builder, signature, arguments)), word)
        # LLVM cannot vectorise through assembly, even if that is empty.
        result = builder.asm(ir.FunctionType(word, [word]), "", "=r,0", [index], False)
        result.attributes.add("readnone")
        result.attributes.add("nounwind")
        return result

    return types.uint64(indices, k), generate


def _routine(name: str, flags: bytes) -> Any:
    """A BLAS routine with its leading character arguments fixed; the rest come as one tuple."""
    # Cached code finds the routine by this name, wherever the library is loaded.
    symbol = f"fdipa_{name}"
    address = get_cython_function_address("scipy.linalg.cython_blas", name)
    llvmlite.binding.add_symbol(symbol, address)

    @intrinsic
    def call(_typing: Any, operands: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            pointers = [cgutils.alloca_once_value(builder, ir.IntType(8)(f)) for f in flags]
            for kind, value in zip(
                operands, cgutils.unpack_tuple(builder, arguments[0]), strict=True
            ):
                if isinstance(kind, types.Integer):
                    value = context.cast(builder, value, kind, types.intc)
                if not isinstance(kind, types.CPointer):
                    value = cgutils.alloca_once_value(builder, value)
                pointers.append(value)
            prototype = ir.FunctionType(ir.VoidType(), [p.type for p in pointers])
            builder.call(
                cgutils.get_or_insert_function(builder.module, prototype, symbol), pointers
            )

        return types.void(operands), generate

    return call


# C ← alpha·A·Bᵀ + beta·C, called with (m, n, k, alpha, A, lda, B, ldb, beta, C, ldc).
gemm_nt = _routine("dgemm", b"NT")
# The lower triangle of C ← alpha·A·Aᵀ + beta·C, called with (n, k, alpha, A, lda, beta, C, ldc).
syrk_lower = _routine("dsyrk", b"LN")
