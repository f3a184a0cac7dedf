// Entries of a sum of outer products, Σ_k (root_k · column_k)·(root_k · column_k)ᵀ.
// With the columns of A and root = √Θ that is A·Θ·Aᵀ; with those of the factor, its updates.
#pragma once

// The sorted columns, and by rows each entry's column and its position in `index` and `value`.
struct Outer {
    const int* start;
    const int* index;
    const double* value;
    const int* row_start;
    const int* row_column;
    const int* row_entry;
    const double* root;
};

// The position of `row` among the increasing index[low] to index[high - 1], or -1.
__device__ inline int find_row(const int* index, int low, int high, int row) {
    if (low >= high) return -1;
    const int from_first = row - index[low], to_last = index[high - 1] - row;
    if (from_first < 0 || to_last < 0) return -1;
    // Indices grow by at least one, so a full column needs no search.
    int last = from_first < high - low ? low + from_first : high - 1;
    if (to_last < high - low) low = high - 1 - to_last;
    while (low < last) {
        const int middle = low + (last - low) / 2;
        if (index[middle] < row) {
            low = middle + 1;
        } else {
            last = middle;
        }
    }
    return index[low] == row ? low : -1;
}

// The product of two entries of column k. It is bitwise the same if the two are swapped.
__device__ inline double outer_term(const Outer& outer, double root, int first, int second) {
    return (root * outer.value[first]) * (root * outer.value[second]);
}

// What the column of an entry of row j adds at (i, j), for i ≥ j.
__device__ inline double slot_term(const Outer& outer, long long slot, int i) {
    const int k = outer.row_column[slot], own = outer.row_entry[slot];
    const double root = outer.root[k];
    if (root == 0.0) return 0.0;
    const int other = find_row(outer.index, own, outer.start[k + 1], i);
    return other < 0 ? 0.0 : outer_term(outer, root, own, other);
}

// One lane's share of entry (i, j), for i ≥ j.
__device__ inline double outer_entry(const Outer& outer, int i, int j, int lane, int lanes) {
    const int end = outer.row_start[j + 1];
    double sum = 0.0;
    for (long long slot = (long long)outer.row_start[j] + lane; slot < end; slot += lanes) {
        sum += slot_term(outer, slot, i);
    }
    return sum;
}
