"""Parts that the reports of several subcommands share."""

from collections.abc import Callable, Sequence
from typing import Any

import click

import fdipa_gpu as fd

_SHOWN = 10


def show_option(text: str) -> Callable[..., Any]:
    """The option that says how long a list may be."""
    settings: dict[str, Any] = {"default": _SHOWN, "show_default": True, "metavar": "COUNT"}
    return click.option("--show", type=click.IntRange(min=0), help=text, **settings)


def describe_problem(name: str, problem: "fd.Problem") -> str:
    from fdipa_gpu.problem import outline

    return f"{name}: {outline(problem)}"


def columns(lines: Sequence[Sequence[str]], alignments: str) -> str:
    """Cells in columns, each aligned left ("<") or right (">")."""
    widths = [max(map(len, cells)) for cells in zip(*lines, strict=True)]
    layout = "  ".join(f"{{:{a}{max(w, 1)}}}" for a, w in zip(alignments, widths, strict=False))
    return "\n".join(layout.format(*cells).rstrip() for cells in lines)
