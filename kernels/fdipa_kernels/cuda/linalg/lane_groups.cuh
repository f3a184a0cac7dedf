// A lane group is a run of threads in one block that shares one sum. work_partition.py forms them.
#pragma once
#include "common.cuh"

constexpr int RADIX = 16;  // partial sums that one thread adds between two barriers

struct Lane {
    int item;   // what the group works on; negative for a thread with no work
    int lane;   // the thread's index in its group
    int lanes;  // the group's size, a power of two that is the same throughout the block
};

// A chunk is three numbers: its first index in `items`, its number of items, and their lanes.
__device__ inline Lane find_lane(const int* chunks, const int* items, int chunk) {
    const int* own = chunks + 3LL * chunk;
    const int lanes = own[2], group = threadIdx.x / lanes;
    return {group < own[1] ? items[own[0] + group] : -1, (int)threadIdx.x % lanes, lanes};
}

// The group's sum, in lane 0. The whole block must call this, and pass a barrier before it uses
// `partial` again.
__device__ inline double group_sum(double value, int lane, int lanes, double* partial) {
    for (int width = lanes; width > 1;) {
        const int next = width > RADIX ? width / RADIX : 1;
        if (lane < width) partial[threadIdx.x] = value;
        __syncthreads();
        if (lane < next) {
            for (int k = next; k < width; k += next) value += partial[threadIdx.x + k];
        }
        width = next;
    }
    return value;
}

// One lane's share of the product of a sparse row with a vector.
__device__ inline double lane_dot(Lane me, const int* start, const int* index,
                                  const double* value, const double* vector) {
    double sum = 0.0;
    if (me.item >= 0) {
        const int end = start[me.item + 1];
        for (long long e = (long long)start[me.item] + me.lane; e < end; e += me.lanes) {
            sum += value[e] * vector[index[e]];
        }
    }
    return sum;
}
