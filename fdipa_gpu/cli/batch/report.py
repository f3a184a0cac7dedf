"""What `fdipa batch` reports: a line for each model above a progress bar, and then a summary."""

import contextlib
import sys
from collections import Counter, defaultdict
from collections.abc import Callable
from typing import Any

from fdipa_gpu.cli.batch.models import ModelPath
from fdipa_gpu.cli.console import Console
from fdipa_gpu.cli.exit_codes import ExitCode
from fdipa_gpu.io.batch_results.records import Record
from fdipa_gpu.lp.batch.job import WARNING_MARK
from fdipa_gpu.solution import Status
from fdipa_gpu.wording import printable

# Each without and with a column of pivots.
_MODEL_ROWS = ("{0:<15} {1:>17} {2:>6} {4:>9}  {5}", "{:<15} {:>17} {:>6} {:>8} {:>9}  {}")
_SUMMARY_ROWS = ("{0:<15} {1:>8} {2:>11} {4:>10}", "{:<15} {:>8} {:>11} {:>11} {:>10}")
_BAR = "{n_fmt}/{total_fmt} |{bar}| {elapsed}, {rate_noinv_fmt}"  # no forecast: sizes fall
_BAR_SETTINGS: dict[str, Any] = {"unit": " models", "leave": False, "dynamic_ncols": True}
_WORST_FIRST = (Status.ERROR, Status.NUMERICAL_ERROR, Status.ITERATION_LIMIT, Status.TIME_LIMIT)


class Screen:
    def __init__(self, console: Console, total: int, done: int, pivots: bool) -> None:
        self._console, self._row = console, _MODEL_ROWS[pivots].format
        self._bar: Any = None
        if console.quiet or done == total:
            return
        console.say("\n" + self._row("Status", "Objective", "Iter", "Pivots", "Seconds", "File"))
        if sys.stderr is not None and sys.stderr.isatty():
            from tqdm import tqdm

            self._bar = tqdm(total=total, initial=done, bar_format=_BAR, **_BAR_SETTINGS)

    def show(self, model: ModelPath, record: Record) -> None:
        failed, path = record["status"] == Status.ERROR, printable(str(model.path))
        if self._bar is not None:
            self._bar.update()
        if not self._console.quiet:
            objective = "" if record["objective"] is None else f"{record['objective']:.10g}"
            work = (
                ("", "", "")
                if failed
                else (record["iterations"], record["pivots"], f"{record['seconds']:.3f}")
            )
            self._print(self._console.say, self._row(record["status"], objective, *work, path))
        if failed:
            prefix = "" if record["message"].startswith(path) else f"{path}: "
            self._print(self._console.remark, f"fdipa: error: {prefix}{record['message']}")
        else:
            for warning in record["message"].split(WARNING_MARK)[1:]:
                self._print(self._console.warn, warning)

    def _print(self, how: Callable[[str], None], text: str) -> None:
        bar = self._bar
        with contextlib.nullcontext() if bar is None else bar.external_write_mode(sys.stderr):
            how(text)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


class Tally:
    """Counts the results for the models of this run, those from an earlier one included."""

    def __init__(self, models: int, earlier: list[Record]) -> None:
        self.models, self.resumed = models, len(earlier)
        self._counts: Counter[str] = Counter()
        self._iterations: Counter[str] = Counter()
        self._pivots: Counter[str] = Counter()
        self._seconds: dict[str, float] = defaultdict(float)
        for record in earlier:
            self.add(record)

    def add(self, record: Record) -> None:
        self._counts[record["status"]] += 1
        self._iterations[record["status"]] += int(record["iterations"] or 0)
        self._pivots[record["status"]] += int(record["pivots"] or 0)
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

    def table(self, pivots: bool) -> str:
        lines: list[tuple[str, ...]] = [("Status", "Models", "Iterations", "Pivots", "Seconds")]
        for status in filter(self._counts.get, Status):
            work = self._iterations[status], self._pivots[status], self._seconds[status]
            lines.append(_cells(status, self._counts[status], *work))
        if self.unfinished:
            lines.append(("unfinished", f"{self.unfinished:,}", "", "", ""))
        if len(lines) > 2:
            work = self._iterations.total(), self._pivots.total(), sum(self._seconds.values())
            lines.append(_cells("total", self.models, *work))
        return "\n".join(_SUMMARY_ROWS[pivots].format(*cells).rstrip() for cells in lines)

    def fields(self) -> dict[str, Any]:
        return {
            "status": str(self._worst_status() or "solved"),
            "models": self.models,
            "resumed": self.resumed,
            "unfinished": self.unfinished,
            "counts": {str(one): self._counts[one] for one in Status if self._counts[one]},
        }


def _cells(
    label: str, models: int, iterations: int, pivots: int, seconds: float
) -> tuple[str, ...]:
    return label, f"{models:,}", f"{iterations:,}", f"{pivots:,}", f"{seconds:,.2f}"
