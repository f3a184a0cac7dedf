"""The bilevel dispatch as a mixed-integer program, solved by HiGHS.

It shares no code with the product: the model is written again from the case's keys, with the
follower's KKT conditions and a binary for each inequality (Fortuny-Amat and McCarl). The answer is
exact if the follower has optimal duals below `big`, which is far above any price.
"""

from collections import defaultdict
from typing import Any

import highspy
import numpy as np

from bench.problems.dispatch_cases import Entries

BIG = 100  # times the follower's dearest price
HELD = 2e-8  # of the largest power: how far a schedule may move to meet a limit
_INF = highspy.kHighsInf
Row = tuple[list[tuple[float, Any]], float, float]  # terms, lower and upper


class _Actor:
    """Variables with bounds and costs, and rows among them."""

    def __init__(self, highs: Any, case: Entries) -> None:
        self.highs, self.periods = highs, case["periods"]
        self.hours = case.get("period_hours", 1)
        self.costs: list[tuple[float, Any]] = []
        self.bounds: list[Row] = []
        self.rows: list[Row] = []
        self.supply: list[list[tuple[float, Any]]] = [[] for _ in range(self.periods)]

    def flow(self, sign: int, cost: Any, lower: Any, upper: Any) -> list[Any]:
        flows = []
        for t, (c, low, high) in enumerate(
            np.column_stack(
                [np.full(self.periods, one, float) for one in (cost, lower, upper)]
            ).tolist()
        ):
            flows.append(x := self.highs.addVariable(low, high))
            self.costs.append((float(c * self.hours), x))
            self.bounds.append(([(1, x)], low, high))
            self.supply[t].append((sign, x))
        return flows

    def row(self, terms: list[tuple[float, Any]], lower: float, upper: float) -> None:
        self.rows.append((terms, float(lower), float(upper)))
        self.highs.addConstr(self.sum(terms) == [float(lower), float(upper)])

    def sum(self, terms: list[tuple[float, Any]]) -> Any:
        return self.highs.qsum(float(a) * x for a, x in terms if a) + 0 * terms[0][1]

    def generator(self, unit: Entries) -> None:
        output = self.flow(1, unit["cost"], unit.get("minimum", 0), unit["capacity"])
        for t in range(1, self.periods) if "ramp" in unit else ():
            self.row([(1, output[t]), (-1, output[t - 1])], -unit["ramp"], unit["ramp"])
        if "energy" in unit:
            self.row([(self.hours, x) for x in output], 0, unit["energy"])

    def storage(self, unit: Entries) -> None:
        charge = self.flow(-1, 0, 0, unit["power"])
        discharge = self.flow(1, unit.get("cost", 0), 0, unit["power"])
        initial, gain = unit.get("initial", 0), []
        for t in range(self.periods):
            gain += [
                (unit.get("efficiency", 1) * self.hours, charge[t]),
                (-self.hours, discharge[t]),
            ]
            least = unit.get("final", initial) if t == self.periods - 1 else 0
            self.row(list(gain), least - initial, unit["energy"] - initial)


class Reference:
    """Each method builds and solves its own model."""

    def __init__(self, case: Entries) -> None:
        self._case = case

    def relaxed(self) -> float:
        """The leader's cost if the follower obeyed."""
        highs, cost, _ = self._both()
        return _least(highs, cost)

    def optimum(self, big: float = BIG) -> float:
        highs, cost, follower = self._both()
        big *= max(abs(c) for c, _ in follower.costs)
        gradient = defaultdict(list)
        for terms, lower, upper in follower.bounds + follower.rows:
            if lower == upper:
                dual = highs.addVariable(-_INF, _INF) + 0
            else:
                value, dual = follower.sum(terms), 0
                for sign, slack in ((1, value - lower), (-1, upper - value)):
                    multiplier, binds = highs.addVariable(0, big), highs.addBinary()
                    highs.addConstr(multiplier <= big * binds)
                    highs.addConstr(slack <= float(upper - lower) * (1 - binds))
                    dual = sign * multiplier + dual
            for a, x in terms:
                gradient[x.index].append(float(a) * dual)
        for c, x in follower.costs:
            highs.addConstr(highs.qsum(gradient[x.index]) == c)
        return _least(highs, cost)

    def follower_gap(self, schedule: Any) -> float:
        """What the follower could still save, relative to 1 + its least cost."""
        follower, _ = self._follower(_highs())
        plan = schedule.plan
        load = self._case["follower"]["demand"] + 2 * plan["restored"] - sum(plan.values())
        for supply, amount in zip(follower.supply, load, strict=True):
            follower.row(supply, amount, amount)
        least = _least(follower.highs, follower.sum(follower.costs))
        paid = np.dot([c for c, _ in follower.costs], _response(schedule))
        return float((paid - least) / (1 + abs(least)))

    def cost_of(self, schedule: Any) -> float:
        """The leader's cost with the first stage held there; infinite if that breaks any limit."""
        highs, cost, _ = self._both()
        held = np.concatenate([_response(schedule), *schedule.plan.values()])
        room = HELD * abs(held).max()
        for column, value in enumerate(held):
            highs.addRow(value - room, value + room, 1, np.array([column], np.int32), np.ones(1))
        return _least(highs, cost)

    def _follower(self, highs: Any) -> tuple[_Actor, list[tuple[Any, Any]]]:
        given, follower = self._case["follower"], _Actor(highs, self._case)
        buy = follower.flow(1, given["buy_price"], 0, given["buy_limit"])
        sell = follower.flow(-1, -np.array(given["sell_price"]), 0, given["sell_limit"])
        for unit in given.get("generators", ()):
            follower.generator(unit)
        for unit in given.get("storage", ()):
            follower.storage(unit)
        return follower, list(zip(buy, sell, strict=True))

    def _both(self) -> tuple[Any, Any, _Actor]:
        case, given, highs = self._case, self._case["leader"], _highs()
        follower, trades = self._follower(highs)
        demand, plan = np.full(case["periods"], case["follower"]["demand"]), _Actor(highs, case)
        shaving = given.get("shaving", {"down": 0})
        down = plan.flow(1, shaving.get("cost", 0), 0, np.minimum(shaving["down"], demand))
        up = plan.flow(-1, 0, 0, shaving.get("up", np.max(shaving["down"])))
        plan.row([(1, x) for x in down] + [(-1, x) for x in up], 0, 0)
        plan.row([(plan.hours, x) for x in down], 0, shaving.get("energy", _INF))
        for unit in given.get("local_generators", ()):
            plan.generator(unit)
        for own, leaders, amount in zip(follower.supply, plan.supply, demand, strict=True):
            follower.row(own + leaders, amount, amount)
        costs = plan.costs + [(-c, x) for c, x in follower.costs[: 2 * len(trades)]]
        for scenario in given["scenarios"]:
            stage = _Actor(highs, case)
            for unit in given.get("generators", ()):
                stage.generator(unit)
            stage.flow(1, given["shortage_cost"], 0, _INF)
            stage.flow(-1, given.get("surplus_cost", 0), 0, _INF)
            loads = np.full(len(trades), scenario["demand"])
            for supply, (buy, sell), amount in zip(stage.supply, trades, loads, strict=True):
                stage.row([*supply, (-1, buy), (1, sell)], amount, amount)
            weight = scenario.get("probability", 1 / len(given["scenarios"]))
            costs += [(weight * c, x) for c, x in stage.costs]
        return highs, plan.sum(costs), follower


def _response(schedule: Any) -> Any:
    """In the order of the follower's variables."""
    flows = ("buy", "sell", "generation", "charge", "discharge")
    return np.concatenate([v for name, v in schedule.follower.items() if name.startswith(flows)])


def _highs() -> Any:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    for option, value in {"mip_rel_gap": 1e-9, "mip_feasibility_tolerance": 1e-8}.items():
        highs.setOptionValue(option, value)
    return highs


def _least(highs: Any, cost: Any) -> float:
    highs.minimize(cost)
    status = highs.getModelStatus()
    if status == highspy.HighsModelStatus.kInfeasible:
        return np.inf
    if status != highspy.HighsModelStatus.kOptimal:
        raise RuntimeError(f"HiGHS ended with {status}")
    return highs.getObjectiveValue()
