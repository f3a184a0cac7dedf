"""Every use of numba's private names. Check this file before moving to another numba version.

numba turns every function into machine code, and does it again inside each of its callers. That
doubles the first run's wait. It also leaves two copies of a kernel that may round differently. The
classes here optimise and emit each kernel once, as a private part of the entry that calls it.
"""

import pickle
import sys
from collections.abc import Callable
from typing import Any

import numba
from llvmlite.binding import Linkage, create_pass_builder, create_pipeline_tuning_options
from numba.core import cgutils, serialize, types
from numba.core.caching import NullCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult
from numba.core.registry import CPUDispatcher, cpu_target
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr
from numba.extending import lower_builtin

_OPTIONS = {
    "nopython": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "no_rewrites": True,
    "fastmath": False,
    "forceinline": False,
    "_nrt": False,
}


def target() -> str:
    """What machine code depends on, beside its source."""
    settings = numba.config.BOUNDSCHECK, numba.config.DEBUGINFO_DEFAULT
    machine = cpu_target.target_context.codegen().magic_tuple()
    return repr((numba.__version__, sys.implementation.cache_tag, *settings, *machine))


class _KernelLibrary(JITCodeLibrary):
    """Holds LLVM code for callers to link in, and never becomes machine code itself."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _EntryLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr:
                function.linkage = Linkage.internal
        # One pipeline: numba runs another first, to prune reference counts, and there are none.
        options = create_pipeline_tuning_options(speed_level=3)
        options.loop_vectorization, options.slp_vectorization = True, False
        options.loop_unrolling = False  # most loops are short, and would only gain branches
        builder = create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


def _use_library(compiler: Compiler, kind: type, function: Any) -> None:
    compiler.state.library = kind(compiler.state.targetctx.codegen(), function.__qualname__)
    compiler.state.library.enable_object_caching()


class _KernelCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        _use_library(self, _KernelLibrary, function)
        self.state.flags.no_compile = True
        result = super().compile_extra(function)
        handle = object()  # stands for the machine code when callers look the kernel up
        result.target_context.insert_user_function(handle, result.fndesc, [result.library])
        return result._replace(entry_point=handle)


class _EntryCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        _use_library(self, _EntryLibrary, function)
        return super().compile_extra(function)


class _Cache(NullCache):
    def __init__(self, load: Callable[..., bytes | None], save: Callable[..., None]) -> None:
        self.load, self.save = load, save

    def load_overload(self, signature: Any, context: Any) -> Any:
        content = self.load(signature)
        return content and CompileResult._rebuild(context, *pickle.loads(content))

    def save_overload(self, signature: Any, result: Any) -> None:
        if not result.library.has_dynamic_globals:  # addresses hold in this process alone
            self.save(signature, serialize.dumps(result._reduce()))


class EntryDispatcher(CPUDispatcher):
    """Compiles a function that Python calls. `load` and `save` keep its code for a signature."""

    def __init__(
        self, function: Any, load: Callable[..., bytes | None], save: Callable[..., None]
    ) -> None:
        options = _OPTIONS | {"nogil": True}
        super().__init__(function, targetoptions=options, pipeline_class=_EntryCompiler)
        self._cache = _Cache(load, save)


class KernelDispatcher(CPUDispatcher):
    """Compiles a function that compiled code calls. `check` may raise to end a compilation."""

    def __init__(self, function: Any, check: Callable[[], None], **options: Any) -> None:
        options = _OPTIONS | options | {"no_cpython_wrapper": True}
        super().__init__(function, targetoptions=options, pipeline_class=_KernelCompiler)
        self.check = check

    def __call__(self, *arguments: Any) -> Any:
        return self.py_func(*arguments)

    def add_overload(self, result: Any) -> None:
        self.overloads[tuple(result.signature.args)] = result

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        self.check()
        # numba would otherwise compile one copy for each constant argument.
        return super().get_call_template([types.unliteral(a) for a in arguments], keywords)


def type_attributes(owner_type: type, type_of: Callable[[Any, str], Any]) -> None:
    """`type_of` gives the type of an owner's attribute of some name, or None if it has none."""

    class Attribute(AttributeTemplate):
        key = owner_type

        def generic_resolve(self, owner: Any, attribute: str) -> Any:
            return type_of(owner, attribute)

    infer_getattr(Attribute)


def attach_method(
    tuple_class: type, name: str, resolve: Callable[..., Any], lower: Callable[..., Any]
) -> None:
    """Give a named tuple a method in compiled code.

    `resolve` gets the typing context and the types of the arguments, the tuple's first, and returns
    the signature. `lower` generates the call.
    """

    class Bound(AbstractTemplate):
        key = (tuple_class, name)

        def generic(self, arguments: Any, keywords: Any) -> Any:
            return resolve(self.context, (self.this, *arguments)).as_method()

    def method_of(owner: Any, attribute: str) -> Any:
        found = owner.instance_class is tuple_class and attribute == name
        return types.BoundFunction(Bound, owner) if found else None

    type_attributes(types.BaseNamedTuple, method_of)
    lower_builtin(Bound.key, types.BaseNamedTuple, types.VarArg(types.Any))(lower)


def attach_kernel(tuple_class: type, name: str, kernel: Any) -> None:
    def resolve(context: Any, kinds: Any) -> Any:
        return types.Dispatcher(kernel).get_call_type(context, kinds, {})

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.get_function(types.Dispatcher(kernel), signature)(builder, arguments)

    attach_method(tuple_class, name, resolve, lower)


def address_of(context: Any, builder: Any, kernel: Any, signature: Any) -> Any:
    """Generate the address of a kernel, which becomes part of the code that is being built."""
    kernel.compile(signature)
    result = kernel.overloads[signature.args]
    context.add_linking_libs([result.library])
    return builder.ptrtoint(context.declare_function(builder.module, result.fndesc), cgutils.intp_t)


def call_address(context: Any, builder: Any, address: Any, signature: Any, arguments: Any) -> Any:
    """Generate a call of the kernel at such an address."""
    convention, kinds = context.call_conv, (signature.return_type, signature.args)
    function = builder.inttoptr(address, convention.get_function_type(*kinds).as_pointer())
    status, result = convention.call_function(builder, function, *kinds, arguments)
    with cgutils.if_unlikely(builder, status.is_error):
        convention.return_status_propagate(builder, status)
    return result


def call_python(context: Any, builder: Any, symbol: str) -> None:
    """Generate a call of the Python function at a symbol. It holds the GIL, and may raise."""
    api, module = context.get_python_api(builder), builder.module
    function = module.globals.get(symbol) or cgutils.add_global_variable(
        module, api.pyobj.pointee, symbol
    )
    lock = api.gil_ensure()
    result = api.call_function_objargs(function, ())
    api.decref(result)  # which accepts null
    api.gil_release(lock)
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, result)):
        context.call_conv.return_exc(builder)
