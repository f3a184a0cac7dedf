"""Writing a result with the table's names: as records, JSON, or CSV in the table's dialect."""

import csv
import io
import json
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fdipa_gpu.applications.transport.decimals import dot
from fdipa_gpu.applications.transport.result import TransportResult
from fdipa_gpu.applications.transport.table import Table
from fdipa_gpu.io.common.files import write_atomically
from fdipa_gpu.io.common.writing import spelled
from fdipa_gpu.io.tables.spreadsheet import BYTE_ORDER_MARK, guard

FORMAT_VERSION = 1


class Shipment(NamedTuple):
    source: str
    destination: str
    amount: float
    unit_cost: float
    cost: float


class Place(NamedTuple):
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


def places(table: Table, result: TransportResult) -> list[Place]:
    if result.surplus is None or result.supply_prices is None or result.demand_prices is None:
        return []
    sources = zip(table.sources, table.supply, result.surplus, result.supply_prices, strict=True)
    destinations = zip(table.destinations, table.demand, result.demand_prices, strict=True)
    return [Place("source", *source) for source in sources] + [
        Place("destination", name, demand, 0.0, price) for name, demand, price in destinations
    ]


def summary(table: Table, result: TransportResult) -> dict[str, Any]:
    """The JSON object."""
    return {
        "format_version": FORMAT_VERSION,
        "status": str(result.status),
        "objective": _plain(result.objective),
        "message": result.message,
        "shipments": [_record(one._asdict()) for one in shipments(table, result)],
        "prices": [_record(one._asdict()) for one in places(table, result)],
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


def write_json(path: Path, table: Table, result: TransportResult) -> None:
    write_atomically(path, [json.dumps(summary(table, result), indent=1, allow_nan=False), "\n"])


def write_shipments(path: Path, table: Table, result: TransportResult) -> None:
    _write_csv(path, table, Shipment._fields, shipments(table, result))


def write_prices(path: Path, table: Table, result: TransportResult) -> None:
    _write_csv(path, table, Place._fields, places(table, result))


def _write_csv(
    path: Path, table: Table, heading: Sequence[str], records: Iterable[Shipment | Place]
) -> None:
    text = io.StringIO()
    writer = csv.writer(text, delimiter=table.delimiter, lineterminator="\n")
    writer.writerow([*heading, "format_version"])
    for record in records:
        cells = [
            guard(value) if isinstance(value, str) else spelled(value).replace(".", table.decimal)
            for value in record
        ]
        writer.writerow([*cells, FORMAT_VERSION])
    write_atomically(path, [BYTE_ORDER_MARK, text.getvalue()])


def _record(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: _plain(value) for key, value in fields.items()}


def _plain(value: Any) -> Any:
    if not isinstance(value, float):
        return value
    if not math.isfinite(value):
        return None
    return int(value) if value.is_integer() else float(value)
