"""Writing a result with the table's names: as records, JSON, or CSV in the table's dialect."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fdipa_gpu.applications.transport.decimals import dot
from fdipa_gpu.applications.transport.result import TransportResult
from fdipa_gpu.applications.transport.table import Table
from fdipa_gpu.io.common.files import format_suffix, write_atomically
from fdipa_gpu.io.common.writing import finite_or_none, spelled
from fdipa_gpu.io.tables.spreadsheet import BYTE_ORDER_MARK, csv_text, guard

FORMAT_VERSION = 1


class Shipment(NamedTuple):
    source: str
    destination: str
    amount: float
    unit_cost: float
    cost: float


class Node(NamedTuple):
    kind: str  # "source" or "destination"
    name: str
    amount: float  # the supply or the demand
    surplus: float
    price: float


def shipments(table: Table, result: TransportResult) -> list[Shipment]:
    if result.plan is None:
        return []
    used = result.plan.nonzero()
    return [
        Shipment(table.sources[i], table.destinations[j], x, c, dot(np.array([x]), np.array([c])))
        for i, j, x, c in zip(*used, result.plan[used], table.cost[used], strict=True)
    ]


def nodes(table: Table, result: TransportResult) -> list[Node]:
    if result.surplus is None or result.supply_prices is None or result.demand_prices is None:
        return []
    sources = zip(table.sources, table.supply, result.surplus, result.supply_prices, strict=True)
    destinations = zip(table.destinations, table.demand, result.demand_prices, strict=True)
    return [Node("source", *source) for source in sources] + [
        Node("destination", name, demand, 0.0, price) for name, demand, price in destinations
    ]


def summary(table: Table, result: TransportResult) -> dict[str, Any]:
    """The JSON object."""
    return {
        "format_version": FORMAT_VERSION,
        "status": str(result.status),
        "objective": _plain(result.objective),
        "message": result.message,
        "shipments": [_record(one._asdict()) for one in shipments(table, result)],
        "prices": [_record(one._asdict()) for one in nodes(table, result)],
        "shortfall": _plain(result.shortfall),
        "bottlenecks": [
            _record(vars(group))
            | {
                "destinations": [table.destinations[j] for j in group.destinations],
                "sources": [table.sources[i] for i in group.sources],
            }
            for group in result.bottlenecks
        ],
        "iterations": result.iterations,
        "pivots": result.pivots,
        "seconds": result.seconds,
    }


def write_result(path: Path, table: Table, result: TransportResult) -> None:
    """Everything as JSON, or the shipments as CSV."""
    if format_suffix(path) == ".json":
        text = json.dumps(summary(table, result), indent=1, allow_nan=False)
        write_atomically(path, [text, "\n"])
    else:
        _write_csv(path, table, Shipment._fields, shipments(table, result))


def write_prices(path: Path, table: Table, result: TransportResult) -> None:
    _write_csv(path, table, Node._fields, nodes(table, result))


def _write_csv(path: Path, table: Table, heading: Sequence[str], records: Iterable[tuple]) -> None:
    def cell(value: str | float) -> str:
        if isinstance(value, str):
            return guard(value)
        return spelled(value).replace(".", table.decimal)

    rows = [[*map(cell, record), FORMAT_VERSION] for record in records]
    text = csv_text([[*heading, "format_version"], *rows], table.delimiter)
    write_atomically(path, [BYTE_ORDER_MARK, text])


def _record(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: _plain(one) if isinstance(one, float) else one for key, one in fields.items()}


def _plain(value: float) -> float | None:
    """Whole numbers are written without a decimal point."""
    return int(value) if float(value).is_integer() else finite_or_none(value)
