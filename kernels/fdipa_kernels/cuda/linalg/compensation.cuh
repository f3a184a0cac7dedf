// What an incomplete factor adds to its diagonal, in the manner of Ajiz and Jennings.
//
// Dropping e at (i, j) adds |e|·s_i/s_j to pivot i and |e|·s_j/s_i to pivot j, a positive
// semidefinite change for any positive s. Both pivots work out e for themselves, from columns
// that they wait for anyway, so nothing is written to another column and nothing dropped is stored.
#pragma once
#include "outer.cuh"

struct Dropping {
    Outer matrix;
    Outer factor;
    int leading;          // the columns from here on are full
    const double* scale;  // s
    double drop;          // a term is large if it exceeds drop·s_i·s_j
};

__device__ inline bool is_kept(const Dropping& dropping, int i, int j) {
    if (j >= dropping.leading) return true;
    const Outer& factor = dropping.factor;
    return find_row(factor.index, factor.start[j], factor.start[j + 1], i) >= 0;
}

// Add up the terms at (i, j) that exceed `bound`, and their magnitudes. Only the columns of
// row `owner` are sure to be finished.
__device__ inline void add_large_terms(const Outer& outer, int owner, int partner, double bound,
                                       double sign, double& sum, double& size) {
    for (int slot = outer.row_start[owner]; slot < outer.row_start[owner + 1]; ++slot) {
        const int k = outer.row_column[slot];
        const int other = find_row(outer.index, outer.start[k], outer.start[k + 1], partner);
        if (other < 0) continue;
        const double term = outer_term(outer, outer.root[k], outer.row_entry[slot], other);
        if (fabs(term) > bound) {
            sum += sign * term;
            size += fabs(term);
        }
    }
}

// The share of the large terms at (i, j) that is left when they have cancelled.
__device__ inline double uncancelled(const Dropping& dropping, int i, int j, double bound) {
    double sum = 0.0, size = 0.0;
    add_large_terms(dropping.matrix, j, i, bound, 1.0, sum, size);
    add_large_terms(dropping.factor, j, i, bound, -1.0, sum, size);
    return size > 0.0 ? fabs(sum) / size : 1.0;
}

// One lane's share of what pivot j gains for the terms of `outer` that fall outside the pattern.
// A small term counts in full. Large ones are rare, and mostly dropped because they cancel, so
// it pays to search for the other large terms at (i, j).
__device__ inline double compensation(const Dropping& dropping, const Outer& outer, int j, int lane,
                                      int lanes) {
    const double own_scale = dropping.scale[j];
    const int end = outer.row_start[j + 1];
    double added = 0.0;
    for (long long slot = (long long)outer.row_start[j] + lane; slot < end; slot += lanes) {
        const int k = outer.row_column[slot], own = outer.row_entry[slot];
        const double root = outer.root[k];
        if (root == 0.0) continue;
        for (int other = outer.start[k]; other < outer.start[k + 1]; ++other) {
            const int i = outer.index[other];
            if (i == j || is_kept(dropping, i > j ? i : j, i > j ? j : i)) continue;
            const double size = fabs(outer_term(outer, root, own, other));
            const double other_scale = dropping.scale[i];
            if (size == 0.0 || other_scale == 0.0) continue;
            const double bound = dropping.drop * (own_scale * other_scale);
            const double share = size > bound ? uncancelled(dropping, i, j, bound) : 1.0;
            added += share * size * (own_scale / other_scale);
        }
    }
    return added;
}
