// What cpu/ipm/direction.py does to one column, for the kernels of one LP and of many alike.
#pragma once

#include "common.cuh"

// A column's distances from its working bounds, and their multipliers.
struct Pairs {
    double p, q, zl, zu;
};

// A column's part of a direction.
struct Change {
    double dx, dzl, dzu;
};

// One number for each of a column's working bounds.
struct BoundPair {
    double below, above;
};

// One thread's share of a ratio test. `primal` and `dual` are the inverses of the longest steps.
struct RatioTest {
    double ascent, primal, dual;

    __device__ void add(Pairs at, Change d) {
        primal = Max::of(primal, fabs(d.dx) / (d.dx < 0 ? at.p : at.q));
        dual = Max::of(dual, Max::of(-d.dzl / at.zl, -d.dzu / at.zu));
        ascent -= at.p * d.dzl + at.q * d.dzu;
    }
};

// Returns theta, and sets the affine-scaling right-hand side.
__device__ inline double set_theta(Pairs at, double regularisation, double& tl, double& tu) {
    tl = -at.p * at.zl;
    tu = -at.q * at.zu;
    return 1 / (at.zl / at.p + at.zu / at.q + regularisation);
}

__device__ inline double particular(double p, double q, double s, double theta, BoundPair rhs) {
    return theta * (rhs.below / p - rhs.above / q - s);
}

__device__ inline Change recover_dz(Pairs at, BoundPair rhs, double dx, double& dzl, double& dzu) {
    Change d = {dx, (rhs.below - at.zl * dx) / at.p, (rhs.above + at.zu * dx) / at.q};
    dzl = d.dzl;
    dzu = d.dzu;
    return d;
}

__device__ inline double mix(double base, double share, double& entry) {
    return entry = base + share * (entry - base);
}

// The complementary products after steps tx and tz.
__device__ inline BoundPair products(Pairs at, Change d, double tx, double tz) {
    return {(at.p + tx * d.dx) * (at.zl + tz * d.dzl), (at.q - tx * d.dx) * (at.zu + tz * d.dzu)};
}

__device__ inline void deflect(Change d, double rho, double weight, double& tl, double& tu) {
    tl += rho - weight * d.dx * d.dzl;
    tu += rho + weight * d.dx * d.dzu;
}

__device__ inline void correct_centrality(
    BoundPair after, double low, double high, double& tl, double& tu) {
    tl += fmax(fmin(fmax(after.below, low), high) - after.below, -high);
    tu += fmax(fmin(fmax(after.above, low), high) - after.above, -high);
}

__device__ inline void move_primal(
    double change, double working_lower, double working_upper, double& x, double& p, double& q) {
    double moved = x + change, below = p + change, above = q - change;
    // x and its distances round apart. Near a bound the distance has more correct digits.
    double near = below < above ? working_lower + below : working_upper - above;
    x = fmin(below, above) <= 2 * fabs(moved) ? near : moved;
    p = below;
    q = above;
}
