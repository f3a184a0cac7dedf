// The Newton systems of one LP: cpu/projection.py and cpu/pcg.py, with a complete factor.
// Long functions with several callers stay out of line, which saves registers and compile time.
#pragma once

#include "lp.cuh"

// Assembles A*Theta*A' and factors it, level by level. INVERSE gets the inverted diagonal.
__device__ __noinline__ void factorise(const Lp& lp) {
    const Schedule& plan = lp.schedule;
    const CholeskyRules& rules = lp.rules->cholesky;
    const double* a = lp.matrix;
    double* L = lp.factor();
    auto is_pivot = [&](int e) { return e == 0 || plan.pivot_of[e - 1] != plan.pivot_of[e]; };
    auto weighted = [&](int e, int f) { return lp[THETA][plan.column_of[e]] * a[e] * a[f]; };
    __syncthreads();
    plan.run(plan.stages[ASSEMBLY], weighted, [&](int e, double sum) {
        L[e] = is_pivot(e) ? sum + rules.SHIFT * sum : sum;
        if (is_pivot(e)) lp[LEAST][plan.pivot_of[e]] = rules.PIVOT_THRESHOLD * sum;
    });
    for (int level = 0; level < plan.levels; ++level) {
        const Stage stage = plan.at(level, ELIMINATION);
        plan.dots(stage, L, L, [&](int e, double sum) {
            const double left = L[e] -= sum;
            const int i = plan.pivot_of[e];
            if (is_pivot(e)) lp[INVERSE][i] = left > lp[LEAST][i] ? 1 / sqrt(left) : 0.0;
        });
        BLOCK_LOOP(k, stage.count) {
            L[stage.target + k] *= lp[INVERSE][plan.pivot_of[stage.target + k]];
        }
        __syncthreads();
    }
}

// Applies the inverse of the factor to v, or with BACKWARD that of its transpose.
__device__ inline void substitute(const Lp& lp, Levelled way, double* v) {
    const Schedule& plan = lp.schedule;
    __syncthreads();
    for (int k = 0; k < plan.levels; ++k) {
        const Stage stage = plan.at(way == FORWARD ? k : plan.levels - 1 - k, way);
        plan.dots(stage, lp.factor(), v,
                  [&](int i, double sum) { v[i] = (v[i] - sum) * lp[INVERSE][i]; });
    }
}

// The worst row's miss, after a step of this length along IMAGE if there is one.
__device__ inline double worst_miss(const Lp& lp, double length = 0.0) {
    double miss = 0.0;
    BLOCK_LOOP(i, lp.m) {
        const double left = length ? lp[LEFT][i] - length * lp[IMAGE][i] : lp[LEFT][i];
        miss = Max::of(miss, fabs(left) * lp[WEIGHT][i]);
    }
    return block_max(miss);
}

// Sets IMAGE to A*Theta*A' times SEARCH, and returns their product, summed as squares.
__device__ inline double curvature(const Lp& lp) {
    double total = 0.0;
    multiply(lp, BY_COLUMN, lp[SEARCH], [&](int j, double sum) {
        lp[SCRATCH][j] = lp[THETA][j] * sum;
        total += lp[SCRATCH][j] * sum;
    });
    multiply(lp, BY_ROW, lp[SCRATCH], [&](int i, double sum) { lp[IMAGE][i] = sum; });
    return block_sum(total);
}

// A round of split PCG, from LEFT into CHANGE. `first` is the miss that it starts from.
__device__ inline void refine(const Lp& lp, double first) {
    const ProjectionRules& rules = lp.rules->projection;
    double energy = 1.0, length = -1.0, miss = first;
    int steps = 0;
    BLOCK_LOOP(i, lp.m) {
        lp[IMAGE][i] = lp[LEFT][i];
        lp[SPLIT][i] = lp[CHANGE][i] = lp[SEARCH][i] = 0.0;
    }
    while (steps < rules.MAX_STEPS && miss > 1) {
        ++steps;
        substitute(lp, FORWARD, lp[IMAGE]);
        double squares = 0.0;
        BLOCK_LOOP(i, lp.m) {
            const double split = lp[SPLIT][i] -= length * lp[IMAGE][i];
            lp[IMAGE][i] = split;
            squares += split * split;
        }
        squares = block_sum(squares);
        substitute(lp, BACKWARD, lp[IMAGE]);
        BLOCK_LOOP(i, lp.m) lp[SEARCH][i] = lp[IMAGE][i] + squares / energy * lp[SEARCH][i];
        energy = squares;
        length = energy / curvature(lp);
        const double after = worst_miss(lp, length);
        if (!(0 < length && length < infinity() && after < rules.BLOW_UP * miss)) break;
        BLOCK_LOOP(i, lp.m) {
            lp[CHANGE][i] += length * lp[SEARCH][i];
            lp[LEFT][i] -= length * lp[IMAGE][i];
        }
        miss = after;
    }
    if (!(miss < first)) {  // on dependent rows, CG can diverge from noise
        BLOCK_LOOP(i, lp.m) lp[CHANGE][i] = 0.0;
    }
    record(lp, [&](Progress& progress) { progress.cg_steps += steps; });
}

// Adds Theta*A'*dy to dx, with dy such that A*dx = r. Returns the miss, in units of 1/WEIGHT.
__device__ __noinline__ double project(const Lp& lp, const double* r, double* dx, double* dy) {
    multiply(lp, BY_ROW, dx, [&](int i, double sum) {
        lp[CHANGE][i] = r[i] - sum;
        dy[i] = 0.0;
    });
    substitute(lp, FORWARD, lp[CHANGE]);
    substitute(lp, BACKWARD, lp[CHANGE]);
    for (double previous = infinity();;) {
        BLOCK_LOOP(i, lp.m) dy[i] += lp[CHANGE][i];
        multiply(lp, BY_COLUMN, lp[CHANGE], [&](int j, double sum) {
            if (lp.live[j]) dx[j] += lp[THETA][j] * sum;
        });
        multiply(lp, BY_ROW, dx, [&](int i, double sum) { lp[LEFT][i] = r[i] - sum; });
        const double miss = worst_miss(lp);
        if (miss <= 1 || !(miss < lp.rules->projection.WORTHWHILE * previous)) return miss;
        refine(lp, previous = miss);
    }
}
