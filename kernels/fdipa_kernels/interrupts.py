"""Ctrl-C and time limits, held back until the work under way is in a state that can be kept."""

import _signal as signal  # type: ignore[import-not-found]  # `signal` adds 25 µs to a solve
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Self


class DeferredInterrupt:
    """In this context Ctrl-C calls `on_press`, and a second one raises KeyboardInterrupt.

    It does nothing outside the main thread, or where the program has a handler of its own. With
    `always`, it stands in for such a handler too, and no press raises.
    """

    def __init__(self, on_press: Callable[[], object], *, always: bool = False) -> None:
        self._on_press, self._always, self._pressed = on_press, always, False
        self._previous: Any = None

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            handler = signal.getsignal(signal.SIGINT)
            if handler is signal.default_int_handler or (self._always and callable(handler)):
                self._previous = signal.signal(signal.SIGINT, self._press)
        return self

    def __exit__(self, *exception: object) -> None:
        if self._previous:
            signal.signal(signal.SIGINT, self._previous)

    def _press(self, *_: object) -> None:
        if self._pressed and not self._always:
            raise KeyboardInterrupt
        self._pressed = True
        self._on_press()

    def deliver(self) -> None:
        """Pass a press on to the handler from before."""
        self._previous(signal.SIGINT, None)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Ctrl-C takes effect when the block has ended."""
    presses: list[bool] = []
    with DeferredInterrupt(lambda: presses.append(True), always=True) as deferred:
        yield
    if presses:
        deferred.deliver()


class _Limits(threading.local):
    check: Callable[[], None] | None = None


limits = _Limits()  # a solve puts its check here


def checkpoint() -> None:
    """Raises if this thread's solve must stop. Long work calls it every few milliseconds."""
    if limits.check is not None:
        limits.check()
