// A team is a run of threads in one block that shares one sum. batches.py forms the teams.
#pragma once

constexpr int MOST_THREADS = 256;  // in a block of any kernel in this folder
constexpr int RADIX = 16;          // partial sums that one thread adds between two barriers

struct Member {
    int item;   // what the team works on; negative for a thread with no work
    int lane;   // the thread's place in its team
    int lanes;  // the team's size, a power of two that is the same throughout the block
};

// A batch is three numbers: its first place in `items`, its number of items, and their lanes.
__device__ inline Member join_team(const int* batches, const int* items, int batch) {
    const int* own = batches + 3LL * batch;
    const int lanes = own[2], team = threadIdx.x / lanes;
    return {team < own[1] ? items[own[0] + team] : -1, (int)threadIdx.x % lanes, lanes};
}

// The team's sum, in lane 0. The whole block must call this, and pass a barrier before it uses
// `partial` again.
__device__ inline double team_sum(double value, int lane, int lanes, double* partial) {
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

// One lane's share of the product of a sparse line with a vector.
__device__ inline double lane_dot(Member me, const int* start, const int* index,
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
