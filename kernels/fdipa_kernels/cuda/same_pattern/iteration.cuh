// The twin of fdipa_gpu/lp/ipm/iteration.py, which gives the reasons. A test holds the two to the same
// iterates. Every thread of the block has the same scalars, and so takes the same branches.
#pragma once

#include "backend.cuh"

constexpr int ALPHA = 0;

__device__ inline Reach descent(const Lp& lp) {
    const IterationRules& rules = lp.rules->iteration;
    const Progress& now = *lp.progress;
    const double accuracy = fmax(rules.ACCURACY * fmin(now.slackness, 1.0), rules.ROUNDING);
    for (;;) {
        factor(lp, accuracy, now.mu / (now.radius * now.radius));
        const Reach alpha = direction(lp, ALPHA);
        const double radius = fmin(now.radius, now.extent) / rules.NARROWING;
        if (!(alpha.miss > rules.BAD_MISS && radius > rules.LEAST_RADIUS * now.extent))
            return alpha;
        record(lp, [&](Progress& progress) { progress.radius = radius; });
    }
}

__device__ inline double length_of(Reach d) { return fmin(d.primal, 1.0) + fmin(d.dual, 1.0); }

// Solves for the deflected direction and its correctors, and returns the slot of the last kept.
__device__ inline int correct(const Lp& lp, double rho, Reach& d) {
    const IterationRules& rules = lp.rules->iteration;
    for (int slot = 2, tried = 0;; ++tried) {
        const Reach corrected = direction(lp, 3 - slot);
        if (tried && !(length_of(corrected) >= rules.WORTHWHILE * length_of(d))) {
            const Reach part = blend(lp, slot, 3 - slot, rules.PART);
            if (!(length_of(part) >= rules.WORTHWHILE * length_of(d))) return slot;
            d = part;
            return 3 - slot;
        }
        slot = 3 - slot;
        d = corrected;
        if (tried >= lp.progress->correctors || fmin(d.primal, d.dual) > rules.LONG_STEP) return slot;
        const double primal = fmin(rules.STRETCH * d.primal + rules.LEAP, 1.0);
        const double dual = fmin(rules.STRETCH * d.dual + rules.LEAP, 1.0);
        recentre(lp, slot, primal, dual, rules.LOW * rho, rules.HIGH * rho);
    }
}

__device__ inline void step(const Lp& lp) {
    const IterationRules& rules = lp.rules->iteration;
    const Reach alpha = descent(lp);
    const double primal = fmin(alpha.primal, 1.0), dual = fmin(alpha.dual, 1.0);
    const Progress& now = *lp.progress;
    const double shrink = fmin(mean_product(lp, ALPHA, primal, dual) / now.mu, 1.0);
    double sigma = (shrink * shrink) * (shrink * shrink);
    if (now.runaways && now.objective < now.dual_objective)
        sigma = fmax(sigma, fmin(rules.GAP_SHARE * now.gap / now.slackness, rules.MOST_HELD));
    const double rho = sigma * now.mu;

    deflect(lp, ALPHA, rho, pow(primal * dual, rules.ARC_POWER));
    Reach d = {};
    const int slot = correct(lp, rho, d);
    if (alpha.gain > 0 && d.gain < rules.XI * alpha.gain)
        d = blend(lp, ALPHA, slot, (1 - rules.XI) * alpha.gain / (alpha.gain - d.gain));

    const double least = fmin(d.primal, d.dual) > rules.FAIR_STEP ? rules.BOLD : rules.CAUTIOUS;
    const double share = fmin(fmax(1 - sigma, least), rules.BOLDEST);
    move(lp, slot, fmin(share * d.primal, 1.0), fmin(share * d.dual, 1.0));
}

// The part of `review` that needs no vectors. The events are distinct bits, so they add up.
__device__ inline void judge(
    const IterationRules& rules, Measures now, bool widened, Progress& progress) {
    progress.iterations += 1;
    progress.events = 0;
    if (widened) progress.least_mu = infinity();
    if (widened && now.objective < now.dual_objective) {
        progress.runaways += 1;
        if (progress.runaways >= rules.SUSPECT_RUNAWAYS) progress.events += rules.RUNAWAY;
    }
    const bool finite = fabs(now.objective + now.dual_objective + now.mu) < infinity();
    if (!(now.extent < rules.ENDLESS && finite)) {
        progress.events = rules.STALLED;
        return;
    }
    const double size = 1 + fabs(now.objective + progress.offset);
    const double gap = fmax(now.complementarity, fabs(now.objective - now.dual_objective)) / size;
    const double error = fmax(gap, now.residual / rules.PROMISED_FEASIBILITY);
    progress.objective = now.objective;
    progress.dual_objective = now.dual_objective;
    progress.gap = gap;
    progress.mu = now.mu;
    progress.extent = now.extent;
    progress.slackness = now.complementarity / size;
    progress.idle = error < rules.IMPROVEMENT * progress.error ? 0 : progress.idle + 1;
    const bool open = now.complementarity > progress.tol * size;
    if (open && now.mu < rules.IMPROVEMENT * progress.least_mu) {
        progress.idle = 0;
        progress.least_mu = now.mu;
    }
    progress.error = fmin(progress.error, error);
    if (error <= progress.tol) progress.events += rules.CANDIDATE;
    if (now.farkas > rules.FARKAS_REACH) progress.events += rules.FARKAS;
    if (progress.idle > rules.PATIENCE || !(now.mu > rules.LEAST_MU))
        progress.events += rules.STALLED;
}

// Measures the new point, counts it, and records what the host should look into.
__device__ inline void review(const Lp& lp) {
    const IterationRules& rules = lp.rules->iteration;
    Measures now = measure(lp);
    const bool crowded = now.crowding > rules.CROWDED;
    if (crowded) {
        widen(lp, rules.NEARLY_CROWDED, rules.GROWTH, lp.progress->spread);
        now = measure(lp);
    }
    const double error = lp.progress->error;
    record(lp, [&](Progress& progress) { judge(rules, now, crowded, progress); });
    if (lp.progress->error < error) keep(lp);
}
