// The vector work of split PCG; pcg.py has the recurrences and the order of these kernels.
//
// A reduction leaves one partial result for each block, and whoever needs the total adds those up
// again. Only `cg_begin` and `cg_accept`, of one block each, write `state` and *halt.
#include "common.cuh"

enum State { MIN_ERROR, STEPS, ENDED, ERROR, RHO, LENGTH };

template <class Op>
__device__ inline double total(const double* partials, int count) {
    double value = 0.0;  // no partial result is negative
    for (int k = threadIdx.x; k < count; k += blockDim.x) value = Op::of(value, partials[k]);
    return block_reduce<Op>(value);
}

template <class Op>
__device__ inline void leave_partial(double value, double* partials) {
    value = block_reduce<Op>(value);
    if (threadIdx.x == 0) partials[blockIdx.x] = value;
}

// A zero residual is no error, even if the row's weight, 1/tolerance, is infinite.
__device__ inline double row_error(double residual, double weight) {
    return residual == 0.0 ? 0.0 : fabs(residual) * weight;
}

extern "C" __global__ void cg_largest(int size, const double* r, double* partials) {
    double largest = 0.0;
    GRID_LOOP(i, size) largest = Max::of(largest, fabs(r[i]));
    leave_partial<Max>(largest, partials);
}

extern "C" __global__ void cg_weights(int size, const double* partials, double reduction,
                                      double accuracy, const double* terms, double* weight) {
    const double common = reduction * total<Max>(partials, gridDim.x);
    GRID_LOOP(i, size) weight[i] = 1.0 / Max::of(common, accuracy * terms[i]);
}

// `work` holds A·dx on entry. It and `residual` get r - A·dx.
extern "C" __global__ void cg_residual(int size, const double* r, const double* weight,
                                       double* work, double* residual, double* errors) {
    double error = 0.0;
    GRID_LOOP(i, size) {
        const double rest = r[i] - work[i];
        residual[i] = work[i] = rest;
        error = Max::of(error, row_error(rest, weight[i]));
    }
    leave_partial<Max>(error, errors);
}

extern "C" __global__ void cg_begin(int blocks, const double* errors, double* state, int* halt) {
    const double error = total<Max>(errors, blocks);
    if (threadIdx.x != 0) return;
    *halt = !(error > 1.0);
    state[ERROR] = state[MIN_ERROR] = error;
    state[ENDED] = *halt;
    state[STEPS] = state[RHO] = state[LENGTH] = 0.0;
}

extern "C" __global__ void cg_add(int size, const double* vector, double* into) {
    GRID_LOOP(k, size) into[k] += vector[k];
}

// r̂ ← r̂ - α·work, or at first r̂ = work. Leaves a copy of r̂ in `work`, and sums ρ = r̂·r̂.
extern "C" __global__ void cg_split(const int* halt, int size, const double* state, double* work,
                                    double* split, double* rhos) {
    if (*halt) return;
    const bool first = state[STEPS] == 0.0;
    const double length = state[LENGTH];
    double rho = 0.0;
    GRID_LOOP(i, size) {
        const double entry = first ? work[i] : split[i] - length * work[i];
        split[i] = work[i] = entry;
        rho += entry * entry;
    }
    leave_partial<Sum>(rho, rhos);
}

// p ← work + β·p
extern "C" __global__ void cg_direction(const int* halt, int size, const double* state,
                                        const double* rhos, const double* work, double* search) {
    if (*halt) return;
    const bool first = state[STEPS] == 0.0;
    const double rho = total<Sum>(rhos, gridDim.x);
    const double beta = first ? 0.0 : rho / state[RHO];
    GRID_LOOP(i, size) search[i] = first ? work[i] : work[i] + beta * search[i];
}

// p·Q·p as a sum of squares, so that it is never negative.
extern "C" __global__ void cg_curvature(const int* halt, int count, const double* theta,
                                        const double* dx_step, double* curvatures) {
    if (*halt) return;
    double curvature = 0.0;
    GRID_LOOP(j, count) {
        if (dx_step[j] != 0.0) curvature += dx_step[j] * (dx_step[j] / theta[j]);
    }
    leave_partial<Sum>(curvature, curvatures);
}

// The error that the step would leave. Block 0 notes the step's r̂·r̂ and α in `trial`.
extern "C" __global__ void cg_try(const int* halt, int size, int column_blocks,
                                  const double* rhos, const double* curvatures,
                                  const double* residual, const double* work, const double* weight,
                                  double* errors, double* trial) {
    if (*halt) return;
    const double rho = total<Sum>(rhos, gridDim.x);
    const double length = rho / total<Sum>(curvatures, column_blocks);
    double error = 0.0;
    GRID_LOOP(i, size) error = Max::of(error, row_error(residual[i] - length * work[i], weight[i]));
    leave_partial<Max>(error, errors);
    if (blockIdx.x == 0 && threadIdx.x == 0) {
        trial[RHO] = rho;
        trial[LENGTH] = length;
    }
}

// Take the step, unless it multiplies the error by `growth`. A length of 0 stands for no step.
extern "C" __global__ void cg_accept(int blocks, double growth, const double* errors,
                                     const double* trial, double* state, int* halt) {
    const double error = total<Max>(errors, blocks);
    if (threadIdx.x != 0) return;
    state[LENGTH] = 0.0;
    if (*halt) return;
    const double length = trial[LENGTH];
    const bool taken = length > 0.0 && length < infinity() && error < growth * state[ERROR];
    if (taken) {
        state[ERROR] = error;
        if (error < state[MIN_ERROR]) state[MIN_ERROR] = error;
        state[RHO] = trial[RHO];
        state[LENGTH] = length;
    }
    *halt = !taken || error <= 1.0;
    state[ENDED] = *halt;
    state[STEPS] += 1.0;
}

// Add `step` to an unknown's pending change, and apply all of that if `release`.
__device__ inline void accumulate(double step, bool first, bool release, double& pending,
                                  double& unknown) {
    const double change = first ? step : pending + step;
    if (release) unknown += change;
    pending = release ? 0.0 : change;
}

// dy and dx move only to points with the least error so far. On a singular system CG diverges once
// it reaches rounding noise, and that must not spoil them.
extern "C" __global__ void cg_advance(int size, int count, const double* state,
                                      const double* search, const double* dx_step,
                                      const double* work, double* pending_dy, double* pending_dx,
                                      double* dy, double* dx, double* residual) {
    const double length = state[LENGTH];
    if (length == 0.0) return;
    const bool first = state[STEPS] == 1.0, best = state[ERROR] == state[MIN_ERROR];
    GRID_LOOP(i, size) {
        accumulate(length * search[i], first, best, pending_dy[i], dy[i]);
        residual[i] -= length * work[i];
    }
    GRID_LOOP(j, count) accumulate(length * dx_step[j], first, best, pending_dx[j], dx[j]);
}
