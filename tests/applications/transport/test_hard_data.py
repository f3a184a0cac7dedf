"""Amounts that are inconsistent by a little, and huge costs, judged in exact fractions."""

import itertools
from fractions import Fraction

import numpy as np
import pytest

import fdipa_gpu as fd
from fdipa_gpu.applications.transport import allowances

INF = np.inf
TOLERANCE = Fraction(9, 10**7)


def exact(values):
    return [Fraction(repr(float(value))) for value in values]


def shortfall(cost, supply, demand):
    """The largest violation of Hall's condition."""
    sets = (np.array(c) for c in itertools.product([False, True], repeat=len(demand)))
    return max(
        sum(itertools.compress(demand, chosen))
        - sum(itertools.compress(supply, np.isfinite(cost[:, chosen]).any(axis=1)))
        for chosen in sets
    )


def least_cost(cost, supply, demand):
    """By shortest augmenting paths. The data admit a plan."""
    m, n = cost.shape
    routes = {(i, m + j): exact([cost[i, j]])[0] for i, j in np.argwhere(cost < INF).tolist()}
    flow, left = dict.fromkeys(routes, 0), [*supply, *demand]
    while any(left[m:]):
        arcs = [(i, j, c) for (i, j), c in routes.items()]
        arcs += [(j, i, -c) for (i, j), c in routes.items() if flow[i, j]]
        best = {i: (0, [i]) for i in range(m) if left[i]}
        for _, (a, b, c) in itertools.product(range(m + n), arcs):
            if a in best and (b not in best or best[a][0] + c < best[b][0]):
                best[b] = best[a][0] + c, [*best[a][1], b]
        path = min(best[j] for j in range(m, m + n) if left[j] and j in best)[1]
        steps = list(itertools.pairwise(path))
        step = min(left[path[0]], left[path[-1]], *(flow[b, a] for a, b in steps if a > b))
        for a, b in steps:
            flow[min(a, b), max(a, b)] += step if a < b else -step
        left[path[0]] -= step
        left[path[-1]] -= step
    return sum(routes[route] * amount for route, amount in flow.items())


def nearly_balanced(seed):
    rng = np.random.default_rng(seed)
    shape = m, n = rng.integers(1, 6, 2)
    plan = rng.random(shape) * (rng.random(shape) < 0.5) * 10.0 ** rng.choice([-9, -2, 0, 3, 8])
    plan *= 10.0 ** rng.integers(-8, 1, shape) if seed % 3 == 0 else 1
    cost = np.where((plan == 0) & (rng.random(shape) < 0.6), INF, rng.integers(-3, 20, shape))
    amounts = np.append(plan.sum(axis=1), plan.sum(axis=0))
    if seed % 4:
        noise = rng.normal(size=m + n) * rng.choice([1e-9, 2e-6, 5e-6])
        amounts = abs(amounts + noise * (amounts + (seed % 4 > 1) * min(1, amounts.max())))
    amounts = amounts.astype(np.float32).astype(float) if seed % 4 == 0 else amounts
    amounts = amounts.round() if amounts.max() > 1e6 and seed % 2 else amounts
    return cost, amounts[:m], amounts[m:]


def check_nearly_balanced(seed):
    cost, *amounts = nearly_balanced(seed)
    result, (supply, demand) = fd.transport(cost, *amounts), map(exact, amounts)
    unit, noise = min(1, max(supply + demand)), 1e-13 * float(sum(supply + demand))
    most = [s + TOLERANCE * (unit + s) for s in supply]
    least = [max(0, d - TOLERANCE * (unit + d)) for d in demand]
    lack = float(shortfall(cost, supply, demand))
    assert result.shortfall == pytest.approx(lack, abs=noise, rel=0)
    if shortfall(cost, most, least) > 0:
        assert result.status == "infeasible"
        return "infeasible"
    assert result.status == "optimal"
    sent, received = result.plan.sum(axis=1), result.plan.sum(axis=0)
    misses = np.append(np.maximum(sent - amounts[0], 0), abs(received - amounts[1]))
    assert (misses <= 0.9000001e-6 * (float(unit) + np.concatenate(amounts))).all()
    assert misses.sum() == pytest.approx(lack, abs=noise, rel=0)
    room = [
        max(s, Fraction(t) * (1 + Fraction(1, 10**15))) for s, t in zip(supply, sent, strict=True)
    ]
    best = least_cost(cost, room, [sum(map(Fraction, column)) for column in result.plan.T])
    assert result.objective == pytest.approx(float(best), abs=100 * noise, rel=0)
    assert ("rounding" in result.message) == (result.shortfall > 0)
    return "changed" if result.shortfall else "consistent"


def test_nearly_balanced_amounts():
    found = [check_nearly_balanced(seed) for seed in range(300)]
    assert min(map(found.count, ["infeasible", "changed", "consistent"])) > 25


def check_huge_costs(seed):
    rng = np.random.default_rng(seed)
    shape = m, n = rng.integers(2, 7, 2)
    huge = 10.0 ** rng.integers(10, 33, shape if seed % 2 else None)
    cost = np.where(rng.random(shape) < 0.4, huge, rng.integers(0, 9999, shape) / 100)
    demand = rng.integers(0, 30, n)
    supply = rng.multinomial(demand.sum() + rng.choice([0, 0, 9]), np.ones(m) / m)
    divisor = int(rng.choice([1, 10, 3, 7]))
    result = fd.transport(cost, supply / divisor, demand / divisor)
    cost[cost >= 1e20] = INF
    amounts = [[Fraction(int(count), divisor) for count in side] for side in (supply, demand)]
    if shortfall(cost, *amounts) > 0:
        assert result.status == "infeasible"
        return "infeasible"
    best = least_cost(cost, *amounts)
    assert result.objective == pytest.approx(float(best), rel=1e-12)
    counts = (result.plan * divisor).round()
    used = counts.nonzero()  # the small costs are right beside a huge one, too
    total = sum(c * int(k) for c, k in zip(exact(cost[used]), counts[used], strict=True))
    assert total == best * divisor
    return "avoided" if best < 1e9 else "used"


def test_huge_costs_that_forbid_routes():
    found = [check_huge_costs(seed) for seed in range(200)]
    assert min(map(found.count, ["infeasible", "avoided", "used"])) > 15


def test_float32_marginals():
    thirds = np.float32([1, 2]) / 3
    result = fd.transport([[1, 3], [2, 1]], [0.5, 0.5], thirds, destination_names=["A", "B"])
    assert result.plan == pytest.approx(np.array([[1, 0.5], [0, 1.5]]) / 3, abs=3e-8)
    assert result.message.splitlines()[1:] == [
        "Demand exceeds supply by 2.98023224e-08: "
        "the destinations need 1.00000002980232, and the sources have 1.",
        "That is little enough to be rounding, so the plan falls short of the demand of 'B' by "
        "2.98023e-08.",
    ]


def test_many_small_marginals_share_the_shortfall():
    rng = np.random.default_rng(0)
    supply, demand = (side / side.sum() for side in rng.random((2, 200)))
    result = fd.transport(rng.random((200, 200)), supply, demand * (1 + 1e-6))
    assert result.shortfall == pytest.approx(1e-6)
    assert result.plan.sum(axis=0) == pytest.approx(demand * (1 + 1e-6), rel=0.91e-6)
    assert result.plan.sum(axis=1) == pytest.approx(supply, rel=0.91e-6)


def test_the_miss_is_not_made_up_over_a_route_of_huge_cost():
    result = fd.transport([[1, 1e15], [1e15, 1]], [5, 0.25], [5, 0.25000001])
    assert result.plan.tolist() == [[5, 0], [0, 0.25]]


@pytest.mark.parametrize(
    ("supply", "demand", "status", "lack"),
    [
        ([1000], [1000, 1], "infeasible", 1),
        ([1e15], [1e15, 1], "optimal", 1),
        ([1e15], [1e15, 0.5], "optimal", 0.5),
        ([1], [1.0000036, 0], "optimal", 3.6e-6),
        ([1], [1.000003601, 0], "infeasible", 3.601e-6),
        ([3e-9], [1e-9, 2.000001e-9], "optimal", 1e-15),
        ([3e-9], [1e-9, 2.0001e-9], "infeasible", 1e-13),
    ],
)
def test_where_the_allowance_ends(supply, demand, status, lack):
    result = fd.transport([[1, 2]], supply, demand)
    assert (result.status, result.shortfall) == (status, lack)
    assert "Demand exceeds supply by" in result.message


def test_whole_amounts_stay_whole_and_small_ones_are_met():
    result = fd.transport([[1, 9]], [10**7], [10**7, 3])
    assert result.plan.tolist() == [[10**7 - 3, 3]]
    assert "All shipments are whole" in result.message


def test_a_large_groups_allowance_does_not_hide_a_small_groups_shortfall():
    result = fd.transport([[1, INF], [1, 1]], [1e6 + 0.5, 1e-4], [1e6 + 0.5, 2e-4])
    assert (result.status, result.shortfall) == ("infeasible", 1e-4)


def test_amounts_that_were_changed_too_much_are_not_returned(monkeypatch):
    monkeypatch.setattr(allowances, "nearest_amounts", lambda *_: ([2, 1], 1))
    assert fd.transport([[1]], [1], [1.000001]).status == "numerical_error"
