"""`fdipa bench`: measure LPs per second, beside other solvers."""

import math
import textwrap
from collections.abc import Callable
from dataclasses import asdict
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fdipa_gpu.benchmark import names
from fdipa_gpu.cli.arguments import PATH, check_outputs, console_flag, usage_errors
from fdipa_gpu.cli.console import Console
from fdipa_gpu.cli.exit_codes import ExitCode
from fdipa_gpu.options import CHOICES

if TYPE_CHECKING:
    from fdipa_gpu.benchmark.batches import Batch
    from fdipa_gpu.benchmark.results import Record
    from fdipa_gpu.benchmark.settings import Settings

_WIDTH = 80
_COUNT = click.IntRange(min=1)
_EPILOG = """\b
Examples:
  fdipa bench -o record.json --plot record.png
  fdipa bench model.mps --count 500 --workers 1,2,4
  fdipa bench --family network --nonzeros 20000 --linear-solver cholesky,pcg
"""
_LEGEND = """\
LPs/s counts only answers that passed a check. It is the median of the repeats,
and Spread is their range. p50, p90 and p99 are percentiles of one solve's time."""


class _CommaList(click.ParamType):
    """Values separated by commas."""

    name = "list"

    def __init__(self, kind: click.ParamType) -> None:
        self._kind = kind

    def convert(self, value: Any, param: Any, ctx: Any) -> list[Any]:
        parts = (self._kind.convert(part.strip(), param, ctx) for part in value.split(","))
        return list(dict.fromkeys(parts))


def _names(*flags: str, choices: Any, text: str, usual: str) -> Callable[..., Any]:
    text = f"{text}: {', '.join(choices)}.  [default: {usual}]"
    return click.option(*flags, type=_CommaList(click.Choice(choices)), metavar="NAMES", help=text)


def _number(flag: str, metavar: str, text: str, **settings: Any) -> Callable[..., Any]:
    settings.setdefault("type", _COUNT)
    settings.update(metavar=metavar, help=text, show_default="default" in settings)
    return click.option(flag, callback=_finite, **settings)


def _finite(context: click.Context, option: click.Parameter, value: Any) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        raise click.BadParameter(f"{value} is not a finite number.")
    return value


@click.command(epilog=_EPILOG, short_help="Measure LPs per second, beside other solvers.")
@click.argument("files", nargs=-1, type=PATH)
@_names("--family", "families", choices=names.FAMILY_NAMES, text="LPs to generate", usual="all")
@_number("--nonzeros", "COUNT", f"Size of a generated LP.  [default: {names.DEFAULT_NONZEROS}]")
@_number("--count", "COUNT", "LPs in a batch. Files are repeated with perturbed costs.")
@_number(
    "--perturb",
    "SHARE",
    "Change each cost by up to this share; a family's batch is then made from one LP.  "
    f"[default: {names.DEFAULT_PERTURBATION} for files with --count]",
    type=click.FloatRange(0, 1),
)
@_number("--seed", "NUMBER", "For LPs and perturbations.", type=click.IntRange(min=0), default=0)
@click.option("--relax", is_flag=True, help="Treat integer columns as continuous.")
@_number(
    "--workers",
    "COUNTS",
    "LPs solved at once.  [default: 1, and one for each CPU]",
    type=_CommaList(_COUNT),
)
@_names("--device", "devices", choices=CHOICES["device"], text="For fdipa", usual="auto")
@_names(
    "--linear-solver",
    "linear_solvers",
    choices=CHOICES["linear_solver"],
    text="For fdipa",
    usual="auto",
)
@_names("--peers", choices=[*names.PEERS, "none"], text="Other solvers", usual="those installed")
@_number("--repeats", "COUNT", "Runs of each batch by each solver.", default=3)
@_number(
    "--time-limit", "SECONDS", "For one LP.", type=click.FloatRange(0, min_open=True), default=60.0
)
@click.option("-o", "--output", type=PATH, help="Write the record to this .json file.")
@click.option("--plot", type=PATH, help="Draw the results in this .png, .svg or .pdf file.")
@console_flag("--json", "as_json", help="Print the record as one JSON object.")
@click.pass_obj
def bench(
    console: Console, files: list[Path], output: Path | None, plot: Path | None, **options: Any
) -> int:
    """Measure LPs per second and latency, beside whichever other solvers are installed.

    FILES are MPS or LP files, or folders of them, and make one batch. Without any, each generated
    family makes a batch. NAMES and COUNTS are lists with commas, and every combination is measured.

    Ctrl-C keeps the runs that have finished.
    """
    from fdipa_gpu.benchmark.machine import summarise_machine
    from fdipa_gpu.benchmark.plot import draw
    from fdipa_gpu.benchmark.results import Record
    from fdipa_gpu.benchmark.settings import Settings
    from fdipa_gpu.benchmark.throughput import warm_up
    from fdipa_gpu.cli.batch.models import find_models

    console.ignore_closed_pipe = bool(output or plot)
    check_outputs(output, [".json"], plot)
    models = [str(model.path) for model in find_models(files, Path())]
    with usage_errors():
        settings = Settings(models, **options)
    batches = settings.batches()
    warm_up(settings.devices, settings.linear_solvers)
    record = Record(asdict(settings))
    console.say(textwrap.fill(summarise_machine(record.machine), _WIDTH, break_on_hyphens=False))
    if options["peers"] is None and not find_spec("highspy"):
        console.say("For more solvers to compare with: pip install 'fdipa-gpu[bench]'")
    try:
        _measure(console, record, batches, settings, output)
    except KeyboardInterrupt:
        if not record.batches:
            raise
        console.remark("fdipa: interrupted: the figures are from the runs that had finished")
    console.say("\n" + _LEGEND)
    if output is not None:
        record.save(output)
        console.say(f"Wrote {output}")
    if plot is not None:
        draw(record, plot)
        console.say(f"Wrote {plot}")
    console.answer(record.fields())
    if not record.complete:
        return ExitCode.INTERRUPTED
    if not record.all_ours_verified():
        console.warn("not every answer of fdipa's counts; see the notes")
    return 0


def _measure(
    console: Console,
    record: "Record",
    batches: list["Batch"],
    settings: "Settings",
    output: Path | None,
) -> None:
    from tqdm import tqdm

    from fdipa_gpu.benchmark.tables import plain_text
    from fdipa_gpu.benchmark.throughput import entries_for, measure
    from fdipa_gpu.benchmark.worker_pool import WorkerPool

    with WorkerPool() as pool:
        for index, batch in enumerate(batches):
            entries = entries_for(
                batch, settings.workers, settings.peers, settings.devices, settings.linear_solvers
            )
            runs = measure(record, batch, entries, pool, settings.repeats, settings.time_limit)
            total = settings.repeats * len(entries)
            try:
                for _ in tqdm(runs, batch.name, total, leave=False, unit="run", disable=None):
                    if output is not None:
                        record.save(output)
            finally:
                for table in record.batches[index:]:
                    console.say("\n" + plain_text(table))
    record.complete = True
    solvers = {row.entry.solver for table in record.batches for row in table.rows}
    if names.HOT in settings.peers and names.HOT not in solvers:
        console.say("\nHot-started simplex needs LPs that differ only in costs; see --perturb.")
