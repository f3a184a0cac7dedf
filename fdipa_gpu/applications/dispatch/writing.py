"""Writing a result as a JSON or CSV file."""

import json
import os
from collections.abc import Callable
from typing import Any

from scipy.optimize import OptimizeResult

from fdipa_gpu.applications.dispatch.schedule import Schedule
from fdipa_gpu.io.common.files import as_path, choose_by_suffix, write_atomically
from fdipa_gpu.io.common.writing import finite_or_none
from fdipa_gpu.io.tables.spreadsheet import BYTE_ORDER_MARK, csv_text, guard

FORMAT_VERSION = 1
_DIGITS = 8  # in the CSV file; the LPs give no more
_FIGURES = ("lower_bound", "gap", "relaxed_cost", "follower_cost", "follower_gap")


def write(result: OptimizeResult, path: str | os.PathLike[str]) -> None:
    """Write a `result` of `solve` to `path`: all as .json, or its expected schedule as .csv.

    >>> result = fd.applications.dispatch.solve("examples/dispatch_day.toml", max_iter=1)
    >>> fd.applications.dispatch.write(result, "day.csv")
    """
    target = as_path(path)
    write_atomically(target, [choose_by_suffix(target, FORMATS)(result)])


def schedule_in(result: Any) -> Schedule:
    if not (isinstance(result, OptimizeResult) and "schedule" in result):
        raise ValueError(f"result must be what solve returned, not a {type(result).__name__}")
    if result.schedule is None:
        raise ValueError(f"the result has no schedule: {result.message}")
    return result.schedule


def summary(result: OptimizeResult) -> dict[str, Any]:
    return {
        "status": result.reason,
        "proved": result.proved,
        "message": result.message,
        "objective": finite_or_none(result.fun),
        **{name: finite_or_none(result[name]) for name in _FIGURES},
        "iterations": result.nit,
        "lps": result.lps,
    }


def _json(result: OptimizeResult) -> str:
    schedule = schedule_in(result)
    case = schedule.case
    fields = {
        "format_version": FORMAT_VERSION,
        "name": case.name,
        **summary(result),
        "period_hours": case.period_hours,
        "scenarios": case.leader.scenarios,
        "probabilities": case.leader.probabilities.tolist(),
    }
    for part in ("plan", "follower", "recourse"):
        fields[part] = {name: one.tolist() for name, one in getattr(schedule, part).items()}
    return json.dumps(fields, indent=1, ensure_ascii=False, allow_nan=False) + "\n"


def _csv(result: OptimizeResult) -> str:
    schedule = schedule_in(result)
    parts = {"plan": schedule.plan, "follower": schedule.follower, "expected": schedule.expected()}
    columns = {f"{part} {name}": one for part in parts for name, one in parts[part].items()}
    rows: list[list[object]] = [["period", *map(guard, columns), "format_version"]]
    for period, row in enumerate(zip(*columns.values(), strict=True), 1):
        rows.append([period, *(f"{value:.{_DIGITS}g}" for value in row), FORMAT_VERSION])
    return BYTE_ORDER_MARK + csv_text(rows, line_end="\r\n")


FORMATS: dict[str, Callable[[OptimizeResult], str]] = {".csv": _csv, ".json": _json}
