// What cpu/iterate.py does to one row or column, for the kernels of one LP and of many alike.
#pragma once

#include "direction.cuh"

__device__ inline double origin_of(double lower, double horizon) {
    return lower >= -horizon ? lower : 0.0;
}

// A column's real bounds, its walls, and the point from which artificial walls are measured.
struct Box {
    double lower, upper, floor, ceiling, origin;
};

// A ray's gain, and what the artificial walls would take from that.
struct Price {
    double gain, loss;

    __device__ void add(double lifted, double low, double high, Box box) {
        double up = fmax(lifted, 0.0), down = fmin(lifted, 0.0);
        gain -= up * high + down * low;
        loss += up * (box.ceiling - high) + down * (box.floor - low);
    }
};

// One thread's share of the measures of a point. It starts from zeros.
struct Tally {
    double objective, bound, real, products, residual, crowding, extent;
    Price whole, last;

    // On entry `primal` holds the row of A*x, and `terms` the sizes of its terms.
    __device__ void add_row(
        double b, double scale, double y, double step, double& primal, double& terms) {
        double left = b - primal, size = scale + terms;
        primal = left;
        terms = size;
        residual = Max::of(residual, fabs(left) / size);
        bound += b * y;
        whole.gain += b * y;
        last.gain += b * step;
    }

    // On entry `dual` holds the column of A'*y.
    __device__ void add_column(
        double c, double x, Pairs at, Box box, double& dual, double& lifted) {
        double now = dual, change = now - lifted;
        lifted = now;
        dual = c - now - at.zl + at.zu;
        double below = at.p * at.zl, above = at.q * at.zu;
        objective += c * x;
        products += below + above;
        extent = Max::of(extent, fabs(x));
        // A multiplier of an artificial wall is priced at the origin: it is a dual infeasibility.
        double low = box.origin, high = box.origin;
        if (box.floor == box.lower) {
            low = box.floor;
            real += below;
        } else {
            crowding = fmax(crowding, (x - box.origin) / (box.floor - box.origin));
        }
        if (box.ceiling == box.upper) {
            high = box.ceiling;
            real += above;
        } else {
            crowding = fmax(crowding, (x - box.origin) / (box.ceiling - box.origin));
        }
        bound += low * at.zl - high * at.zu;
        whole.add(now, low, high, box);
        last.add(change, low, high, box);
    }
};

// Moves a column's artificial walls outwards, to at least `least` from its origin.
__device__ inline void widen(Box box, double x, double share, double factor, double least,
                             double& p, double& q, double& floor, double& ceiling) {
    double offset = x - box.origin;
    double above = box.ceiling - box.origin, below = box.origin - box.floor;
    above = fmax(offset > share * above ? factor * above : above, least);
    below = fmax(-offset > share * below ? factor * below : below, least);
    double high = fmax(fmin(box.origin + above, box.upper), box.ceiling);
    double low = fmin(fmax(box.origin - below, box.lower), box.floor);
    p += box.floor - low;
    q += high - box.ceiling;
    floor = low;
    ceiling = high;
}
