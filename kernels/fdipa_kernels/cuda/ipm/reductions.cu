#include "reductions.cuh"

template <class Op>
__device__ inline double fold(const double* parts, int count) {
    double value = Op::identity();
    for (int k = threadIdx.x; k < count; k += blockDim.x) value = Op::of(value, parts[k]);
    return block_reduce<Op>(value);
}

// One block for each total, of `count` parts. The first `sums` are sums, the others maxima.
extern "C" __global__ void fold_totals(int count, int sums, const double* parts, double* totals) {
    int field = blockIdx.x;
    parts += field * count;
    double total = field < sums ? fold<Sum>(parts, count) : fold<Max>(parts, count);
    if (threadIdx.x == 0) totals[field] = total;
}
