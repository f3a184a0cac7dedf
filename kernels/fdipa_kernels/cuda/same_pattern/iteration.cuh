// The twin of fdipa_gpu/lp/ipm/iteration.py, which gives the reasons. A test holds the two to the
// same iterates. Every thread of the block has the same scalars, and so takes the same branches.
#pragma once

#include "backend.cuh"

constexpr int ALPHA = 0;

__device__ inline StepLengths affine_direction(const Lp& lp) {
    const Constants& tuning = *lp.constants;
    const Progress& now = *lp.progress;
    const double accuracy =
        fmax(tuning.SOLVE_ACCURACY * fmin(now.complementarity, 1.0), tuning.BEST_ACCURACY);
    for (;;) {
        factor(lp, accuracy, now.mu / (now.scale * now.scale));
        const StepLengths alpha = direction(lp, ALPHA);
        const double scale = fmin(now.scale, now.x_norm) / tuning.SCALE_REDUCTION;
        if (!(alpha.solve_error > tuning.MAX_SOLVE_ERROR && scale > tuning.MIN_SCALE * now.x_norm))
            return alpha;
        record(lp, [&](Progress& progress) { progress.scale = scale; });
    }
}

__device__ inline double length(StepLengths d) { return fmin(d.primal, 1.0) + fmin(d.dual, 1.0); }

// Solves for the deflected direction and its correctors, and returns the buffer of the last kept.
__device__ inline int corrected_direction(const Lp& lp, double rho, StepLengths& d) {
    const Constants& tuning = *lp.constants;
    for (int buffer = 2, tried = 0;; ++tried) {
        const StepLengths corrected = direction(lp, 3 - buffer);
        if (tried && !(length(corrected) >= tuning.MIN_STEP_GROWTH * length(d))) {
            const StepLengths part = interpolate(lp, buffer, 3 - buffer, tuning.CORRECTOR_WEIGHT);
            if (!(length(part) >= tuning.MIN_STEP_GROWTH * length(d))) return buffer;
            d = part;
            return 3 - buffer;
        }
        buffer = 3 - buffer;
        d = corrected;
        if (tried >= lp.progress->correctors || fmin(d.primal, d.dual) > tuning.LONG_STEP)
            return buffer;
        const double primal = fmin(tuning.TRIAL_FACTOR * d.primal + tuning.TRIAL_INCREASE, 1.0);
        const double dual = fmin(tuning.TRIAL_FACTOR * d.dual + tuning.TRIAL_INCREASE, 1.0);
        correct_centrality(lp, buffer, primal, dual, tuning.BETA_MIN * rho, tuning.BETA_MAX * rho);
    }
}

__device__ inline void step(const Lp& lp) {
    const Constants& tuning = *lp.constants;
    const StepLengths alpha = affine_direction(lp);
    const double primal = fmin(alpha.primal, 1.0), dual = fmin(alpha.dual, 1.0);
    const Progress& now = *lp.progress;
    const double shrink = fmin(mean_product(lp, ALPHA, primal, dual) / now.mu, 1.0);
    double sigma = (shrink * shrink) * (shrink * shrink);
    if (now.unbounded_signs && now.objective < now.dual_objective)
        sigma = fmax(sigma, fmin(tuning.GAP_SHARE * now.gap / now.complementarity,
                                 tuning.MAX_RAISED_SIGMA));
    const double rho = sigma * now.mu;

    deflect(lp, ALPHA, rho, pow(primal * dual, tuning.SECOND_ORDER_POWER));
    StepLengths d = {};
    const int buffer = corrected_direction(lp, rho, d);
    if (alpha.ascent > 0 && d.ascent < tuning.XI * alpha.ascent)
        d = interpolate(lp, ALPHA, buffer,
                        (1 - tuning.XI) * alpha.ascent / (alpha.ascent - d.ascent));

    const bool is_long = fmin(d.primal, d.dual) > tuning.SHORT_STEP;
    const double least = is_long ? tuning.MIN_FRACTION : tuning.SHORT_STEP_FRACTION;
    const double fraction = fmin(fmax(1 - sigma, least), tuning.MAX_FRACTION);
    take_step(lp, buffer, fmin(fraction * d.primal, 1.0), fmin(fraction * d.dual, 1.0));
}

// The part of `examine` that needs no vectors. The events are distinct bits, so they add up.
__device__ inline void record_events(
    const Constants& tuning, Measures now, bool enlarged, Progress& progress) {
    progress.iterations += 1;
    progress.events = 0;
    if (enlarged) progress.least_mu = infinity();
    if (enlarged && now.objective < now.dual_objective) {
        progress.unbounded_signs += 1;
        if (progress.unbounded_signs >= tuning.UNBOUNDED_SIGNS)
            progress.events += tuning.MAYBE_UNBOUNDED;
    }
    const bool finite = fabs(now.objective + now.dual_objective + now.mu) < infinity();
    if (!(now.x_norm < tuning.MAX_VARIABLE && finite)) {
        progress.events = tuning.STALLED;
        return;
    }
    const double size = 1 + fabs(now.objective + progress.offset);
    const double gap = fmax(now.complementarity, fabs(now.objective - now.dual_objective)) / size;
    const double error = fmax(gap, now.residual / tuning.PROMISED_FEASIBILITY);
    progress.objective = now.objective;
    progress.dual_objective = now.dual_objective;
    progress.gap = gap;
    progress.mu = now.mu;
    progress.x_norm = now.x_norm;
    progress.complementarity = now.complementarity / size;
    progress.stalled_iterations += 1;
    if (error < tuning.IMPROVEMENT * progress.best_error) progress.stalled_iterations = 0;
    const bool open = now.complementarity > progress.tol * size;
    if (open && now.mu < tuning.IMPROVEMENT * progress.least_mu) {
        progress.stalled_iterations = 0;
        progress.least_mu = now.mu;
    }
    progress.best_error = fmin(progress.best_error, error);
    if (error <= progress.tol) progress.events += tuning.MAYBE_OPTIMAL;
    if (now.farkas_margin > tuning.FARKAS_MARGIN) progress.events += tuning.MAYBE_INFEASIBLE;
    if (progress.stalled_iterations > tuning.MAX_STALLED_ITERATIONS || !(now.mu > tuning.MIN_MU))
        progress.events += tuning.STALLED;
}

// Measures the new point, counts it, and records its events.
__device__ inline void examine(const Lp& lp) {
    const Constants& tuning = *lp.constants;
    Measures now = measure(lp);
    const bool enlarged = now.big_m_use > tuning.BIG_M_TRIGGER;
    if (enlarged) {
        enlarge_bounds(lp, tuning.BIG_M_SHARE, tuning.BIG_M_GROWTH, lp.progress->big_m_ratio);
        now = measure(lp);
    }
    const double error = lp.progress->best_error;
    record(lp, [&](Progress& progress) { record_events(tuning, now, enlarged, progress); });
    if (lp.progress->best_error < error) store_best(lp);
}
