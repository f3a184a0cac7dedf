// The twins of cpu/ipm/direction.py, which defines the symbols. There are m rows and n columns.
#include "direction.cuh"
#include "reductions.cuh"

__device__ inline void finish(RatioTest test, double* parts) {
    contribute<Sum>(parts, 0, test.ascent);
    contribute<Max>(parts, 1, test.primal);
    contribute<Max>(parts, 2, test.dual);
}

extern "C" __global__ void direction_particular(
    int n, const double* p, const double* q, const double* s, const double* theta,
    const double* tl, const double* tu, double* dx) {
    GRID_LOOP(j, n) dx[j] = particular(p[j], q[j], s[j], theta[j], {tl[j], tu[j]});
}

// `recover_dz`, fused with the ratio test.
extern "C" __global__ void direction_recover_dz(
    int m, int n, const double* p, const double* q, const double* zl, const double* zu,
    const double* residual, const double* tl, const double* tu,
    const double* dx, const double* dy, double* dzl, double* dzu, double* parts) {
    RatioTest test = {0.0, 0.0, 0.0};
    GRID_LOOP(j, n) {
        Pairs at = {p[j], q[j], zl[j], zu[j]};
        test.add(at, recover_dz(at, {tl[j], tu[j]}, dx[j], dzl[j], dzu[j]));
    }
    GRID_LOOP(i, m) test.ascent += residual[i] * dy[i];
    finish(test, parts);
}

// `mix` on all four vectors of a direction, fused with the ratio test.
extern "C" __global__ void direction_interpolate(
    int m, int n, double share,
    const double* p, const double* q, const double* zl, const double* zu, const double* residual,
    const double* base_dx, const double* base_dy, const double* base_dzl, const double* base_dzu,
    double* dx, double* dy, double* dzl, double* dzu, double* parts) {
    RatioTest test = {0.0, 0.0, 0.0};
    GRID_LOOP(j, n) {
        Change d = {mix(base_dx[j], share, dx[j]), mix(base_dzl[j], share, dzl[j]),
                    mix(base_dzu[j], share, dzu[j])};
        test.add({p[j], q[j], zl[j], zu[j]}, d);
    }
    GRID_LOOP(i, m) test.ascent += residual[i] * mix(base_dy[i], share, dy[i]);
    finish(test, parts);
}

// The sum of the complementary products after steps tx and tz.
extern "C" __global__ void direction_products(
    int n, double tx, double tz,
    const double* p, const double* q, const double* zl, const double* zu,
    const double* dx, const double* dzl, const double* dzu, double* parts) {
    double total = 0.0;
    GRID_LOOP(j, n) {
        BoundPair after = products({p[j], q[j], zl[j], zu[j]}, {dx[j], dzl[j], dzu[j]}, tx, tz);
        total += after.below + after.above;
    }
    contribute<Sum>(parts, 0, total);
}

extern "C" __global__ void direction_deflect(
    int n, double rho, double weight, const double* dx, const double* dzl, const double* dzu,
    double* tl, double* tu) {
    GRID_LOOP(j, n) deflect({dx[j], dzl[j], dzu[j]}, rho, weight, tl[j], tu[j]);
}

extern "C" __global__ void direction_correct_centrality(
    int n, double tx, double tz, double low, double high,
    const double* p, const double* q, const double* zl, const double* zu,
    const double* dx, const double* dzl, const double* dzu, double* tl, double* tu) {
    GRID_LOOP(j, n) {
        BoundPair after = products({p[j], q[j], zl[j], zu[j]}, {dx[j], dzl[j], dzu[j]}, tx, tz);
        correct_centrality(after, low, high, tl[j], tu[j]);
    }
}

extern "C" __global__ void direction_step(
    int m, int n, double tx, double tz,
    const double* dx, const double* dy, const double* dzl, const double* dzu,
    double* x, double* y, double* p, double* q, double* zl, double* zu,
    const double* working_lower, const double* working_upper, double* step) {
    GRID_LOOP(j, n) {
        move_primal(tx * dx[j], working_lower[j], working_upper[j], x[j], p[j], q[j]);
        zl[j] += tz * dzl[j];
        zu[j] += tz * dzu[j];
    }
    GRID_LOOP(i, m) {
        step[i] = tz * dy[i];
        y[i] += step[i];
    }
}
