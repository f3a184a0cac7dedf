"""An LP solver in exact fractions, for small LPs whose answers floating point cannot judge."""

from fractions import Fraction
from types import SimpleNamespace

import numpy as np


def _exact(values):
    return [Fraction(value) if np.isfinite(value) else value for value in map(float, values)]


def solve_exactly(problem, start=None):
    """The bounded primal simplex method on a tableau, with Bland's rule.

    Returns `status`, and at an optimum `objective`, `x` and `row_duals`. The basis `start` only
    saves time.
    """
    (m, n), sense = problem.shape, -1 if problem.maximize else 1
    lower = _exact([*problem.col_lower, *problem.row_lower])
    upper = _exact([*problem.col_upper, *problem.row_upper])
    if any(low > high for low, high in zip(lower, upper, strict=True)):
        return SimpleNamespace(status="infeasible", objective=None)
    cost = _exact([*(sense * problem.c), *np.zeros(m)])
    # Row i says that variable basic[i] is the sum of tableau[i][k]·x[k] over the nonbasic k.
    tableau = [_exact([*row, *np.zeros(m)]) for row in problem.A.toarray()]
    basic = list(range(n, n + m))
    status = [0] * n + [1] * m if start is None else [*start.columns, *start.rows]
    for k in range(n):
        rows = [i for i in range(m) if status[k] == 1 != status[basic[i]] and tableau[i][k]]
        if rows:
            _exchange(tableau, basic, rows[0], k)
    x = [_resting(*three) for three in zip(status, lower, upper, strict=True)]
    while True:
        for row, k in zip(tableau, basic, strict=True):
            x[k] = sum(entry * value for entry, value in zip(row, x, strict=True) if entry)
        outside = [(x[k] > upper[k]) - (x[k] < lower[k]) for k in range(n + m)]
        prices = outside if any(outside) else cost  # the first phase minimises the violations
        priced = [(prices[k], row) for row, k in zip(tableau, basic, strict=True) if prices[k]]
        d = [
            (k not in basic) * prices[k] + sum(p * row[k] for p, row in priced)
            for k in range(n + m)
        ]
        moving = (
            k for k in range(n + m) if (x[k] < upper[k] if d[k] < 0 else d[k] and x[k] > lower[k])
        )
        if (entering := next(moving, None)) is None:
            break
        sign = 1 if d[entering] < 0 else -1
        steps = [(abs((upper if sign > 0 else lower)[entering] - x[entering]), -1, None, None)]
        for i, k in enumerate(basic):
            if (rate := sign * tableau[i][entering]) and outside[k] * rate <= 0:
                bound = upper[k] if outside[k] > 0 or (rate > 0 and not outside[k]) else lower[k]
                steps.append((abs((bound - x[k]) / rate), k, i, bound))
        step, leaving, i, bound = min(steps)
        if step == np.inf:
            return SimpleNamespace(status="unbounded", objective=None)
        x[entering] += sign * step
        if i is not None:
            x[leaving] = bound
            _exchange(tableau, basic, i, entering)
    if any(outside):
        return SimpleNamespace(status="infeasible", objective=None)
    objective = sense * sum(c * value for c, value in zip(cost, x, strict=True))
    return SimpleNamespace(
        status="optimal",
        objective=float(objective + Fraction(problem.offset)),
        x=np.array(x[:n], float),
        row_duals=sense * np.array(d[n:], float),
    )


def _resting(status, lower, upper):
    bounds = [b for b in ((upper, lower) if status == 2 else (lower, upper)) if abs(b) != np.inf]
    return bounds[0] if bounds and not (status == 3 and lower <= 0 <= upper) else Fraction(0)


def _exchange(tableau, basic, i, entering):
    row, pivot = tableau[i], tableau[i][entering]
    row[entering], row[basic[i]] = Fraction(0), Fraction(-1)
    row[:] = [-entry / pivot for entry in row]
    nonzeros = [(k, entry) for k, entry in enumerate(row) if entry]
    for other in tableau:
        times, other[entering] = other[entering], Fraction(0)
        for k, entry in nonzeros if times else ():
            other[k] += times * entry
    basic[i] = entering
