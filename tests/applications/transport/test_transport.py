import itertools
import signal
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog

import fdipa_gpu as fd
from fdipa_gpu.applications.transport import interior, strategy, vertex
from fdipa_gpu.applications.transport.data import checked
from fdipa_gpu.applications.transport.verify import failed_condition
from fdipa_kernels.cpu.transport.crossover import Arcs

INF = np.inf
# Examples IV and V of Cutipa Coaquira (2025), who takes them from Ramos Pérez (2016).
EXAMPLE_IV = [[15, 11, 8], [7, 14, 12]], [8000, 6000], [3000, 4000, 7000]
EXAMPLE_V = (
    [
        [79.40, 1225.50, 835.50, 27.24, 497.94, 11.35, 980.40],
        [70.37, 1240.98, 851.40, 36.32, 516.00, 22.70, 1001.40],
        [124.85, 1194.54, 923.64, 63.56, 570.18, 34.05, 1070.70],
        [102.15, 1161.00, 903.00, 47.67, 541.80, 45.40, 1039.74],
    ],
    [6, 14, 13, 66],
    [32, 12, 8, 1, 39, 5, 2],
)


def highs(cost, supply, demand):
    """The least shortfall, and the least cost if there is none."""
    m, n = cost.shape
    sent, received = sp.kron(sp.eye(m), np.ones((1, n))), sp.kron(np.ones((1, m)), sp.eye(n))
    allowed = np.isfinite(cost).ravel()
    bounds = np.column_stack([np.zeros(m * n), np.where(allowed, INF, 0)])
    found = linprog(np.where(allowed, cost.ravel(), 0), sent, supply, received, demand, bounds)
    if found.status == 0:
        return 0, found.fun
    both = sp.vstack([sent, received]), np.append(supply, demand)
    return demand.sum() + linprog(-np.ones(m * n), *both, bounds=bounds).fun, None


def random_case(seed, size=9):
    rng = np.random.default_rng(seed)
    shape = m, n = rng.integers(1, size, 2)
    cost = [
        rng.integers(0, 3, shape),
        rng.integers(-9, 10, shape),
        rng.integers(-30, 90, shape) / 10,
        rng.normal(size=shape) * 10.0 ** rng.integers(-3, 7, shape),
        np.add.outer(rng.integers(0, 9, m), rng.integers(0, 9, n)),  # all plans tie
    ][seed % 5].astype(float)
    cost[rng.random(shape) < rng.choice([0, 0.2, 0.6])] = INF
    demand = rng.integers(0, rng.choice([2, 5, 1000]), n)
    supply = rng.multinomial(max(demand.sum() + rng.choice([0, 0, 0, 7, -2]), 0), np.ones(m) / m)
    unit = rng.choice([1, 1, 0.1, 1 / 3, 1e5])
    return cost, supply * unit, demand * unit


def assert_agrees(cost, supply, demand):
    result = fd.transport(cost, supply, demand)
    shortfall, objective = highs(cost, supply, demand)
    assert result.shortfall == pytest.approx(shortfall)
    if objective is None:
        assert (result.status, result.plan) == ("infeasible", None)
        for group in result.bottlenecks:
            reach = np.isfinite(cost[:, group.destinations]).any(axis=1)
            assert group.sources == tuple(np.flatnonzero(reach))
            lack = demand[list(group.destinations)].sum() - supply[reach].sum()
            assert 0 < group.shortfall == pytest.approx(lack)
        return result
    plan, u, v = result.plan, result.supply_prices, result.demand_prices
    assert result.status == "optimal"
    assert result.objective == pytest.approx(objective, rel=1e-9, abs=1e-7)
    assert plan.sum(axis=0) == pytest.approx(demand, rel=1e-13)
    assert plan.sum(axis=1) + result.surplus == pytest.approx(supply, rel=1e-13)
    assert np.count_nonzero(plan) < sum(cost.shape)
    assert (u[:, None] + v <= cost + 1e-8).all()
    assert supply @ u + demand @ v == pytest.approx(objective, abs=1e-12 * (1 + demand @ abs(v)))
    if not (np.append(supply, demand) % 1).any():
        assert not (plan % 1).any()
    return result


@pytest.mark.parametrize(("case", "cost"), [(EXAMPLE_IV, 130000), (EXAMPLE_V, 47114.31)])
def test_the_examples_of_the_thesis(case, cost):
    result = assert_agrees(*(np.array(part, float) for part in case))
    assert result.objective == cost
    assert result.iterations > 0
    assert result.pivots == 0
    assert "Global optimum" in result.message


def test_random_problems_agree_with_highs():
    statuses = [assert_agrees(*random_case(seed)).status for seed in range(250)]
    assert min(statuses.count("optimal"), statuses.count("infeasible")) > 50


def test_problems_with_more_routes_than_candidates():
    for seed in range(25):
        assert_agrees(*random_case(seed, 70))


def test_any_start_leads_to_the_same_prices(monkeypatch):
    rng = np.random.default_rng(0)

    def nonsense(cost, *_):
        i, j = np.nonzero(np.isfinite(cost) & (rng.random(cost.shape) < 0.5))
        arcs = Arcs(i.copy(), len(cost) + j, cost[i, j], rng.random(len(i)))
        return interior.Interior(arcs, rng.normal(size=sum(cost.shape)))

    cases = [random_case(seed, 14) for seed in range(60)]
    cases = [(cost.round(), np.ceil(supply), demand.round()) for cost, supply, demand in cases]
    usual = [fd.transport(*case) for case in cases]
    monkeypatch.setattr(strategy, "solve_interior", nonsense)
    for case, expected in zip(cases, usual, strict=True):
        result = assert_agrees(*case)
        assert result.bottlenecks == expected.bottlenecks
        assert np.array_equal(result.supply_prices, expected.supply_prices)


def test_the_engine_leaves_little_to_the_pivots():
    rng = np.random.default_rng(1)
    sources, destinations = rng.random((2, 200, 2))
    cost = ((sources[:, None] - destinations - 1) ** 2).sum(axis=2)
    supply = rng.integers(1, 100, 200)
    result = fd.transport(cost, supply, rng.permutation(supply))
    assert result.status == "optimal"
    assert result.pivots < 100


def test_a_supply_price_is_the_saving_from_one_more_unit():
    for seed in range(0, 100, 5):
        cost, supply, demand = random_case(seed)
        supply, demand = np.ceil(supply), np.floor(demand)
        if (base := fd.transport(cost, supply, demand)).status == "optimal":
            more = [highs(cost, supply + unit, demand)[1] for unit in np.eye(len(supply))]
            assert base.supply_prices == pytest.approx(np.array(more) - base.objective)


def test_huge_costs_hide_no_small_ones():
    rng = np.random.default_rng(2)
    for _ in range(30):
        cost = rng.integers(1, 99, (5, 5)) / 1000 + 1e15 * (rng.random((5, 5)) < 0.5)

        def exact(order, cost=cost):
            return sum(Fraction(cost[i, j]) for i, j in enumerate(order))

        best = min(map(exact, itertools.permutations(range(5))))
        assert exact(fd.transport(cost, 1, 1).plan.argmax(axis=1)) - best < 1e-12


def test_amounts_of_very_different_sizes_are_each_met():
    rng = np.random.default_rng(3)
    for _ in range(30):
        demand = rng.random(7) * 10.0 ** rng.integers(-25, 15, 7)
        result = fd.transport(rng.normal(size=(7, 7)), rng.permutation(demand), demand)
        assert result.plan.sum(axis=0) == pytest.approx(demand, rel=1e-13, abs=0)


@pytest.mark.parametrize(
    ("supply", "demand"),
    [
        ([0.3], [0.1, 0.2]),
        ([0.3], [0.1 + 0.2]),
        ([0.1 + 0.2], [0.3]),
        ([1 / 3] * 3, [1]),
        ([1], [1, 1e-17]),
        ([1], [0.333333333333334] * 3),
        ([0.333333333333333] * 3, [0.5, 0.5]),
    ],
)
def test_totals_that_differ_by_rounding_are_balanced(supply, demand):
    result = fd.transport(np.ones((len(supply), len(demand))), supply, demand)
    assert result.plan.sum(axis=0) == pytest.approx(demand, rel=1e-14)
    assert not result.surplus.any()


def test_bottlenecks_are_named():
    cost = [[1, 1, INF, 1], [INF, INF, INF, 1]]
    result = fd.transport(cost, [5, 99], [4, 4, 2, 9], source_names=["Mill", "Dock"])
    assert result.message.splitlines() == [
        "With the routes allowed, 5 of the demand cannot be met.",
        "Short by 3: destinations 0 and 1 need 8, but only 'Mill' can reach them, with 5.",
        "Short by 2: destination 2 needs 2, but no route leads there.",
    ]


def test_unlimited_supply_and_empty_problems():
    result = fd.transport([[1, 5], [2, 3]], [4, INF], [6, 1])
    assert result.plan.tolist() == [[4, 0], [2, 1]]
    assert (result.surplus.tolist(), result.supply_prices.tolist()) == ([0, INF], [-1, 0])
    assert fd.transport(np.zeros((0, 0)), [], []).objective == 0
    assert fd.transport(np.zeros((2, 0)), [1, 2], []).surplus.tolist() == [1, 2]
    assert fd.transport(np.zeros((0, 2)), [], [1, 2]).shortfall == 3


@pytest.mark.parametrize(
    ("plan", "u", "v", "cause"),
    [
        ([[2, 0], [0, 2]], [0, 0], [1, 1], None),
        ([[3, -1], [-1, 3]], [0, 0], [1, 1], "a shipment is negative"),
        ([[1.5, 0.5], [0.5, 1.5]], [0, 0], [1, 1], "a shipment is not whole"),
        ([[2, 2], [0, 0]], [0, 0], [1, 1], "a supply is exceeded"),
        ([[2, 0], [0, 1]], [0, 0], [1, 1], "a demand is not met"),
        ([[1, 1], [1, 1]], [0, 0], [1, 1], "the plan is no vertex"),
        ([[2, 0], [0, 2]], [1, 1], [0, 0], "a supply price is positive"),
        ([[2, 0], [0, 2]], [-1, -1], [2, 2], "a source with a surplus has a price"),
        ([[0, 2], [2, 0]], [0, 0], [2, 2], "a route could lower the cost"),
        ([[0, 2], [2, 0]], [0, 0], [1, 1], "a route in use is too dear"),
    ],
)
def test_the_verification_finds_each_fault(plan, u, v, cause):
    data = checked([[1, 2], [2, 1]], [3, 2], [2, 2], None, None)
    assert failed_condition(data, *(np.array(part, float) for part in (plan, u, v))) == cause


def test_a_wrong_vertex_is_not_returned(monkeypatch):
    right = strategy.optimal_vertex
    monkeypatch.setattr(strategy, "optimal_vertex", lambda cost, *rest: right(-cost, *rest))
    result = fd.transport(*EXAMPLE_IV)
    assert (result.status, result.plan) == ("numerical_error", None)


def test_limits(monkeypatch):
    assert fd.transport(*EXAMPLE_V, time_limit=0).status == "time_limit"
    solve = interior.solve_with

    def pressed(*given, **named):
        signal.raise_signal(signal.SIGINT)
        return solve(*given, **named)

    monkeypatch.setattr(interior, "solve_with", pressed)
    result = fd.transport(*EXAMPLE_V)
    assert (result.status, result.iterations) == ("interrupted", 0)


@pytest.mark.parametrize("name", ["cancel_cycles", "pivot"])
def test_crossover_stops_after_the_slice_under_way(monkeypatch, name):
    rng = np.random.default_rng(4)
    case = rng.integers(0, 1000, (40, 40)), 1, 1
    monkeypatch.setattr(interior, "MAX_ITER", 1)  # leaves cycles and pivots
    whole = fd.transport(*case)
    monkeypatch.setattr(vertex, "WORK_PER_CALL", 1)
    sliced = fd.transport(*case)
    assert (sliced.plan.tolist(), sliced.pivots) == (whole.plan.tolist(), whole.pivots)
    slices, compiled = [], getattr(vertex, name)

    def pressed(*given):
        slices.append(True)
        if len(slices) == 2:
            signal.raise_signal(signal.SIGINT)
        return compiled(*given)

    monkeypatch.setattr(vertex, name, pressed)
    assert (fd.transport(*case).status, len(slices)) == ("interrupted", 2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[1, np.nan]], 1, 1), r"cost\[0, 1\] is nan"),
        (([[-INF]], 1, 1), r"cost\[0, 0\] is -inf"),
        (([1, 2], 1, 1), "cost must be a table"),
        ((sp.eye(2), 1, 1), "cost must be dense"),
        (([[1, 2]], [1, 2], [1]), r"supply has shape \(2,\), but cost has 1 rows"),
        (([[1, 2]], -1, 1), r"supply\[0\] is -1"),
        (([[1, 2]], 1, [1, INF]), r"demand\[1\] is inf"),
        (([[1, 2]], 1, [np.nan, 1]), r"demand\[0\] is nan"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        fd.transport(*arguments)
