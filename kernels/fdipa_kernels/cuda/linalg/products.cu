// Products of a compressed sparse matrix with a vector. Each block takes one chunk of rows.
#include "lane_groups.cuh"

// out = scale ∘ (matrix · vector), with `scale` read only if `scaled`. Idle while *halt is set.
extern "C" __global__ void sparse_product(const int* chunks, const int* items, const int* halt,
                                          const int* start, const int* index, const double* value,
                                          const double* vector, int scaled, const double* scale,
                                          double* out) {
    __shared__ double partial[MAX_THREADS];
    if (*halt) return;
    const Lane me = find_lane(chunks, items, blockIdx.x);
    const double share = lane_dot(me, start, index, value, vector);
    const double sum = group_sum(share, me.lane, me.lanes, partial);
    if (me.item >= 0 && me.lane == 0) out[me.item] = scaled ? scale[me.item] * sum : sum;
}

// out = matrix · vector, and terms = |matrix| · |vector|.
extern "C" __global__ void sparse_product_with_terms(const int* chunks, const int* items,
                                                     const int* start, const int* index,
                                                     const double* value, const double* vector,
                                                     double* out, double* terms) {
    __shared__ double partial_sums[MAX_THREADS];
    __shared__ double partial_sizes[MAX_THREADS];
    const Lane me = find_lane(chunks, items, blockIdx.x);
    double sum = 0.0, size = 0.0;
    if (me.item >= 0) {
        const int end = start[me.item + 1];
        for (long long e = (long long)start[me.item] + me.lane; e < end; e += me.lanes) {
            const double term = value[e] * vector[index[e]];
            sum += term;
            size += fabs(term);
        }
    }
    sum = group_sum(sum, me.lane, me.lanes, partial_sums);
    size = group_sum(size, me.lane, me.lanes, partial_sizes);
    if (me.item >= 0 && me.lane == 0) {
        out[me.item] = sum;
        terms[me.item] = size;
    }
}

// out = the diagonal of matrix · diag(weight) · matrixᵀ.
extern "C" __global__ void sparse_squares(const int* chunks, const int* items, const int* start,
                                          const int* index, const double* value,
                                          const double* weight, double* out) {
    __shared__ double partial[MAX_THREADS];
    const Lane me = find_lane(chunks, items, blockIdx.x);
    double sum = 0.0;
    if (me.item >= 0) {
        const int end = start[me.item + 1];
        for (long long e = (long long)start[me.item] + me.lane; e < end; e += me.lanes) {
            sum += weight[index[e]] * value[e] * value[e];
        }
    }
    sum = group_sum(sum, me.lane, me.lanes, partial);
    if (me.item >= 0 && me.lane == 0) out[me.item] = sum;
}
