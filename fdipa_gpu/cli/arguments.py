"""The options and the checks of a command line that several subcommands share."""

import contextlib
from collections.abc import Callable, Collection, Iterable, Iterator
from pathlib import Path
from typing import Any

import click

from fdipa_gpu.cli.console import Console

# Not checked by click, which would make a usage error of a file that cannot be read.
PATH = click.Path(path_type=Path, readable=False)
PATH_OR_DASH = click.Path(readable=False, allow_dash=True)
_SHOWN = 10  # the default of --show


def console_flag(*names: str, help: str) -> Callable[..., Any]:
    """An option that sets the `Console`'s attribute of its name: `as_json` or `quiet`."""

    def store(context: click.Context, option: click.Parameter, value: bool) -> None:
        setattr(context.ensure_object(Console), str(option.name), value)

    return click.option(*names, is_flag=True, expose_value=False, callback=store, help=help)


def show_option(text: str) -> Callable[..., Any]:
    """The option that says how long a list may be."""
    settings: dict[str, Any] = {"default": _SHOWN, "show_default": True, "metavar": "COUNT"}
    return click.option("--show", type=click.IntRange(min=0), help=text, **settings)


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


def check_outputs(
    output: Path | None,
    suffixes: Collection[str],
    plot: Path | None,
    overwrites: Iterable[tuple[Path | None, str, Path, str]] = (),
    compressed: bool = False,
) -> None:
    """Fail now, rather than after a long run, if the files of -o and --plot cannot be written.

    `overwrites` holds arguments for `refuse_overwrite`.
    """
    from fdipa_gpu.io.common import files, pictures

    with usage_errors():
        files.check_suffix(output, suffixes, compressed=compressed)
        files.check_suffix(plot, pictures.SUFFIXES)
    for arguments in overwrites:
        refuse_overwrite(*arguments)
    if output is not None:
        files.check_writable(output)
    if plot is not None:
        pictures.check_picture(plot)
