"""The record of a comparison, as JSON and as Markdown."""

import json
import math
from collections import Counter
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from bench.common.markdown import table
from bench.common.measure import REPEAT_SECONDS, Result, Row
from bench.common.ratios import time_ratios
from fdipa_gpu.benchmark.checks import PROMISE
from fdipa_gpu.benchmark.grading import OBJECTIVE_TOL, ROUGH_TOL, Grade
from fdipa_gpu.benchmark.machine import summarise_machine
from fdipa_gpu.benchmark.solvers import OURS
from fdipa_gpu.io.common.files import write_atomically

_RULES = f"""\
Every solver gets the same data, threads and time limit, and keeps its default tolerances. Crossover
runs, in {OURS} and in HiGHS's ipx and hipo, only if the title says "to a vertex"; {OURS}'s basis
must then pass a check too. Times leave out reading, loading and compilation.

- **verified**: on the original data, rows, bounds, reduced costs and gap hold to {PROMISE:g} and
  the objective to {OBJECTIVE_TOL:g}, all relative; or a ray proves the status.
- **unproven**: the status is not contradicted and the objective holds to {ROUGH_TOL:g}, but a check
  fails or there is no ray. The checks are those that {OURS} stops on; peers stop on their own.
  HiGHS is not asked for a ray that would take it another solve.
- **wrong**: the status or the objective contradicts expected.csv or, without it, a verified answer.
- **failed**: the solver gave up.

Ratios are geometric means of {OURS}'s time over the peer's: below 1, {OURS} is faster. Over *all
problems*, {OURS} is charged the whole time limit for any answer that is not verified, and a peer
only the time it took, up to the limit, whatever its answer. *Both verified* leaves the others out.\
"""


@dataclass
class Record:
    name: str
    started: str
    machine: dict[str, Any]
    solvers: list[str]
    threads: int
    time_limit: float
    repeats: int
    planned: int
    device: str = "auto"
    linear_solver: str = "auto"
    vertex: bool = False
    rows: list[Row] = field(default_factory=list)
    unreadable: dict[str, str] = field(default_factory=dict)

    def title(self) -> str:
        threads = f"{self.threads} thread{'s' * (self.threads != 1)}"
        count = f"{len(self.rows)} of {self.planned} problems"
        chosen = "".join(f", {one}" for one in (self.device, self.linear_solver) if one != "auto")
        chosen += ", to a vertex" * self.vertex
        return f"{self.name}: {count}, {threads}, limit {self.time_limit:g} s{chosen}"

    def summary(self) -> str:
        """How each solver's answers were graded, and the time ratios."""
        grades = []
        for name in self.solvers:
            counts = Counter(row.results[name].grade for row in self.rows)
            grades.append([name, *(counts[grade] for grade in Grade)])
        parts = [table(["Solver", *Grade], grades)]
        if ratios := time_ratios(self.rows, self.time_limit):
            heading = [f"{OURS} time over", "all problems", "both verified"]
            lines = (
                [peer, f"{overall:.2f}", f"{both:.2f} on {count}" if both else "-"]
                for peer, (overall, both, count) in ratios.items()
            )
            parts.append(table(heading, lines))
        return "\n\n".join(parts)

    def save(self, folder: Path, stem: str) -> None:
        ratios = time_ratios(self.rows, self.time_limit)
        fields = asdict(self) | {"ratios": {peer: one._asdict() for peer, one in ratios.items()}}
        write_atomically(folder / f"{stem}.json", [json.dumps(_strict(fields), indent=1), "\n"])
        write_atomically(folder / f"{stem}.md", [self._markdown(), "\n"])

    def _markdown(self) -> str:
        times = (
            [row.name, row.rows, row.columns, row.nonzeros, *map(cell, row.results.values())]
            for row in self.rows
        )
        remarks = [
            f"- {row.name}, {name}: {result.grade}, {result.reason}"
            for row in self.rows
            for name, result in row.results.items()
            if result.reason
        ] + [f"- {name} was not read: {reason}" for name, reason in self.unreadable.items()]
        parts = [
            f"# {self.title()}",
            f"{self.started}. {summarise_machine(self.machine)}",
            self.summary(),
            _RULES,
            "## Seconds (iterations)",
            f"Best of up to {self.repeats} cold runs; none is added after {REPEAT_SECONDS:g} s.",
            table(["Problem", "Rows", "Columns", "Nonzeros", *self.solvers], times),
        ]
        return "\n\n".join([*parts, "## Remarks", "\n".join(remarks)] if remarks else parts)


def cell(result: Result) -> str:
    text = f"{result.seconds:.4f} ({result.iterations})"
    return text if result.grade == Grade.VERIFIED else f"{text} {result.grade}"


def _strict(value: Any) -> Any:
    """JSON has no NaN or infinity."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
