// Assembly of A·Θ·Aᵀ on a pattern, and the sparse part of its Cholesky factorisation.
//
// `value` holds the sparse entries below the diagonal, and `dense` the trailing square that follows
// the first `leading` columns. An item numbers the diagonal, then `value`, then `dense`.
#include "compensation.cuh"
#include "outer.cuh"
#include "lane_groups.cuh"

struct Position {
    int i, j;
    double* address;
};

__device__ inline Position locate(int item, int size, int leading, const int* start,
                                  const int* index, const int* column, double* pivots,
                                  double* value, double* dense) {
    const int width = size - leading;
    if (item < leading) return {item, item, pivots + item};
    if (item < size) return {item, item, dense + (item - leading) * (width + 1LL)};
    const int entry = item - size;
    if (entry < start[leading]) return {index[entry], column[entry], value + entry};
    const int cell = entry - start[leading];
    return {leading + cell % width, leading + cell / width, dense + cell};
}

// root = √Θ, but 0 for the dense columns.
extern "C" __global__ void factor_roots(int count, const double* theta, const int* is_dense,
                                        double* root) {
    const long long j = (long long)blockIdx.x * blockDim.x + threadIdx.x;
    if (j < count) root[j] = is_dense[j] ? 0.0 : sqrt(theta[j]);
}

// On entry `min_pivot` holds the whole diagonal, with the dense columns, whose noise counts too.
// On exit it holds what each pivot must exceed.
extern "C" __global__ void factor_assemble(
    const int* chunks, const int* items, const int* a_start, const int* a_index,
    const double* a_value, const int* a_row_start, const int* a_row_column, const int* a_row_entry,
    const double* a_root, int size, int leading, const int* start, const int* index,
    const int* column, double shift, double threshold, double* pivots, double* value, double* dense,
    double* min_pivot, double* scale) {
    __shared__ double partial[MAX_THREADS];
    const Outer matrix{a_start, a_index, a_value, a_row_start, a_row_column, a_row_entry, a_root};
    const Lane me = find_lane(chunks, items, blockIdx.x);
    Position at = {0, 0, nullptr};
    double sum = 0.0;
    if (me.item >= 0) {
        at = locate(me.item, size, leading, start, index, column, pivots, value, dense);
        sum = outer_entry(matrix, at.i, at.j, me.lane, me.lanes);
    }
    sum = group_sum(sum, me.lane, me.lanes, partial);
    if (me.item < 0 || me.lane != 0) return;
    if (at.i == at.j) {
        scale[at.j] = sqrt(sum);
        sum += shift * min_pivot[at.j];
        min_pivot[at.j] *= threshold;
    }
    *at.address = sum;
}

// Subtract the earlier columns from the items of `each` chunks a block. Columns stay undivided by
// their pivots, so the pivot and the entries of one column need not wait for each other.
// `root` gets 1/√pivot, or 0 for a dependent row. A `drop` of 0 says that nothing is dropped.
extern "C" __global__ void factor_eliminate(
    const int* chunks, const int* items, int first, int each, const int* a_start,
    const int* a_index, const double* a_value, const int* a_row_start, const int* a_row_column,
    const int* a_row_entry, const double* a_root, int size, int leading, const int* start,
    const int* index, const int* column, const int* row_start, const int* row_column,
    const int* row_entry, double drop, const double* min_pivot, const double* scale,
    double* pivots, double* value, double* dense, double* root) {
    __shared__ double partial[MAX_THREADS];
    const Outer matrix{a_start, a_index, a_value, a_row_start, a_row_column, a_row_entry, a_root};
    const Outer factor{start, index, value, row_start, row_column, row_entry, root};
    const Dropping dropping{matrix, factor, leading, scale, drop};
    for (int k = 0; k < each; ++k) {
        if (k) __syncthreads();
        const Lane me = find_lane(chunks, items, first + blockIdx.x * each + k);
        Position at = {0, 0, nullptr};
        double change = 0.0;
        if (me.item >= 0) {
            at = locate(me.item, size, leading, start, index, column, pivots, value, dense);
            change = -outer_entry(factor, at.i, at.j, me.lane, me.lanes);
            if (drop > 0.0 && at.i == at.j) {
                change += compensation(dropping, matrix, at.j, me.lane, me.lanes);
                change += compensation(dropping, factor, at.j, me.lane, me.lanes);
            }
        }
        change = group_sum(change, me.lane, me.lanes, partial);
        if (me.item >= 0 && me.lane == 0) {
            const double entry = *at.address + change;
            *at.address = entry;
            if (me.item < leading) root[at.j] = entry > min_pivot[at.j] ? 1.0 / sqrt(entry) : 0.0;
        }
    }
}

// Divide the columns by their pivots' roots, and copy them by rows for the forward solve.
// A dependent row gets `dependent` as its inverted diagonal.
extern "C" __global__ void factor_finish(int size, int entries, const int* row_column,
                                         const int* row_entry, const double* root, double dependent,
                                         double* value, double* row_value, double* inverse) {
    const long long k = (long long)blockIdx.x * blockDim.x + threadIdx.x;
    if (k < entries) {
        const double entry = value[row_entry[k]] * root[row_column[k]];
        value[row_entry[k]] = entry;
        row_value[k] = entry;
    }
    if (k < size) inverse[k] = root[k] != 0.0 ? root[k] : dependent;
}
