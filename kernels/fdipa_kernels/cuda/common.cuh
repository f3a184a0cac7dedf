// Helpers for all kernels. NVRTC has no standard headers, so nothing here needs one.
//
// A reduction combines its terms in an order that the launch shape alone fixes, so its result is
// the same at every run.
#pragma once

constexpr int WARP = 32;
constexpr int MAX_THREADS = 256;  // in a block; the launcher refuses more
constexpr unsigned FULL_MASK = 0xffffffffu;

// The indices below `count` that fall to this thread. They are 64-bit, since the last stride
// may pass the largest int.
#define GRID_LOOP(k, count)                                                         \
    for (long long k = (long long)blockIdx.x * blockDim.x + threadIdx.x; k < (count); \
         k += (long long)gridDim.x * blockDim.x)

__device__ inline double infinity() { return __longlong_as_double(0x7ff0000000000000LL); }

struct Sum {
    __device__ static double identity() { return 0.0; }
    __device__ static double of(double a, double b) { return a + b; }
};

// Unlike fmax this keeps a NaN, so that a breakdown cannot pass for a small error.
struct Max {
    __device__ static double identity() { return -infinity(); }
    __device__ static double of(double a, double b) { return a > b || a != a ? a : b; }
};

// The whole block must call this, and every thread gets the result. Any block size will do.
template <class Op>
__device__ inline double block_reduce(double value) {
    __shared__ double terms[MAX_THREADS];
    __shared__ double columns[WARP];
    __shared__ double result;
    int thread = threadIdx.x, size = blockDim.x;
    terms[thread] = value;
    __syncthreads();
    if (thread < WARP) {
        for (int k = thread + WARP; k < size; k += WARP) value = Op::of(value, terms[k]);
        columns[thread] = value;
        __syncwarp(size < WARP ? (1u << size) - 1 : FULL_MASK);
        if (thread == 0) {
            for (int k = 1; k < min(size, WARP); ++k) value = Op::of(value, columns[k]);
            result = value;
        }
    }
    __syncthreads();
    return result;
}

__device__ inline double block_sum(double value) { return block_reduce<Sum>(value); }
__device__ inline double block_max(double value) { return block_reduce<Max>(value); }
