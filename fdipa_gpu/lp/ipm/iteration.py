"""The tuned FDIPA-LP iteration. docs/internals/method.md gives the method.

It is compiled for the CPU, and runs as plain Python on the CUDA back end. For same-pattern batches
on a GPU there is a second copy, without warm starts or central points, in iteration.cuh.
"""

import math

from fdipa_gpu.backends.interface import Backend
from fdipa_gpu.lp.ipm.state import (
    INACCURATE,
    MAYBE_INFEASIBLE,
    MAYBE_OPTIMAL,
    MAYBE_UNBOUNDED,
    MU_REACHED,
    STALLED,
    Progress,
)
from fdipa_gpu.lp.verify.residuals import PROMISED_FEASIBILITY
from fdipa_kernels import tuning
from fdipa_kernels.cpu.ipm.direction import StepLengths
from fdipa_kernels.jit import kernel

ALPHA = 0  # the buffer of d_alpha, the affine-scaling direction; the others alternate between 1, 2


@kernel
def advance(backend: Backend, progress: Progress, last: int) -> int:
    """Start, or else iterate until there are events to return, or iteration `last` is done."""
    settings, state, results = progress
    if state.unmeasured:
        backend.measure()
        state.unmeasured = False
    while results.iterations < last:
        if results.iterations >= 0:
            limit = _error_limit(progress)
            alpha = _affine_direction(backend, progress, limit)
            if alpha.solve_error > limit:
                return INACCURATE
            step(backend, progress, alpha)
        elif not settings.warm:
            backend.start()
        results.iterations += 1
        events = examine(backend, progress)
        if events or not results.iterations:
            return events
    return 0


@kernel
def step(backend: Backend, progress: Progress, alpha: StepLengths) -> None:
    """Deflect d_alpha towards the central path, and go most of the way to the boundary."""
    settings, state, now = progress
    primal, dual = min(alpha.primal, 1.0), min(alpha.dual, 1.0)
    shrink = min(backend.mean_product(ALPHA, primal, dual) / now.mu, 1.0)
    sigma, second_order = shrink**4, (primal * dual) ** tuning.SECOND_ORDER_POWER
    if now.unbounded_signs and now.objective < now.dual_objective:
        raised = tuning.GAP_SHARE * now.gap / now.complementarity
        sigma = max(sigma, min(raised, tuning.MAX_RAISED_SIGMA))
    centring = sigma * now.mu < settings.target_mu
    if centring:
        sigma = settings.target_mu / now.mu
        second_order *= (1 - min(sigma, 1.0)) ** 2
    rho = sigma * now.mu

    backend.deflect(ALPHA, rho, second_order)
    buffer, d = _corrected(backend, rho, 0 if state.incomplete_factor else settings.correctors)
    if alpha.ascent > 0 and d.ascent < tuning.XI * alpha.ascent and not centring:
        share = (1 - tuning.XI) * alpha.ascent / (alpha.ascent - d.ascent)
        d = backend.interpolate(ALPHA, buffer, share)

    long = min(d.primal, d.dual) > tuning.SHORT_STEP
    least = tuning.MIN_FRACTION if long else tuning.SHORT_STEP_FRACTION
    fraction = min(max(1 - sigma, least), tuning.MAX_FRACTION)
    now.primal_step, now.dual_step = min(fraction * d.primal, 1.0), min(fraction * d.dual, 1.0)
    backend.take_step(buffer, now.primal_step, now.dual_step)


@kernel
def _error_limit(progress: Progress) -> float:
    """The error of d_alpha that is reported. A run that is nearly done mostly ends despite one."""
    settings, state, now = progress
    if settings.max_solve_error < math.inf and state.stalled_iterations >= tuning.STUCK_ITERATIONS:
        return 1.0
    return math.inf if now.gap < tuning.LATE_GAP * settings.tol else settings.max_solve_error


@kernel
def _affine_direction(backend: Backend, progress: Progress, limit: float) -> StepLengths:
    """Factor, and solve for d_alpha.

    Variables of very different sizes can spread Θ beyond float64, so that a row is taken for
    dependent and stays violated. The primal regularisation then caps Θ, as if no variable were
    farther than `state.scale` from a bound. An error over `limit` is left to the caller.
    """
    settings, state, now = progress
    accuracy = max(tuning.SOLVE_ACCURACY * min(now.complementarity, 1.0), tuning.BEST_ACCURACY)
    if state.incomplete_factor and now.complementarity > settings.tol:
        accuracy = max(accuracy, tuning.PCG_ACCURACY * settings.tol)
    while True:
        state.incomplete_factor = backend.factor(accuracy, now.mu / state.scale**2)
        alpha = backend.direction(ALPHA)
        scale = min(state.scale, state.x_norm) / tuning.SCALE_REDUCTION
        inaccurate = tuning.MAX_SOLVE_ERROR < alpha.solve_error <= limit
        if not (inaccurate and scale > tuning.MIN_SCALE * state.x_norm):
            return alpha
        state.scale = scale


@kernel
def _corrected(backend: Backend, rho: float, correctors: int) -> tuple[int, StepLengths]:
    """Solve for the deflected direction, and add Gondzio's correctors. Returns its buffer too."""
    buffer, d = 1, backend.direction(1)
    for _ in range(correctors):
        if min(d.primal, d.dual) > tuning.LONG_STEP:
            break
        primal, dual, other = _trial_step(d.primal), _trial_step(d.dual), 3 - buffer
        low, high = tuning.BETA_MIN * rho, tuning.BETA_MAX * rho
        backend.correct_centrality(buffer, primal, dual, low, high)
        corrected = backend.direction(other)
        if not _is_longer(corrected, d):
            part = backend.interpolate(buffer, other, tuning.CORRECTOR_WEIGHT)
            return (other, part) if _is_longer(part, d) else (buffer, d)
        buffer, d = other, corrected
    return buffer, d


@kernel
def _trial_step(length: float) -> float:
    return min(tuning.TRIAL_FACTOR * length + tuning.TRIAL_INCREASE, 1.0)


@kernel
def _is_longer(new: StepLengths, old: StepLengths) -> bool:
    before = min(old.primal, 1.0) + min(old.dual, 1.0)
    return min(new.primal, 1.0) + min(new.dual, 1.0) >= tuning.MIN_STEP_GROWTH * before


@kernel
def examine(backend: Backend, progress: Progress) -> int:
    """Measure the new point, enlarge the artificial bounds that it nears, and return its events."""
    settings, state, results = progress
    now, events = backend.measure(), 0
    if now.big_m_use > tuning.BIG_M_TRIGGER:
        backend.enlarge_bounds(tuning.BIG_M_SHARE, tuning.BIG_M_GROWTH, settings.big_m_ratio)
        now, state.least_mu = backend.measure(), math.inf
        if now.objective < now.dual_objective:  # only artificial bounds keep it from falling
            results.unbounded_signs += 1
            events |= MAYBE_UNBOUNDED if results.unbounded_signs >= tuning.UNBOUNDED_SIGNS else 0
    finite = math.isfinite(now.objective + now.dual_objective + now.mu)
    if not (now.x_norm < tuning.MAX_VARIABLE and finite):
        return STALLED

    size = 1 + abs(now.objective + settings.offset)
    gap = max(now.complementarity, abs(now.objective - now.dual_objective)) / size
    error = max(gap, now.residual / PROMISED_FEASIBILITY)
    results.objective, results.dual_objective = now.objective, now.dual_objective
    results.mu, results.gap, results.residual = now.mu, gap, now.residual
    state.x_norm, results.complementarity = now.x_norm, now.complementarity / size

    state.stalled_iterations += 1
    if error < tuning.IMPROVEMENT * results.best_error:
        state.stalled_iterations = 0
    if now.mu < tuning.IMPROVEMENT * state.least_mu and now.complementarity > settings.tol * size:
        state.stalled_iterations, state.least_mu = 0, now.mu
    if error < results.best_error:
        results.best_error = error
        backend.store_best()

    events |= MAYBE_OPTIMAL if error <= settings.tol else 0
    events |= MAYBE_INFEASIBLE if now.farkas_margin > tuning.FARKAS_MARGIN else 0
    events |= MU_REACHED if now.mu < settings.report_mu else 0
    stalled = state.stalled_iterations > tuning.MAX_STALLED_ITERATIONS or not now.mu > tuning.MIN_MU
    over_budget = 0 < settings.iteration_budget < results.iterations
    return events | STALLED if stalled or over_budget else events
