"""The number of threads that BLAS uses during a solve."""

import functools
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from fdipa_kernels.machine import available_cpus

_lock = threading.Lock()
_requests: list[int] = []  # of the solves under way
_original: list[int] = []
_present: list[int] = []


@functools.cache
def _libraries() -> list[Any]:
    from threadpoolctl import ThreadpoolController

    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


def _apply() -> None:
    for k, library in enumerate(_libraries()):
        if (wanted := min([*_requests, _original[k]])) != _present[k]:
            _set(library, wanted)
            _present[k] = wanted


def _set(library: Any, count: int) -> None:
    # From 3.8, threadpoolctl heeds only the first thread that limits OpenBLAS. Here any may.
    release = getattr(library, "clear_controlling_thread", lambda force: None)
    release(force=True)
    library.set_num_threads(count)
    release(force=True)


@contextmanager
def blas_threads(count: int | None) -> Iterator[None]:
    """Cap BLAS at `count` threads; None leaves it as it is.

    The setting belongs to the process, so while solves overlap, the lowest cap holds.
    """
    if count is None:
        yield
        return
    with _lock:
        if not _requests:
            _original[:] = _present[:] = [library.get_num_threads() for library in _libraries()]
        _requests.append(int(count))
        _apply()
    try:
        yield
    finally:
        with _lock:
            _requests.remove(count)
            _apply()


def thread_budget() -> int:
    """How many threads a solve may keep busy: those that it was given, or else as many as BLAS."""
    with _lock:
        # Some packages bring a BLAS without threads, which says nothing of the user's wishes.
        counts = (library.get_num_threads() for library in _libraries())
        cpus = available_cpus()
        return min(cpus, *(_requests or [max(counts, default=cpus)]))
