"""The iteration of NFDA: a point (x, z) that descends strictly inside the epigraph."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fdipa_gpu.driver.measures import CANCELLED, SUM_ROUNDING, long_step
from fdipa_gpu.nonsmooth.nfda.master import Certificate, Master
from fdipa_gpu.nonsmooth.nfda.model import CutModel, Sample
from fdipa_gpu.nonsmooth.nfda.region import Region
from fdipa_kernels.arrays import Floats

Sampler = Callable[[Floats], Sample]

FIRST_STEP = 0.5  # its length, relative to max(1, |x0|)
FIRST_HEIGHT = 0.5  # of z over f, relative to the decrease along that step
MIN_CENTRALITY = 0.3  # no product of multiplier and slack is below this share of the mean
KEPT_HEIGHT = 0.1  # the share of its height over the new f that z keeps in a serious step
# The metric is weight·I. The weight follows the model's error at each trial point, which is
# relative to the height of z over the model there.
GOOD_ERROR, BAD_ERROR = 0.5, 3.0
LIMITING_SHARE = 0.1  # the metric's share of the descent above which it is what limits the step
LARGE_FACTOR, SMALL_FACTOR = 2.0, 1.2  # by which the weight changes
HUGE_ERROR, HUGE_POWER = 1e3, 0.25  # beyond this, the weight grows by this power of the excess
# These three are relative to `goal`, the accuracy wanted in f.
CERTIFY_WITHIN = 3.0  # a certificate is sought once the multipliers' own error is this small
NEGLIGIBLE_GAP, MIN_PROGRESS = 0.01, 0.01  # a smaller gap or decrease does not count
MAX_STALLED_ITERATIONS, STALLED_PER_VARIABLE = 100, 20
MIN_SLACK = 1e-150  # its square does not underflow


class Overflow(Exception):
    """From a function whose value at a trial point is too large to use."""


class Settings(NamedTuple):
    max_cuts: int
    step_fraction: float
    reach: float


class EpigraphDescent:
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
        self.constraint_cuts = CutModel(len(x), settings.max_cuts)
        if constraint:
            self.constraint_cuts.add(x, constraint(x))
        sample = function(x)
        self.cuts.add(x, sample)
        self.x, self.value = self.best_x, self.best = x, sample.value
        slope = self.cuts.slopes[0] if region.null is None else self.cuts.slopes[0] @ region.null
        self.first_slope = self._steepest = float(np.linalg.norm(slope))
        length = FIRST_STEP * max(1.0, float(np.linalg.norm(x)))
        # Where f is large beside its slope, a step of that length could be lost in its rounding.
        decrease = max(self.first_slope * length, np.sqrt(SUM_ROUNDING) * abs(self.value)) or 1.0
        self.weight, self.z = decrease / length**2, self.value + FIRST_HEIGHT * decrease
        self.serious = False
        self._row_multipliers = np.zeros(len(region.rows))
        self._reference, self._stalled_iterations = self.best, 0
        self._refresh()

    @property
    def gap(self) -> float:
        """Σ multiplier·slack: how far z may yet fall, by the present cuts and metric."""
        return float(self._multipliers @ self._slacks)

    @property
    def radius(self) -> float:
        """Of the certificate. Without the second term, a linear f with a large |f| would pass."""
        around = self._settings.reach * long_step(self.best_x)
        return around + (abs(self.best) / self._steepest if self._steepest else 0.0)

    @property
    def stalled(self) -> bool:
        most = MAX_STALLED_ITERATIONS + STALLED_PER_VARIABLE * len(self.x)
        return self._stalled_iterations > most or not 0 < self.gap / self.weight < np.inf

    @property
    def nonconvex(self) -> bool:
        return bool(self.cuts.concavity or self.constraint_cuts.concavity)

    def step(self, goal: float) -> None:
        """One direction and one trial point. `goal` is the accuracy wanted in f."""
        master, slacks, gap = self._master, self._slacks, self.gap
        d, estimates = master.direction(slacks, self._multipliers, self.weight)
        if not np.isfinite(d).all():
            self.weight = np.nan
            return
        self._store(np.maximum(estimates, MIN_CENTRALITY * gap / len(slacks) / slacks))
        rates = master.slopes @ d[:-1]
        rates[: master.cuts] -= d[-1]
        fraction = self._settings.step_fraction
        t = fraction / max((rates / slacks).max(), fraction)
        y = self._region.clip(self._region.project(self.x + t * d[:-1]))
        error = self._try(y, self.z + t * d[-1])

        good, negligible = error < GOOD_ERROR, gap < NEGLIGIBLE_GAP * goal
        limiting = self.weight * (d[:-1] @ d[:-1]) > LIMITING_SHARE * -d[-1]
        # A cut that is lowered for concavity may fail to cut off its own trial point.
        lowering = self.cuts.concavity * float((y - self.x) @ (y - self.x))
        if not self.serious and lowering > (1 - fraction) * (self.z - self.value):
            self.weight *= LARGE_FACTOR
        elif (good and limiting) or (negligible and (good or limiting)):
            self.weight /= LARGE_FACTOR
        elif error > (HUGE_ERROR if negligible else BAD_ERROR):
            self.weight *= SMALL_FACTOR * min(max(error / HUGE_ERROR, 1) ** HUGE_POWER, HUGE_ERROR)
        self._stalled_iterations += 1
        if self.best < self._reference - MIN_PROGRESS * goal:
            self._reference, self._stalled_iterations = self.best, 0
        self._refresh()

    def certify(self, goal: float, always: bool = False) -> tuple[Certificate, float]:
        """An aggregate at the best point, and the decrease that it allows within `radius`."""
        master = self._master_at(self.best_x)
        found = master.aggregate(self._multipliers)
        if always or self.best - found.value <= CERTIFY_WITHIN * goal:
            found = master.certificate(self._multipliers, self.best, self.radius, goal)
        return found, self.best - found.value + self.radius * found.steepness

    def _try(self, y: Floats, w: float) -> float:
        """Evaluate at y, add its cuts, and move there if that is a serious step."""
        self.serious = False
        if self._constraint:
            sample = self._constraint(y)
            self.constraint_cuts.add(y, sample)
            if sample.value >= 0:  # the error is then the step over the part that its cut allows
                rise = sample.slopes[sample.values.argmax()] @ (y - self.x)
                return min(rise / abs(rise - sample.value), HUGE_ERROR)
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
            self.z = max(w, self.value + KEPT_HEIGHT * (self.z - self.value))
        return error

    def _master_at(self, x: Floats) -> Master:
        values = [self.cuts.at(x), self.constraint_cuts.at(x), self._region.values(x)]
        slopes = [self.cuts.slopes, self.constraint_cuts.slopes, self._region.rows]
        return Master(np.concatenate(values), np.vstack(slopes), len(self.cuts), self._region.null)

    def _store(self, multipliers: Floats) -> None:
        self._multipliers = multipliers / multipliers[: len(self.cuts)].sum()
        parts = np.split(self._multipliers, np.cumsum([len(self.cuts), len(self.constraint_cuts)]))
        self.cuts.multipliers, self.constraint_cuts.multipliers, self._row_multipliers = parts

    def _refresh(self) -> None:
        """Bring the bundles down to size, and give new rows the mean product with their slacks."""
        self.z = max(self.z, self.value + CANCELLED * abs(self.value))
        height = self.z - self.value
        self.cuts.compress(self.x, self.z)
        self.constraint_cuts.compress(self.x, 0.0)
        self._master = self._master_at(self.x)
        slacks = self._master.slacks(self.z)
        slacks[: len(self.cuts)] = np.maximum(slacks[: len(self.cuts)], height)
        self._slacks = slacks = np.maximum(abs(slacks), MIN_SLACK)
        parts = self.cuts.multipliers, self.constraint_cuts.multipliers, self._row_multipliers
        old = np.concatenate(parts)
        mean = (old * slacks)[old > 0].mean() if old.any() else 1.0
        self._store(np.where(old > 0, old, mean / slacks))
