// The twin of cpu/start.py, for one LP of a slab. The work space must hold zeros.
#pragma once

#include "newton.cuh"

// Leaves the least-squares estimates in X and Y, and c - A'*y in DUAL.
__device__ inline void estimate(const Lp& lp) {
    const StartRules& rules = lp.rules->start;
    LIVE_LOOP(j, lp) {
        lp[X][j] = fmin(fmax(lp[LOWER][j], 0.0), lp[UPPER][j]);
        lp[DUAL][j] = -lp[COST][j];
        lp[THETA][j] = 1.0;
    }
    double primal = 0.0, dual = 0.0;
    multiply(lp, BY_ROW, lp[X],
             [&](int i, double sum) { primal = fmax(primal, fabs(lp[SIDE][i] - sum)); });
    multiply(lp, BY_ROW, lp[DUAL], [&](int, double sum) { dual = fmax(dual, fabs(sum)); });
    primal = block_max(primal);
    dual = block_max(dual);
    const double smaller = primal && dual ? fmin(primal, dual) : primal + dual;
    BLOCK_LOOP(i, lp.m) lp[WEIGHT][i] = 1 / (rules.ESTIMATE * fmax(smaller, rules.LEAST_PUSH));
    factorise(lp);
    project(lp, lp[SIDE], lp[X], lp[DY]);
    project(lp, lp[PRIMAL], lp[DUAL], lp[Y]);
    BLOCK_LOOP(i, lp.m) lp[STEP][i] = lp[Y][i];
    LIVE_LOOP(j, lp) lp[DUAL][j] = -lp[DUAL][j];
}

struct Pushes {
    double x, z;
};

__device__ inline Pushes pushes(const Lp& lp) {
    const StartRules& rules = lp.rules->start;
    const double horizon = lp.progress->horizon;
    Pushes push = {rules.LEAST_PUSH, rules.LEAST_PUSH};
    double pull = 0.0, weight = 0.0;
    LIVE_LOOP(j, lp) {
        const double x = lp[X][j], z = lp[DUAL][j], upper = lp[UPPER][j];
        const double lower = lp[LOWER][j] >= -horizon ? lp[LOWER][j] : -infinity();
        push.x = fmax(push.x, rules.PRIMAL_OVERSHOOT * (lower - x));
        push.x = fmax(push.x, rules.LEAST_SHARE * fabs(x - fmax(lower, 0.0)));
        push.z = fmax(push.z, rules.LEAST_SHARE * fabs(lp[COST][j]));
        weight += fabs(z);
        if (upper <= horizon) pull += fmax(-z, 0.0) * (upper - lower);
        else if (lower > -infinity()) push.z = fmax(push.z, -rules.DUAL_OVERSHOOT * z);
    }
    pull = block_sum(pull);
    pull /= block_sum(weight) + rules.LEAST_PUSH;
    push.x = fmax(block_max(push.x), pull);
    push.z = block_max(push.z);
    double both = 0.0, sum_x = 0.0, sum_z = 0.0;
    LIVE_LOOP(j, lp) {
        const double size_x = fabs(lp[X][j] - fmax(lp[LOWER][j], 0.0)) + push.x;
        const double size_z = fabs(lp[DUAL][j]) + push.z;
        both += size_x * size_z;
        sum_x += size_x;
        sum_z += size_z;
    }
    both = block_sum(both);
    push.x += both / (2 * block_sum(sum_z));
    push.z += both / (2 * block_sum(sum_x));
    return push;
}

// Moves x inside its bounds, and returns the size of the first boxes.
__device__ inline double push_primal(const Lp& lp, double push) {
    const StartRules& rules = lp.rules->start;
    double size = 1.0;
    LIVE_LOOP(j, lp) {
        const Box box = box_of(lp, j);
        const double width = box.upper - box.lower;
        double x = lp[X][j];
        if (width < 2 * push) x = box.lower + width / 2;
        else if (box.lower >= -lp.progress->horizon || x < box.lower + push)
            x = fmax(x, box.lower) + push;
        lp[X][j] = x = width < infinity() ? fmin(x, box.upper - rules.MARGIN * width) : x;
        size = fmax(size, rules.BOX * fabs(x - box.origin));
    }
    return block_max(size);
}

__device__ inline void push_inside(const Lp& lp) {
    const StartRules& rules = lp.rules->start;
    const Pushes push = pushes(lp);
    const double size = push_primal(lp, push.x);
    double total = 0.0;
    LIVE_LOOP(j, lp) {
        const Box box = box_of(lp, j);
        const double reach = fmax(size, rules.LEAST_BOX * fabs(box.origin)), z = lp[DUAL][j];
        const bool near = box.upper <= lp.progress->horizon;
        lp[FLOOR][j] = fmax(box.lower, box.origin - reach);
        lp[CEILING][j] = near ? box.upper : fmin(box.upper, box.origin + reach);
        lp[P][j] = fmax(lp[X][j] - lp[FLOOR][j], rules.TINY);
        lp[Q][j] = fmax(lp[CEILING][j] - lp[X][j], rules.TINY);
        total += z > 0 ? z * lp[P][j] : -z * lp[Q][j];
    }
    const double mean = block_sum(total) / lp.progress->live_columns;
    const double mu = push.x * push.z + rules.CENTRING * mean;
    LIVE_LOOP(j, lp) {
        const double z = lp[DUAL][j], pad = mu / (z > 0 ? lp[Q][j] : lp[P][j]);
        lp[ZL][j] = fmax(z, 0.0) + pad;
        lp[ZU][j] = fmax(-z, 0.0) + pad;
    }
}
