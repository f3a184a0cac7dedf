"""The flow of a solve: the interior plan, an optimal vertex, and its check or the bottlenecks."""

from dataclasses import replace

import numpy as np

from fdipa_gpu.applications.transport import allowances, decimals, shortage
from fdipa_gpu.applications.transport.data import Data
from fdipa_gpu.applications.transport.interior import Interior, solve_interior
from fdipa_gpu.applications.transport.result import Bottleneck, TransportResult
from fdipa_gpu.applications.transport.verify import failed_condition, has_whole_amounts
from fdipa_gpu.applications.transport.vertex import (
    Vertex,
    decimal_prices,
    optimal_vertex,
    start_from,
)
from fdipa_gpu.lp.control import Control
from fdipa_gpu.options import Options
from fdipa_gpu.solution import Status
from fdipa_kernels.arrays import Floats

_OPTIMAL = "Global optimum: the plan meets all demand, and the prices prove that none is cheaper."
_NEAREST = "Global optimum of amounts that were made consistent, as the prices prove."
_WHOLE = " All shipments are whole."
_FAILED = "The answer could not be verified: {}. Narrow the range of the data."


class Strategy:
    """Only the nodes with some supply or demand are solved for; the rest are priced afterwards."""

    def __init__(self, data: Data, options: Options, control: Control) -> None:
        self._given, self._options, self._control = data, options, control
        supply, demand = map(decimals.without_noise, (data.supply, data.demand))
        self._data = data._replace(supply=supply, demand=demand)
        self._sources, self._destinations = np.flatnonzero(data.supply), np.flatnonzero(data.demand)
        self._cost = data.cost
        if not (data.supply.all() and data.demand.all()):
            self._cost = data.cost[np.ix_(self._sources, self._destinations)].copy()

    def result(self) -> TransportResult:
        supply, demand = self._data.supply[self._sources], self._data.demand[self._destinations]
        if supply.sum() < demand.sum() and np.isfinite(self._cost).all():
            everyone = shortage.bottleneck(self._data, self._destinations)
            if allowances.exceeds_allowances(self._data, everyone):
                return self._infeasible([everyone])
        plenty = 2 * demand.sum() + 1  # as good as no limit
        capped = np.minimum(supply, 2 * demand.sum())
        interior = solve_interior(self._cost, capped, demand, self._options, self._control)
        supply = np.where(np.isfinite(supply), supply, np.ceil(plenty))
        amounts, scale = decimals.as_decimals(np.concatenate([supply, demand]))
        vertex = self._vertex(amounts, interior)
        if not vertex.short.any():
            return self._optimal(vertex, scale)
        groups = shortage.bottlenecks(self._data, self._destinations[vertex.short[len(supply) :]])
        real = [group for group in groups if shortage.exceeds_rounding(self._given, group)]
        if not real and (raised := self._with_rounding(vertex, amounts, interior)):
            return self._optimal(raised, scale)
        if any(allowances.exceeds_allowances(self._data, group) for group in real):
            return self._infeasible(real)
        refusal = self._infeasible(real or groups)
        return self._nearest(self._shortage(vertex, amounts, scale), refusal) or refusal

    def _vertex(self, amounts: list[int], start: Interior) -> Vertex:
        vertex = optimal_vertex(self._cost, amounts, start, self._control)
        self._control.pivots += vertex.pivots
        return vertex

    def _with_rounding(self, vertex: Vertex, given: list[int], start: Interior) -> Vertex | None:
        """The optimum, if raising supplies in their last digits closes the shortfall."""
        amounts = given
        while vertex.short.any():
            sources = np.flatnonzero(vertex.short[: len(self._sources)]).tolist()
            raised = shortage.raised_supplies(amounts, given, sources, vertex.unmet())
            if raised == amounts:
                return None
            amounts, vertex = raised, self._vertex(raised, start)
        return vertex

    def _shortage(self, vertex: Vertex, amounts: list[int], scale: int) -> allowances.Shortage:
        """The vertex over all nodes, since a source without supply has an allowance too."""
        m, n = self._data.cost.shape
        place = np.concatenate([self._sources, m + self._destinations, [m + n]])
        counts, short, prices = np.zeros(m + n, object), np.zeros(m + n, bool), np.zeros(m + n)
        counts[place[:-1]] = np.array(amounts, object)
        short[place[:-1]], prices[place[:-1]] = vertex.short, vertex.prices
        short[:m] = np.isfinite(self._data.cost[:, short[m:]]).any(axis=1)
        used = sorted(np.flatnonzero(vertex.flow), key=lambda node: -vertex.flow[node])
        tails, heads = (place[ends[used]] for ends in vertex.arcs(len(self._sources)))
        return allowances.Shortage(
            counts.tolist(), vertex.unmet(), scale, short, tails, heads, prices
        )

    def _nearest(
        self, lack: allowances.Shortage, refusal: TransportResult
    ) -> TransportResult | None:
        """The optimum of the nearest amounts that admit a plan, if they are near enough."""
        if (found := allowances.nearest_amounts(self._data, lack, self._control)) is None:
            return None
        (counts, scale), old = found, self._data
        amounts = np.array([count / scale for count in counts])
        supply, demand = np.split(amounts, [len(old.supply)])
        new = old._replace(supply=np.where(np.isinf(old.supply), np.inf, supply), demand=demand)
        if allowances.is_too_far(self._given, new):
            return _failed("an amount is missed by more than its allowance")
        nearest = Strategy(new, self._options, self._control)
        start = start_from(lack.tails, lack.heads, lack.prices, amounts > 0)
        vertex = nearest._vertex([counts[k] for k in np.flatnonzero(amounts)], start)
        if (result := nearest._optimal(vertex, scale, _NEAREST)).status != Status.OPTIMAL:
            return result
        factor = scale // lack.scale
        changes = [(a - b * factor) / scale for a, b in zip(counts, lack.amounts, strict=True)]
        return replace(
            result,
            message="\n".join(
                [result.message, refusal.message, shortage.describe_misses(old, changes)]
            ),
            shortfall=refusal.shortfall,
            bottlenecks=refusal.bottlenecks,
        )

    def _infeasible(self, groups: list[Bottleneck]) -> TransportResult:
        if not all(group.shortfall > 0 for group in groups):
            return _failed("the demand that seems unmet can be reached")
        shortfall = decimals.total(np.array([group.shortfall for group in groups]))
        return TransportResult(
            status=Status.INFEASIBLE,
            message=shortage.describe(self._data, groups, shortfall),
            shortfall=shortfall,
            bottlenecks=tuple(groups),
        )

    def _optimal(self, vertex: Vertex, scale: int, message: str = _OPTIMAL) -> TransportResult:
        plan, surplus = self._plan(vertex, scale)
        # Decimal prices read better, but huge costs that cancel can magnify their difference.
        for prices in decimal_prices(self._cost, vertex), vertex.prices:
            u, v = self._all_prices(prices)
            if (failure := failed_condition(self._given, plan, u, v)) is None:
                used = plan.nonzero()
                return TransportResult(
                    status=Status.OPTIMAL,
                    message=message + _WHOLE * has_whole_amounts(self._given),
                    objective=decimals.dot(self._data.cost[used], plan[used]),
                    plan=plan,
                    surplus=surplus,
                    supply_prices=u,
                    demand_prices=v,
                )
        return _failed(str(failure))

    def _plan(self, vertex: Vertex, scale: int) -> tuple[Floats, Floats]:
        """The shipments and the surpluses, without the tiny flows that rounded amounts leave."""
        data, m = self._data, len(self._sources)
        flow, root = np.array([count / scale for count in vertex.flow]), len(vertex.flow)
        sizes = np.concatenate([data.supply[self._sources], data.demand[self._destinations]])
        room = np.minimum(sizes, np.append(sizes, np.inf)[vertex.parent])
        flow[(flow <= decimals.REL_ERROR * room) & ~decimals.is_whole(flow)] = 0
        nodes = np.flatnonzero(vertex.parent != root)
        tails, heads = np.sort([nodes, vertex.parent[nodes]], axis=0)
        plan, surplus = np.zeros(data.cost.shape), np.zeros(len(data.supply))
        plan[self._sources[tails], self._destinations[heads - m]] = flow[nodes]
        surplus[self._sources] = np.where(vertex.parent[:m] == root, flow[:m], 0)
        surplus[np.isinf(data.supply)] = np.inf
        if surplus.sum() <= decimals.rounding_in(self._given.supply, self._given.demand):
            surplus[:] = 0
        return plan, surplus

    def _all_prices(self, prices: Floats) -> tuple[Floats, Floats]:
        """A node without supply or demand is priced by its best route."""
        cost, m = self._data.cost, len(self._sources)
        u, v = np.zeros(cost.shape[0]), np.zeros(cost.shape[1])
        u[self._sources], v[self._destinations] = np.minimum(prices[:m], 0), prices[m:]
        no_supply, no_demand = self._data.supply == 0, self._data.demand == 0
        u[no_supply] = (cost[no_supply] - v)[:, ~no_demand].min(axis=1, initial=0)
        cheapest = (cost[:, no_demand] - u[:, None]).min(axis=0, initial=np.inf)
        v[no_demand] = np.where(np.isfinite(cheapest), cheapest, 0)
        return u, v


def _failed(cause: str) -> TransportResult:
    return TransportResult(status=Status.NUMERICAL_ERROR, message=_FAILED.format(cause))
