"""What `fdipa transport` shows on the screen."""

import textwrap
import unicodedata
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fdipa_gpu.applications.transport import TransportResult
from fdipa_gpu.applications.transport.decimals import total
from fdipa_gpu.applications.transport.files import nodes, shipments
from fdipa_gpu.applications.transport.table import Table
from fdipa_gpu.log import columns, table as labelled
from fdipa_gpu.validation import INFINITE_BOUND
from fdipa_gpu.wording import counted, printable

ROWS_SHOWN = 40
MESSAGE_WIDTH = 68
_PRICES = "A price is the change in the total cost for each unit of that supply or demand."


def describe_table(path: Path, table: Table) -> str:
    """With the totals, in which a misread number would show."""
    supply, demand = _figure(total(table.supply)), _figure(total(table.demand))
    parts = [
        f"{counted(len(table.sources), 'source')} offering {supply}",
        f"{counted(len(table.destinations), 'destination')} needing {demand}",
    ]
    if forbidden := int(np.count_nonzero(table.cost >= INFINITE_BOUND)):
        parts.append(counted(forbidden, "forbidden route"))
    return f"{path}: {', '.join(parts)}"


def describe_plan(table: Table, result: TransportResult) -> str:
    priced, m = nodes(table, result), len(table.sources)
    sources = [(one.name, one.amount, one.surplus, one.price) for one in priced[:m]]
    destinations = [(one.name, one.amount, one.price) for one in priced[m:]]
    blocks = [
        _columns(["From", "To", "Amount", "Unit cost", "Cost"], shipments(table, result), "-o"),
        _columns(["Source", "Supply", "Left over", "Price"], sources, "--prices"),
        _columns(["Destination", "Demand", "Price"], destinations, "--prices"),
        _PRICES,
    ]
    return "\n\n".join(filter(None, blocks))


def describe_result(result: TransportResult) -> str:
    lines = [textwrap.fill(line, MESSAGE_WIDTH) for line in result.message.splitlines()]
    rows = {
        "Status": str(result.status),
        "": "\n".join(lines),
        "Total cost": "" if result.plan is None else _figure(result.objective),
        "Shortfall": _figure(result.shortfall) if result.shortfall else "",
        "Time": f"{result.seconds:.3f} s",
    }
    return labelled(rows)


def _figure(value: float) -> str:
    return f"{value + 0.0:.15g}"


def _columns(heading: list[str], rows: Sequence[Sequence[str | float]], flag: str) -> str:
    """Names to the left, and numbers with their decimal points in line."""
    if not rows:
        return ""
    alignments, cells = "", []
    for values in zip(*rows[:ROWS_SHOWN], strict=True):
        is_text = isinstance(values[0], str)
        alignments += "<" if is_text else ">"
        cells.append(list(map(printable, values)) if is_text else _aligned(values))
    text = columns([heading, *zip(*cells, strict=True)], alignments, _screen_width)
    if len(rows) > ROWS_SHOWN:
        text += f"\n... and {len(rows) - ROWS_SHOWN} more; {flag} FILE.csv writes them all"
    return text


def _aligned(values: Sequence[float]) -> list[str]:
    texts = list(map(_figure, values))
    if not all(text.lstrip("-").replace(".", "").isdigit() for text in texts):
        return texts
    decimals = max(len(text.partition(".")[2]) for text in texts)
    parts = (text.partition(".") for text in texts)
    return [whole + f".{part:0<{decimals}}" * bool(decimals) for whole, _, part in parts]


def _screen_width(text: str) -> int:
    shown = (c for c in text if not unicodedata.combining(c))
    return sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in shown)
