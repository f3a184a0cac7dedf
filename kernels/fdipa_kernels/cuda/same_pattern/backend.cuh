// The calls of fdipa_gpu/backends/interface.py, for one LP of a batch. The whole block makes each
// call, and every thread gets the same scalars back.
#pragma once

#include "newton.cuh"

struct Measures {
    double objective, dual_objective, complementarity, mu;
    double residual, big_m_use, x_norm, farkas_margin;
};

struct StepLengths {
    double primal, dual, ascent, solve_error;
};

__device__ inline double farkas_margin(const Lp& lp, RayObjective ray) {
    const double value = block_sum(ray.value);
    return value / (block_sum(ray.loss) + lp.constants->TINY);
}

__device__ __noinline__ Measures measure(const Lp& lp) {
    multiply(lp, BY_ROW, lp[X], [&](int i, double sum) { lp[PRIMAL][i] = sum; });
    multiply(lp, BY_COLUMN, lp[Y], [&](int j, double sum) { lp[DUAL][j] = sum; });
    lp.schedule.run(lp.schedule.stages[BY_ROW],
                    [&](int e, int j) { return fabs(lp.matrix[e] * lp[X][j]); },
                    [&](int i, double sum) { lp[MAGNITUDE][i] = sum; });
    Totals totals = {};
    BLOCK_LOOP(i, lp.m) {
        totals.add_row(lp[RHS][i], lp[ROW_SCALE][i], lp[Y][i], lp[STEP][i], lp[PRIMAL][i],
                       lp[MAGNITUDE][i]);
    }
    LIVE_LOOP(j, lp) {
        totals.add_column(lp[COST][j], lp[X][j], pairs_of(lp, j), box_of(lp, j), lp[DUAL][j],
                          lp[ATY][j]);
    }
    const double of_y = farkas_margin(lp, totals.of_y), of_step = farkas_margin(lp, totals.of_step);
    return {block_sum(totals.objective), block_sum(totals.bound), block_sum(totals.real),
            block_sum(totals.products) / (2 * lp.progress->live_columns),
            block_max(totals.residual), block_max(totals.big_m_use), block_max(totals.x_norm),
            fmax(of_y, of_step)};
}

__device__ inline void store_best(const Lp& lp) {
    BLOCK_LOOP(j, lp.n) lp[BEST_X][j] = lp[X][j];
    BLOCK_LOOP(i, lp.m) lp[BEST_Y][i] = lp[Y][i];
}

__device__ inline void enlarge_bounds(
    const Lp& lp, double share, double factor, double big_m_ratio) {
    double farthest = 0.0;
    LIVE_LOOP(j, lp) farthest = fmax(farthest, fabs(lp[X][j] - box_of(lp, j).origin));
    const double min_big_m = big_m_ratio * block_max(farthest);
    LIVE_LOOP(j, lp) {
        enlarge_bounds(box_of(lp, j), lp[X][j], share, factor, min_big_m, lp[P][j], lp[Q][j],
                       lp[WORKING_LOWER][j], lp[WORKING_UPPER][j]);
    }
}

__device__ inline void factor(const Lp& lp, double accuracy, double regularisation) {
    LIVE_LOOP(j, lp)
        lp[THETA][j] = set_theta(pairs_of(lp, j), regularisation, lp[TL][j], lp[TU][j]);
    factorise(lp);
    double largest = 0.0;
    BLOCK_LOOP(i, lp.m) largest = fmax(largest, fabs(lp[PRIMAL][i]));
    const double allowed = lp.constants->REDUCTION * block_max(largest);
    BLOCK_LOOP(i, lp.m) lp[WEIGHT][i] = 1 / fmax(allowed, accuracy * lp[MAGNITUDE][i]);
}

// Ends a ratio test that has seen the columns.
__device__ inline StepLengths step_lengths(
    const Lp& lp, RatioTest test, const double* dy, double error) {
    const double tiny = lp.constants->TINY;
    BLOCK_LOOP(i, lp.m) test.ascent += lp[PRIMAL][i] * dy[i];
    return {1 / Max::of(block_max(test.primal), tiny), 1 / Max::of(block_max(test.dual), tiny),
            block_sum(test.ascent), error};
}

__device__ inline StepLengths direction(const Lp& lp, int buffer) {
    const Direction d = in_buffer(lp, buffer);
    LIVE_LOOP(j, lp) {
        d.dx[j] = particular(lp[P][j], lp[Q][j], lp[DUAL][j], lp[THETA][j], {lp[TL][j], lp[TU][j]});
    }
    const double error = solve_newton(lp, lp[PRIMAL], d.dx, d.dy);
    RatioTest test = {};
    LIVE_LOOP(j, lp) {
        const Pairs at = pairs_of(lp, j);
        test.add(at, recover_dz(at, {lp[TL][j], lp[TU][j]}, d.dx[j], d.dzl[j], d.dzu[j]));
    }
    return step_lengths(lp, test, d.dy, error);
}

__device__ inline double mean_product(const Lp& lp, int buffer, double primal, double dual) {
    double total = 0.0;
    LIVE_LOOP(j, lp) {
        const BoundPair after = products(pairs_of(lp, j), in_buffer(lp, buffer)[j], primal, dual);
        total += after.below + after.above;
    }
    return block_sum(total) / (2 * lp.progress->live_columns);
}

__device__ inline void deflect(const Lp& lp, int buffer, double rho, double weight) {
    LIVE_LOOP(j, lp) deflect(in_buffer(lp, buffer)[j], rho, weight, lp[TL][j], lp[TU][j]);
}

__device__ inline void correct_centrality(
    const Lp& lp, int buffer, double primal, double dual, double low, double high) {
    LIVE_LOOP(j, lp) {
        const BoundPair after = products(pairs_of(lp, j), in_buffer(lp, buffer)[j], primal, dual);
        correct_centrality(after, low, high, lp[TL][j], lp[TU][j]);
    }
}

__device__ inline StepLengths interpolate(const Lp& lp, int base, int buffer, double share) {
    const Direction from = in_buffer(lp, base), d = in_buffer(lp, buffer);
    RatioTest test = {};
    LIVE_LOOP(j, lp) {
        const Change mixed = {mix(from.dx[j], share, d.dx[j]), mix(from.dzl[j], share, d.dzl[j]),
                              mix(from.dzu[j], share, d.dzu[j])};
        test.add(pairs_of(lp, j), mixed);
    }
    BLOCK_LOOP(i, lp.m) mix(from.dy[i], share, d.dy[i]);
    return step_lengths(lp, test, d.dy, 0.0);
}

__device__ inline void take_step(const Lp& lp, int buffer, double primal, double dual) {
    const Direction d = in_buffer(lp, buffer);
    LIVE_LOOP(j, lp) {
        move_primal(primal * d.dx[j], lp[WORKING_LOWER][j], lp[WORKING_UPPER][j],
                    lp[X][j], lp[P][j], lp[Q][j]);
        lp[ZL][j] += dual * d.dzl[j];
        lp[ZU][j] += dual * d.dzu[j];
    }
    BLOCK_LOOP(i, lp.m) lp[Y][i] += lp[STEP][i] = dual * d.dy[i];
}
