// The sparse sums that same_pattern_schedule.py lays out. One block computes them for one LP.
#pragma once

#include "common.cuh"

// A thread has the same indices in every such loop, so these need no barrier between them.
// It has few of them, and unrolling would only swell the code.
#define BLOCK_LOOP(k, count) \
    _Pragma("unroll 1") for (int k = threadIdx.x; k < (count); k += blockDim.x)

// Sums that do not depend on each other.
struct Stage {
    int first, count;  // its sums
    int lanes;         // threads for each: a power of two, at most a warp
    int target;        // what the first sum belongs to; the others follow
};

// The first stages. Three for each level of the factor follow them.
enum Whole { BY_ROW, BY_COLUMN, ASSEMBLY, WHOLE_STAGES };
enum Levelled { ELIMINATION, FORWARD, BACKWARD, LEVELLED_STAGES };

struct Schedule {
    const Stage* stages;
    const int *start, *left, *right;  // the terms of each sum, and the two indices of each term
    const int *column_of, *pivot_of;  // for each entry of A, and of the factor
    int levels;

    __device__ Stage at(int level, Levelled kind) const {
        return stages[WHOLE_STAGES + kind * levels + level];
    }

    // Calls finish(target, sum) for each sum of term(left, right). It ends with a barrier.
    template <class Term, class Finish>
    __device__ void run(Stage stage, Term term, Finish finish) const {
        const int shift = __ffs(stage.lanes) - 1, lane = threadIdx.x & (stage.lanes - 1);
        for (int base = 0; base < stage.count; base += blockDim.x >> shift) {
            const int k = base + (threadIdx.x >> shift);
            double sum = 0.0;
            if (k < stage.count) {
                const int end = start[stage.first + k + 1];
                for (int t = start[stage.first + k] + lane; t < end; t += stage.lanes)
                    sum += term(left[t], right[t]);
            }
            for (int by = stage.lanes / 2; by > 0; by /= 2)
                sum += __shfl_down_sync(FULL_MASK, sum, by);
            if (k < stage.count && lane == 0) finish(stage.target + k, sum);
        }
        __syncthreads();
    }

    // The same for terms that are an entry of a matrix times an entry of a vector.
    template <class Finish>
    __device__ void dots(Stage stage, const double* matrix, const double* v, Finish finish) const {
        run(stage, [&](int e, int k) { return matrix[e] * v[k]; }, finish);
    }
};
