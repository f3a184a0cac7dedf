// Block k works on LP chosen[k] of a batch. Blocks share nothing that is written.
#include "iteration.cuh"
#include "start.cuh"

// Starts an LP, or else takes up to `steps` steps. It stops early at an event, or after
// iteration `last`.
extern "C" __global__ void batch_advance(
    int m, int n, int nonzeros, int levels, long long data_size, long long work_size,
    const int* stages, const int* start, const int* left, const int* right,
    const int* column_of, const int* pivot_of, const double* constants,
    const bool* live, const double* data, double* work, double* progresses,
    const int* chosen, int steps, double last) {
    __shared__ Progress progress;
    __shared__ Lp lp;
    const long long own = chosen[blockIdx.x];
    Progress* stored = reinterpret_cast<Progress*>(progresses) + own;
    if (threadIdx.x == 0) {
        const Stage* listed = reinterpret_cast<const Stage*>(stages);
        lp = {m, n, nonzeros, {listed, start, left, right, column_of, pivot_of, levels},
              reinterpret_cast<const Constants*>(constants),
              live + own * n, data + own * data_size, work + own * work_size, &progress};
        progress = *stored;
        progress.events = 0;
    }
    __syncthreads();
    for (int k = 0; k < steps && progress.iterations < last && !progress.events; ++k) {
        if (progress.iterations < 0) {
            estimate(lp);
            shift_inside(lp);
        } else {
            step(lp);
        }
        examine(lp);
    }
    if (threadIdx.x == 0) *stored = progress;
}

// Packs what the host verifies, so that it comes down in one transfer.
extern "C" __global__ void batch_gather(
    int m, int n, long long work_size, const double* work, const int* chosen, double* packed) {
    const int by_column = (BEST_X + 1) * n, by_row = (STEP + 1) * m;
    work += chosen[blockIdx.x] * work_size;
    packed += (long long)blockIdx.x * (by_column + by_row);
    BLOCK_LOOP(k, by_column) packed[k] = work[k];
    BLOCK_LOOP(k, by_row) packed[by_column + k] = work[COLUMN_VECTORS * n + k];
}
