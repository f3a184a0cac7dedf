"""From a JSON or TOML file, or such a dict, to a `Case`. See docs/applications/dispatch.md."""

import math
import os
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from fdipa_gpu.applications.dispatch import case
from fdipa_gpu.applications.dispatch.documents import LARGEST, PARSERS, Table, shown, text_of
from fdipa_gpu.io.common.errors import FormatError
from fdipa_gpu.io.common.files import choose_by_suffix
from fdipa_gpu.io.common.limits import COLUMNS, LimitError
from fdipa_gpu.wording import counted

Source = case.Case | Mapping[str, Any] | str | os.PathLike[str]

FORMAT_VERSION = 1
MAX_PERIODS = 100_000
MIN_HOURS = 1 / 3600  # a second
MIN_EFFICIENCY = 0.01
PROBABILITY_SLACK = 1e-3  # so that three times 0.3333 will do
_LIMIT_TOL = 1e-12  # relative, in the tests that a unit can meet its own limits

_CASE = "format_version name periods period_hours leader follower"
_LEADER = "generators local_generators shaving shortage_cost surplus_cost scenarios"
_FOLLOWER = "demand buy_price buy_limit sell_price sell_limit generators storage"
_SCENARIO = "name probability demand"
_GENERATOR = "name cost capacity minimum ramp energy"
_SHAVING = "cost down up energy"
_STORAGE = "name power energy efficiency initial final cost"


def read(source: Source) -> case.Case:
    """Check a case. The `source` is a .json or .toml file, or a dict with the same keys.

    >>> fd.applications.dispatch.read("examples/dispatch_day.toml").periods
    24
    """
    if isinstance(source, case.Case):
        return source
    if isinstance(source, Mapping):
        return _case(source, "dispatch")
    if not isinstance(source, str | os.PathLike):
        raise ValueError(f"the case must be a path or a dict, not {type(source).__name__}")
    path = Path(source)
    parse = choose_by_suffix(path, PARSERS)
    try:
        return _case(parse(text_of(path)), path.name.partition(".")[0] or "dispatch")
    except RecursionError:
        raise ValueError(f"{path}: the brackets are nested too deeply") from None
    except ValueError as error:
        line = f", line {error.line}" if isinstance(error, FormatError) and error.line else ""
        raise ValueError(f"{path}{line}: {error}") from None


def _case(entries: Any, name: str) -> case.Case:
    # Before the keys are checked, since a later version may have others.
    version = entries.get("format_version") if isinstance(entries, Mapping) else None
    if isinstance(version, Real) and version != FORMAT_VERSION:
        raise ValueError(f"format_version is {shown(version)}, but only {FORMAT_VERSION} is known")
    top = Table(entries, "", _CASE)
    top.number("format_version")
    periods = top.number("periods", least=1, most=MAX_PERIODS)
    if not periods.is_integer():
        raise top.error("periods", f"must be a whole number, not {periods}")
    hours = top.number("period_hours", 1, least=MIN_HOURS)
    upper, lower = top.table("leader", _LEADER), top.table("follower", _FOLLOWER)
    _check_size(int(periods), upper, lower)
    reader = _Reader(int(periods), hours)
    follower = reader.follower(lower)
    leader = reader.leader(upper, follower)
    return case.Case(top.text("name", name), int(periods), hours, leader, follower)


def _check_size(periods: int, leader: Table, follower: Table) -> None:
    """One number stands for a whole series, so a short file can describe a vast case."""
    scenarios = len(leader.tables("scenarios", _SCENARIO))
    # The pairs are shaved and restored, buy and sell, and shortage and surplus.
    plan = 2 + len(leader.tables("local_generators", _GENERATOR))
    response = 2 + len(follower.tables("generators", _GENERATOR))
    stores = 3 * len(follower.tables("storage", _STORAGE))  # charge, discharge and level
    recourse = 2 + len(leader.tables("generators", _GENERATOR))
    columns = periods * (plan + response + stores + scenarios * recourse)
    try:
        COLUMNS.check(columns)
    except LimitError as error:
        size = f"{counted(periods, 'period')} and {counted(scenarios, 'scenario')}"
        raise ValueError(f"with {size} the case has {columns:,} variables: {error}") from None


class _Reader:
    def __init__(self, periods: int, hours: float) -> None:
        self._periods, self._hours = periods, hours
        self._names: set[tuple[str, str]] = set()

    def follower(self, table: Table) -> case.Follower:
        def tariff(trade: str) -> case.Tariff:
            price = table.series(f"{trade}_price", self._periods, least=-LARGEST)
            return case.Tariff(price, table.series(f"{trade}_limit", self._periods))

        return case.Follower(
            table.series("demand", self._periods),
            tariff("buy"),
            tariff("sell"),
            self._generators(table, "generators"),
            tuple(map(self._storage, table.tables("storage", _STORAGE))),
        )

    def leader(self, table: Table, follower: case.Follower) -> case.Leader:
        scenarios = table.tables("scenarios", _SCENARIO)
        if not scenarios:
            raise table.error("scenarios", "needs at least one scenario")
        weighted = any("probability" in one for one in scenarios)
        default = None if weighted else 1 / len(scenarios)
        weights = np.array([one.number("probability", default, most=1) for one in scenarios])
        if abs(weights.sum() - 1) > PROBABILITY_SLACK:
            cause = f"has probabilities that add up to {weights.sum():g} instead of 1"
            raise table.error("scenarios", cause)
        return case.Leader(
            self._generators(table, "generators"),
            self._generators(table, "local_generators"),
            self._shaving(table, follower),
            table.series("shortage_cost", self._periods),
            table.series("surplus_cost", self._periods, 0),
            tuple(self._name(one, "scenario", str(k + 1)) for k, one in enumerate(scenarios)),
            weights / weights.sum(),
            np.array([one.series("demand", self._periods, least=-LARGEST) for one in scenarios]),
        )

    def _name(self, table: Table, kind: str, default: str | None = None) -> str:
        name = table.text("name", default)
        if (kind, name) in self._names:
            raise table.error("name", f"is {name!r}, and so is that of another {kind}")
        self._names.add((kind, name))
        return name

    def _shaving(self, leader: Table, follower: case.Follower) -> case.Shaving:
        if "shaving" not in leader:
            nothing = np.zeros(self._periods)
            return case.Shaving(nothing, nothing, nothing, math.inf)
        table = leader.table("shaving", _SHAVING)
        down = table.series("down", self._periods)
        return case.Shaving(
            table.series("cost", self._periods, 0),
            np.minimum(down, follower.demand),
            table.series("up", self._periods, down.max()),
            table.number("energy", math.inf),
        )

    def _generators(self, owner: Table, key: str) -> tuple[case.Generator, ...]:
        return tuple(map(self._generator, owner.tables(key, _GENERATOR)))

    def _generator(self, table: Table) -> case.Generator:
        unit = case.Generator(
            self._name(table, "unit"),
            table.series("cost", self._periods, least=-LARGEST),
            table.series("minimum", self._periods, 0),
            table.series("capacity", self._periods),
            table.number("ramp", math.inf),
            table.number("energy", math.inf),
        )
        if (over := np.flatnonzero(unit.minimum > unit.capacity)).size:
            raise table.error("minimum", f"is above the capacity in period {over[0] + 1}")
        lowest = unit.minimum.copy()
        for sweep in (lowest, lowest[::-1]):
            for t in range(1, self._periods):
                sweep[t] = max(sweep[t], sweep[t - 1] - unit.ramp)
        if (over := np.flatnonzero(lowest - unit.capacity > _LIMIT_TOL * lowest.max())).size:
            cause = "is too slow to get between the minimum and the capacity of period"
            raise table.error("ramp", f"{cause} {over[0] + 1}")
        if (needed := lowest.sum() * self._hours) * (1 - _LIMIT_TOL) > unit.energy:
            raise table.error("energy", f"is {unit.energy:g}, but the minimum needs {needed:g}")
        return unit

    def _storage(self, table: Table) -> case.Storage:
        energy = table.number("energy")
        initial = table.number("initial", 0, most=energy)
        unit = case.Storage(
            self._name(table, "unit"),
            table.number("power"),
            energy,
            table.number("efficiency", 1, least=MIN_EFFICIENCY, most=1),
            initial,
            table.number("final", initial, most=energy),
            table.number("cost", 0),
        )
        reach = initial + unit.efficiency * unit.power * self._hours * self._periods
        if unit.final > reach * (1 + _LIMIT_TOL):
            raise table.error("final", f"is {unit.final:g}, but charging reaches only {reach:g}")
        return unit
