"""The figures of a throughput benchmark, and their JSON record."""

import json
from collections import Counter
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fdipa_gpu.benchmark.grading import COUNTED
from fdipa_gpu.benchmark.machine import describe_machine
from fdipa_gpu.benchmark.names import PEERS
from fdipa_gpu.benchmark.solvers import OURS
from fdipa_gpu.io.common.files import write_atomically

FORMAT_VERSION = 1
PERCENTILES = (50, 90, 99)
EMULATOR = "cuda-emulator"


class Entry(NamedTuple):
    """A solver, and how it is set up. Only fdipa has a device and a linear solver."""

    solver: str
    workers: int
    device: str | None = None
    linear_solver: str | None = None

    def label(self) -> str:
        if self.solver != OURS:
            return PEERS[self.solver]
        device = "emulator (no GPU figure)" if self.device == EMULATOR else self.device
        parts = OURS, device, self.linear_solver
        return ", ".join(part for part in parts if part and part != "auto")


class Run(NamedTuple):
    """One pass over a batch."""

    seconds: float
    outcomes: Counter[str]
    latencies: list[float]  # of every solve, counted or not
    devices: Counter[str]  # where fdipa's solves ended

    def counted(self) -> int:
        return sum(self.outcomes[outcome] for outcome in COUNTED)

    def rate(self) -> float:
        return self.counted() / self.seconds if self.counted() else 0.0


@dataclass
class Row:
    entry: Entry
    runs: list[Run] = field(default_factory=list)

    def rate(self) -> float:
        """LPs per second: the median over the runs."""
        return float(np.median([run.rate() for run in self.runs]))

    def latencies(self) -> list[float]:
        """The PERCENTILES of the seconds of one solve, over all runs."""
        seconds = np.concatenate([run.latencies for run in self.runs])
        return [float(value) for value in np.percentile(seconds, PERCENTILES)]

    def worst(self) -> Run:
        return min(self.runs, key=Run.counted)

    def fields(self) -> dict[str, Any]:
        names = (f"p{percent}" for percent in PERCENTILES)
        return self.entry._asdict() | {
            "label": self.entry.label(),
            "emulated": self.entry.device == EMULATOR,
            "lps_per_second": self.rate(),
            "latency_seconds": dict(zip(names, self.latencies(), strict=True)),
            "runs": [
                {"seconds": run.seconds, "outcomes": dict(run.outcomes), "devices": run.devices}
                for run in self.runs
            ],
        }


@dataclass
class Table:
    """The rows of one batch, each with at least one finished run."""

    name: str
    title: str
    count: int
    rows: list[Row] = field(default_factory=list)

    def fields(self) -> dict[str, Any]:
        return vars(self) | {"rows": [row.fields() for row in self.rows]}


@dataclass
class Record:
    settings: dict[str, Any]
    machine: dict[str, Any] = field(default_factory=describe_machine)
    started: str = field(default_factory=lambda: datetime.now(UTC).isoformat(timespec="seconds"))
    complete: bool = False
    batches: list[Table] = field(default_factory=list)

    def fields(self) -> dict[str, Any]:
        batches = [table.fields() for table in self.batches]
        return {"format_version": FORMAT_VERSION} | vars(self) | {"batches": batches}

    def save(self, path: Path) -> None:
        write_atomically(path, [json.dumps(self.fields(), indent=1, allow_nan=False), "\n"])

    def all_ours_verified(self) -> bool:
        return all(
            row.worst().counted() == table.count
            for table in self.batches
            for row in table.rows
            if row.entry.solver == OURS
        )
