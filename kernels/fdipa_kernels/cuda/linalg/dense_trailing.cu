// Right-looking Cholesky by tiles of L's dense trailing part, column-major and of order `width`.
// L stands below the diagonal and Lᵀ above it, so that both solves read down the columns.

constexpr int TILE = 32;
constexpr int TILE_ROWS = 8;  // rows of threads in `dense_update`

__device__ inline int tile_extent(int width, int first) {
    return width - first < TILE ? width - first : TILE;
}

// Factor the diagonal tile at `first`. One block of TILE threads, one for each row.
extern "C" __global__ void dense_factor_tile(int width, int first, const double* min_pivot,
                                             double* dense, double* root) {
    __shared__ double tile[TILE][TILE + 1];
    __shared__ double pivot_root;
    const int i = threadIdx.x, extent = tile_extent(width, first);
    const bool active = i < extent;
    double* corner = dense + first * (width + 1LL);
    for (int j = 0; active && j <= i; ++j) tile[i][j] = corner[(long long)j * width + i];
    for (int j = 0; j < extent; ++j) {
        double entry = 0.0;
        if (active && i >= j) {
            entry = tile[i][j];
            for (int k = 0; k < j; ++k) entry -= tile[i][k] * tile[j][k];
        }
        if (i == j) {
            pivot_root = entry > min_pivot[first + j] ? 1.0 / sqrt(entry) : 0.0;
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
extern "C" __global__ void dense_factor_panel(int width, int first, const double* root,
                                              double* dense) {
    __shared__ double tile[TILE][TILE + 1];
    const double* corner = dense + first * (width + 1LL);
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
        double entry = dense[(long long)(first + j) * width + i];
#pragma unroll
        for (int k = 0; k < j; ++k) entry -= row[k] * tile[j][k];
        row[j] = entry * root[first + j];
        dense[(long long)(first + j) * width + i] = row[j];
        dense[(long long)i * width + first + j] = row[j];
    }
}

// Subtract the panel at `first` from the rest: `tiles`² blocks of TILE·TILE_ROWS threads.
extern "C" __global__ void dense_update(int width, int first, int tiles, double* dense) {
    __shared__ double left[TILE][TILE];
    __shared__ double right[TILE][TILE];
    const int first_row = first + TILE * (1 + blockIdx.x % tiles);
    const int first_column = first + TILE * (1 + blockIdx.x / tiles);
    if (first_row < first_column) return;
    const int x = threadIdx.x % TILE, y = threadIdx.x / TILE;
    for (int k = y; k < TILE; k += TILE_ROWS) {
        const double* column = dense + (long long)(first + k) * width;
        left[k][x] = first_row + x < width ? column[first_row + x] : 0.0;
        right[k][x] = first_column + x < width ? column[first_column + x] : 0.0;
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
        const int i = first_row + x, j = first_column + y + c * TILE_ROWS;
        if (i < width && i >= j) dense[(long long)j * width + i] -= sums[c];
    }
}
