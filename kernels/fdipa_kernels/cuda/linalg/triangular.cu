// Solves with the factor, in place. `rhs` holds vectors of length `size`, one after another,
// and each has its own blocks. Every kernel is idle while *halt is set.
#include "lane_groups.cuh"

constexpr int STRIP = 16;       // dense columns that one thread solves between two barriers
constexpr int BLOCK_ROWS = 32;  // dense rows that a block of `dense_subtract` takes

// Substitute in `each` chunks a block: rows going forward, columns going back.
// A row of the dense trailing part only has its entries in the sparse columns subtracted.
extern "C" __global__ void sparse_substitute(const int* halt, const int* chunks, const int* items,
                                             int first, int each, int blocks, const int* start,
                                             const int* index, const double* value, int size,
                                             int leading, const double* inverse, double* rhs) {
    __shared__ double partial[MAX_THREADS];
    if (*halt) return;
    double* v = rhs + (long long)(blockIdx.x / blocks) * size;
    for (int k = 0; k < each; ++k) {
        if (k) __syncthreads();
        const Lane me = find_lane(chunks, items, first + (blockIdx.x % blocks) * each + k);
        const double share = lane_dot(me, start, index, value, v);
        const double sum = group_sum(share, me.lane, me.lanes, partial);
        if (me.item >= 0 && me.lane == 0) {
            v[me.item] = (v[me.item] - sum) * (me.item < leading ? inverse[me.item] : 1.0);
        }
    }
}

// The backward solve is a forward solve with the rows and the columns in reverse order.
struct Reversed {
    const double* dense;
    int width, backward;

    __device__ int index(int k) const { return backward ? width - 1 - k : k; }
    __device__ double at(int i, int j) const { return dense[1LL * index(j) * width + index(i)]; }
};

// Solve the triangle from `first` up to `end`. One block a vector, with a thread for each row.
extern "C" __global__ void dense_substitute(const int* halt, int backward, int first, int end,
                                            int size, int leading, const double* dense,
                                            const double* inverse, double* rhs) {
    __shared__ double strip[STRIP][STRIP + 1];
    __shared__ double solved[2][STRIP];  // in turns, which spares a barrier
    if (*halt) return;
    const Reversed matrix = {dense, size - leading, backward};
    double* v = rhs + (long long)blockIdx.x * size + leading;
    const int i = first + threadIdx.x;
    double own = i < end ? v[matrix.index(i)] : 0.0;
    for (int top = first, turn = 0; top < end; top += STRIP, turn ^= 1) {
        const int extent = end - top < STRIP ? end - top : STRIP, offset = i - top;
        double* x = solved[turn];
        if (offset >= 0 && offset < extent) {
            for (int j = 0; j < offset; ++j) strip[offset][j] = matrix.at(i, top + j);
            strip[offset][offset] = inverse[leading + matrix.index(i)];
            x[offset] = own;
        }
        __syncthreads();
        if (offset == 0) {
            for (int k = 0; k < extent; ++k) {
                double rest = x[k];
                for (int j = 0; j < k; ++j) rest -= strip[k][j] * x[j];
                x[k] = rest * strip[k][k];
            }
        }
        __syncthreads();
        if (offset >= 0 && offset < extent) v[matrix.index(i)] = x[offset];
        if (offset >= extent && i < end) {
            for (int j = 0; j < extent; ++j) own -= matrix.at(i, top + j) * x[j];
        }
    }
}

// Subtract the solved columns from `first` up to `end` from all the later rows.
extern "C" __global__ void dense_subtract(const int* halt, int backward, int first, int end,
                                          int blocks, int size, int leading, const double* dense,
                                          double* rhs) {
    __shared__ double partial[MAX_THREADS];
    if (*halt) return;
    const Reversed matrix = {dense, size - leading, backward};
    double* v = rhs + (long long)(blockIdx.x / blocks) * size + leading;
    const int i = end + (blockIdx.x % blocks) * BLOCK_ROWS + threadIdx.x % BLOCK_ROWS;
    const int part = threadIdx.x / BLOCK_ROWS, parts = blockDim.x / BLOCK_ROWS;
    double sum = 0.0;
    if (i < matrix.width) {
        for (int j = first + part; j < end; j += parts) sum += matrix.at(i, j) * v[matrix.index(j)];
    }
    partial[threadIdx.x] = sum;
    __syncthreads();
    if (part == 0 && i < matrix.width) {
        for (int k = 1; k < parts; ++k) sum += partial[threadIdx.x + k * BLOCK_ROWS];
        v[matrix.index(i)] -= sum;
    }
}
