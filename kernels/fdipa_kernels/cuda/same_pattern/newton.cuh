// The Newton systems of one LP: cpu/kkt/refined_solve.py and pcg.py, with a complete factor.
// Long functions with several callers stay out of line, which saves registers and compile time.
#pragma once

#include "lp.cuh"

// Assembles A*Theta*A' and factors it, level by level. INVERSE gets the inverted diagonal.
__device__ __noinline__ void factorise(const Lp& lp) {
    const Schedule& sums = lp.schedule;
    const Constants& tuning = *lp.constants;
    const double* a = lp.matrix;
    double* L = lp.factor();
    auto is_pivot = [&](int e) { return e == 0 || sums.pivot_of[e - 1] != sums.pivot_of[e]; };
    auto weighted = [&](int e, int f) { return lp[THETA][sums.column_of[e]] * a[e] * a[f]; };
    __syncthreads();
    sums.run(sums.stages[ASSEMBLY], weighted, [&](int e, double sum) {
        L[e] = is_pivot(e) ? sum + tuning.SHIFT * sum : sum;
        if (is_pivot(e)) lp[LEAST][sums.pivot_of[e]] = tuning.PIVOT_THRESHOLD * sum;
    });
    for (int level = 0; level < sums.levels; ++level) {
        const Stage stage = sums.at(level, ELIMINATION);
        sums.dots(stage, L, L, [&](int e, double sum) {
            const double left = L[e] -= sum;
            const int i = sums.pivot_of[e];
            if (is_pivot(e)) lp[INVERSE][i] = left > lp[LEAST][i] ? 1 / sqrt(left) : 0.0;
        });
        BLOCK_LOOP(k, stage.count) {
            L[stage.target + k] *= lp[INVERSE][sums.pivot_of[stage.target + k]];
        }
        __syncthreads();
    }
}

// Applies the inverse of the factor to v, or with BACKWARD that of its transpose.
__device__ inline void substitute(const Lp& lp, Levelled way, double* v) {
    const Schedule& sums = lp.schedule;
    __syncthreads();
    for (int k = 0; k < sums.levels; ++k) {
        const Stage stage = sums.at(way == FORWARD ? k : sums.levels - 1 - k, way);
        sums.dots(stage, lp.factor(), v,
                  [&](int i, double sum) { v[i] = (v[i] - sum) * lp[INVERSE][i]; });
    }
}

// The worst row's error, after a step of this length along PRODUCT if there is one.
__device__ inline double weighted_norm(const Lp& lp, double length = 0.0) {
    double error = 0.0;
    BLOCK_LOOP(i, lp.m) {
        const double left = length ? lp[RESIDUAL][i] - length * lp[PRODUCT][i] : lp[RESIDUAL][i];
        error = Max::of(error, fabs(left) * lp[WEIGHT][i]);
    }
    return block_max(error);
}

// Sets PRODUCT to A*Theta*A' times SEARCH, and returns their product, summed as squares.
__device__ inline double curvature(const Lp& lp) {
    double total = 0.0;
    multiply(lp, BY_COLUMN, lp[SEARCH], [&](int j, double sum) {
        lp[SCRATCH][j] = lp[THETA][j] * sum;
        total += lp[SCRATCH][j] * sum;
    });
    multiply(lp, BY_ROW, lp[SCRATCH], [&](int i, double sum) { lp[PRODUCT][i] = sum; });
    return block_sum(total);
}

// A round of split PCG, from RESIDUAL into CHANGE. `first` is the error that it starts from.
__device__ inline void refine(const Lp& lp, double first) {
    const Constants& tuning = *lp.constants;
    double rho = 1.0, length = -1.0, error = first;
    int steps = 0;
    BLOCK_LOOP(i, lp.m) {
        lp[PRODUCT][i] = lp[RESIDUAL][i];
        lp[SPLIT][i] = lp[CHANGE][i] = lp[SEARCH][i] = 0.0;
    }
    while (steps < tuning.MAX_STEPS && error > 1) {
        ++steps;
        substitute(lp, FORWARD, lp[PRODUCT]);
        double squares = 0.0;
        BLOCK_LOOP(i, lp.m) {
            const double split = lp[SPLIT][i] -= length * lp[PRODUCT][i];
            lp[PRODUCT][i] = split;
            squares += split * split;
        }
        squares = block_sum(squares);
        substitute(lp, BACKWARD, lp[PRODUCT]);
        BLOCK_LOOP(i, lp.m) lp[SEARCH][i] = lp[PRODUCT][i] + squares / rho * lp[SEARCH][i];
        rho = squares;
        length = rho / curvature(lp);
        const double after = weighted_norm(lp, length);
        if (!(0 < length && length < infinity() && after < tuning.BLOW_UP * error)) break;
        BLOCK_LOOP(i, lp.m) {
            lp[CHANGE][i] += length * lp[SEARCH][i];
            lp[RESIDUAL][i] -= length * lp[PRODUCT][i];
        }
        error = after;
    }
    if (!(error < first)) {  // on dependent rows, CG can diverge from noise
        BLOCK_LOOP(i, lp.m) lp[CHANGE][i] = 0.0;
    }
    record(lp, [&](Progress& progress) { progress.cg_steps += steps; });
}

// Adds Theta*A'*dy to dx, with dy such that A*dx = r. Returns the error, in units of 1/WEIGHT.
__device__ __noinline__ double solve_newton(const Lp& lp, const double* r, double* dx, double* dy) {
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
        multiply(lp, BY_ROW, dx, [&](int i, double sum) { lp[RESIDUAL][i] = r[i] - sum; });
        const double error = weighted_norm(lp);
        if (error <= 1 || !(error < lp.constants->MAX_ERROR_RATIO * previous)) return error;
        refine(lp, previous = error);
    }
}
