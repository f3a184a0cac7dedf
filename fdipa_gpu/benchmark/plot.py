"""A picture of a throughput record: LPs per second and latency, for each batch."""

from pathlib import Path
from typing import Any

from fdipa_gpu.benchmark.results import Record, Table
from fdipa_gpu.benchmark.solvers import OURS
from fdipa_gpu.benchmark.tables import figure
from fdipa_gpu.io.common.pictures import save_picture
from fdipa_gpu.wording import counted

_OUR_COLOUR, _PEER_COLOUR = "tab:blue", "tab:gray"
_WIDTH, _ROW_HEIGHT, _MARGIN = 11, 0.22, 1.0  # inches
_DPI = 110


def draw(record: Record, path: Path) -> None:
    from matplotlib.figure import Figure

    heights = [_MARGIN + _ROW_HEIGHT * len(table.rows) for table in record.batches]
    picture = Figure(figsize=(_WIDTH, sum(heights) + _MARGIN / 2), dpi=_DPI, layout="constrained")
    hardware = filter(None, (record.machine["processor"], record.machine["gpu"]))
    stopped = "" if record.complete else " (stopped early)"
    picture.suptitle(f"{', '.join(hardware)}, {record.machine['cpus']} CPUs{stopped}")
    panels = picture.subfigures(len(heights), squeeze=False, height_ratios=heights)
    for panel, table in zip(panels.flat, record.batches, strict=True):
        panel.suptitle(table.title, fontweight="bold", fontsize="medium", parse_math=False)
        rates, latencies = panel.subplots(1, 2, sharey=True)
        colours = [_OUR_COLOUR if row.entry.solver == OURS else _PEER_COLOUR for row in table.rows]
        _draw_rates(rates, table, colours)
        _draw_latencies(latencies, table, colours)
    save_picture(picture, path)


def _draw_rates(axes: Any, table: Table, colours: list[str]) -> None:
    names, texts = [], []
    for row in table.rows:
        missed = table.count - row.worst().counted()
        names.append(f"{row.entry.label()}, {counted(row.entry.workers, 'worker')}")
        texts.append(figure(row.rate()) + (f" ({missed} not counted)" if missed else ""))
    bars = axes.barh(range(len(names)), [row.rate() for row in table.rows], color=colours)
    axes.bar_label(bars, texts, padding=3, fontsize="small")
    axes.set_yticks(range(len(names)), names, fontsize="small")
    axes.set(xlabel="LPs per second (more is better)", ylim=(len(names) - 0.4, -0.6))
    axes.margins(x=0.15)
    axes.spines[["top", "right"]].set_visible(False)


def _draw_latencies(axes: Any, table: Table, colours: list[str]) -> None:
    for index, (row, colour) in enumerate(zip(table.rows, colours, strict=True)):
        times = [1000 * seconds for seconds in row.latencies()]
        axes.plot(times, [index] * len(times), "|-", color=colour)
        axes.plot(times[0], index, "o", color=colour)
    axes.set_xlim(left=0)
    axes.set_xlabel("Milliseconds for one LP: median (dot), 90th and 99th percentile")
    axes.grid(axis="x", alpha=0.3)
    axes.spines[["top", "right"]].set_visible(False)
