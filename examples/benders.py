"""Benders decomposition: choose the capacity of plants now, and ship once demand is known."""

import numpy as np

import fdipa_gpu as fd

PLANTS, MARKETS, SCENARIOS = 4, 6, 40
rng = np.random.default_rng(0)
building = rng.uniform(2, 4, PLANTS)
shipping = rng.uniform(1, 6, (PLANTS, MARKETS))
demands = rng.uniform(5, 25, (SCENARIOS, MARKETS))
SHORTAGE = 20.0  # the cost of a unit of demand that is not met

# The second stage has a row for each plant and each market, and variables for routes and shortages.
sent = np.hstack([np.kron(np.eye(PLANTS), np.ones(MARKETS)), np.zeros((PLANTS, MARKETS))])
received = np.tile(np.eye(MARKETS), PLANTS + 1)
costs = np.append(shipping, np.full(MARKETS, SHORTAGE))
second_stage = fd.Problem(costs, np.vstack([sent, received]), None, None, 0, None)
recourse = fd.Model(second_stage)


def sides(capacity, demand):
    return np.append(np.full(PLANTS, -np.inf), demand), np.append(capacity, demand)


def outcome_of(capacity, demand):
    # Only the right-hand sides change, so a few pivots from the last basis reach the new optimum.
    recourse.set_row_bounds(*sides(capacity, demand))
    return recourse.solve()


# The master has the capacities, and then an estimate of each scenario's cost.
weights = np.append(building, np.full(SCENARIOS, 1 / SCENARIOS))
master = fd.Model(fd.Problem(weights, None, None, None, 0, None))
best, rounds = np.inf, 0
while True:
    plan = master.solve()
    capacity, rounds = plan.x[:PLANTS], rounds + 1
    outcomes = [outcome_of(capacity, demand) for demand in demands]
    values = np.array([outcome.objective for outcome in outcomes])
    best = min(best, building @ capacity + values.mean())
    if best - plan.objective <= 1e-6 * best:
        break
    # A dual is the cost's rate of change with a capacity, so it is the slope of a cut.
    slopes = np.array([outcome.row_duals[:PLANTS] for outcome in outcomes])
    master.add_rows(np.hstack([-slopes, np.eye(SCENARIOS)]), values - slopes @ capacity, None)

print(f"expected cost {best:.2f} after {rounds} rounds, with capacities {capacity.round(1)}")
