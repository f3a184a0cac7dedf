// The twins of cpu/iterate.py, which defines the symbols. There are m rows and n columns.
#include "iterate.cuh"
#include "reductions.cuh"

// The totals of `point_measure`, in the order in which passes.py reads them.
enum Measure {
    OBJECTIVE, BOUND, REAL, PRODUCTS, WHOLE_GAIN, WHOLE_LOSS, LAST_GAIN, LAST_LOSS,
    RESIDUAL, CROWDING, EXTENT
};

// On entry `primal` holds A*x, `terms` the sizes of its terms, and `dual` holds A'*y.
extern "C" __global__ void point_measure(
    int m, int n, double horizon,
    const double* b, const double* c, const double* lower, const double* upper,
    const double* row_scale,
    const double* x, const double* y, const double* p, const double* q,
    const double* zl, const double* zu, const double* floor, const double* ceiling,
    const double* step,
    double* primal, double* dual, double* lifted, double* terms, double* parts) {
    Tally tally = {};
    GRID_LOOP(i, m) tally.add_row(b[i], row_scale[i], y[i], step[i], primal[i], terms[i]);
    GRID_LOOP(j, n) {
        Box box = {lower[j], upper[j], floor[j], ceiling[j], origin_of(lower[j], horizon)};
        tally.add_column(c[j], x[j], {p[j], q[j], zl[j], zu[j]}, box, dual[j], lifted[j]);
    }
    contribute<Sum>(parts, OBJECTIVE, tally.objective);
    contribute<Sum>(parts, BOUND, tally.bound);
    contribute<Sum>(parts, REAL, tally.real);
    contribute<Sum>(parts, PRODUCTS, tally.products);
    contribute<Sum>(parts, WHOLE_GAIN, tally.whole.gain);
    contribute<Sum>(parts, WHOLE_LOSS, tally.whole.loss);
    contribute<Sum>(parts, LAST_GAIN, tally.last.gain);
    contribute<Sum>(parts, LAST_LOSS, tally.last.loss);
    contribute<Max>(parts, RESIDUAL, tally.residual);
    contribute<Max>(parts, CROWDING, tally.crowding);
    contribute<Max>(parts, EXTENT, tally.extent);
}

// The largest distance of a variable from its origin.
extern "C" __global__ void point_farthest(
    int n, double horizon, const double* lower, const double* x, double* parts) {
    double farthest = 0.0;
    GRID_LOOP(j, n) farthest = fmax(farthest, fabs(x[j] - origin_of(lower[j], horizon)));
    contribute<Max>(parts, 0, farthest);
}

extern "C" __global__ void point_widen(
    int n, double horizon, double share, double factor, double spread, const double* farthest,
    const double* lower, const double* upper, const double* x,
    double* p, double* q, double* floor, double* ceiling) {
    double least = spread * farthest[0];
    GRID_LOOP(j, n) {
        Box box = {lower[j], upper[j], floor[j], ceiling[j], origin_of(lower[j], horizon)};
        widen(box, x[j], share, factor, least, p[j], q[j], floor[j], ceiling[j]);
    }
}

// `weigh`, and with it `aim_at_zero` of cpu/direction.py, which reads the same vectors.
extern "C" __global__ void point_weigh(
    int n, double damping, const double* p, const double* q, const double* zl, const double* zu,
    double* theta, double* tl, double* tu) {
    GRID_LOOP(j, n) theta[j] = weigh({p[j], q[j], zl[j], zu[j]}, damping, tl[j], tu[j]);
}

extern "C" __global__ void point_keep(
    int m, int n, const double* x, const double* y, double* best_x, double* best_y) {
    GRID_LOOP(j, n) best_x[j] = x[j];
    GRID_LOOP(i, m) best_y[i] = y[i];
}
