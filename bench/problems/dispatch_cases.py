"""Seeded dispatch cases, as the dicts that `fd.applications.dispatch.solve` takes."""

import tomllib
from pathlib import Path
from typing import Any

import numpy as np

EXAMPLE = Path(__file__).parents[2] / "examples" / "dispatch_day.toml"
Entries = dict[str, Any]


def day(scenarios: int, seed: int = 0) -> Entries:
    """The example, with scenarios that wander about its mean demand."""
    rng, case = np.random.default_rng(seed), tomllib.loads(EXAMPLE.read_text("utf-8"))
    given = case["leader"]["scenarios"]
    mean = sum(one["probability"] * np.array(one["demand"]) for one in given)
    errors = np.empty((scenarios, case["periods"]))
    error = rng.normal(0, 25, scenarios)
    for t in range(case["periods"]):
        errors[:, t] = error = 0.95 * error + rng.normal(0, 8, scenarios)
    case["leader"]["scenarios"] = [{"demand": row.tolist()} for row in mean + errors]
    return case


def random_case(seed: int, periods: int = 6, scenarios: int = 3) -> Entries:
    """Whole numbers, so that costs tie. Each kind of limit is in about half of the cases."""
    rng = np.random.default_rng(seed)

    def draw(low: int, high: int, size: int | None = None) -> Any:
        return np.asarray(rng.integers(low, high + 1, size)).tolist()

    def perhaps(**entries: Any) -> Entries:
        return {key: value for key, value in entries.items() if rng.random() < 0.5}

    def generator(name: str, cost: Any, capacity: int) -> Entries:
        limits = perhaps(ramp=draw(2, capacity // 2 + 2), energy=capacity * periods // 2)
        return {"name": name, "cost": cost, "capacity": capacity, **limits}

    def storage(name: str) -> Entries:
        losses = perhaps(efficiency=draw(70, 95) / 100, initial=draw(0, 5), cost=draw(1, 5))
        return {"name": name, "power": draw(3, 8), "energy": draw(6, 20), **losses}

    leader = {
        "generators": [
            {"name": "base", "cost": draw(10, 40), "capacity": 50, **perhaps(ramp=draw(15, 30))},
            generator("middle", draw(50, 90), 40),
            {"name": "peak", "cost": draw(120, 220), "capacity": 60},
        ],
        "local_generators": [generator("local", draw(40, 140), draw(2, 8))],
        "shaving": {"cost": draw(0, 10), "down": draw(3, 10), **perhaps(energy=2 * periods)},
        "shortage_cost": 500,
        "scenarios": [
            {"demand": (shape + rng.integers(-12, 13, periods)).tolist()}
            for shape in [rng.integers(15, 100, periods)] * scenarios
        ],
    }
    follower = {
        "demand": draw(5, 30, periods),
        "buy_price": [10 * price for price in draw(5, 13, periods)],
        "buy_limit": draw(30, 40),
        "sell_price": [10 * price for price in draw(1, 5, periods)],
        "sell_limit": draw(4, 15),
        "generators": [
            {"name": "solar", "cost": 0, "capacity": draw(0, 20, periods)},
            generator("engine", 10 * draw(4, 12), draw(5, 15)),
        ],
        "storage": [storage(f"battery {k}") for k in range(draw(0, 2))],
    }
    return {"format_version": 1, "periods": periods, "leader": leader, "follower": follower}
