// One LP of a batch, as its block sees it. storage.py reads the enums and the structs of doubles.
#pragma once

#include "ipm/iterate.cuh"
#include "sums.cuh"

// The constants, under the names that they have in Python.
struct Constants {
    double SOLVE_ACCURACY, BEST_ACCURACY, SCALE_REDUCTION, MAX_SOLVE_ERROR, MIN_SCALE;
    double MIN_STEP_GROWTH, CORRECTOR_WEIGHT, LONG_STEP, TRIAL_FACTOR, TRIAL_INCREASE, BETA_MIN;
    double BETA_MAX, GAP_SHARE, MAX_RAISED_SIGMA, SECOND_ORDER_POWER, XI, SHORT_STEP, MIN_FRACTION;
    double SHORT_STEP_FRACTION, MAX_FRACTION, UNBOUNDED_SIGNS, MAYBE_UNBOUNDED, MAX_VARIABLE;
    double STALLED, PROMISED_FEASIBILITY, IMPROVEMENT, MAYBE_OPTIMAL, FARKAS_MARGIN;
    double MAYBE_INFEASIBLE, MAX_STALLED_ITERATIONS, MIN_MU, BIG_M_TRIGGER, BIG_M_SHARE;
    double BIG_M_GROWTH, ESTIMATE_ACCURACY, MIN_SHIFT, PRIMAL_OVERSHOOT, MIN_SHIFT_SHARE;
    double DUAL_OVERSHOOT, UPPER_MARGIN, FIRST_BIG_M, MIN_BIG_M, TINY, START_CENTRING, REDUCTION;
    double SHIFT, PIVOT_THRESHOLD, MAX_STEPS, BLOW_UP, MAX_ERROR_RATIO;
};

// The scalars that outlast a launch. Most are those of fdipa_gpu/lp/ipm/state.py.
struct Progress {
    double tol, offset, big_m_ratio, correctors, least_mu, stalled_iterations, x_norm, scale;
    double iterations, best_error, unbounded_signs, objective, dual_objective, mu, gap;
    double complementarity, infinite_bound, live_columns, events, cg_steps;
};

// An LP's data are its matrix entries and then these. Its work space is the vectors below, and
// then its factor. Each vector is contiguous, so that a pass over it is coalesced.
enum ColumnData { COST, LOWER, UPPER, COLUMN_DATA };
enum RowData { RHS, ROW_SCALE, ROW_DATA };
enum ColumnVector {
    X, BEST_X, P, Q, ZL, ZU, WORKING_LOWER, WORKING_UPPER, DUAL, ATY, THETA, TL, TU, SCRATCH,
    DX, DX_1, DX_2, DZL, DZL_1, DZL_2, DZU, DZU_1, DZU_2, COLUMN_VECTORS
};
enum RowVector {
    Y, BEST_Y, STEP, PRIMAL, MAGNITUDE, WEIGHT, RESIDUAL, CHANGE, SPLIT, SEARCH, PRODUCT,
    LEAST, INVERSE, DY, DY_1, DY_2, ROW_VECTORS
};

// A fixed column, or the slack of an equation, is not live: its entries and vectors stay zero.
#define LIVE_LOOP(j, lp) BLOCK_LOOP(j, (lp).n) if ((lp).live[j])

struct Lp {
    int m, n, nonzeros;
    Schedule schedule;
    const Constants* constants;
    const bool* live;
    const double* matrix;
    double* work;
    Progress* progress;  // in shared memory, and written by thread 0 between barriers

    __device__ const double* operator[](ColumnData k) const { return matrix + nonzeros + k * n; }
    __device__ const double* operator[](RowData k) const { return (*this)[COLUMN_DATA] + k * m; }
    __device__ double* operator[](ColumnVector k) const { return work + k * n; }
    __device__ double* operator[](RowVector k) const { return (*this)[COLUMN_VECTORS] + k * m; }
    __device__ double* factor() const { return (*this)[ROW_VECTORS]; }
};

struct Direction {
    double *dx, *dy, *dzl, *dzu;

    __device__ Change operator[](int j) const { return {dx[j], dzl[j], dzu[j]}; }
};

__device__ inline Direction in_buffer(const Lp& lp, int buffer) {
    const int skip = buffer * lp.n;
    return {lp[DX] + skip, lp[DY] + buffer * lp.m, lp[DZL] + skip, lp[DZU] + skip};
}

__device__ inline Pairs pairs_of(const Lp& lp, int j) {
    return {lp[P][j], lp[Q][j], lp[ZL][j], lp[ZU][j]};
}

__device__ inline Box box_of(const Lp& lp, int j) {
    const double lower = lp[LOWER][j], origin = origin_of(lower, lp.progress->infinite_bound);
    return {lower, lp[UPPER][j], lp[WORKING_LOWER][j], lp[WORKING_UPPER][j], origin};
}

// Changes the progress, once every thread has read what it needs.
template <class Edit>
__device__ inline void record(const Lp& lp, Edit edit) {
    __syncthreads();
    if (threadIdx.x == 0) edit(*lp.progress);
    __syncthreads();
}

// Calls finish(i, row i of A*v), or with BY_COLUMN finish(j, column j of A'*v).
template <class Finish>
__device__ inline void multiply(const Lp& lp, Whole by, const double* v, Finish finish) {
    __syncthreads();
    lp.schedule.dots(lp.schedule.stages[by], lp.matrix, v, finish);
}
