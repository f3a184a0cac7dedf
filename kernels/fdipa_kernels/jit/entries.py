"""Compiled functions that Python calls: loading them from the cache, and filling the cache."""

import logging
import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache as once
from pathlib import Path
from typing import Any

from fdipa_kernels.interrupts import DeferredInterrupt
from fdipa_kernels.jit import cache
from fdipa_kernels.jit.numba_internals import EntryDispatcher, target
from fdipa_kernels.jit.signatures import tuple_classes
from fdipa_kernels.jit.units import EVERY_SOLVE, Unit

CHECK_TYPES = bool(os.environ.get("FDIPA_CHECK_TYPES"))  # against annotations; the tests set it
ENTRIES: dict[str, "Entry"] = {}  # those that belong to a unit, by name, once they are imported

Signature = tuple[Any, ...]
_log = logging.getLogger("fdipa")


class _Activity(threading.local):
    """What the compiler has done on this thread, so that time limits can leave it out."""

    seconds = 0.0
    interrupted = False
    also_needed: frozenset[Unit] = frozenset()  # by the solve under way, beside EVERY_SOLVE


activity = _Activity()


class Entry(EntryDispatcher):
    """`declared` gives the types that it is meant for. Any others compile a second copy."""

    def __init__(
        self, function: Any, unit: Unit | None, declared: Callable[[], Signature], owner: Any
    ) -> None:
        """`owner` is the function or class that gives it its name and its module."""
        super().__init__(function, self._load, self._save)
        self.unit, self.declared, self.module = unit, declared, owner.__module__
        self.name = f"{owner.__module__}.{owner.__qualname__}"
        if unit:
            ENTRIES[self.name] = self

    def compile(self, signature: Signature) -> Any:
        started = time.perf_counter()
        try:
            expected = self.unit and signature == self.declared()
            if self.unit and CHECK_TYPES and not expected:
                raise TypeError(f"{self.name} is annotated {self.declared()}, but got {signature}")
            if self.unit and signature not in self.overloads:
                self._prepare(signature, bool(expected))
            with _interrupt_between_kernels():
                return super().compile(signature)
        finally:
            activity.seconds += time.perf_counter() - started

    def compile_here(self) -> None:
        super().compile(self.declared())

    def sources(self, signature: Signature) -> set[Path]:
        """The methods of its arguments count too, whether or not its module imports them."""
        classes = (cache.source_of(kind.__module__) for kind in tuple_classes(signature))
        return cache.with_imports([Path(self.py_func.__code__.co_filename), *filter(None, classes)])

    def file(self, signature: Signature) -> Path:
        """Raises OSError or RuntimeError if it has no place in the cache."""
        types = f"{signature} {list(tuple_classes(signature))}"  # the file names their modules
        return cache.file_for(self.name, self.sources(signature), f"{types} {target()}")

    def _prepare(self, signature: Signature, expected: bool) -> None:
        """Have it compiled into the cache, with the entries that will be needed next."""
        units = EVERY_SOLVE | activity.also_needed if self.unit in EVERY_SOLVE else {self.unit}
        try:
            if self._load(signature):
                return
            if expected:
                together = [entry for entry in list(ENTRIES.values()) if entry.unit in units]
                for _ in fill_cache(together, _announce):
                    pass
                return
        except (OSError, RuntimeError) as error:
            _warn(f"compiling in this process, as the cache cannot be filled: {error}")
        _announce([self])

    def _load(self, signature: Signature) -> bytes | None:
        try:
            return None if self.py_func.__closure__ else cache.read(self.file(signature))
        except (OSError, RuntimeError):  # `_prepare` says why
            return None

    def _save(self, signature: Signature, content: bytes) -> None:
        try:
            if not self.py_func.__closure__:  # whose values are no part of the source
                cache.write(self.file(signature), content)
        except (OSError, RuntimeError) as error:
            _warn(f"compiled code cannot be kept ({error}). NUMBA_CACHE_DIR chooses its folder")


def fill_cache(
    entries: Iterable[Entry], announce: Callable[[list[Entry]], object]
) -> Iterator[None]:
    """Compile those that the cache lacks, after passing them to `announce`. Yield after each.

    Each file has a lock, so processes that start together compile it once.
    """
    from filelock import FileLock, Timeout

    from fdipa_kernels.jit.workers import compile_side_by_side

    files = {entry.file(entry.declared()): entry for entry in entries}
    with ExitStack() as locks:
        for path in sorted(path for path in files if not cache.read(path)):  # no deadlock in order
            cache.require_writable(path.parent)
            lock = FileLock(path.with_suffix(".lock"))
            try:
                locks.enter_context(lock.acquire(blocking=False))
            except Timeout:
                _warn(f"waiting while another process or thread fills the cache in {path.parent}")
                locks.enter_context(lock.acquire())
        missing = {path: entry for path, entry in files.items() if not cache.read(path)}
        if missing:
            # The longest go first, and those that import the most take the longest.
            order = sorted(missing.values(), key=lambda one: -len(one.sources(one.declared())))
            announce(order)
            cache.prune(next(iter(missing)).parent)
            yield from compile_side_by_side([(entry.module, entry.name) for entry in order])
    for path in missing:
        if not path.is_file():
            raise OSError(f"{path} could not be written")


def _announce(entries: list[Entry]) -> None:
    *first, last = (unit.value for unit in Unit if any(one.unit is unit for one in entries))
    units = " and ".join([", ".join(first), last]) if first else last
    _log.warning(f"fdipa: compiling {units}. `fdipa compile` builds every part in advance.")


@once
def _warn(message: str) -> None:
    _log.warning(f"fdipa: {message}.")


@contextmanager
def _interrupt_between_kernels() -> Iterator[None]:
    """LLVM's callbacks would swallow a KeyboardInterrupt, so it waits for a safe place."""
    deferred = DeferredInterrupt(lambda: setattr(activity, "interrupted", True), always=True)
    try:
        with deferred:
            yield
    finally:
        pressed, activity.interrupted = activity.interrupted, False
    if pressed:
        deferred.deliver()


def stop_if_interrupted() -> None:
    if activity.interrupted:  # the rest of the compilation may be long
        raise KeyboardInterrupt
