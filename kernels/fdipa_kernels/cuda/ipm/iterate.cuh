// What cpu/ipm/iterate.py does to one row or column, for the kernels of one LP and of many alike.
#pragma once

#include "direction.cuh"

__device__ inline double origin_of(double lower, double infinite_bound) {
    return lower >= -infinite_bound ? lower : 0.0;
}

// A column's real and working bounds, and the point from which artificial ones are measured.
struct Box {
    double lower, upper, working_lower, working_upper, origin;
};

// A dual ray's objective, and what the artificial bounds would take from that.
struct RayObjective {
    double value, loss;

    __device__ void add(double aty, double low, double high, Box box) {
        double up = fmax(aty, 0.0), down = fmin(aty, 0.0);
        value -= up * high + down * low;
        loss += up * (box.working_upper - high) + down * (box.working_lower - low);
    }
};

// One thread's share of the measures of a point. It starts from zeros.
struct Totals {
    double objective, bound, real, products, residual, big_m_use, x_norm;
    RayObjective of_y, of_step;

    // On entry `primal` holds the row of A*x, and `magnitude` the sizes of its terms.
    __device__ void add_row(
        double b, double scale, double y, double step, double& primal, double& magnitude) {
        double left = b - primal, size = scale + magnitude;
        primal = left;
        magnitude = size;
        residual = Max::of(residual, fabs(left) / size);
        bound += b * y;
        of_y.value += b * y;
        of_step.value += b * step;
    }

    // On entry `dual` holds the column of A'*y.
    __device__ void add_column(double c, double x, Pairs at, Box box, double& dual, double& aty) {
        double now = dual, change = now - aty;
        aty = now;
        dual = c - now - at.zl + at.zu;
        double below = at.p * at.zl, above = at.q * at.zu;
        objective += c * x;
        products += below + above;
        x_norm = Max::of(x_norm, fabs(x));
        // The multiplier of an artificial bound is a dual infeasibility: it counts at the origin.
        double low = box.origin, high = box.origin;
        if (box.working_lower == box.lower) {
            low = box.working_lower;
            real += below;
        } else {
            big_m_use = fmax(big_m_use, (x - box.origin) / (box.working_lower - box.origin));
        }
        if (box.working_upper == box.upper) {
            high = box.working_upper;
            real += above;
        } else {
            big_m_use = fmax(big_m_use, (x - box.origin) / (box.working_upper - box.origin));
        }
        bound += low * at.zl - high * at.zu;
        of_y.add(now, low, high, box);
        of_step.add(change, low, high, box);
    }
};

// Moves a column's artificial bounds outwards, to at least `min_big_m` from its origin.
__device__ inline void enlarge_bounds(
    Box box, double x, double share, double factor, double min_big_m,
    double& p, double& q, double& working_lower, double& working_upper) {
    double offset = x - box.origin;
    double above = box.working_upper - box.origin, below = box.origin - box.working_lower;
    above = fmax(offset > share * above ? factor * above : above, min_big_m);
    below = fmax(-offset > share * below ? factor * below : below, min_big_m);
    double high = fmax(fmin(box.origin + above, box.upper), box.working_upper);
    double low = fmin(fmax(box.origin - below, box.lower), box.working_lower);
    p += box.working_lower - low;
    q += high - box.working_upper;
    working_lower = low;
    working_upper = high;
}
