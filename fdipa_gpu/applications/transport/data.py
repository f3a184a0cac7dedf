"""The user's costs, supplies and demands, checked."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from fdipa_gpu.validation import INFINITE_BOUND, as_names, as_numbers, as_vector, refuse
from fdipa_kernels.arrays import Floats


class Data(NamedTuple):
    cost: Floats  # infinite where a route is forbidden
    supply: Floats  # infinite where it has no limit
    demand: Floats
    source_names: tuple[str, ...] | None = None
    destination_names: tuple[str, ...] | None = None


def checked(
    cost: ArrayLike,
    supply: ArrayLike,
    demand: ArrayLike,
    source_names: Iterable[str] | None,
    destination_names: Iterable[str] | None,
) -> Data:
    costs = _as_costs(cost)
    m, n = costs.shape
    supplies = as_vector("supply", supply, m, f"cost has {m} rows, one for each source")
    demands = as_vector("demand", demand, n, f"cost has {n} columns, one for each destination")
    refuse("supply", supplies, ~(supplies >= 0), "a supply must be 0 or more")
    refuse("demand", demands, ~(demands >= 0), "a demand must be 0 or more")
    refuse("demand", demands, demands >= INFINITE_BOUND, f"it must be below {INFINITE_BOUND}")
    supplies[supplies >= INFINITE_BOUND] = np.inf
    return Data(
        costs,
        supplies,
        demands,
        as_names("source_names", source_names, m),
        as_names("destination_names", destination_names, n),
    )


def _as_costs(cost: ArrayLike) -> Floats:
    if sp.issparse(cost):
        raise ValueError(
            "cost must be dense, with inf for a forbidden route: "
            "an entry that a sparse matrix leaves out could mean free or forbidden"
        )
    costs = as_numbers("cost", cost)
    if costs.ndim != 2:
        raise ValueError(
            "cost must be a table with a row for each source and a column for each destination, "
            f"but has shape {costs.shape}"
        )
    if not costs.min(initial=0) > -INFINITE_BOUND:
        i, j = np.argwhere(~(costs > -INFINITE_BOUND))[0]
        raise ValueError(
            f"cost[{i}, {j}] is {costs[i, j]}: a cost must be a number above {-INFINITE_BOUND}, "
            "or inf for a forbidden route"
        )
    costs[costs >= INFINITE_BOUND] = np.inf
    return costs
