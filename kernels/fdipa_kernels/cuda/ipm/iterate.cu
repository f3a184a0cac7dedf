// The twins of cpu/ipm/iterate.py, which defines the symbols. There are m rows and n columns.
#include "iterate.cuh"
#include "reductions.cuh"

// The totals of `point_measure`, in the order in which passes.py reads them.
enum Measure {
    OBJECTIVE, BOUND, REAL, PRODUCTS, Y_VALUE, Y_LOSS, STEP_VALUE, STEP_LOSS,
    RESIDUAL, BIG_M_USE, X_NORM
};

// On entry `primal` holds A*x, `magnitude` the sizes of its terms, and `dual` holds A'*y.
extern "C" __global__ void point_measure(
    int m, int n, double infinite_bound,
    const double* b, const double* c, const double* lower, const double* upper,
    const double* row_scale,
    const double* x, const double* y, const double* p, const double* q,
    const double* zl, const double* zu, const double* working_lower, const double* working_upper,
    const double* step,
    double* primal, double* dual, double* aty, double* magnitude, double* parts) {
    Totals totals = {};
    GRID_LOOP(i, m) totals.add_row(b[i], row_scale[i], y[i], step[i], primal[i], magnitude[i]);
    GRID_LOOP(j, n) {
        double origin = origin_of(lower[j], infinite_bound);
        Box box = {lower[j], upper[j], working_lower[j], working_upper[j], origin};
        totals.add_column(c[j], x[j], {p[j], q[j], zl[j], zu[j]}, box, dual[j], aty[j]);
    }
    contribute<Sum>(parts, OBJECTIVE, totals.objective);
    contribute<Sum>(parts, BOUND, totals.bound);
    contribute<Sum>(parts, REAL, totals.real);
    contribute<Sum>(parts, PRODUCTS, totals.products);
    contribute<Sum>(parts, Y_VALUE, totals.of_y.value);
    contribute<Sum>(parts, Y_LOSS, totals.of_y.loss);
    contribute<Sum>(parts, STEP_VALUE, totals.of_step.value);
    contribute<Sum>(parts, STEP_LOSS, totals.of_step.loss);
    contribute<Max>(parts, RESIDUAL, totals.residual);
    contribute<Max>(parts, BIG_M_USE, totals.big_m_use);
    contribute<Max>(parts, X_NORM, totals.x_norm);
}

// The largest distance of a variable from its origin.
extern "C" __global__ void point_farthest(
    int n, double infinite_bound, const double* lower, const double* x, double* parts) {
    double farthest = 0.0;
    GRID_LOOP(j, n) farthest = fmax(farthest, fabs(x[j] - origin_of(lower[j], infinite_bound)));
    contribute<Max>(parts, 0, farthest);
}

extern "C" __global__ void point_enlarge_bounds(
    int n, double infinite_bound, double share, double factor, double big_m_ratio,
    const double* farthest, const double* lower, const double* upper, const double* x,
    double* p, double* q, double* working_lower, double* working_upper) {
    double min_big_m = big_m_ratio * farthest[0];
    GRID_LOOP(j, n) {
        double origin = origin_of(lower[j], infinite_bound);
        Box box = {lower[j], upper[j], working_lower[j], working_upper[j], origin};
        enlarge_bounds(box, x[j], share, factor, min_big_m, p[j], q[j],
                       working_lower[j], working_upper[j]);
    }
}

// `set_theta`, and with it `set_affine_rhs` of cpu/ipm/direction.py, which reads the same vectors.
extern "C" __global__ void point_set_theta(
    int n, double regularisation, const double* p, const double* q, const double* zl,
    const double* zu, double* theta, double* tl, double* tu) {
    GRID_LOOP(j, n) theta[j] = set_theta({p[j], q[j], zl[j], zu[j]}, regularisation, tl[j], tu[j]);
}

extern "C" __global__ void point_store_best(
    int m, int n, const double* x, const double* y, double* best_x, double* best_y) {
    GRID_LOOP(j, n) best_x[j] = x[j];
    GRID_LOOP(i, m) best_y[i] = y[i];
}
