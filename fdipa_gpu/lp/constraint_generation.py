"""Constraint generation for very tall LPs, of whose rows only a few can be active.

A subset of the rows is solved, and grows by those that its answer violates, after Clarkson (1995).
An answer counts only once it has been checked on the whole LP.
"""

from collections.abc import Callable

import numpy as np

from fdipa_gpu.lp.result import Outcome
from fdipa_gpu.lp.task import Task
from fdipa_gpu.lp.termination import LimitReached
from fdipa_gpu.lp.verify.certificates import matrix_of
from fdipa_gpu.solution import Status
from fdipa_kernels.arrays import Csc, Flags, Floats, LinearProgram, Longs
from fdipa_kernels.cpu.symbolic.cost_model import ENTRY_COST, clique_work

# These three are in rows for each column.
MIN_HEIGHT = 150
FIRST_ROWS, MORE_ROWS = 8, 4
# Every round pays for its own factors and set-up, so the passes over A must cost far more.
ROUND_COST, ADVANTAGE = 1e6, 10.0
MAX_ROUNDS = 15
BUDGET = 0.75  # the share of the LP's rows that all rounds together may hold


def is_worthwhile(task: Task) -> bool:
    """Rounds take less time but more iterations, so they could break a limit on those."""
    m, n, options = len(task.lp.row_lower), len(task.lp.cost), task.options
    if m < MIN_HEIGHT * n or options.variant != "tuned" or options.max_iter is not None:
        return False
    return ENTRY_COST * len(task.lp.matrix.value) >= ADVANTAGE * (clique_work(n) + ROUND_COST)


def solve(task: Task, attempt: Callable[[Task], Outcome | None]) -> Outcome | None:
    """None means that the whole LP must be solved after all."""
    lp, m, n = task.lp, len(task.lp.row_lower), len(task.lp.cost)
    chosen, budget = lp.row_lower == lp.row_upper, BUDGET * m
    chosen[_spread_maxima(np.random.default_rng(0).random(m), FIRST_ROWS * n)] = True
    for _ in range(MAX_ROUNDS):
        budget -= np.count_nonzero(chosen)
        if budget < 0:
            break
        match _solve_subset(task, chosen, attempt):
            case Outcome(Status.INFEASIBLE, _, ray) if ray is not None:
                return task.verifier.infeasible(_padded(ray, chosen))
            case Outcome(Status.UNBOUNDED, _, ray) if ray is not None:
                violations = _violations(lp, ray, weight=0.0)
            case Outcome(Status.OPTIMAL, point) if point is not None:
                if outcome := task.verifier.optimal(point.x, _padded(point.y, chosen)):
                    return outcome
                violations = _violations(lp, point.x, weight=1.0)
            case _:
                break
        violations[chosen] = -np.inf
        if not (violated := np.count_nonzero(violations > 0)):
            break
        # Once few rows are violated, those that nearly are spare further rounds.
        worst = np.sort(np.argsort(-violations)[: max(violated, MORE_ROWS * n)])
        chosen[worst[_spread_maxima(violations[worst], MORE_ROWS * n)]] = True
        task.control.book("verify")
    return None


def _solve_subset(
    task: Task, chosen: Flags, attempt: Callable[[Task], Outcome | None]
) -> Outcome | None:
    lp, rows = task.lp, np.flatnonzero(chosen)
    part = matrix_of(lp)[rows]
    matrix = Csc(part.indptr.astype(np.int32), part.indices.astype(np.int32), part.data)
    lp = lp._replace(matrix=matrix, row_lower=lp.row_lower[rows], row_upper=lp.row_upper[rows])
    subset = Task(lp, task.offset, task.options, task.runs, task.control)
    try:
        return attempt(subset)
    except LimitReached:
        best = subset.verifier.best_point()
        task.verifier.optimal(best.x, _padded(best.y, chosen))
        raise


def _padded(values: Floats, chosen: Flags) -> Floats:
    result = np.zeros(len(chosen))
    result[chosen] = values
    return result


def _violations(lp: LinearProgram, x: Floats, weight: float) -> Floats:
    """By how much x violates each row. `weight` is 1 for a point, and 0 for a ray."""
    activity = matrix_of(lp) @ x
    lower, upper = (np.where(np.isinf(s), s, weight * s) for s in (lp.row_lower, lp.row_upper))
    return np.maximum(lower - activity, activity - upper)


def _spread_maxima(values: Floats, count: int) -> Longs:
    """The index of the largest value in each of `count` equal runs, or fewer.

    Neighbouring rows are often alike, as on a grid, so the largest of all would repeat each other.
    """
    length = -(-len(values) // count)
    runs = np.append(values, np.full(-len(values) % length, -np.inf)).reshape(-1, length)
    return runs.argmax(axis=1) + length * np.arange(len(runs))
