"""An LP with DC constraints, whose sharp Lagrangian is the least of several LPs.

Write c = g − h with both maxima of affine pieces. For an inequality ℓ grows with c, and c is the
least of g − hⱼ, so each piece of h gives one LP. For an equality ℓ may also fall with c, so each
pair of pieces gives one, over the cell where both are the greatest. Several constraints multiply.
With a variable for g and one for h, the LPs differ only in the bounds of their rows.
"""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from fdipa_gpu.driver.arguments import choice, limit
from fdipa_gpu.driver.loop import Callback, Driver
from fdipa_gpu.driver.result import End, Reason
from fdipa_gpu.driver.returns import is_tuple
from fdipa_gpu.duality.inner_lps import (
    LP_TOL,
    proved_value,
    require_conclusive,
    seconds_for,
    solve_model,
)
from fdipa_gpu.duality.sense import minimised, mirrored, run_mirrored
from fdipa_gpu.duality.sharp.dual import MAX_ITER, SENSES, SharpSearch
from fdipa_gpu.duality.sharp.lagrangian import SharpLagrangian, SharpPoint
from fdipa_gpu.lp.batch import solve_batch
from fdipa_gpu.lp.model import Model
from fdipa_gpu.problem import Problem, require_problem
from fdipa_gpu.solution import Solution, Status
from fdipa_gpu.validation import as_numbers, as_vector
from fdipa_kernels.arrays import Floats, Longs

MAX_LPS = 10_000


class DCConstraint:
    """max(G @ x + g) − max(H @ x + h) ≤ 0, for `convex=(G, g)` and `concave=(H, h)`.

    A matrix has a row for each piece; a vector is one piece. `sense` may be "==".

    >>> fd.duality.DCConstraint(([0], 1), ([[1], [-1]], 0))([3])  # 1 − |x|
    -2.0
    """

    def __init__(
        self,
        convex: tuple[ArrayLike, ArrayLike],
        concave: tuple[ArrayLike, ArrayLike],
        sense: str = "<=",
    ) -> None:
        self.convex, self.concave = _pieces("convex", convex), _pieces("concave", concave)
        self.sense = choice("sense", sense, SENSES)
        first, second = self.convex[0].shape[1], self.concave[0].shape[1]
        if first != second:
            raise ValueError(f"convex has {first} columns, but concave has {second}")

    def __call__(self, x: ArrayLike) -> float:
        (G, g), (H, h), x = self.convex, self.concave, np.asarray(x, dtype=float)
        return float((G @ x + g).max() - (H @ x + h).max())


def _pieces(name: str, given: Any) -> tuple[Floats, Floats]:
    if not is_tuple(given, 2):
        raise ValueError(f"{name} must be a pair (slopes, intercepts), not {given!r}")
    dense = given[0].toarray() if sp.issparse(given[0]) else given[0]
    slopes = np.atleast_2d(as_numbers(f"{name}'s slopes", dense))
    if slopes.ndim != 2 or not slopes.size:
        raise ValueError(f"{name}'s slopes must have a row for each piece, not {slopes.shape}")
    count = len(slopes)
    intercepts = as_vector(f"{name}'s intercepts", given[1], count, f"it has {count} pieces")
    if (bad := ~np.isfinite(np.column_stack([slopes, intercepts])).all(axis=1)).any():
        raise ValueError(f"piece {np.argmax(bad)} of {name} is not finite")
    return slopes, intercepts


def _terms(constraint: DCConstraint, x: Floats) -> float:
    """A constraint's scale: the terms of its two greatest pieces, plus 1 (less in small units)."""
    total = largest = 0.0
    for slopes, intercepts in (constraint.convex, constraint.concave):
        top = np.argmax(slopes @ x + intercepts)
        total += abs(slopes[top]) @ abs(x) + abs(intercepts[top])
        largest = max(largest, abs(slopes).max())
    return total + min(largest or 1.0, 1.0)


def _rows(constraint: DCConstraint) -> tuple[Floats, Floats, Floats]:
    """Each piece is at most its maximum, and g − h = p − q.

    Returns the rows' entries for x, those for (g, h, p, q), and their upper bounds.
    """
    (G, g), (H, h) = constraint.convex, constraint.concave
    own = np.vstack([-np.repeat(np.eye(2, 4), [len(g), len(h)], axis=0), [1, -1, -1, 1]])
    return np.vstack([G, H, 0 * G[0]]), own, np.concatenate([-g, -h, [0]])


def _choices(constraint: DCConstraint) -> list[tuple[int, ...]]:
    """For each LP, those of the constraint's rows that hold with equality."""
    first, second = len(constraint.convex[1]), len(constraint.concave[1])
    of_g = [range(first)] if constraint.sense == "==" else []
    return list(itertools.product(*of_g, range(first, first + second), [first + second]))


def sharp_lp(
    problem: Problem,
    constraints: DCConstraint | Sequence[DCConstraint],
    *,
    max_lps: int | None = MAX_LPS,
    workers: int | None = None,
    max_iter: int | None = MAX_ITER,
    time_limit: float | None = None,
    callback: Callback | None = None,
    **options: Any,
) -> OptimizeResult:
    """The global optimum of an LP with DC constraints, by the sharp dual. `nfev` counts the LPs.

    Args:
        problem, constraints: a `Problem`, and a `DCConstraint` or a list of them.
        max_lps: the most LPs in one inner problem.
        workers: above 1, that many threads solve them from cold. Otherwise one thread pivots.
        max_iter, time_limit, callback, options: as for `sharp_dual`.

    >>> outside = fd.duality.DCConstraint(([0], 1), ([[1], [-1]], 0))  # |x| ≥ 1
    >>> round(fd.duality.sharp_lp(fd.Problem([1], None, None, None, 0, 3), outside).fun, 6)
    1.0
    """
    require_problem(problem)
    given = _checked(constraints, len(problem.c))
    count = math.prod(len(c.concave[1]) * len(c.convex[1]) ** (c.sense == "==") for c in given)
    if count > limit("max_lps", max_lps):
        raise ValueError(f"the pieces combine into {count} LPs; raise max_lps to solve so many")
    limit("workers", workers)
    start = np.clip(0.0, problem.col_lower, problem.col_upper)
    callback = mirrored(callback) if problem.maximize else callback
    driver = Driver(start, max_iter=max_iter, time_limit=time_limit, callback=callback)
    equal = np.array([one.sense == "==" for one in given])
    inner = _Enumeration(driver, problem, given, workers)
    method = SharpSearch(driver, inner, equal, **options).iterate()
    return run_mirrored(driver, method) if problem.maximize else driver.run(method)


def _checked(constraints: Any, size: int) -> Sequence[DCConstraint]:
    given = [constraints] if isinstance(constraints, DCConstraint) else constraints
    if not (isinstance(given, list | tuple) and given):
        raise ValueError(f"constraints must be a DCConstraint or a list of them, not {given!r}")
    for k, one in enumerate(given):
        if not isinstance(one, DCConstraint):
            raise ValueError(f"constraints[{k}] must be a DCConstraint, not {one!r}")
        if (columns := one.convex[0].shape[1]) != size:
            raise ValueError(f"constraints[{k}] has {columns} columns, but the problem has {size}")
    return given


class _Enumeration:
    """The inner minimiser. Its variables are x, and each constraint's g, h, and p, q ≥ 0."""

    def __init__(
        self, driver: Driver, problem: Problem, given: Sequence[DCConstraint], workers: int | None
    ) -> None:
        self._driver, self._given, self._workers = driver, given, workers or 1
        base = self._base = minimised(problem)
        slopes, own, sides = zip(*map(_rows, given), strict=True)
        self._sides = np.concatenate(sides)
        # In an inequality, a piece of h that is not chosen bounds nothing.
        self._upper = np.concatenate(
            [
                np.where((block[:, 1] < 0) & (one.sense == "<="), np.inf, side)
                for one, block, side in zip(given, own, sides, strict=True)
            ]
        )
        self._model = Model(base.replace(row_names=None, col_names=None))
        self._columns = self._model.add_columns(
            np.zeros(4 * len(given)), None, np.tile([-np.inf, -np.inf, 0, 0], len(given)), None
        )
        rows = sp.hstack([sp.coo_array(np.vstack(slopes)), sp.block_diag(own)])
        self._rows = self._model.add_rows(rows, None, None)
        starts = np.cumsum([0, *map(len, sides[:-1])])
        choices = [start + np.array(_choices(c)) for start, c in zip(starts, given, strict=True)]
        self._tight = [np.concatenate(chosen) for chosen in itertools.product(*choices)]
        self._bounds = np.full(len(self._tight), -np.inf)  # on the LPs' values, at `_last`
        self._last: SharpLagrangian | None = None
        self._seen: dict[int, SharpPoint] = {}  # each LP's latest solution

    def _lp(self, k: int) -> Model:
        tight, upper = self._tight[k], self._upper.copy()
        lower = np.full(len(upper), -np.inf)
        lower[tight] = upper[tight] = self._sides[tight]
        self._model.set_row_bounds(lower, upper, rows=self._rows)
        return self._model

    def _solutions(self, indices: Longs) -> Iterable[Solution]:
        if self._workers == 1:
            return (solve_model(self._lp(k), self._driver) for k in indices)
        lps, seconds = [self._lp(k).problem for k in indices], seconds_for(self._driver)
        return solve_batch(lps, workers=self._workers, tol=LP_TOL, time_limit=seconds)

    def __call__(self, at: SharpLagrangian, start: Floats) -> SharpPoint | None:
        indices, zero = self._candidates(at), np.zeros(len(at.above))
        cost = np.column_stack([zero, zero, at.above, -at.below]).ravel()
        self._model.set_costs(cost, columns=self._columns)
        for k, solution in zip(indices, self._solutions(indices), strict=True):
            self._driver.nfev += 1
            self._bounds[k] = proved_value(require_conclusive(solution))
            if solution.status == Status.OPTIMAL and solution.x is not None:
                self._seen[k] = self._point(solution.x[: len(start)])
        if (bound := self._bounds.min()) == np.inf:
            raise End(Reason.INFEASIBLE, "No point meets the LP's own rows and bounds.")
        if bound == -np.inf:
            return None
        best = min(self._seen.values(), key=lambda point: at(point.fun, point.constraints))
        return replace(best, proved="global", lower_bound=bound)

    def _candidates(self, at: SharpLagrangian) -> Longs:
        """The LPs that may hold the minimum. If no slope of ℓ got smaller, no LP's value fell."""
        last, self._last = self._last, at
        if last is None or (at.above < last.above).any() or (at.below > last.below).any():
            self._bounds[self._bounds < np.inf] = -np.inf
        known = min((at(p.fun, p.constraints) for p in self._seen.values()), default=np.inf)
        return np.flatnonzero(self._bounds < known)

    def _point(self, x: Floats) -> SharpPoint:
        fun, scale = self._base.c @ x + self._base.offset, [_terms(c, x) for c in self._given]
        return SharpPoint(x, float(fun), [one(x) for one in self._given], scale=scale)
