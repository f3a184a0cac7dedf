"""Phase 1: FDIPA on the sum of the violations, which never evaluates the objective."""

from collections.abc import Callable

import numpy as np

from fdipa_gpu.driver.loop import Driver
from fdipa_gpu.driver.result import End, Reason
from fdipa_gpu.smooth import report
from fdipa_gpu.smooth.curvature import Bfgs
from fdipa_gpu.smooth.differences import sizes
from fdipa_gpu.smooth.model import Model, row_norms, sqp_direction
from fdipa_gpu.smooth.region import Region
from fdipa_gpu.smooth.search import ArcSearch
from fdipa_kernels.arrays import Floats

BOUND_PUSH = 1e-2  # off a bound, relative to its size or to the distance from the other
MARGINS = (1e-2, 1e-4, 1e-6)  # how far inside to aim; thin regions need the later ones
RESTART_MOVES = (1e-2, 0.3, 1.0, 3.0, 3.0, 10.0)  # relative, from a point that is stuck
MAX_HALVINGS = 20
FIRST_CURVATURE = 1e-2  # B starts so small that a step reaches the linearised rows
MAX_RUN_ITERATIONS = 40  # after which the rows' weights are computed again
REWEIGHT = 1e-2  # as they are once this share of the violation is left
MAX_RUNS = 200
ZERO_SLOPE = 1e-12  # a relative slope that counts as none
ZERO_SLOPE_INSIDE = 1e-4  # the same while aiming inside, where the least point is of no interest
MIN_PROGRESS = 0.9  # a run that leaves more of the violation is the last

Goal = Callable[[Floats, Floats, Floats], bool]  # of x, the rows' values and their Jacobian


def inside_bounds(x: Floats, lower: Floats, upper: Floats) -> Floats:
    """Moves only the variables that are on or past a bound."""
    clipped = np.clip(x, lower, upper)
    push = BOUND_PUSH * np.minimum(sizes(clipped), upper - lower)
    return clipped + push * ((x <= lower).astype(float) - (x >= upper))


class Phase1:
    def __init__(self, region: Region, driver: Driver, tol: float) -> None:
        self._region, self._driver, self._tol = region, driver, tol
        driver.fields["phase1_iterations"] = 0

    def interior(self, x: Floats) -> tuple[Floats, np.ndarray]:
        """A point inside the inequalities, and the rows that can be kept strictly from there.

        Those are all inequalities, unless they have no common interior.
        """
        region = self._region
        inequality = ~region.equality
        values = region.values(x)
        if (values[inequality] < 0).all():
            return x, inequality
        kept = region.bound & inequality & (values < 0)

        def inside(x: Floats, values: Floats, jacobian: Floats) -> bool:
            return bool((values[inequality] < 0).all())

        def attempt(x: Floats) -> Floats:
            for margin in MARGINS:
                x = self._reduce(x, inequality, kept, margin, inside)
            return self._reduce(x, inequality, kept, 0.0, self._holds(inequality))

        x = self._with_restarts(x, attempt, inequality, kept)
        values, jacobian = region.values(x), region.jacobian(x)
        if inside(x, values, jacobian):
            return x, inequality
        room = MARGINS[-1] * row_norms(jacobian, sizes(x))
        return x, kept | (inequality & (values < -room))

    def feasible(self, x: Floats, kept: np.ndarray) -> Floats:
        """A point that meets every row, from one strictly inside those `kept`."""
        rows = np.ones(len(kept), bool)
        goal = self._holds(rows)
        return self._with_restarts(x, lambda x: self._reduce(x, rows, kept, 0.0, goal), rows, kept)

    def _holds(self, rows: np.ndarray) -> Goal:
        def goal(x: Floats, values: Floats, jacobian: Floats) -> bool:
            allowed = self._region.tolerances(x, jacobian, self._tol)
            return bool((self._region.violations(values) <= allowed)[rows].all())

        return goal

    def _with_restarts(
        self, x: Floats, attempt: Callable[[Floats], Floats], rows: np.ndarray, kept: np.ndarray
    ) -> Floats:
        """A nonlinear violation can be stationary above its minimum, so restart nearby too."""
        region, random = self._region, np.random.default_rng(0)
        best, least = x, np.inf
        for size in (0.0, *(RESTART_MOVES if region.is_nonlinear[rows].any() else ())):
            start = self._perturbed(best, size * sizes(best) * random.normal(size=len(x)), kept)
            x = attempt(start)
            values = region.values(x)
            if self._holds(rows)(x, values, region.jacobian(x)):
                return x
            if (worst := region.violations(values)[rows].max()) < least:
                best, least = x, worst
        raise report.infeasible(region, best, rows)

    def _perturbed(self, x: Floats, move: Floats, kept: np.ndarray) -> Floats:
        region = self._region
        for share in 0.5 ** np.arange(MAX_HALVINGS if move.any() else 0):
            moved = inside_bounds(x + share * move, region.lower, region.upper)
            values = region.values(moved, finite=False)
            if np.isfinite(values).all() and (values[kept] < 0).all():
                return moved
        return x

    def _reduce(
        self, x: Floats, rows: np.ndarray, kept: np.ndarray, margin: float, goal: Goal
    ) -> Floats:
        for _ in range(MAX_RUNS):
            x, finished = self._run(x, rows, kept, margin, goal)
            if finished:
                return x
        message = "The search for a feasible point does not settle. Try another x0."
        raise End(Reason.STALLED, message)

    def _run(
        self, x: Floats, rows: np.ndarray, kept: np.ndarray, margin: float, goal: Goal
    ) -> tuple[Floats, bool]:
        """Towards `goal`, aiming `margin` inside `rows`. Says whether another run is pointless."""
        region = self._region
        values, jacobian = region.values(x), region.jacobian(x)
        norms = row_norms(jacobian, sizes(x))
        weights, shift = np.where(kept, 0, 1 / norms)[rows], np.where(kept, 0, margin * norms)
        penalties = np.where(kept, np.inf, 1 / norms)[rows]

        def shifted(x: Floats) -> Floats:
            return (region.values(x, finite=False) + shift)[rows]

        def total(values: Floats) -> float:
            return float(weights @ region.violations(values + shift)[rows])

        first, flat = total(values), ZERO_SLOPE_INSIDE if margin else ZERO_SLOPE
        curvature = Bfgs(FIRST_CURVATURE / max(first, ZERO_SLOPE) / sizes(x) ** 2)
        for _ in range(MAX_RUN_ITERATIONS):
            if goal(x, values, jacobian):
                return x, True
            self._count(x, values)
            linearised = jacobian[rows], (values + shift)[rows], region.equality[rows]
            model = Model(curvature.B, np.zeros(len(x)), *linearised, penalties, sizes(x))
            found = sqp_direction(model)
            arc = ArcSearch(region, shifted, x, model, found, weights)
            trial = arc.search(lambda *_: 0.0) if arc.slope < -flat * total(values) else None
            if trial is None:
                break
            values, after = region.values(trial.x), region.jacobian(trial.x)
            curvature.update(trial.x - x, found.multipliers @ (after - jacobian)[rows])
            x, jacobian = trial.x, after
            if total(values) < REWEIGHT * first:
                break
        return x, not total(values) < MIN_PROGRESS * first

    def _count(self, x: Floats, values: Floats) -> None:
        """These iterations have no f, so neither the history nor the callback sees them."""
        driver, known = self._driver, report.fields(self._region, values)
        if not driver.nfev:
            driver.offer(x, np.nan, max(known["maxcv"], np.finfo(float).tiny))
            if np.array_equal(driver.x, x):
                driver.fields.update(known)
        if driver.seconds_left() == 0:
            raise End(Reason.TIME_LIMIT, "Out of time in phase 1. Raise time_limit.")
        driver.fields["phase1_iterations"] += 1
