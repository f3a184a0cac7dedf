import copy
import itertools
import math

import numpy as np
import pytest

import fdipa_gpu as fd
from bench.applications.dispatch import binding_cases
from bench.problems.dispatch_cases import day, random_case
from bench.problems.dispatch_exact import Reference
from fdipa_gpu.applications.dispatch import lps, relaxation, solve

# One period. The follower's engine undercuts the tariff, which the leader would rather it paid.
SMALL = {
    "format_version": 1,
    "periods": 1,
    "leader": {
        "shortage_cost": 500,
        "generators": [{"name": "coal", "cost": 30, "capacity": 100}],
        "scenarios": [{"demand": 50}],
    },
    "follower": {
        "demand": 10,
        "buy_price": 80,
        "buy_limit": 20,
        "sell_price": 10,
        "sell_limit": 0,
        "generators": [{"name": "engine", "cost": 60, "capacity": 4}],
    },
}
STORE = {"name": "store", "power": 5, "energy": 8}


def assert_kept_to(case, result):
    reference = Reference(case)
    assert abs(reference.follower_gap(result.schedule)) < 1e-6
    assert reference.cost_of(result.schedule) == pytest.approx(result.fun, rel=1e-6, abs=1e-2)


def assert_optimal(case, exact):
    result = solve(case)
    assert (result.proved, result.success) == ("global", True)
    assert result.fun == pytest.approx(exact, rel=1e-6)
    assert result.history["lower_bound"].max() <= exact + 1e-8 * abs(exact)
    assert_kept_to(case, result)
    return result


def test_a_case_worked_by_hand():
    result = fd.applications.dispatch.solve(SMALL)
    assert result.fun == pytest.approx(30 * 56 - 80 * 6)
    assert result.relaxed_cost == pytest.approx(30 * 60 - 80 * 10)
    assert result.follower_cost == pytest.approx(60 * 4 + 80 * 6)
    assert result.schedule.follower["generation engine"] == pytest.approx([4])
    assert result.schedule.follower["price"] == pytest.approx([80])
    assert result.schedule.expected()["price"] == pytest.approx([30])


def test_the_followers_ties_go_to_the_leader():
    case = copy.deepcopy(SMALL)
    case["follower"]["generators"][0]["cost"] = 80
    assert solve(case).schedule.follower["buy"] == pytest.approx([10])


def test_twenty_cases_match_the_mixed_integer_optimum():
    for _, case, relaxed, exact in itertools.islice(binding_cases(periods=3), 20):
        assert assert_optimal(case, exact).relaxed_cost == pytest.approx(relaxed, rel=1e-6)


def awkward(seed):
    """Tight trading limits, so that the follower's prices leave its merit order; odd tariffs."""
    rng, case = np.random.default_rng(seed), random_case(seed, 3, 2)
    follower = case["follower"]
    follower.update(buy_limit=int(rng.integers(3, 15)), sell_limit=int(rng.integers(0, 4)))
    follower["sell_price"] = (10 * rng.integers(-3, 9, 3)).tolist()
    follower["generators"][1]["minimum"] = int(rng.integers(0, 2))
    follower["storage"] = [{**unit, "final": 1} for unit in follower["storage"][:1]]
    if seed % 2:
        follower["generators"][1] = {"name": "engine", "cost": 70, "capacity": 8, "minimum": 2}
    return case | {"period_hours": float(rng.choice([0.5, 1]))}


@pytest.mark.parametrize("seed", range(8))
def test_awkward_cases(seed):
    case = awkward(seed)
    exact = Reference(case).optimum()
    if exact == math.inf:
        assert solve(case).reason == "infeasible"
    else:
        assert_optimal(case, exact)


def one_store(seed, periods):
    case = random_case(seed, periods)
    follower = case["follower"]
    follower["generators"][1] = {"name": "engine", "cost": 70, "capacity": 8}
    store = {
        "name": "store",
        "power": 5,
        "energy": 8,
        "efficiency": 0.8,
        "initial": seed,
        "cost": 2,
    }
    follower["storage"] = [store]
    return case


@pytest.mark.parametrize(
    "change",
    [
        {"buy_price": 0, "sell_price": 0, "generators": [], "storage": [STORE]},
        {"storage": [STORE | {"power": 0}]},
        {"storage": [STORE | {"energy": 0}]},
        {"storage": [STORE | {"final": 8}]},
        {"demand": 0, "buy_limit": 0, "sell_limit": 0, "generators": []},
        {"generators": [{"name": f"g{k}", "cost": 70, "capacity": 2} for k in range(5)]},
        {"buy_price": -20, "sell_price": -30},
    ],
)
def test_degenerate_followers(change):
    case = one_store(0, 2)
    case["follower"].update(change)
    assert_optimal(case, Reference(case).optimum())


def test_huge_limits_are_harmless():
    case, results = one_store(1, 4), []
    for limit in (1e3, 1e9):
        case["follower"].update(buy_limit=limit, sell_limit=limit)
        results.append(solve(case))
    assert [result.proved for result in results] == ["global"] * 2
    assert results[1].fun == pytest.approx(results[0].fun, rel=2e-6)


@pytest.mark.parametrize("seed", range(1, 3))
def test_both_forms_of_the_conditions_agree(seed, monkeypatch):
    case = one_store(seed, 5)
    by_paths = solve(case)
    monkeypatch.setattr(relaxation, "add_water_values", lambda *_: None)
    by_duals = solve(case)
    assert by_paths.proved == by_duals.proved == "global"
    assert by_paths.fun == pytest.approx(by_duals.fun, rel=1e-6)


def test_a_local_result_is_not_called_global():
    worse = 0
    for seed in range(6):
        case = one_store(seed, 5)
        local, best = solve(case, method="local"), solve(case)
        assert local.success
        assert local.lower_bound <= best.fun * (1 + 1e-8)
        if local.fun > best.fun * (1 + 2e-6):
            assert local.proved == "local"
            worse += 1
    assert worse


@pytest.mark.parametrize(("power", "price"), [(1e3, 1e-3), (1e-3, 1e4), (1e6, 1)])
def test_units_do_not_matter(power, price):
    def scaled(value, key=""):
        if isinstance(value, dict):
            return {name: scaled(one, name) for name, one in value.items()}
        if isinstance(value, list):
            return [scaled(one, key) for one in value]
        if key in ("format_version", "periods", "name", "efficiency"):
            return value
        return value * (price if key.endswith(("cost", "price")) else power)

    case = one_store(1, 4)
    result = solve(scaled(case))
    assert result.proved == "global"
    assert result.fun == pytest.approx(solve(case).fun * power * price, rel=2e-6)


def test_a_day_stopped_early_is_feasible_and_claims_a_bound():
    case = day(4)
    result = solve(case, max_iter=2)
    assert (result.reason, result.proved, result.success) == ("iteration_limit", "bound", False)
    assert result.gap == pytest.approx(result.fun - result.lower_bound)
    assert result.gap > 0
    assert_kept_to(case, result)


def test_stopping():
    case = one_store(0, 4)
    asked = solve(case, callback=lambda state: state.stage == "sharp")
    assert (asked.reason, asked.nit) == ("interrupted", 2)
    assert_kept_to(case, asked)
    late = solve(case, time_limit=1e-9)
    assert (late.reason, late.proved, late.schedule, late.x) == (
        "time_limit",
        "nothing",
        None,
        None,
    )


def test_failed_lps_prove_nothing_false(monkeypatch):
    case, rng, real = one_store(2, 4), np.random.default_rng(0), lps.LpSolver.solve
    exact = solve(case).fun

    def failing(self, model, basis=None):
        if self.count and rng.random() < 0.25:
            return model.solve(warm=False, max_iter=1, presolve=False)
        return real(self, model, basis)

    monkeypatch.setattr(lps.LpSolver, "solve", failing)
    result = solve(case, max_iter=60)
    assert result.lower_bound <= exact * (1 + 1e-8)
    assert result.proved != "global" or result.fun == pytest.approx(exact, rel=1e-6)
    assert_kept_to(case, result)


def test_an_infeasible_case_names_the_period():
    case = copy.deepcopy(SMALL) | {"periods": 2}
    case["follower"]["demand"] = [10, 27]
    result = solve(case)
    assert (result.reason, result.schedule) == ("infeasible", None)
    assert "period 2" in result.message
    assert "by 3." in result.message


@pytest.mark.parametrize("option", [{"method": "x"}, {"tol": 0}, {"max_iter": 0}, {"callback": 1}])
def test_bad_options(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        solve(SMALL, **option)
