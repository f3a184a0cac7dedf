"""The check of optimality, on the user's data and independent of the tree behind the answer."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from fdipa_gpu.applications.transport.data import Data
from fdipa_gpu.applications.transport.decimals import LARGEST_WHOLE, is_whole
from fdipa_kernels.arrays import Floats

TOL = 1e-12  # of each condition's own terms


def has_whole_amounts(data: Data) -> bool:
    return bool(is_whole(np.append(data.supply[np.isfinite(data.supply)], data.demand)).all())


def failed_condition(data: Data, plan: Floats, u: Floats, v: Floats) -> str | None:
    """The first optimality condition that fails, for supply prices u and demand prices v."""
    m, n = plan.shape
    i, j = plan.nonzero()
    amounts, whole = plan[i, j], has_whole_amounts(data)
    sent, received = np.bincount(i, amounts, m), np.bincount(j, amounts, n)
    slack = 0.0 if whole and (sent < LARGEST_WHOLE).all() else TOL
    reduced = data.cost - u[:, None]
    reduced -= v
    a, b = (~(reduced >= 0)).nonzero()
    graph = sp.coo_array((np.ones(len(i)), (i, m + j)), (m + n, m + n))
    conditions = {
        "a shipment is negative": (amounts > 0).all(),
        "a forbidden route is used": np.isfinite(data.cost[i, j]).all(),
        "a shipment is not whole": not whole or is_whole(amounts).all(),
        "a supply is exceeded": (sent <= data.supply * (1 + slack)).all(),
        "a demand is not met": (abs(received - data.demand) <= slack * data.demand).all(),
        "the plan is no vertex": len(i) + connected_components(graph, directed=False)[0] == m + n,
        "a supply price is positive": (u <= 0).all(),
        "a source with a surplus has a price": not u[sent < data.supply * (1 - slack)].any(),
        "a route could lower the cost": (-reduced[a, b] <= TOL * (abs(u[a]) + abs(v[b]))).all(),
        "a route in use is too dear": (reduced[i, j] <= TOL * (abs(u[i]) + abs(v[j]))).all(),
    }
    return next((name for name, holds in conditions.items() if not holds), None)
