"""The `Console`, through which the command prints everything: text, warnings and JSON."""

import contextlib
import json
import math
import os
import sys
import warnings
from collections.abc import Iterator
from typing import Any, TextIO

from fdipa_gpu.wording import encodable

FORMAT_VERSION = 1  # of the objects that --json prints


class ClosedPipe(BaseException):
    """The reader of the output has gone. Like Ctrl-C, this must pass through `except Exception`."""


class Console:
    """Text for people, and with `as_json` one object for programs, alone on standard output."""

    def __init__(self, *, as_json: bool = False) -> None:
        self.as_json = as_json
        self.quiet = False
        self.ignore_closed_pipe = False  # set when the result also goes to a file
        self._answered = False

    def say(self, text: str = "") -> None:
        if self.as_json:
            self.remark(text)
        else:
            self._print(text)

    def detail(self, text: str = "") -> None:
        """Text that --quiet leaves out."""
        if not self.quiet:
            self.say(text)

    def summary(self, text: str) -> None:
        """Text that --quiet leaves out only if the JSON object takes its place."""
        if not (self.quiet and self.as_json):
            self.say(text)

    def remark(self, text: str) -> None:
        with contextlib.suppress(OSError):  # there is nowhere left to report it
            _write(sys.stderr, text)

    def warn(self, message: str) -> None:
        self.remark("fdipa: warning: " + " ".join(message.splitlines()))

    def answer(self, fields: dict[str, Any]) -> None:
        """Print the JSON object, if one is wanted and none has been printed."""
        if self.as_json and not self._answered:
            self._answered = True
            self._print(json.dumps(_strict({"format_version": FORMAT_VERSION} | fields)))

    def fail(self, message: str, status: str = "error") -> None:
        self.remark(f"fdipa: {status}: {message}")
        with contextlib.suppress(OSError, ClosedPipe):
            self.answer({"status": status, "objective": None, "message": message})

    @contextlib.contextmanager
    def plain_warnings(self) -> Iterator[None]:
        """Show each warning as one line, without Python's file name and source."""

        def show(message: Warning | str, *_: Any, **__: Any) -> None:
            self.warn(str(message))

        with warnings.catch_warnings():
            warnings.showwarning = show
            yield

    def _print(self, text: str) -> None:
        try:
            _write(sys.stdout, text)
        except BrokenPipeError:
            if not self.ignore_closed_pipe:
                raise ClosedPipe from None


def _strict(value: Any) -> Any:
    """With None for each NaN and infinity, which JSON does not have."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:
        return
    try:
        print(encodable(text, stream), file=stream, flush=True)
    except OSError:
        # Python flushes again at exit, and would complain of the text that is left.
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        raise
