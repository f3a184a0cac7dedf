"""What `fdipa batch` shows while it runs: a line for each model, above a progress bar."""

import contextlib
import sys
from collections.abc import Callable
from typing import Any

from fdipa_gpu.cli.batch.models import ModelPath
from fdipa_gpu.cli.console import Console
from fdipa_gpu.io.batch_results.records import Record
from fdipa_gpu.lp.batch.job import WARNING_MARK
from fdipa_gpu.solution import Status
from fdipa_gpu.wording import printable

_ROW = "{:<15} {:>17} {:>6} {:>9}  {}"
_BAR = "{n_fmt}/{total_fmt} |{bar}| {elapsed}, {rate_noinv_fmt}"  # no forecast: sizes fall
_BAR_SETTINGS: dict[str, Any] = {"unit": " models", "leave": False, "dynamic_ncols": True}


class Screen:
    def __init__(self, console: Console, total: int, done: int) -> None:
        self._console = console
        self._bar: Any = None
        if console.quiet or done == total:
            return
        console.say("\n" + _ROW.format("Status", "Objective", "Iter", "Seconds", "File"))
        if sys.stderr is not None and sys.stderr.isatty():
            from tqdm import tqdm

            self._bar = tqdm(total=total, initial=done, bar_format=_BAR, **_BAR_SETTINGS)

    def show(self, model: ModelPath, record: Record) -> None:
        failed, path = record["status"] == Status.ERROR, printable(str(model.path))
        if self._bar is not None:
            self._bar.update()
        if not self._console.quiet:
            objective = "" if record["objective"] is None else f"{record['objective']:.10g}"
            work = ("", "") if failed else (record["iterations"], f"{record['seconds']:.3f}")
            self._print(self._console.say, _ROW.format(record["status"], objective, *work, path))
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
