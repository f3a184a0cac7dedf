// The calls of fdipa_gpu/backends/interface.py, for one LP of a slab. The whole block makes each
// call, and every thread gets the same scalars back.
#pragma once

#include "newton.cuh"

struct Measures {
    double objective, dual_objective, complementarity, mu, residual, crowding, extent, farkas;
};

struct Reach {
    double primal, dual, gain, miss;
};

__device__ inline double boxes_away(const Lp& lp, Price price) {
    const double gain = block_sum(price.gain);
    return gain / (block_sum(price.loss) + lp.rules->start.TINY);
}

__device__ __noinline__ Measures measure(const Lp& lp) {
    multiply(lp, BY_ROW, lp[X], [&](int i, double sum) { lp[PRIMAL][i] = sum; });
    multiply(lp, BY_COLUMN, lp[Y], [&](int j, double sum) { lp[DUAL][j] = sum; });
    lp.schedule.run(lp.schedule.stages[BY_ROW],
                    [&](int e, int j) { return fabs(lp.matrix[e] * lp[X][j]); },
                    [&](int i, double sum) { lp[TERMS][i] = sum; });
    Tally tally = {};
    BLOCK_LOOP(i, lp.m) {
        tally.add_row(lp[SIDE][i], lp[ROW_SCALE][i], lp[Y][i], lp[STEP][i], lp[PRIMAL][i],
                      lp[TERMS][i]);
    }
    LIVE_LOOP(j, lp) {
        tally.add_column(lp[COST][j], lp[X][j], pairs_of(lp, j), box_of(lp, j), lp[DUAL][j],
                         lp[LIFTED][j]);
    }
    const double whole = boxes_away(lp, tally.whole), last = boxes_away(lp, tally.last);
    return {block_sum(tally.objective), block_sum(tally.bound), block_sum(tally.real),
            block_sum(tally.products) / (2 * lp.progress->live_columns),
            block_max(tally.residual), block_max(tally.crowding), block_max(tally.extent),
            fmax(whole, last)};
}

__device__ inline void keep(const Lp& lp) {
    BLOCK_LOOP(j, lp.n) lp[BEST_X][j] = lp[X][j];
    BLOCK_LOOP(i, lp.m) lp[BEST_Y][i] = lp[Y][i];
}

__device__ inline void widen(const Lp& lp, double share, double factor, double spread) {
    double farthest = 0.0;
    LIVE_LOOP(j, lp) farthest = fmax(farthest, fabs(lp[X][j] - box_of(lp, j).origin));
    const double least = spread * block_max(farthest);
    LIVE_LOOP(j, lp) {
        widen(box_of(lp, j), lp[X][j], share, factor, least, lp[P][j], lp[Q][j], lp[FLOOR][j],
              lp[CEILING][j]);
    }
}

__device__ inline void factor(const Lp& lp, double accuracy, double damping) {
    LIVE_LOOP(j, lp) lp[THETA][j] = weigh(pairs_of(lp, j), damping, lp[TL][j], lp[TU][j]);
    factorise(lp);
    double largest = 0.0;
    BLOCK_LOOP(i, lp.m) largest = fmax(largest, fabs(lp[PRIMAL][i]));
    const double allowed = lp.rules->projection.REDUCTION * block_max(largest);
    BLOCK_LOOP(i, lp.m) lp[WEIGHT][i] = 1 / fmax(allowed, accuracy * lp[TERMS][i]);
}

// Ends a ratio test that has seen the columns.
__device__ inline Reach reach(const Lp& lp, RatioTest test, const double* dy, double miss) {
    const double tiny = lp.rules->start.TINY;
    BLOCK_LOOP(i, lp.m) test.gain += lp[PRIMAL][i] * dy[i];
    return {1 / Max::of(block_max(test.primal), tiny), 1 / Max::of(block_max(test.dual), tiny),
            block_sum(test.gain), miss};
}

__device__ inline Reach direction(const Lp& lp, int slot) {
    const Direction d = in_slot(lp, slot);
    LIVE_LOOP(j, lp) {
        d.dx[j] = particular(lp[P][j], lp[Q][j], lp[DUAL][j], lp[THETA][j], {lp[TL][j], lp[TU][j]});
    }
    const double miss = project(lp, lp[PRIMAL], d.dx, d.dy);
    RatioTest test = {};
    LIVE_LOOP(j, lp) {
        const Pairs at = pairs_of(lp, j);
        test.add(at, complete(at, {lp[TL][j], lp[TU][j]}, d.dx[j], d.dzl[j], d.dzu[j]));
    }
    return reach(lp, test, d.dy, miss);
}

__device__ inline double mean_product(const Lp& lp, int slot, double primal, double dual) {
    double total = 0.0;
    LIVE_LOOP(j, lp) {
        const Walls after = products(pairs_of(lp, j), in_slot(lp, slot)[j], primal, dual);
        total += after.below + after.above;
    }
    return block_sum(total) / (2 * lp.progress->live_columns);
}

__device__ inline void deflect(const Lp& lp, int slot, double rho, double arc) {
    LIVE_LOOP(j, lp) deflect(in_slot(lp, slot)[j], rho, arc, lp[TL][j], lp[TU][j]);
}

__device__ inline void recentre(
    const Lp& lp, int slot, double primal, double dual, double low, double high) {
    LIVE_LOOP(j, lp) {
        const Walls after = products(pairs_of(lp, j), in_slot(lp, slot)[j], primal, dual);
        recentre(after, low, high, lp[TL][j], lp[TU][j]);
    }
}

__device__ inline Reach blend(const Lp& lp, int base, int slot, double share) {
    const Direction from = in_slot(lp, base), d = in_slot(lp, slot);
    RatioTest test = {};
    LIVE_LOOP(j, lp) {
        const Change mixed = {mix(from.dx[j], share, d.dx[j]), mix(from.dzl[j], share, d.dzl[j]),
                              mix(from.dzu[j], share, d.dzu[j])};
        test.add(pairs_of(lp, j), mixed);
    }
    BLOCK_LOOP(i, lp.m) mix(from.dy[i], share, d.dy[i]);
    return reach(lp, test, d.dy, 0.0);
}

__device__ inline void move(const Lp& lp, int slot, double primal, double dual) {
    const Direction d = in_slot(lp, slot);
    LIVE_LOOP(j, lp) {
        move_primal(primal * d.dx[j], lp[FLOOR][j], lp[CEILING][j], lp[X][j], lp[P][j], lp[Q][j]);
        lp[ZL][j] += dual * d.dzl[j];
        lp[ZU][j] += dual * d.dzu[j];
    }
    BLOCK_LOOP(i, lp.m) lp[Y][i] += lp[STEP][i] = dual * d.dy[i];
}
