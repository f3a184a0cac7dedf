"""Markdown tables."""

from collections.abc import Iterable, Sequence


def line(cells: Iterable[object]) -> str:
    return "| " + " | ".join(str(cell).replace("|", r"\|") for cell in cells) + " |"


def heading_lines(heading: Sequence[str]) -> str:
    """The first column is aligned left, and the others right."""
    return f"{line(heading)}\n|---|{'--:|' * (len(heading) - 1)}"


def table(heading: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    return "\n".join([heading_lines(heading), *map(line, rows)])
