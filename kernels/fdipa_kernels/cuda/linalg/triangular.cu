// Solves with the factor, in place. `sides` holds vectors of length `size`, one after another,
// and each has its own blocks. Every kernel is idle while *halt is set.
#include "lane_groups.cuh"

constexpr int STRIP = 16;  // columns of the tail that one thread solves between two barriers
constexpr int SLAB = 32;   // rows of the tail that a block of `tail_subtract` takes

// Substitute in `each` batches of lines a block: rows going forward, columns going back.
// A row of the tail only sheds its sparse part.
extern "C" __global__ void sparse_substitute(const int* halt, const int* batches, const int* items,
                                             int first, int each, int blocks, const int* start,
                                             const int* index, const double* value, int size,
                                             int head, const double* inverse, double* sides) {
    __shared__ double partial[MOST_THREADS];
    if (*halt) return;
    double* v = sides + (long long)(blockIdx.x / blocks) * size;
    for (int k = 0; k < each; ++k) {
        if (k) __syncthreads();
        const Member me = join_team(batches, items, first + (blockIdx.x % blocks) * each + k);
        const double share = lane_dot(me, start, index, value, v);
        const double sum = team_sum(share, me.lane, me.lanes, partial);
        if (me.item >= 0 && me.lane == 0) {
            v[me.item] = (v[me.item] - sum) * (me.item < head ? inverse[me.item] : 1.0);
        }
    }
}

// The backward solve is the forward solve of the tail turned by half a circle.
struct Turned {
    const double* tail;
    int width, backward;

    __device__ int line(int k) const { return backward ? width - 1 - k : k; }
    __device__ double at(int i, int j) const { return tail[(long long)line(j) * width + line(i)]; }
};

// Solve the triangle from `first` up to `end`. One block a side, with a thread for each row.
extern "C" __global__ void tail_substitute(const int* halt, int backward, int first, int end,
                                           int size, int head, const double* tail,
                                           const double* inverse, double* sides) {
    __shared__ double strip[STRIP][STRIP + 1];
    __shared__ double solved[2][STRIP];  // in turns, which spares a barrier
    if (*halt) return;
    const Turned matrix = {tail, size - head, backward};
    double* v = sides + (long long)blockIdx.x * size + head;
    const int i = first + threadIdx.x;
    double own = i < end ? v[matrix.line(i)] : 0.0;
    for (int top = first, turn = 0; top < end; top += STRIP, turn ^= 1) {
        const int extent = end - top < STRIP ? end - top : STRIP, place = i - top;
        double* x = solved[turn];
        if (place >= 0 && place < extent) {
            for (int j = 0; j < place; ++j) strip[place][j] = matrix.at(i, top + j);
            strip[place][place] = inverse[head + matrix.line(i)];
            x[place] = own;
        }
        __syncthreads();
        if (place == 0) {
            for (int k = 0; k < extent; ++k) {
                double rest = x[k];
                for (int j = 0; j < k; ++j) rest -= strip[k][j] * x[j];
                x[k] = rest * strip[k][k];
            }
        }
        __syncthreads();
        if (place >= 0 && place < extent) v[matrix.line(i)] = x[place];
        if (place >= extent && i < end) {
            for (int j = 0; j < extent; ++j) own -= matrix.at(i, top + j) * x[j];
        }
    }
}

// Subtract the solved columns from `first` up to `end` from all the later rows.
extern "C" __global__ void tail_subtract(const int* halt, int backward, int first, int end,
                                         int blocks, int size, int head, const double* tail,
                                         double* sides) {
    __shared__ double partial[MOST_THREADS];
    if (*halt) return;
    const Turned matrix = {tail, size - head, backward};
    double* v = sides + (long long)(blockIdx.x / blocks) * size + head;
    const int i = end + (blockIdx.x % blocks) * SLAB + threadIdx.x % SLAB;
    const int part = threadIdx.x / SLAB, parts = blockDim.x / SLAB;
    double sum = 0.0;
    if (i < matrix.width) {
        for (int j = first + part; j < end; j += parts) sum += matrix.at(i, j) * v[matrix.line(j)];
    }
    partial[threadIdx.x] = sum;
    __syncthreads();
    if (part == 0 && i < matrix.width) {
        for (int k = 1; k < parts; ++k) sum += partial[threadIdx.x + k * SLAB];
        v[matrix.line(i)] -= sum;
    }
}
