"""Checks of a command line that several subcommands make."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import click

# Not checked by click, which would make a usage error of a file that cannot be read.
PATH = click.Path(path_type=Path, readable=False)
PATH_OR_DASH = click.Path(readable=False, allow_dash=True)


@contextlib.contextmanager
def usage_errors() -> Iterator[None]:
    """A ValueError in here is the fault of the command line, and gets its exit code."""
    try:
        yield
    except ValueError as error:
        raise click.UsageError(str(error)) from None


def refuse_overwrite(target: Path | None, written: str, source: Path, read: str) -> None:
    """`written` and `read` say what the two files hold."""
    if target is not None and target.exists() and source.exists() and target.samefile(source):
        raise click.UsageError(f"{target}: the {written} would overwrite the {read}")
