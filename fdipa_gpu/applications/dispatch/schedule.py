"""The `Schedule` of a result: who supplies what and when, in the user's units."""

from dataclasses import dataclass
from typing import Any

from fdipa_gpu.applications.dispatch.blocks import Block
from fdipa_gpu.applications.dispatch.case import Case
from fdipa_gpu.applications.dispatch.incumbent import Incumbent, Point
from fdipa_kernels.arrays import Floats

_ZERO_TOL = 1e-8  # of the follower's size: what rounding leaves in place of 0


@dataclass(frozen=True, eq=False, repr=False)
class Schedule:
    """Series by name, such as "buy" or "charge battery". docs/applications/dispatch.md lists them.

    `plan` has the leader's first stage, `follower` the response and `recourse` the second stage of
    the `case`. A series has an entry for each period, and in `recourse` a row for each scenario.
    """

    case: Case
    plan: dict[str, Floats]
    follower: dict[str, Floats]
    recourse: dict[str, Floats]

    def expected(self) -> dict[str, Floats]:
        """The recourse, averaged over the scenarios."""
        weights = self.case.leader.probabilities
        return {name: weights @ rows for name, rows in self.recourse.items()}

    def __repr__(self) -> str:
        return repr(self.case).replace("Case", "Schedule for", 1)


def of_kind(series: dict[str, Floats], kind: str) -> dict[str, Floats]:
    """Those such as "generation coal", by the name of the unit."""
    start = kind + " "
    return {name.removeprefix(start): one for name, one in series.items() if name.startswith(start)}


def total(series: dict[str, Floats], kind: str) -> Any:
    return sum(of_kind(series, kind).values(), 0 * next(iter(series.values())))


def schedule_of(case: Case, incumbent: Incumbent, point: Point) -> Schedule:
    grid, layout, outcome = incumbent.grid, incumbent.layout, point.outcome

    def named(block: Block, x: Floats) -> dict[str, Floats]:
        x = x * (x > _ZERO_TOL) * grid.power
        return {
            f"{kind} {name}".strip(): x[..., columns]
            * (case.period_hours if kind == "stored" else 1)
            for (kind, name), columns in block.series.items()
        }

    return Schedule(
        case,
        named(grid.plan, point.x[layout.plan]),
        {
            "demand": case.follower.demand.copy(),
            **named(grid.follower, point.x[layout.response]),
            "price": point.piece.prices * grid.price,
        },
        {
            "demand": case.leader.demands.copy(),
            **named(grid.recourse, outcome.x),
            "price": outcome.duals[:, : case.periods] * grid.price,
        },
    )
