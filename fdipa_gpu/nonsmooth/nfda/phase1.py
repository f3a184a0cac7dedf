"""Phase 1 of NFDA: minimise the largest constraint until all of them hold strictly."""

from collections.abc import Generator, Iterator

import numpy as np

from fdipa_gpu.driver.constraints import as_constraints
from fdipa_gpu.driver.loop import Driver
from fdipa_gpu.driver.result import End, Reason, Step
from fdipa_gpu.nonsmooth.nfda.iteration import EpigraphDescent, Settings
from fdipa_gpu.nonsmooth.nfda.model import Sample
from fdipa_gpu.nonsmooth.nfda.region import ConstraintFunction, Region
from fdipa_kernels.arrays import Floats

MIN_MARGIN = 0.01  # inside means below 0 by this share of the height of z over the value
MARGIN_TOL = 0.1  # the relative accuracy to which the least value is sought
MAX_MOVE = 0.1  # the longest move off the rows, relative to max(1, |x|)
NEAR_SHARE = 0.01  # rows within this share of that move are moved away from, if all can be
ZERO_SLACK = 1e-12  # a slack that counts as none, relative to its row's terms
FLAT_ANGLE = 1e-10  # the angle of a cone that counts as flat
BINDING = 0.01  # a flat cone's equalities have this share of the greatest weight in its proof
MAX_VIOLATION = 1e-8  # the violation allowed to nonlinear constraints with no interior


def inside_rows(region: Region, x: Floats, settings: Settings, driver: Driver) -> Floats:
    """Move a feasible x strictly inside the rows. Implicit equalities become explicit ones."""
    length = MAX_MOVE * max(1.0, float(np.linalg.norm(x)))
    margin = NEAR_SHARE * length
    while True:
        x = region.project(x)
        slacks = region.limits - region.rows @ x
        terms = 1 + abs(region.rows) @ abs(x) + abs(region.limits)
        near = slacks <= margin + ZERO_SLACK * terms - slacks.min(initial=0) / BINDING
        if not near.any():
            return region.clip(x)
        rows = region.rows[near]
        reduced = rows if region.null is None else rows @ region.null
        move, weights = _into_cone(reduced, settings, driver)
        if move is not None:
            move = move if region.null is None else region.null @ move
            blocked = (region.rows[~near] @ move / slacks[~near]).max(initial=0)
            return region.clip(x + move / max(1 / length, 2 * blocked))
        if not margin:
            binding = weights >= BINDING * weights.max()
            region.add_equalities(rows[binding], region.limits[near][binding])
        margin = 0.0


def _into_cone(rows: Floats, settings: Settings, driver: Driver) -> tuple[Floats | None, Floats]:
    """A unit v with rows·v < 0, or else weights under which the rows add up to 0."""
    count, size = rows.shape
    rows = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    guess = -rows.mean(axis=0)  # enough for bounds
    if not (rows @ guess).max() < -NEAR_SHARE * np.linalg.norm(guess):
        descent = EpigraphDescent(
            lambda v: Sample(rows @ v, rows),
            np.zeros(size),
            Region(as_constraints(None, None, size).polyhedron),
            settings._replace(max_cuts=2 * (count + size + 1), reach=1.0),
        )
        for _ in _minimise_below_zero(descent, FLAT_ANGLE):
            if driver.seconds_left() == 0:
                raise End(Reason.TIME_LIMIT, "Out of time before the first call. Raise time_limit.")
        guess = descent.best_x
        if descent.best >= -FLAT_ANGLE * (1 + np.linalg.norm(guess)):
            certificate, fall = descent.certify(FLAT_ANGLE, always=True)
            if fall > FLAT_ANGLE / BINDING:
                message = "Found no interior of the linear constraints. Try method='bundle'."
                raise End(Reason.STALLED, message)
            weights = descent.cuts.trace(certificate.weights)
            return None, np.pad(weights, (0, count - len(weights)))
    return guess / np.linalg.norm(guess), np.zeros(count)


def inside_nonlinear(
    constraint: ConstraintFunction, region: Region, x: Floats, settings: Settings
) -> Generator[Step, None, Floats]:
    """A point strictly inside the constraints, which are relaxed if they have no interior."""
    allowance = MAX_VIOLATION / max(1.0, constraint.scales.max())
    descent = EpigraphDescent(constraint, x, region, settings)
    for _ in _minimise_below_zero(descent, allowance / 4):
        yield Step(descent.x, np.nan, phase=1, serious=descent.serious)
    if descent.best > allowance / 2:
        x, maxcv = descent.best_x, constraint.violation(descent.best_x)
        if descent.certify(MARGIN_TOL * descent.best, always=True)[1] >= descent.best:
            cause = "no point that meets the nonlinear constraints, and no proof that there is none"
            message = f"Found {cause}. Check their jac, or start elsewhere."
            raise End(Reason.STALLED, message, x=x, maxcv=maxcv)
        message = (
            f"If the constraints are convex, no point within {descent.radius:.3g} of x meets them "
            "all. x is the one found that violates them least."
        )
        raise End(Reason.INFEASIBLE, message, x=x, maxcv=maxcv)
    if descent.best > -allowance / 2:
        constraint.allowance = allowance
    return descent.best_x


def _minimise_below_zero(descent: EpigraphDescent, accuracy: float) -> Iterator[None]:
    """Step until the function is well below 0, or known to go no lower."""
    while descent.best > -max(MIN_MARGIN * (descent.z - descent.best), accuracy):
        goal = max(MARGIN_TOL * abs(descent.best), accuracy)
        if descent.stalled or descent.certify(goal)[1] <= goal:
            return
        descent.step(goal)
        yield
