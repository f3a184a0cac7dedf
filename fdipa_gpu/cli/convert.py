"""`fdipa convert`: convert a model between MPS and the LP format."""

import io
import sys
import warnings
from collections.abc import Iterable
from pathlib import Path

import click

from fdipa_gpu.cli.arguments import PATH_OR_DASH, is_standard_stream, load_model, refuse_overwrite
from fdipa_gpu.cli.console import Console

_FORMATS = ("mps", "lp")  # named here so that --help need not load the readers
_EPILOG = """\b
Examples:
  fdipa convert model.mps.gz model.lp
  fdipa convert model.lp - --to mps | less
"""


@click.command(epilog=_EPILOG, short_help="Convert a model between MPS and the LP format.")
@click.argument("source", metavar="IN", type=PATH_OR_DASH)
@click.argument("target", metavar="OUT", type=PATH_OR_DASH)
@click.option(
    "--to",
    type=click.Choice(_FORMATS, case_sensitive=False),
    help="The format to write, if the name of OUT does not tell.",
)
@click.option("--relax", is_flag=True, help="Write integer columns as continuous.")
@click.pass_obj
def convert(console: Console, source: str, target: str, to: str | None, relax: bool) -> int:
    """Read the model IN, in MPS or the CPLEX LP format, and write it to OUT.

    OUT ends in .mps or .lp, then perhaps in .gz, .bz2 or .xz. A - stands for standard input or
    standard output.
    """
    from fdipa_gpu.io.common.files import check_writable, format_suffix, write_atomically
    from fdipa_gpu.io.model_formats import MODEL_FORMATS

    suffix = _suffix_to_write(target, format_suffix(Path(target)).removeprefix("."), to)
    if not is_standard_stream(target):  # fail now rather than after a long read
        if not is_standard_stream(source):
            refuse_overwrite(Path(target), "copy", Path(source), "model")
        check_writable(Path(target))
    text, remarks = MODEL_FORMATS[suffix].write(load_model(source, relax=relax))
    for remark in remarks:
        name = "standard output" if is_standard_stream(target) else target
        warnings.warn(f"{name}: {remark}", stacklevel=1)
    if is_standard_stream(target):
        _print(console, text)
    else:
        write_atomically(Path(target), text)
    return 0


def _suffix_to_write(target: str, named: str, to: str | None) -> str:
    """`named` is the format that the name of the target shows."""
    if to is None and named not in _FORMATS:
        where = "on standard output" if is_standard_stream(target) else f"to {target}"
        raise click.UsageError(f"say which format to write {where}: --to mps or --to lp")
    if to is not None and named in _FORMATS and named != to:
        raise click.UsageError(f"--to {to} contradicts the name {target}")
    return f".{to or named}"


def _print(console: Console, text: Iterable[str]) -> None:
    """The same bytes as a file would get, whatever the locale. Each chunk is whole lines."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", newline="\n")
    for chunk in text:
        console.say(chunk.removesuffix("\n"))
