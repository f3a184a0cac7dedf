"""The tuned FDIPA-LP iteration, over the `Backend` interface. See docs/internals/method.md."""

import math
from typing import Any

from fdipa_gpu.backends.interface import Backend
from fdipa_gpu.lp.ipm.state import CANDIDATE, FARKAS, MILESTONE, RUNAWAY, STALLED
from fdipa_gpu.lp.verify.residuals import PROMISED_FEASIBILITY
from fdipa_kernels.cpu.ipm.direction import Reach
from fdipa_kernels.jit import kernel

XI = 0.3  # the share of d_alpha's gain that the deflected direction must keep
ARC_POWER = 0.2  # of d_alpha's step lengths, that damps its second-order term
# While the point follows the walls outwards it has far to go, and needs room to move. So sigma
# keeps the complementarity at this share of the gap, but is not raised above MOST_HELD.
GAP_SHARE, MOST_HELD = 1e-2, 0.3

ACCURACY = 1e-5  # of the directions, relative to the complementarity
ROUNDING = 1e-15
ENOUGH = 0.02  # of the tolerance: CG is asked for no more while the gap is still open
BAD_MISS = 50.0  # a d_alpha this far off that accuracy calls for more damping
NARROWING = 100.0
LEAST_RADIUS = 1e-5  # of the largest variable

LONG_STEP = 0.95  # beyond this, no corrector is tried
STRETCH, LEAP = 1.5, 0.1  # a corrector aims at the step STRETCH·t + LEAP
LOW, HIGH = 0.5, 5.0  # and at products between these multiples of rho
WORTHWHILE = 1.01  # it is kept if it multiplies the steps by this
PART = 0.5  # or else this share of it is tried, which takes no solve

FAIR_STEP = 0.7
CAUTIOUS, BOLD, BOLDEST = 0.85, 0.99, 0.9999  # shares of the way to the boundary

CROWDED, NEARLY_CROWDED, GROWTH = 0.95, 0.6, 10.0  # when boxes widen, which, and how much
SUSPECT_RUNAWAYS = 3  # widenings that the objective asks for, before a ray is looked for
ENDLESS = 1e25  # a variable this large ends the run
FARKAS_REACH = 1e4  # a ray is worth checking once it holds this many boxes away

IMPROVEMENT = 0.9
PATIENCE = 12  # iterations without such an improvement
LEAST_MU = 1e-200  # below this, products would soon underflow

ALPHA = 0  # the slot of d_alpha; deflected directions alternate between 1 and 2


@kernel
def advance(backend: Backend, progress: Any, last: int) -> int:
    """Iterate until there is something to report, or iteration `last` is done."""
    if progress.iterations < 0:
        if not progress.warm:
            backend.start()
        progress.iterations = 0
        return review(backend, progress)
    events = 0
    while progress.iterations < last and not events:
        step(backend, progress)
        events = review(backend, progress)
    return events


@kernel
def step(backend: Backend, progress: Any) -> None:
    alpha = _descent(backend, progress)
    primal, dual = min(alpha.primal, 1.0), min(alpha.dual, 1.0)
    shrink = min(backend.mean_product(ALPHA, primal, dual) / progress.mu, 1.0)
    sigma, arc = shrink**4, (primal * dual) ** ARC_POWER
    if progress.runaways and progress.objective < progress.dual_objective:
        sigma = max(sigma, min(GAP_SHARE * progress.gap / progress.slackness, MOST_HELD))
    centring = sigma * progress.mu < progress.least_rho
    if centring:
        sigma = progress.least_rho / progress.mu
        arc *= (1 - min(sigma, 1.0)) ** 2
    rho = sigma * progress.mu

    backend.deflect(ALPHA, rho, arc)
    slot, d = _correct(backend, rho, 0 if progress.iterative else progress.correctors)
    if alpha.gain > 0 and d.gain < XI * alpha.gain and not centring:
        d = backend.blend(ALPHA, slot, (1 - XI) * alpha.gain / (alpha.gain - d.gain))

    least = BOLD if min(d.primal, d.dual) > FAIR_STEP else CAUTIOUS
    share = min(max(1 - sigma, least), BOLDEST)
    progress.primal_step, progress.dual_step = min(share * d.primal, 1.0), min(share * d.dual, 1.0)
    backend.move(slot, progress.primal_step, progress.dual_step)
    progress.iterations += 1


@kernel
def _correct(backend: Backend, rho: float, correctors: int) -> tuple[int, Reach]:
    """Solve for the deflected direction, and lengthen its step. Returns its slot too."""
    slot, d = 1, backend.direction(1)
    for _ in range(correctors):
        if min(d.primal, d.dual) > LONG_STEP:
            break
        primal, dual = min(STRETCH * d.primal + LEAP, 1.0), min(STRETCH * d.dual + LEAP, 1.0)
        backend.recentre(slot, primal, dual, LOW * rho, HIGH * rho)
        corrected = backend.direction(3 - slot)
        if not _length(corrected) >= WORTHWHILE * _length(d):
            part = backend.blend(slot, 3 - slot, PART)
            return (3 - slot, part) if _length(part) >= WORTHWHILE * _length(d) else (slot, d)
        slot, d = 3 - slot, corrected
    return slot, d


@kernel
def _descent(backend: Backend, progress: Any) -> Reach:
    """Factor, and solve for d_alpha.

    Variables of very different sizes can spread Θ beyond float64, so that a row is taken for
    dependent and stays violated. Damping treats every variable as at most `radius` from a wall.
    """
    accuracy = max(ACCURACY * min(progress.slackness, 1.0), ROUNDING)
    if progress.iterative and progress.slackness > progress.tol:
        accuracy = max(accuracy, ENOUGH * progress.tol)
    while True:
        progress.iterative = backend.factor(accuracy, progress.mu / progress.radius**2)
        alpha = backend.direction(ALPHA)
        radius = min(progress.radius, progress.extent) / NARROWING
        if not (alpha.miss > BAD_MISS and radius > LEAST_RADIUS * progress.extent):
            return alpha
        progress.radius = radius


@kernel
def _length(d: Reach) -> float:
    return min(d.primal, 1.0) + min(d.dual, 1.0)


@kernel
def review(backend: Backend, progress: Any) -> int:
    """Measure the new point, widen crowded boxes, and return what the caller should look into."""
    now, events = backend.measure(), 0
    if now.crowding > CROWDED:
        backend.widen(NEARLY_CROWDED, GROWTH, progress.spread)
        now = backend.measure()
        progress.least_mu = math.inf
        if now.objective < now.dual_objective:  # only the artificial walls hold the objective up
            progress.runaways += 1
            events |= RUNAWAY if progress.runaways >= SUSPECT_RUNAWAYS else 0
    if not (now.extent < ENDLESS and math.isfinite(now.objective + now.dual_objective + now.mu)):
        return STALLED

    size = 1 + abs(now.objective + progress.offset)
    gap = max(now.complementarity, abs(now.objective - now.dual_objective)) / size
    error = max(gap, now.residual / PROMISED_FEASIBILITY)
    progress.objective, progress.dual_objective = now.objective, now.dual_objective
    progress.mu, progress.gap, progress.residual = now.mu, gap, now.residual

    progress.extent, progress.slackness = now.extent, now.complementarity / size
    progress.idle += 1
    if error < IMPROVEMENT * progress.error:
        progress.idle = 0
    if now.mu < IMPROVEMENT * progress.least_mu and now.complementarity > progress.tol * size:
        progress.idle, progress.least_mu = 0, now.mu
    if error < progress.error:
        progress.error = error
        backend.keep()

    if error <= progress.tol:
        events |= CANDIDATE
    if now.mu < progress.milestone:
        events |= MILESTONE
    if now.farkas > FARKAS_REACH:
        events |= FARKAS
    if (
        progress.idle > PATIENCE
        or 0 < progress.deadline < progress.iterations
        or not now.mu > LEAST_MU
    ):
        events |= STALLED
    return events
