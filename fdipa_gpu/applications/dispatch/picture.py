"""Drawing a schedule with matplotlib: the follower, the leader and the prices."""

import os
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from fdipa_gpu.applications.dispatch.schedule import Schedule, of_kind, total
from fdipa_gpu.applications.dispatch.writing import schedule_in
from fdipa_gpu.io.common.files import as_path
from fdipa_gpu.io.common.pictures import check_picture, save_picture
from fdipa_kernels.arrays import Floats

PROOFS = {
    "global": "a global optimum",
    "local": "a local optimum, and a lower bound",
    "bound": "only a lower bound",
    "nothing": "nothing",
}
_SIZE, _DPI = (11, 10), 110
_VISIBLE = 1e-4  # of the tallest bar
_LEGEND_ROWS = 12


def plot(result: OptimizeResult, path: str | os.PathLike[str] | None = None) -> Any:
    """Draw a `result` of `solve`, save it if there is a `path`, and return the matplotlib figure.

    >>> result = fd.applications.dispatch.solve("examples/dispatch_day.toml", max_iter=1)
    >>> figure = fd.applications.dispatch.plot(result, "day.svg")
    """
    schedule, target = schedule_in(result), None if path is None else as_path(path)
    check_picture(target)
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    with rc_context({"text.parse_math": False}):  # names may hold dollar signs
        figure = Figure(figsize=_SIZE, dpi=_DPI, layout="constrained")
        figure.suptitle(
            f"{schedule.case.name}: the leader's expected cost is {result.fun:,.2f}\n"
            f"Proved: {PROOFS[result.proved]} (gap {result.gap:,.2f})"
        )
        edges = schedule.case.period_hours * np.arange(schedule.case.periods + 1, dtype=np.float64)
        panels = figure.subplots(3, sharex=True, height_ratios=(4, 4, 3))
        for axes, draw in zip(panels, (_follower, _leader, _prices), strict=True):
            draw(axes, schedule, edges)
            columns = 1 + len(axes.get_legend_handles_labels()[1]) // _LEGEND_ROWS
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, ncols=columns)
            axes.spines[["top", "right"]].set_visible(False)
        panels[-1].set(xlabel="Hours", xlim=(0, edges[-1]))
        panels[-1].locator_params("x", steps=[1, 2, 3, 6, 10])
    if target is not None:
        save_picture(figure, target)
    return figure


def _stack(axes: Any, edges: Floats, layers: list[tuple[str, Floats]]) -> None:
    """Supply goes up from 0, and other uses than demand go down."""
    tallest = max(abs(values).max() for _, values in layers)
    up, down = np.zeros((2, len(edges) - 1))
    drawn = [layer for layer in layers if abs(layer[1]).max() > _VISIBLE * tallest]
    for k, (name, values) in enumerate(drawn):
        bottom = np.where(values > 0, up, down)
        style = {"color": f"C{k}", "alpha": 0.75, "hatch": "//" * (k // 10), "label": name}
        axes.bar(edges[:-1], values, np.diff(edges), bottom, align="edge", **style)
        up, down = up + np.maximum(values, 0), down + np.minimum(values, 0)
    axes.use_sticky_edges = False
    axes.axhline(0, color="black", linewidth=0.6)
    axes.set_ylabel("Power")


def _line(axes: Any, edges: Floats, values: Floats, label: str, colour: str, dashes: str) -> None:
    axes.stairs(values, edges, baseline=None, label=label, color=colour, linestyle=dashes, lw=1.6)


def _follower(axes: Any, schedule: Schedule, edges: Floats) -> None:
    series, plan = schedule.follower, schedule.plan
    layers = [
        ("bought", series["buy"]),
        *of_kind(series, "generation").items(),
        *((f"{name} (leader's)", one) for name, one in of_kind(plan, "local").items()),
        ("storage", total(series, "discharge") - total(series, "charge")),
        ("sold", -series["sell"]),
    ]
    shaved = series["demand"] - plan["shaved"] + plan["restored"]
    _stack(axes, edges, layers)
    _line(axes, edges, series["demand"], "demand", "black", ":")
    _line(axes, edges, shaved, "after peak shaving", "black", "-")
    axes.set_title("The follower's smart grid (below 0: charging and sales)", loc="left")


def _leader(axes: Any, schedule: Schedule, edges: Floats) -> None:
    mean, net = schedule.expected(), schedule.follower["buy"] - schedule.follower["sell"]
    others = [("shortage", mean["shortage"]), ("surplus", -mean["surplus"])]
    _stack(axes, edges, [*of_kind(mean, "generation").items(), *others])
    _line(axes, edges, mean["demand"] + net, "demand, with the follower's", "black", "-")
    if len(loads := schedule.recourse["demand"] + net) > 1:
        _line(axes, edges, loads.max(axis=0), "highest and lowest scenario", "dimgray", ":")
        _line(axes, edges, loads.min(axis=0), "", "dimgray", ":")
    axes.set_title("The leader's generation, averaged over the scenarios", loc="left")


def _prices(axes: Any, schedule: Schedule, edges: Floats) -> None:
    follower = schedule.case.follower
    _line(axes, edges, follower.buy.price, "the follower buys at", "C0", "-")
    _line(axes, edges, follower.sell.price, "the follower sells at", "C2", "-")
    _line(axes, edges, schedule.follower["price"], "its marginal cost", "black", ":")
    _line(axes, edges, schedule.expected()["price"], "the leader's, expected", "C3", "--")
    axes.set_title("Prices", loc="left")
    axes.set_ylabel("Money per unit of energy")
