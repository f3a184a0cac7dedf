// Right-looking Cholesky of the dense tail, a column-major square of order `width`, by tiles.
// L stands below the diagonal and Lᵀ above it, so that both solves read down the columns.

constexpr int TILE = 32;
constexpr int TILE_ROWS = 8;  // rows of threads in `tail_update`

__device__ inline int tile_extent(int width, int first) {
    return width - first < TILE ? width - first : TILE;
}

// Factor the diagonal tile at `first`. One block of TILE threads, one for each row.
extern "C" __global__ void tail_factor_tile(int width, int first, const double* least, double* tail,
                                            double* root) {
    __shared__ double tile[TILE][TILE + 1];
    __shared__ double pivot_root;
    const int i = threadIdx.x, extent = tile_extent(width, first);
    const bool active = i < extent;
    double* corner = tail + first * (width + 1LL);
    for (int j = 0; active && j <= i; ++j) tile[i][j] = corner[(long long)j * width + i];
    for (int j = 0; j < extent; ++j) {
        double entry = 0.0;
        if (active && i >= j) {
            entry = tile[i][j];
            for (int k = 0; k < j; ++k) entry -= tile[i][k] * tile[j][k];
        }
        if (i == j) {
            pivot_root = entry > least[first + j] ? 1.0 / sqrt(entry) : 0.0;
            root[first + j] = pivot_root;
        }
        __syncthreads();
        if (active && i > j) {
            entry *= pivot_root;
            tile[i][j] = entry;
            corner[(long long)j * width + i] = entry;
            corner[(long long)i * width + j] = entry;
        }
        __syncthreads();
    }
}

// Solve for the rows below the full tile at `first`, one thread for each.
extern "C" __global__ void tail_factor_panel(int width, int first, const double* root,
                                             double* tail) {
    __shared__ double tile[TILE][TILE + 1];
    const double* corner = tail + first * (width + 1LL);
    for (int k = threadIdx.x; k < TILE * TILE; k += blockDim.x) {
        const int i = k % TILE, j = k / TILE;
        if (i > j) tile[i][j] = corner[(long long)j * width + i];
    }
    __syncthreads();
    const int i = first + TILE + blockIdx.x * blockDim.x + threadIdx.x;
    if (i >= width) return;
    double row[TILE];
#pragma unroll
    for (int j = 0; j < TILE; ++j) {
        double entry = tail[(long long)(first + j) * width + i];
#pragma unroll
        for (int k = 0; k < j; ++k) entry -= row[k] * tile[j][k];
        row[j] = entry * root[first + j];
        tail[(long long)(first + j) * width + i] = row[j];
        tail[(long long)i * width + first + j] = row[j];
    }
}

// Subtract the panel at `first` from the rest: `tiles`² blocks of TILE·TILE_ROWS threads.
extern "C" __global__ void tail_update(int width, int first, int tiles, double* tail) {
    __shared__ double left[TILE][TILE];
    __shared__ double right[TILE][TILE];
    const int top = first + TILE * (1 + blockIdx.x % tiles);
    const int side = first + TILE * (1 + blockIdx.x / tiles);
    if (top < side) return;
    const int x = threadIdx.x % TILE, y = threadIdx.x / TILE;
    for (int k = y; k < TILE; k += TILE_ROWS) {
        const double* column = tail + (long long)(first + k) * width;
        left[k][x] = top + x < width ? column[top + x] : 0.0;
        right[k][x] = side + x < width ? column[side + x] : 0.0;
    }
    __syncthreads();
    double sums[TILE / TILE_ROWS] = {};
    for (int k = 0; k < TILE; ++k) {
#pragma unroll
        for (int c = 0; c < TILE / TILE_ROWS; ++c) {
            sums[c] += left[k][x] * right[k][y + c * TILE_ROWS];
        }
    }
#pragma unroll
    for (int c = 0; c < TILE / TILE_ROWS; ++c) {
        const int i = top + x, j = side + y + c * TILE_ROWS;
        if (i < width && i >= j) tail[(long long)j * width + i] -= sums[c];
    }
}
