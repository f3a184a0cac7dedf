// The twin of cpu/ipm/start.py, for one LP of a batch. The work space must hold zeros.
#pragma once

#include "newton.cuh"

// Leaves the least-squares estimates in X and Y, and c - A'*y in DUAL.
__device__ inline void estimate(const Lp& lp) {
    const Constants& tuning = *lp.constants;
    LIVE_LOOP(j, lp) {
        lp[X][j] = fmin(fmax(lp[LOWER][j], 0.0), lp[UPPER][j]);
        lp[DUAL][j] = -lp[COST][j];
        lp[THETA][j] = 1.0;
    }
    double primal = 0.0, dual = 0.0;
    multiply(lp, BY_ROW, lp[X],
             [&](int i, double sum) { primal = fmax(primal, fabs(lp[RHS][i] - sum)); });
    multiply(lp, BY_ROW, lp[DUAL], [&](int, double sum) { dual = fmax(dual, fabs(sum)); });
    primal = block_max(primal);
    dual = block_max(dual);
    const double smaller = primal && dual ? fmin(primal, dual) : primal + dual;
    BLOCK_LOOP(i, lp.m)
        lp[WEIGHT][i] = 1 / (tuning.ESTIMATE_ACCURACY * fmax(smaller, tuning.MIN_SHIFT));
    factorise(lp);
    solve_newton(lp, lp[RHS], lp[X], lp[DY]);
    solve_newton(lp, lp[PRIMAL], lp[DUAL], lp[Y]);
    BLOCK_LOOP(i, lp.m) lp[STEP][i] = lp[Y][i];
    LIVE_LOOP(j, lp) lp[DUAL][j] = -lp[DUAL][j];
}

struct Shifts {
    double x, z;
};

__device__ inline Shifts shifts(const Lp& lp) {
    const Constants& tuning = *lp.constants;
    const double infinite_bound = lp.progress->infinite_bound;
    Shifts shift = {tuning.MIN_SHIFT, tuning.MIN_SHIFT};
    double ranges = 0.0, weight = 0.0;
    LIVE_LOOP(j, lp) {
        const double x = lp[X][j], z = lp[DUAL][j], upper = lp[UPPER][j];
        const double lower = lp[LOWER][j] >= -infinite_bound ? lp[LOWER][j] : -infinity();
        shift.x = fmax(shift.x, tuning.PRIMAL_OVERSHOOT * (lower - x));
        shift.x = fmax(shift.x, tuning.MIN_SHIFT_SHARE * fabs(x - fmax(lower, 0.0)));
        shift.z = fmax(shift.z, tuning.MIN_SHIFT_SHARE * fabs(lp[COST][j]));
        weight += fabs(z);
        if (upper <= infinite_bound) ranges += fmax(-z, 0.0) * (upper - lower);
        else if (lower > -infinity()) shift.z = fmax(shift.z, -tuning.DUAL_OVERSHOOT * z);
    }
    ranges = block_sum(ranges);
    ranges /= block_sum(weight) + tuning.MIN_SHIFT;
    shift.x = fmax(block_max(shift.x), ranges);
    shift.z = block_max(shift.z);
    double products = 0.0, sum_x = 0.0, sum_z = 0.0;
    LIVE_LOOP(j, lp) {
        const double size_x = fabs(lp[X][j] - fmax(lp[LOWER][j], 0.0)) + shift.x;
        const double size_z = fabs(lp[DUAL][j]) + shift.z;
        products += size_x * size_z;
        sum_x += size_x;
        sum_z += size_z;
    }
    products = block_sum(products);
    shift.x += products / (2 * block_sum(sum_z));
    shift.z += products / (2 * block_sum(sum_x));
    return shift;
}

// Moves x inside its bounds, and returns the first big M.
__device__ inline double shift_primal(const Lp& lp, double shift) {
    const Constants& tuning = *lp.constants;
    double size = 1.0;
    LIVE_LOOP(j, lp) {
        const Box box = box_of(lp, j);
        const double width = box.upper - box.lower;
        double x = lp[X][j];
        if (width < 2 * shift) x = box.lower + width / 2;
        else if (box.lower >= -lp.progress->infinite_bound || x < box.lower + shift)
            x = fmax(x, box.lower) + shift;
        lp[X][j] = x = width < infinity() ? fmin(x, box.upper - tuning.UPPER_MARGIN * width) : x;
        size = fmax(size, tuning.FIRST_BIG_M * fabs(x - box.origin));
    }
    return block_max(size);
}

__device__ inline void shift_inside(const Lp& lp) {
    const Constants& tuning = *lp.constants;
    const Shifts shift = shifts(lp);
    const double size = shift_primal(lp, shift.x);
    double total = 0.0;
    LIVE_LOOP(j, lp) {
        const Box box = box_of(lp, j);
        const double distance = fmax(size, tuning.MIN_BIG_M * fabs(box.origin)), z = lp[DUAL][j];
        const bool near = box.upper <= lp.progress->infinite_bound;
        lp[WORKING_LOWER][j] = fmax(box.lower, box.origin - distance);
        lp[WORKING_UPPER][j] = near ? box.upper : fmin(box.upper, box.origin + distance);
        lp[P][j] = fmax(lp[X][j] - lp[WORKING_LOWER][j], tuning.TINY);
        lp[Q][j] = fmax(lp[WORKING_UPPER][j] - lp[X][j], tuning.TINY);
        total += z > 0 ? z * lp[P][j] : -z * lp[Q][j];
    }
    const double mean = block_sum(total) / lp.progress->live_columns;
    const double mu = shift.x * shift.z + tuning.START_CENTRING * mean;
    LIVE_LOOP(j, lp) {
        const double z = lp[DUAL][j], pad = mu / (z > 0 ? lp[Q][j] : lp[P][j]);
        lp[ZL][j] = fmax(z, 0.0) + pad;
        lp[ZU][j] = fmax(-z, 0.0) + pad;
    }
}
