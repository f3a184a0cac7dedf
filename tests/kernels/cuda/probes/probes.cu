// Kernels that show what the launcher and the emulator do. Some are wrong on purpose.
#include "common.cuh"

extern "C" __global__ void scalars(double real, int small, long long large, bool flag,
                                   double* out) {
    out[0] = real;
    out[1] = small;
    out[2] = large;
    out[3] = flag;
}

extern "C" __global__ void twice(int n, const double* from, double* __restrict__ into) {
    GRID_LOOP(k, n) into[k] = 2 * from[k];
}

extern "C" __global__ void reductions(const double* x, double* sums, double* maxima) {
    int k = blockIdx.x * blockDim.x + threadIdx.x;
    block_sum(1.0);  // a reduction must leave nothing behind that the next one can trip on
    sums[k] = block_sum(x[k]);
    maxima[k] = block_max(x[k]);
}

extern "C" __global__ void shuffles(int* out) {
    int lane = threadIdx.x % WARP;
    out += 6 * threadIdx.x;
    out[0] = __shfl_sync(FULL_MASK, lane, 3, 8);
    out[1] = __shfl_up_sync(FULL_MASK, lane, 2);
    out[2] = __shfl_down_sync(FULL_MASK, lane, 3, 16);
    out[3] = __shfl_xor_sync(FULL_MASK, lane, 5);
    out[4] = __ballot_sync(FULL_MASK, lane < 3);
    out[5] = __syncthreads_count(lane == 7);
}

extern "C" __global__ void arrivals(int* count, int* order) {
    order[atomicAdd(count, 1)] = blockIdx.x * blockDim.x + threadIdx.x;
}

extern "C" __global__ void leftovers(double* seen) {
    __shared__ double first, second[2];
    seen[2 * blockIdx.x] = first;
    seen[2 * blockIdx.x + 1] = second[1];
    first = second[1] = 1.0;
}

extern "C" __global__ void diverge(int how) {
    if (how == 0 && threadIdx.x > 0) __syncthreads();
    if (how == 1 && threadIdx.x % 2) __syncthreads();
    if (how == 1 && threadIdx.x % 2 == 0) __syncthreads();
    if (how == 2 && threadIdx.x != 5) __syncwarp();
}

extern "C" __global__ void overrun_shared(int index, double* out) {
    __shared__ double cells[4];
    cells[index] = 1.0;
    __syncthreads();
    out[0] = cells[0];
}
