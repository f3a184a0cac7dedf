"""The error for a malformed file, and how its message gets the file's name and line."""

from collections.abc import Iterator
from contextlib import contextmanager


class FormatError(ValueError):
    """A fault in the text of a file. `line` counts from 1, and is 0 for the file as a whole."""

    def __init__(self, cause: str, line: int = 0) -> None:
        super().__init__(cause)
        self.line = line


@contextmanager
def located(name: object) -> Iterator[None]:
    """Turn a FormatError into a ValueError that begins with the file's name and the line."""
    try:
        yield
    except FormatError as error:
        where = f", line {error.line}" if error.line else ""
        raise ValueError(f"{name}{where}: {error}") from None
