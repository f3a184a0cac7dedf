"""A model named on the command line, where `-` is standard input."""

import sys
import warnings

import click

import fdipa_gpu as fd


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
