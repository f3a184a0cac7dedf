"""What several subcommands share: options, checks of outputs, and a model named as an argument."""

import contextlib
import sys
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from pathlib import Path
from typing import Any

import click

import fdipa_gpu as fd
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


def is_standard_stream(path: str) -> bool:
    return path == "-"


def model_name(path: str) -> str:
    """What to call the model in a message."""
    return "standard input" if is_standard_stream(path) else path


def load_model(path: str, *, relax: bool) -> "fd.Problem":
    """As `fd.read`, but `-` is standard input, which may be compressed too."""
    if not is_standard_stream(path):
        return fd.read(path, relax=relax)
    if sys.stdin is None or sys.stdin.isatty():
        raise click.UsageError("'-' means a model on standard input, but none is piped in")
    from fdipa_gpu.io.model_file import read_model

    problem, remarks = read_model(sys.stdin.buffer, model_name(path), relax=relax)
    for remark in remarks:
        warnings.warn(remark, stacklevel=2)
    return problem
