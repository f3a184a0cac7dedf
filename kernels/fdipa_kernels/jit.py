"""The two ways in which this project compiles a function.

`entry` is what Python calls: cached on disk, and run without the GIL. `kernel` is what compiled
code calls; called from Python, it runs as plain Python.

Both are built without numba's runtime, so an allocation is a compile error and passing a tuple
of arrays costs no reference counting.
"""

import functools
import hashlib
import logging
import os
import re
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

from numba.core import types
from numba.core.caching import FunctionCache, NullCache
from numba.core.registry import CPUDispatcher
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr
from numba.extending import lower_builtin

from fdipa_kernels.linking import EntryCompiler, KernelCompiler

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {
    "nopython": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "no_rewrites": True,
    "fastmath": False,
    "forceinline": False,
    "_nrt": False,
}
_LOOSE_ARITHMETIC = {"reassoc", "contract", "arcp", "nsz"}
CHECK_TYPES = bool(os.environ.get("FDIPA_CHECK_TYPES"))  # of each `fixed_entry`; the tests set it
_IMPORT = re.compile(r"^from (fdipa_[\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


class _Activity(threading.local):
    """What the compiler has done on this thread, so that time limits can leave it out."""

    seconds = 0.0
    interrupted = False


activity = _Activity()


@contextmanager
def _ctrl_c_held_back() -> Iterator[None]:
    """LLVM's callbacks would swallow a KeyboardInterrupt, so it waits for a safe place."""
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return
    signal.signal(signal.SIGINT, lambda *_: setattr(activity, "interrupted", True))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        pressed, activity.interrupted = activity.interrupted, False
    if pressed:
        handler(signal.SIGINT, None)


@functools.cache
def _announce() -> None:
    logging.getLogger("fdipa").warning(
        "fdipa: compiling kernels for this machine. This takes up to a minute, on first use only."
    )


def _source_of(module: str) -> Path | None:
    # Not sys.modules[module]: the stamp must not depend on what has been imported so far.
    package, *inner = module.split(".")
    root = getattr(sys.modules.get(package), "__file__", None)
    if root is None:
        return None
    stem = Path(root).parent.joinpath(*inner)
    return next((p for p in (stem / "__init__.py", stem.with_suffix(".py")) if p.is_file()), None)


@functools.cache
def _scan(path: Path) -> tuple[bytes, list[Path]]:
    """A source file's digest, and the files of this project that it imports."""
    source = path.read_bytes()
    modules = []
    for module, names in _IMPORT.findall(source.decode()):
        modules.append(module)
        modules += [f"{module}.{name}" for name in re.findall(r"\b[a-z]\w*", names)]
    return hashlib.sha256(source).digest(), [p for p in map(_source_of, modules) if p]


def source_stamp(path: Path) -> str:
    """A digest of a file and of all that it imports from this project, directly or not."""
    seen, todo = set(), [path]
    while todo:
        if (path := todo.pop()) not in seen:
            seen.add(path)
            todo += _scan(path)[1]
    return hashlib.sha256(b"".join(sorted(_scan(p)[0] for p in seen))).hexdigest()


class _Cache(FunctionCache):
    """numba's cache watches one file. This one also watches the files of the callees."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file._source_stamp = source_stamp(Path(function.__code__.co_filename))

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba's own method first loads all its typing rules, which cached code does not need.
        compiled = None
        with self._guard_against_spurious_io_errors():
            compiled = self._load_overload(signature, context)
        if compiled is None:
            _announce()
        return compiled


class _Entry(CPUDispatcher):
    pipeline = EntryCompiler

    def compile(self, signature: Any) -> Any:
        started = time.perf_counter()
        try:
            with _ctrl_c_held_back():
                if isinstance(self._cache, NullCache):
                    self._open_cache()
                return super().compile(signature)
        finally:
            activity.seconds += time.perf_counter() - started

    def _open_cache(self) -> None:
        try:
            self._cache = _Cache(self.py_func)
        except RuntimeError:
            logging.getLogger("fdipa").warning(
                "fdipa: no writable folder for compiled kernels; set NUMBA_CACHE_DIR to keep them."
            )


class _Kernel(CPUDispatcher):
    pipeline = KernelCompiler

    def __call__(self, *arguments: Any) -> Any:
        return self.py_func(*arguments)

    def add_overload(self, result: Any) -> None:
        self.overloads[tuple(result.signature.args)] = result

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        if activity.interrupted:  # the rest of the compilation may be long
            raise KeyboardInterrupt
        # numba would otherwise compile one copy for each constant argument.
        return super().get_call_template([types.unliteral(a) for a in arguments], keywords)


def _dispatcher(kind: Any, function: F, **options: Any) -> F:
    return cast(F, kind(function, targetoptions=_OPTIONS | options, pipeline_class=kind.pipeline))


def entry(function: F) -> F:
    """Compile a function that Python calls and that allocates nothing."""
    return _dispatcher(_Entry, function, nogil=True)


def fixed_entry(function: F) -> F:
    """An `entry` whose caller vouches that the arguments' types never change.

    Finding the types of a tuple of many arrays takes longer than an iteration on a small LP.
    """
    dispatcher: Any = entry(function)
    if CHECK_TYPES:
        return cast(F, _checked(dispatcher))
    compiled: list[Any] = []

    def call(*arguments: Any) -> Any:
        if not compiled:
            compiled.append(dispatcher.compile(tuple(map(dispatcher.typeof_pyval, arguments))))
        return compiled[0](*arguments)

    return cast(F, call)


def _checked(dispatcher: Any) -> Callable[..., Any]:
    def call(*arguments: Any) -> Any:
        result = dispatcher(*arguments)
        if len(dispatcher.signatures) > 1:
            raise TypeError(
                f"{dispatcher.__name__} got other types than before: {dispatcher.signatures}"
            )
        return result

    return call


def kernel(function: F) -> F:
    """Compile a function that compiled code calls, with strict IEEE arithmetic."""
    return _dispatcher(_Kernel, function, no_cpython_wrapper=True)


def inline_kernel(function: F) -> F:
    """A small `kernel` that is always inlined, so that its tuple arguments cost nothing."""
    return _dispatcher(_Kernel, function, no_cpython_wrapper=True, forceinline=True)


def vector_kernel(function: F) -> F:
    """A `kernel` whose sums may be reordered, and whose products may be fused with them."""
    return _dispatcher(_Kernel, function, no_cpython_wrapper=True, fastmath=_LOOSE_ARITHMETIC)


def inline_vector_kernel(function: F) -> F:
    options = {"forceinline": True, "fastmath": _LOOSE_ARITHMETIC}
    return _dispatcher(_Kernel, function, no_cpython_wrapper=True, **options)


def compile_methods(tuple_class: type, names: list[str]) -> None:
    """Let compiled code call these methods of a named tuple, as kernels."""
    for name in names:
        _compile_method(tuple_class, name, kernel(getattr(tuple_class, name)))


def _compile_method(tuple_class: type, name: str, method: Any) -> None:
    class Bound(AbstractTemplate):
        key = (tuple_class, name)

        def generic(self, arguments: Any, keywords: Any) -> Any:
            function = types.Dispatcher(method)
            return function.get_call_type(self.context, (self.this, *arguments), {}).as_method()

    class Attribute(AttributeTemplate):
        key = types.NamedTuple

        def generic_resolve(self, owner: Any, attribute: str) -> Any:
            if owner.instance_class is tuple_class and attribute == name:
                return types.BoundFunction(Bound, owner)
            return None

    infer_getattr(Attribute)

    @lower_builtin(Bound.key, types.NamedTuple, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.get_function(types.Dispatcher(method), signature)(builder, arguments)
