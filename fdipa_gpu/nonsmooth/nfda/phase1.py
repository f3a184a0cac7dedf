"""Phase 1: the same search, on the largest of the constraints, until they hold with room."""

from collections.abc import Generator, Iterator
from typing import Any

import numpy as np

from fdipa_gpu.driver.constraints import as_constraints
from fdipa_gpu.driver.loop import Driver
from fdipa_gpu.driver.result import End, Reason, Step
from fdipa_gpu.nonsmooth.nfda.iteration import Search, Settings
from fdipa_gpu.nonsmooth.nfda.model import Sample
from fdipa_gpu.nonsmooth.nfda.region import Nonlinear, Region
from fdipa_kernels.arrays import Floats

ROOM = 0.01  # a point is inside when its depth is this share of the height of z over it
ROUGHLY = 0.1  # the relative accuracy to which the greatest depth is sought
INWARDS = 0.1  # the longest move off the rows, relative to max(1, |x|)
CLOSE = 0.01  # rows within this share of that move are moved away from, if all can be
TOUCHING = 1e-12  # a slack that counts as none, relative to its row's terms
NARROW = 1e-10  # the angle of a cone that counts as flat
BINDING = 0.01  # a flat cone's equalities have this share of the greatest weight in its proof
RELAXED = 1e-8  # the violation allowed to nonlinear constraints that leave no room


def inside_rows(region: Region, x: Floats, settings: Settings, driver: Driver) -> Floats:
    """Move a feasible x off the rows. Those that no feasible point is off become equalities."""
    length = INWARDS * max(1.0, float(np.linalg.norm(x)))
    margin = CLOSE * length
    while True:
        x = region.settle(x)
        slacks = region.limits - region.rows @ x
        terms = 1 + abs(region.rows) @ abs(x) + abs(region.limits)
        near = slacks <= margin + TOUCHING * terms - slacks.min(initial=0) / BINDING
        if not near.any():
            return region.clip(x)
        rows = region.rows[near]
        move, weights = _into_cone(
            rows if region.null is None else rows @ region.null, settings, driver
        )
        if move is not None:
            move = move if region.null is None else region.null @ move
            blocked = (region.rows[~near] @ move / slacks[~near]).max(initial=0)
            return region.clip(x + move / max(1 / length, 2 * blocked))
        if not margin:
            binding = weights >= BINDING * weights.max()
            region.hold(rows[binding], region.limits[near][binding])
        margin = 0.0


def _into_cone(rows: Floats, settings: Settings, driver: Driver) -> tuple[Floats | None, Floats]:
    """A unit v with rows·v < 0, or else weights under which the rows add up to 0."""
    count, size = rows.shape
    rows = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    guess = -rows.mean(axis=0)  # enough for bounds
    if not (rows @ guess).max() < -CLOSE * np.linalg.norm(guess):
        search = Search(
            lambda v: Sample(rows @ v, rows),
            np.zeros(size),
            Region(as_constraints(None, None, size).polyhedron),
            settings._replace(max_cuts=2 * (count + size + 1), reach=1.0),
        )
        for _ in _deepen(search, NARROW):
            if driver.seconds_left() == 0:
                raise End(Reason.TIME_LIMIT, "Out of time before the first call. Raise time_limit.")
        guess = search.best_x
        if search.best >= -NARROW * (1 + np.linalg.norm(guess)):
            certificate, fall = search.certify(NARROW, always=True)
            if fall > NARROW / BINDING:
                raise End(Reason.STALLED, _NO_INTERIOR)
            weights = search.cuts.trace(certificate.weights)
            return None, np.pad(weights, (0, count - len(weights)))
    return guess / np.linalg.norm(guess), np.zeros(count)


def inside_nonlinear(
    constraint: Nonlinear, region: Region, x: Floats, settings: Settings
) -> Generator[Step, None, Floats]:
    """A point strictly inside the constraints, which are relaxed if they leave no room."""
    allowance = RELAXED / max(1.0, constraint.scales.max())
    search = Search(constraint, x, region, settings)
    for _ in _deepen(search, allowance / 4):
        yield Step(search.x, np.nan, phase=1, serious=search.serious)
    if search.best > allowance / 2:
        fields: dict[str, Any] = {"x": search.best_x, "maxcv": constraint.violation(search.best_x)}
        if search.certify(ROUGHLY * search.best, always=True)[1] >= search.best:
            raise End(Reason.STALLED, _NO_POINT, **fields)
        raise End(
            Reason.INFEASIBLE,
            f"If the constraints are convex, no point within {search.radius:.3g} of x meets them "
            "all. x is the one found that violates them least.",
            **fields,
        )
    if search.best > -allowance / 2:
        constraint.allowance = allowance
    return search.best_x


def _deepen(search: Search, accuracy: float) -> Iterator[None]:
    """Step until the function is well below 0, or known to go no lower."""
    while search.best > -max(ROOM * (search.z - search.best), accuracy) and not search.stalled:
        goal = max(ROUGHLY * abs(search.best), accuracy)
        if search.certify(goal)[1] <= goal:
            return
        search.step(goal)
        yield


_NO_INTERIOR = "Found no interior of the linear constraints. Try method='bundle'."
_NO_POINT = (
    "Found no point that meets the nonlinear constraints, and no proof that there is none. "
    "Check their jac, or start elsewhere."
)
