"""The iteration of NFDA: a point (x, z) that descends strictly inside the epigraph."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fdipa_gpu.driver.measures import CANCELLED, ROUNDING, radius
from fdipa_gpu.nonsmooth.nfda.master import Certificate, Planes
from fdipa_gpu.nonsmooth.nfda.model import CutModel, Sample
from fdipa_gpu.nonsmooth.nfda.region import Region
from fdipa_kernels.arrays import Floats

Sampler = Callable[[Floats], Sample]

FIRST_STEP = 0.5  # its length, relative to max(1, |x0|)
FIRST_HEIGHT = 0.5  # of z over f, relative to the fall along that step
FLOOR = 0.3  # no product of multiplier and slack is below this share of the mean
CUSHION = 0.1  # the share of its height over the new f that z keeps in a serious step
# The model's error at a trial point, relative to the room there under z, steers the metric.
GOOD, BAD = 0.5, 3.0
PRESSING = 0.1  # the metric's share of the descent above which it is what limits the step
LOOSEN, TIGHTEN = 2.0, 1.2
WILD, WILD_POWER = 1e3, 0.25  # an error beyond this tightens by this power of the excess
NEAR = 3.0  # a certificate is sought when the multipliers' own error is within this many goals
IDLE = 0.01  # a gap below this many goals is not worth closing
PROGRESS = 0.01  # nor does a smaller fall count
PATIENCE, PATIENCE_PER_VARIABLE = 100, 20  # iterations without progress
TINY = 1e-150  # the least slack: its square is still a number


class Overflow(Exception):
    """From a function whose value at a trial point is too large to use."""


class Settings(NamedTuple):
    max_cuts: int
    step_fraction: float
    reach: float


class Search:
    """Minimises `function` from an x that is strictly inside `region` and `constraint`."""

    def __init__(
        self,
        function: Sampler,
        x: Floats,
        region: Region,
        settings: Settings,
        constraint: Sampler | None = None,
    ) -> None:
        self._function, self._constraint = function, constraint
        self._region, self._settings = region, settings
        self.cuts = CutModel(len(x), settings.max_cuts)
        self.walls = CutModel(len(x), settings.max_cuts)
        if constraint:
            self.walls.add(x, constraint(x))
        sample = function(x)
        self.cuts.add(x, sample)
        self.x, self.value = self.best_x, self.best = x, sample.value
        slope = self.cuts.slopes[0] if region.null is None else self.cuts.slopes[0] @ region.null
        self.first_slope = self._steepest = float(np.linalg.norm(slope))
        length = FIRST_STEP * max(1.0, float(np.linalg.norm(x)))
        # Where f is large beside its slope, a step of that length could be lost in its rounding.
        fall = max(self.first_slope * length, np.sqrt(ROUNDING) * abs(self.value)) or 1.0
        self.weight, self.z = fall / length**2, self.value + FIRST_HEIGHT * fall
        self.serious = False
        self._row_multipliers = np.zeros(len(region.rows))
        self._mark, self._waited = self.best, 0
        self._refresh()

    @property
    def gap(self) -> float:
        """Σ multiplier·slack: how far z may yet fall, by the present cuts and metric."""
        return float(self._multipliers @ self._slacks)

    @property
    def radius(self) -> float:
        """The second term keeps a large |f| from passing for accuracy on a slope of one piece."""
        around = self._settings.reach * radius(self.best_x)
        return around + (abs(self.best) / self._steepest if self._steepest else 0.0)

    @property
    def stalled(self) -> bool:
        patience = PATIENCE + PATIENCE_PER_VARIABLE * len(self.x)
        return self._waited > patience or not 0 < self.gap / self.weight < np.inf

    @property
    def nonconvex(self) -> bool:
        return bool(self.cuts.concavity or self.walls.concavity)

    def step(self, goal: float) -> None:
        """One direction and one trial point. `goal` is the accuracy wanted in f."""
        planes, slacks, gap = self._planes, self._slacks, self.gap
        d, estimates = planes.direction(slacks, self._multipliers, self.weight)
        if not np.isfinite(d).all():
            self.weight = np.nan
            return
        self._store(np.maximum(estimates, FLOOR * gap / len(slacks) / slacks))
        rates = planes.slopes @ d[:-1]
        rates[: planes.cuts] -= d[-1]
        fraction = self._settings.step_fraction
        t = fraction / max((rates / slacks).max(), fraction)
        y = self._region.clip(self._region.settle(self.x + t * d[:-1]))
        error = self._try(y, self.z + t * d[-1])

        good, idle = error < GOOD, gap < IDLE * goal
        pressing = self.weight * (d[:-1] @ d[:-1]) > PRESSING * -d[-1]
        # A cut that is lowered for concavity may leave its own trial point standing.
        lowering = self.cuts.concavity * float((y - self.x) @ (y - self.x))
        if not self.serious and lowering > (1 - fraction) * (self.z - self.value):
            self.weight *= LOOSEN
        elif (good and pressing) or (idle and (good or pressing)):
            self.weight /= LOOSEN
        elif error > (WILD if idle else BAD):
            self.weight *= TIGHTEN * min(max(error / WILD, 1) ** WILD_POWER, WILD)
        self._waited += 1
        if self.best < self._mark - PROGRESS * goal:
            self._mark, self._waited = self.best, 0
        self._refresh()

    def certify(self, goal: float, always: bool = False) -> tuple[Certificate, float]:
        """An aggregate at the best point, and the fall that it allows within `radius`."""
        planes = self._about(self.best_x)
        found = planes.aggregate(self._multipliers)
        if always or self.best - found.value <= NEAR * goal:
            found = planes.certificate(self._multipliers, self.best, self.radius, goal)
        return found, self.best - found.value + self.radius * found.steepness

    def _try(self, y: Floats, w: float) -> float:
        """Evaluate at y, add its cuts, and move there if that is a serious step."""
        self.serious = False
        if self._constraint:
            sample = self._constraint(y)
            self.walls.add(y, sample)
            if sample.value >= 0:  # the error is then the step over the part that its cut allows
                rise = sample.slopes[sample.values.argmax()] @ (y - self.x)
                return min(rise / abs(rise - sample.value), WILD)
        try:
            sample, model = self._function(y), self.cuts.at(y).max()
        except Overflow:
            return np.inf
        error = (sample.value - model) / abs(self.z - model)
        self._steepest = max(self._steepest, float(np.linalg.norm(sample.slopes[0])))
        self.cuts.add(y, sample)
        if sample.value < self.best:
            self.best_x, self.best = y, sample.value
        if sample.value < max(w, self.value):
            self.serious, self.x, self.value = True, y, sample.value
            self.z = max(w, self.value + CUSHION * (self.z - self.value))
        return error

    def _about(self, x: Floats) -> Planes:
        values = [self.cuts.at(x), self.walls.at(x), self._region.values(x)]
        slopes = [self.cuts.slopes, self.walls.slopes, self._region.rows]
        return Planes(np.concatenate(values), np.vstack(slopes), len(self.cuts), self._region.null)

    def _store(self, multipliers: Floats) -> None:
        self._multipliers = multipliers / multipliers[: len(self.cuts)].sum()
        parts = np.split(self._multipliers, np.cumsum([len(self.cuts), len(self.walls)]))
        self.cuts.multipliers, self.walls.multipliers, self._row_multipliers = parts

    def _refresh(self) -> None:
        """Bring the bundles down to size, and give new rows the mean product with their slacks."""
        self.z = max(self.z, self.value + CANCELLED * abs(self.value))
        height = self.z - self.value
        self.cuts.compress(self.x, self.z)
        self.walls.compress(self.x, 0.0)
        self._planes = self._about(self.x)
        slacks = self._planes.slacks(self.z)
        slacks[: len(self.cuts)] = np.maximum(slacks[: len(self.cuts)], height)
        self._slacks = slacks = np.maximum(abs(slacks), TINY)
        old = np.concatenate([self.cuts.multipliers, self.walls.multipliers, self._row_multipliers])
        mean = (old * slacks)[old > 0].mean() if old.any() else 1.0
        self._store(np.where(old > 0, old, mean / slacks))
