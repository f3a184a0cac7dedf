"""Constraint reduction for very tall LPs, of whose rows only a few can be active.

A subset of the rows is solved, and grows by those that its answer violates, after Clarkson (1995).
An answer counts only once it has been checked on the whole LP.
"""

import numpy as np

from fdipa_gpu.lp.control import LimitReached
from fdipa_gpu.lp.strategy import Search
from fdipa_gpu.lp.verdict import Verdict
from fdipa_gpu.lp.verify.certificates import matrix_of
from fdipa_gpu.solution import Status
from fdipa_kernels.arrays import Csc, Flags, Floats, LinearProgram, Longs
from fdipa_kernels.cpu.symbolic.cost_model import ENTRY_COST, clique_work

# These three are in rows for each column.
LEAST_HEIGHT = 150
FIRST_ROWS, MORE_ROWS = 8, 4
# Every round pays for its own factors and set-up, so the passes over A must cost far more.
ROUND_COST, ADVANTAGE = 1e6, 10.0
MOST_ROUNDS = 15
BUDGET = 0.75  # the share of the LP's rows that all rounds together may hold


def is_very_tall(lp: LinearProgram) -> bool:
    m, n = len(lp.row_lower), len(lp.cost)
    passes = ENTRY_COST * len(lp.matrix.value)
    return m >= LEAST_HEIGHT * n and passes >= ADVANTAGE * (clique_work(n) + ROUND_COST)


class SubsetSearch(Search):
    """Tries subsets of the rows first, if the LP is very tall."""

    def _search(self) -> Verdict:
        # Rounds take less time but more iterations, so they could break a limit on those.
        unlimited = self._options.max_iter is None
        if self._options.variant == "tuned" and unlimited and is_very_tall(self._lp):
            return self._grow_subset() or super()._search()
        return super()._search()

    def _grow_subset(self) -> Verdict | None:
        lp = self._lp
        m, n = len(lp.row_lower), len(lp.cost)
        chosen, budget = lp.row_lower == lp.row_upper, BUDGET * m
        chosen[_spread_maxima(np.random.default_rng(0).random(m), FIRST_ROWS * n)] = True
        for _ in range(MOST_ROUNDS):
            budget -= np.count_nonzero(chosen)
            if budget < 0:
                break
            match self._solve_subset(chosen):
                case Verdict(Status.INFEASIBLE, _, ray) if ray is not None:
                    return self._diagnosis.from_farkas_ray(_padded(ray, chosen))
                case Verdict(Status.UNBOUNDED, _, ray) if ray is not None:
                    misses = _misses(lp, ray, weight=0.0)
                case Verdict(Status.OPTIMAL, point) if point is not None:
                    if verdict := self._consider(point.x, _padded(point.y, chosen)):
                        return verdict
                    misses = _misses(lp, point.x, weight=1.0)
                case _:
                    break
            misses[chosen] = -np.inf
            if not (violated := np.count_nonzero(misses > 0)):
                break
            # Once few rows are violated, those that nearly are spare further rounds.
            worst = np.sort(np.argsort(-misses)[: max(violated, MORE_ROWS * n)])
            chosen[worst[_spread_maxima(misses[worst], MORE_ROWS * n)]] = True
            self._control.book("verify")
        return None

    def _solve_subset(self, chosen: Flags) -> Verdict | None:
        lp, rows = self._lp, np.flatnonzero(chosen)
        part = matrix_of(lp)[rows]
        subset = lp._replace(
            matrix=Csc(part.indptr.astype(np.int32), part.indices.astype(np.int32), part.data),
            row_lower=lp.row_lower[rows],
            row_upper=lp.row_upper[rows],
        )
        search = Search(subset, self._offset, self._options, self._runs, self._control)
        try:
            return search._attempt("subset", *next(self._attempts()))
        except LimitReached:
            best = search.best_point()
            self._consider(best.x, _padded(best.y, chosen))
            raise


def _padded(values: Floats, chosen: Flags) -> Floats:
    result = np.zeros(len(chosen))
    result[chosen] = values
    return result


def _misses(lp: LinearProgram, x: Floats, weight: float) -> Floats:
    """By how much x violates each row. `weight` is 1 for a point, and 0 for a ray."""
    activity = matrix_of(lp) @ x
    lower, upper = (np.where(np.isinf(s), s, weight * s) for s in (lp.row_lower, lp.row_upper))
    return np.maximum(lower - activity, activity - upper)


def _spread_maxima(values: Floats, count: int) -> Longs:
    """The place of the largest value in each of `count` equal runs, or fewer.

    Neighbouring rows are often alike, as on a grid, so the largest of all would repeat each other.
    """
    length = -(-len(values) // count)
    runs = np.append(values, np.full(-len(values) % length, -np.inf)).reshape(-1, length)
    return runs.argmax(axis=1) + length * np.arange(len(runs))
