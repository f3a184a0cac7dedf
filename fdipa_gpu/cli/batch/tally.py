"""The summary of a batch, and its exit code."""

from collections import Counter, defaultdict
from typing import Any

from fdipa_gpu.cli.exit_codes import ExitCode
from fdipa_gpu.io.batch_results.records import Record
from fdipa_gpu.solution import Status

_ROW = "{:<15} {:>8} {:>11} {:>10}"
_WORST_FIRST = (Status.ERROR, Status.NUMERICAL_ERROR, Status.ITERATION_LIMIT, Status.TIME_LIMIT)


class Tally:
    """Counts the results for the models of this run, those from an earlier one included."""

    def __init__(self, models: int, earlier: list[Record]) -> None:
        self.models, self.resumed = models, len(earlier)
        self._counts: Counter[str] = Counter()
        self._iterations: Counter[str] = Counter()
        self._seconds: dict[str, float] = defaultdict(float)
        for record in earlier:
            self.add(record)

    def add(self, record: Record) -> None:
        self._counts[record["status"]] += 1
        self._iterations[record["status"]] += int(record["iterations"] or 0)
        self._seconds[record["status"]] += record["seconds"] or 0.0

    @property
    def unfinished(self) -> int:
        return self.models - self._counts.total()

    @property
    def new(self) -> int:
        return self._counts.total() - self.resumed

    def _worst_status(self) -> Status | None:
        if self.unfinished:
            return Status.INTERRUPTED
        return next((status for status in _WORST_FIRST if self._counts[status]), None)

    def exit_code(self) -> ExitCode:
        worst = self._worst_status()
        return ExitCode[worst.name] if worst else ExitCode.OPTIMAL

    def table(self) -> str:
        lines = [_ROW.format("Status", "Models", "Iterations", "Seconds")]
        for status in filter(self._counts.get, Status):
            figures = self._counts[status], self._iterations[status], self._seconds[status]
            lines.append(_row(status, *figures))
        if self.unfinished:
            lines.append(_ROW.format("unfinished", f"{self.unfinished:,}", "", "").rstrip())
        if len(lines) > 2:
            seconds = sum(self._seconds.values())
            lines.append(_row("total", self.models, self._iterations.total(), seconds))
        return "\n".join(lines)

    def fields(self) -> dict[str, Any]:
        return {
            "status": str(self._worst_status() or "solved"),
            "models": self.models,
            "resumed": self.resumed,
            "unfinished": self.unfinished,
            "counts": {str(one): self._counts[one] for one in Status if self._counts[one]},
        }


def _row(label: str, models: int, iterations: int, seconds: float) -> str:
    return _ROW.format(label, f"{models:,}", f"{iterations:,}", f"{seconds:,.2f}")
