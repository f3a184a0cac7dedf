// Sums and maxima over a whole grid, in two stages: see reductions.py.
#pragma once

#include "common.cuh"

// Leaves this block's part of total number `field`. The whole block must call it.
template <class Op>
__device__ inline void contribute(double* parts, int field, double value) {
    value = block_reduce<Op>(value);
    if (threadIdx.x == 0) parts[field * gridDim.x + blockIdx.x] = value;
}
