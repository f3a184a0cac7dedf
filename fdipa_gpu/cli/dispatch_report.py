"""What `fdipa dispatch` shows on the screen."""

import math
import time

from scipy.optimize import OptimizeResult

from fdipa_gpu.applications.dispatch.picture import PROOFS
from fdipa_gpu.applications.dispatch.schedule import Schedule, total
from fdipa_gpu.cli.console import Console

_LOG_SECONDS = 2  # between lines, unless the cost changes
_SHOWN_DIGITS = 4  # of the largest power or price in the table
_COST_DIGITS = 8


class SearchLog:
    """A callback that prints a line whenever the cost changes, and now and then besides."""

    def __init__(self, console: Console) -> None:
        self._console, self._started = console, time.perf_counter()
        self._shown, self._due = "", 0.0

    def __call__(self, state: OptimizeResult) -> None:
        seconds, cost = time.perf_counter() - self._started, _money(state.fun)
        if not self._shown:
            self._console.say(f"\n Step  {'Stage':10}{'Cost':>16}{'Lower bound':>16}   Seconds")
        if cost != self._shown or seconds >= self._due:
            self._shown, self._due = cost, seconds + _LOG_SECONDS
            bounds = f"{cost:>16}{_money(state.lower_bound):>16}"
            self._console.say(f"{state.nit:5}  {state.stage:10}{bounds}{seconds:10.1f}")


def _decimals(size: float, digits: int) -> int:
    return max(digits - 1 - math.floor(math.log10(size)), 0) if size else 0


def _money(value: float) -> str:
    if not math.isfinite(value):
        return "none"
    return f"{value:z.{_decimals(max(abs(value), 1), _COST_DIGITS)}f}"


def describe_schedule(schedule: Schedule) -> str:
    own, plan, mean = schedule.follower, schedule.plan, schedule.expected()
    follower = {
        "Demand": own["demand"],
        "Shifted": plan["restored"] - plan["shaved"],
        "Local": total(plan, "local"),
        "Own": total(own, "generation"),
        "Storage": total(own, "discharge") - total(own, "charge"),
        "Buys": own["buy"],
        "Sells": own["sell"],
    }
    leader = {"Output": total(mean, "generation"), "Short": mean["shortage"]}
    columns = [["Period", *map(str, range(1, len(own["demand"]) + 1))]]
    for group in (follower, leader):
        decimals = _decimals(max(abs(one).max() for one in group.values()), _SHOWN_DIGITS)
        columns += [[name, *(f"{v:z.{decimals}f}" for v in one)] for name, one in group.items()]
    widths = [max(map(len, column)) + 2 for column in columns]
    rows = ["".join(map(str.rjust, row, widths)) for row in zip(*columns, strict=True)]
    span = sum(widths[1 : 1 + len(follower)])
    return "\n".join([f"{'':{widths[0]}}  {'Smart grid':{span}}Leader, expected", *rows])


def describe_result(result: OptimizeResult) -> str:
    lines = {"Status": result.reason.replace("_", " "), "": result.message}
    if result.schedule is not None:
        share = f" ({result.gap / abs(result.fun):.1e} of the cost)" if result.fun else ""
        lines |= {
            "Proved": PROOFS[result.proved],
            "Leader's cost": _money(result.fun),
            "Lower bound": _money(result.lower_bound),
            "Gap": f"{result.gap:.4g}{share}",
            "If obeyed": _money(result.relaxed_cost),
            "Follower's cost": _money(result.follower_cost),
            "Follower's gap": f"{result.follower_gap:.2g}",
        }
    lines["Work"] = f"{result.nit} steps, {result.lps} LPs"
    return "\n".join(f"{name:17}{text}" for name, text in lines.items())
