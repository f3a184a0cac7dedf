// One LP of a slab, as its block sees it. slab.py reads the enums and the structs of doubles.
#pragma once

#include "ipm/iterate.cuh"
#include "sums.cuh"

// The constants, under the names that they have in Python.
struct IterationRules {
    double XI, ARC_POWER, GAP_SHARE, MOST_HELD, ACCURACY, ROUNDING, BAD_MISS, NARROWING;
    double LEAST_RADIUS, LONG_STEP, STRETCH, LEAP, LOW, HIGH, WORTHWHILE, PART;
    double FAIR_STEP, CAUTIOUS, BOLD, BOLDEST;
    double CROWDED, NEARLY_CROWDED, GROWTH, SUSPECT_RUNAWAYS, ENDLESS, FARKAS_REACH;
    double IMPROVEMENT, PATIENCE, LEAST_MU, PROMISED_FEASIBILITY;
    double CANDIDATE, FARKAS, RUNAWAY, STALLED;
};
struct StartRules {
    double PRIMAL_OVERSHOOT, DUAL_OVERSHOOT, LEAST_SHARE, LEAST_PUSH, ESTIMATE;
    double BOX, LEAST_BOX, MARGIN, CENTRING, TINY;
};
struct ProjectionRules {
    double REDUCTION, MAX_STEPS, BLOW_UP, WORTHWHILE;
};
struct CholeskyRules {
    double PIVOT_THRESHOLD, SHIFT;
};
struct Rules {
    IterationRules iteration;
    StartRules start;
    ProjectionRules projection;
    CholeskyRules cholesky;
};

// The scalars that outlast a launch. Most are those of fdipa_gpu/lp/ipm/state.py.
struct Progress {
    double tol, offset, spread, error, least_mu, iterations, correctors, idle, runaways;
    double objective, dual_objective, gap, mu, extent, radius, slackness;
    double horizon, live_columns, events, cg_steps;
};

// An LP's data are its matrix entries and then these. Its work space is the vectors below, and
// then its factor. Each vector is contiguous, so that a pass over it is coalesced.
enum ColumnData { COST, LOWER, UPPER, COLUMN_DATA };
enum RowData { SIDE, ROW_SCALE, ROW_DATA };
enum ColumnVector {
    X, BEST_X, P, Q, ZL, ZU, FLOOR, CEILING, DUAL, LIFTED, THETA, TL, TU, SCRATCH,
    DX, DX_1, DX_2, DZL, DZL_1, DZL_2, DZU, DZU_1, DZU_2, COLUMN_VECTORS
};
enum RowVector {
    Y, BEST_Y, STEP, PRIMAL, TERMS, WEIGHT, LEFT, CHANGE, SPLIT, SEARCH, IMAGE, LEAST, INVERSE,
    DY, DY_1, DY_2, ROW_VECTORS
};

// A fixed column, or the slack of an equation, is not live: its entries and vectors stay zero.
#define LIVE_LOOP(j, lp) BLOCK_LOOP(j, (lp).n) if ((lp).live[j])

struct Lp {
    int m, n, nonzeros;
    Schedule schedule;
    const Rules* rules;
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

__device__ inline Direction in_slot(const Lp& lp, int slot) {
    const int skip = slot * lp.n;
    return {lp[DX] + skip, lp[DY] + slot * lp.m, lp[DZL] + skip, lp[DZU] + skip};
}

__device__ inline Pairs pairs_of(const Lp& lp, int j) {
    return {lp[P][j], lp[Q][j], lp[ZL][j], lp[ZU][j]};
}

__device__ inline Box box_of(const Lp& lp, int j) {
    const double lower = lp[LOWER][j], origin = origin_of(lower, lp.progress->horizon);
    return {lower, lp[UPPER][j], lp[FLOOR][j], lp[CEILING][j], origin};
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
