"""A model named on the command line, where `-` is standard input."""

import os
import sys
import warnings
from typing import TYPE_CHECKING

import click

import fdipa_gpu as fd

if TYPE_CHECKING:
    from fdipa_gpu.problem import Problem

STANDARD_STREAM = "-"


def is_standard_stream(path: str | os.PathLike[str]) -> bool:
    return os.fspath(path) == STANDARD_STREAM


def model_name(path: str | os.PathLike[str]) -> str:
    """What to call the model in a message."""
    return "standard input" if is_standard_stream(path) else os.fspath(path)


def load_model(path: str | os.PathLike[str], *, relax: bool) -> "Problem":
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
