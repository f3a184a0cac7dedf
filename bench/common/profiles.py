"""Dolan-Moré performance profiles."""

import math
from pathlib import Path

from bench.common.measure import Row
from fdipa_gpu.benchmark.grading import Grade
from fdipa_gpu.benchmark.solvers import OURS

_PANELS = {"Verified answers only": False, "Peers' unproven answers count too": True}
_LINE_STYLES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_RIGHT_MARGIN = 1.5  # times the largest slowdown, so that every curve shows its last level
_INCHES, _DPI = (10, 4.2), 140


def slowdowns(rows: list[Row], lenient: bool) -> dict[str, list[float]]:
    """Each solver's time over the best time, sorted, on the problems that it solved."""
    factors: dict[str, list[float]] = {name: [] for name in rows[0].results}
    for row in rows:
        times = {
            name: result.seconds
            for name, result in row.results.items()
            if result.grade == Grade.VERIFIED
            or (lenient and result.grade == Grade.UNPROVEN and name != OURS)
        }
        for name, seconds in times.items():
            factors[name].append(seconds / min(times.values()))
    return {name: sorted(values) for name, values in factors.items()}


def draw_profiles(rows: list[Row], title: str, path: Path) -> None:
    from matplotlib.figure import Figure

    panels = {heading: slowdowns(rows, lenient) for heading, lenient in _PANELS.items()}
    every = (factor for panel in panels.values() for curve in panel.values() for factor in curve)
    right = 2 ** math.ceil(math.log2(_RIGHT_MARGIN * max(every, default=1.0)))
    figure = Figure(figsize=_INCHES, layout="constrained")
    figure.suptitle(title)
    both = figure.subplots(1, len(panels), sharey=True)
    for axes, (heading, panel) in zip(both, panels.items(), strict=True):
        for index, (name, factors) in enumerate(panel.items()):
            shares = [count / len(rows) for count in range(len(factors) + 1)]
            axes.step(
                [1, *factors, right],
                [*shares, shares[-1]],
                where="post",
                label=name,
                linestyle=_LINE_STYLES[index % len(_LINE_STYLES)],
            )
        axes.set_xscale("log", base=2)
        axes.xaxis.set_major_formatter("{x:g}")
        axes.set(title=heading, xlim=(1, right), ylim=(-0.02, 1.02))
        axes.set_xlabel("τ: time as a multiple of the fastest solver's")
        axes.grid(alpha=0.3)
    both[0].set_ylabel("Share of problems solved within τ")
    figure.legend(*both[0].get_legend_handles_labels(), loc="outside right center")
    figure.savefig(path, dpi=_DPI)
