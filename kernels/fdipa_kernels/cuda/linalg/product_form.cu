// As cpu/factor/product_form.py: D + V·Vᵀ = L₁·…·L_k · E · L_kᵀ·…·L₁ᵀ, one L_t at a time.
//
// Its recurrences down the rows are scans. Each thread of a block sums up a run of rows, the
// block works out what every run starts from, and the thread then repeats the CPU's arithmetic.
#include "lane_groups.cuh"

struct Run {
    int first, end;
};

__device__ inline Run own_run(int size) {
    const long long length = (size + (long long)blockDim.x - 1) / blockDim.x;
    const long long first = threadIdx.x * length, end = first + length;
    return {(int)(first < size ? first : size), (int)(end < size ? end : size)};
}

// Each thread gives a map s → slope·s + offset, and gets 0 taken through the maps of the threads
// before it, or with `backward` through those after it.
__device__ inline double scan_maps(double slope, double offset, bool backward) {
    __shared__ double slopes[MAX_THREADS];
    __shared__ double offsets[MAX_THREADS];
    slopes[threadIdx.x] = slope;
    offsets[threadIdx.x] = offset;
    __syncthreads();
    if (threadIdx.x == 0) {
        double s = 0.0;
        for (int k = 0; k < (int)blockDim.x; ++k) {
            const int thread = backward ? blockDim.x - 1 - k : k;
            const double next = slopes[thread] * s + offsets[thread];
            offsets[thread] = s;
            s = next;
        }
    }
    __syncthreads();
    return offsets[threadIdx.x];
}

// v ← (I + the part of p·βᵀ below the diagonal)⁻¹·v, or with `backward` of the part above it.
__device__ inline void apply_inverse(int size, const double* p, const double* beta, bool backward,
                                     double* v) {
    const Run run = own_run(size);
    const int length = run.end - run.first;
    double slope = 1.0, s = 0.0;
    for (int k = 0; k < length; ++k) {
        const int i = backward ? run.end - 1 - k : run.first + k;
        s += beta[i] * (v[i] - p[i] * s);
        slope -= beta[i] * (p[i] * slope);
    }
    s = scan_maps(slope, s, backward);
    for (int k = 0; k < length; ++k) {
        const int i = backward ? run.end - 1 - k : run.first + k;
        v[i] -= p[i] * s;
        s += beta[i] * v[i];
    }
}

// Scatter √Θ times each dense column, a block for each, and note its squared length. Set D.
extern "C" __global__ void low_rank_load(int size, const int* dense, const int* start,
                                         const int* index, const double* value, const double* theta,
                                         const double* root, double* columns, double* lengths,
                                         double* pivots) {
    __shared__ double partial[MAX_THREADS];
    double* column = columns + (long long)blockIdx.x * size;
    for (long long i = threadIdx.x; i < size; i += blockDim.x) {
        column[i] = 0.0;
        if (blockIdx.x == 0) pivots[i] = root[i] != 0.0 ? 1.0 : 0.0;
    }
    __syncthreads();
    const int j = dense[blockIdx.x];
    const double weight = sqrt(theta[j]);
    double length = 0.0;
    for (long long e = (long long)start[j] + threadIdx.x; e < start[j + 1]; e += blockDim.x) {
        const double entry = weight * value[e];
        column[index[e]] = entry;
        length += entry * entry;
    }
    length = group_sum(length, threadIdx.x, blockDim.x, partial);
    if (threadIdx.x == 0) lengths[blockIdx.x] = length;
}

// Find β_t, and add column t to the pivots. One block.
//
// The inverse of the weight that is left grows by p²/pivot in each row, until the first zero
// pivot that the column fills takes all of it.
extern "C" __global__ void low_rank_update(int size, int t, double noise, const double* min_pivot,
                                           const double* lengths, const double* columns,
                                           double* betas, double* pivots) {
    const double* p = columns + (long long)t * size;
    double* beta = betas + (long long)t * size;
    const Run run = own_run(size);
    double growth = 0.0;
    for (int i = run.first; i < run.end; ++i) {
        if (pivots[i] > 0.0) growth += p[i] * p[i] / pivots[i];
    }
    const double before = 1.0 + scan_maps(1.0, growth, false);
    int filled = -1;
    double spent = before;
    for (int i = run.first; i < run.end && filled < 0; ++i) {
        const double square = p[i] * p[i];
        if (pivots[i] > 0.0) {
            spent += square / pivots[i];
        } else if (square / spent > min_pivot[i] && square > noise * lengths[t]) {
            filled = i;
        }
    }
    const bool exhausted = scan_maps(1.0, filled >= 0 ? 1.0 : 0.0, false) > 0.0;
    double weight = exhausted ? 0.0 : 1.0 / before;
    for (int i = run.first; i < run.end; ++i) {
        const double pivot = pivots[i], added = weight * p[i] * p[i];
        beta[i] = 0.0;
        if (pivot > 0.0 || (i == filled && added > 0.0)) {
            const double inverse = 1.0 / (pivot + added);
            beta[i] = weight * p[i] * inverse;
            weight = weight * pivot * inverse;
            pivots[i] = pivot + added;
        }
    }
}

// Apply L_t⁻¹ to the columns after t, a block for each.
extern "C" __global__ void low_rank_propagate(int size, int t, const double* betas,
                                              double* columns) {
    const long long own = (long long)t * size, later = (t + 1LL + blockIdx.x) * size;
    apply_inverse(size, columns + own, betas + own, false, columns + later);
}

// v ← C⁻¹·v, or with `backward` C⁻ᵀ·v, for C = L₁·…·L_k·√E. One block.
extern "C" __global__ void low_rank_solve(const int* halt, int backward, int size, int rank,
                                          const double* columns, const double* betas,
                                          const double* pivots, double* v) {
    if (*halt) return;
    for (int t = 0; !backward && t < rank; ++t) {
        apply_inverse(size, columns + (long long)t * size, betas + (long long)t * size, false, v);
    }
    const Run run = own_run(size);
    for (int i = run.first; i < run.end; ++i) {
        v[i] = pivots[i] > 0.0 ? v[i] / sqrt(pivots[i]) : 0.0;
    }
    for (int t = rank - 1; backward && t >= 0; --t) {
        apply_inverse(size, betas + (long long)t * size, columns + (long long)t * size, true, v);
    }
}
