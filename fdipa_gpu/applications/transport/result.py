"""What `transport` returns."""

import math
from dataclasses import dataclass

from fdipa_gpu.solution import Status
from fdipa_kernels.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class Bottleneck:
    """Destinations that together need more than all the sources with a route to them have.

    `destinations` and `sources` are indices. `shortfall` is their `demand` minus their `supply`.
    """

    destinations: tuple[int, ...]
    sources: tuple[int, ...]
    demand: float
    supply: float
    shortfall: float


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TransportResult:
    """A `status`, and a `message` on what is proved. The arrays are None unless it is optimal.

    A price is the objective's rate of change with that supply or demand, so supply prices are 0 or
    less. `supply_prices[i] + demand_prices[j] <= cost[i, j]`, with equality on the routes in use.

    If the status is infeasible, `shortfall` is the least demand that must go unmet, and the
    `bottlenecks` prove it. An optimal result has both too if its amounts were inconsistent by a
    little: the plan then misses them by `shortfall` in all.
    """

    status: Status
    message: str
    objective: float = math.nan
    plan: Floats | None = None  # plan[i, j] goes from source i to destination j
    surplus: Floats | None = None  # what stays at each source
    supply_prices: Floats | None = None
    demand_prices: Floats | None = None
    shortfall: float = 0.0
    bottlenecks: tuple[Bottleneck, ...] = ()
    iterations: int = 0  # of the interior-point engine
    pivots: int = 0  # after the step to a vertex
    seconds: float = 0.0  # without compilation

    def __repr__(self) -> str:
        figure = {
            Status.OPTIMAL: f"objective {self.objective:.15g}, ",
            Status.INFEASIBLE: f"shortfall {self.shortfall:.15g}, ",
        }
        return (
            f"<TransportResult: {self.status}, {figure.get(self.status, '')}{self.seconds:.3g} s>"
        )
